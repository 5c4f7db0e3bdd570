from importlib import metadata
from pathlib import Path


def entry(output, name):
    """The words under a heading."""
    lines = ("\n" + output).partition(f"\n{name}")[2].splitlines()[1:]
    end = next((i for i, line in enumerate(lines) if not line.startswith(" ")), len(lines))
    return " ".join(" ".join(lines[:end]).split())


def test_the_version(cli):
    assert cli("--version") == f"arrowbench {metadata.version('arrowbench')}\n"


def test_configs_and_families_are_listed_with_their_parameters(cli):
    cli("init")
    Path("configs/broken.yaml").write_text("solver: arrow")
    Path("problems/broken.py").write_text("1 / 0")
    configs, families = cli("configs"), cli("families")
    assert "portfolio: assets = 20, 60" in entry(configs, "example")
    assert "solvers: arrow" in entry(configs, "quick")
    assert "did you mean 'solvers'" in entry(configs, "broken")
    assert entry(families, "portfolio").endswith("sum to one. assets: int ≥ 2, required")
    assert "default 15" in entry(families, "spring_mass (has a closed loop)")
    assert "line 1: ZeroDivisionError" in entry(families, "broken")
