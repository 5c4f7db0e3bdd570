import codecs
import subprocess
from pathlib import Path

import numpy as np
import pytest

from arrowbench.errors import UserError
from arrowbench.files import bundled
from arrowbench.planning import installs
from arrowbench.planning.config_file import load_config, parse_config, parse_overrides
from arrowbench.planning.plan import make_plan

CLEAN = """\
# Größe
tolerance: 0.000001
solvers: [{solver: piqp_sparse, options: {rho_init: 0.00001}}]
problems:
  - family: spring_mass
    M: [10]
"""
SMALL = {"family": "spring_mass", "M": 2}


def aliases(width, depth):
    lists = (f"a{i}: &a{i} [{', '.join(width * [f'*a{i - 1}'])}]" for i in range(1, depth))
    return f"a0: &a0 x, {', '.join(lists)}, rho_init"


def jobs(content):
    Path("saved.yaml").write_bytes(content)
    return list(make_plan(load_config("saved.yaml")).jobs)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")),
        *(
            CLEAN.replace(old, new).encode()
            for old, new in [
                ("\n", "\r\n"),
                ("\n", "\t\n"),
                ("0.000001", "1e-6"),
                ("0.000001", "'1e-6'"),
                ("0.00001}", "1E-5}"),
                ("[10]", "10"),
                ("[10]", "010"),
                ("[10]", "[10, 10.0]"),
                ("  - family", "    Family"),
                ("M:", "m:"),
                ("piqp_sparse", "PIQP-Sparse"),
                ("spring_mass", "Spring_Mass"),
            ]
        ),
    ],
)
def test_configs_as_people_save_them(workspace, content):
    assert jobs(content) == jobs(CLEAN.encode())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tolerance", "tolerence", "did you mean 'tolerance'"),
        ("piqp_sparse", "piqp_sprase", "did you mean 'piqp_sparse'"),
        ("spring_mass", "springmas", "did you mean 'spring_mass'"),
        ("family", "famly", "did you mean 'family'"),
        ("M: [10]", "M: 3\n    shufled: true", "did you mean 'shuffled'"),
        ("M: [10]", "M: 3\n    solver: osqp", "did you mean 'solvers'"),
        ("M: [10]", "M: 3\n    solvers: osqp", "unknown solver 'osqp'"),
        ("M: [10]", "M: 3\n    M: 4", "line 7: key 'M' is given twice"),
        ("M: [10]", "N: 3", "M: Field required"),
        ("[10]", "[1]", "M: .* 2 .got 1"),
        ("[10]", "[2.5]", "M: .*integer"),
        ("[10]", "[]", "M: .*at least 1 item"),
        ("[10]", "100000", "too large"),
        ("[10]", f"{[*range(2, 99)]}\n    N: {[*range(2, 99)]}", "9,409 cases"),
        ("[10]", "[10", "line 6"),
        ("    M:", "\tM:", "line 6: .*indent with spaces"),
        ("0.000001", "-1", "tolerance: .*greater than 0"),
        ("0.000001", ".nan", "tolerance"),
        ("tolerance: 0.000001", "instances: 1e9", "instances"),
        ("tolerance: 0.000001", "instances: yes", "instances: must be a number"),
        ("spring_mass", "tracking\n    n_g: 10", "more than the M − 1 = 9"),
        ("spring_mass\n    M: [10]", "periodic\n    M: 2\nclosed_loop: {}", "no closed loop"),
        ("family: spring_mass\n    M: [10]", "files: nowhere", "there is no"),
        ("solvers: [", "solvers: [piqp_sparse, ", "give each its own `name`"),
        ("options:", "requirement: --upgrade, options:", "must be a pip requirement"),
        ("0.00001}", "&a [*a]}", "line 3: an alias lies inside"),
        ("0.00001}", 600 * "[" + 600 * "]" + "}", "nested more than 30 deep"),
        ("rho_init", aliases(1, 40), "nested more than 30 deep"),
        ("rho_init", aliases(10, 10), "over 2,000,000 characters"),
        (
            "[10]",
            f"{[*range(2, 72)]}\n    N: {[*range(2, 72)]}\n  - {SMALL | {'N': [*range(80, 200)]}}",
            "5,020 cases or more",
        ),
        (
            "  - family",
            60 * f"  - {SMALL | {'N': [*range(2, 999)]}}\n" + "  - family",
            "59,821 points",
        ),
        ("solvers: [", "solvers: [" + 500 * "osqp, ", "501 entries"),
        (CLEAN, "", "a config is a mapping"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_config_is_refused_with_its_cause(workspace, old, new, message):
    with pytest.raises(UserError, match=message) as raised:
        jobs(CLEAN.replace(old, new).encode())
    assert "\n" not in str(raised.value)


def test_a_legacy_code_page_is_not_guessed(workspace):
    with pytest.raises(UserError, match=r"line 7 .* save the file as UTF-8"):
        jobs((CLEAN + "name: Größe").encode("cp1252"))


@pytest.mark.parametrize("path", sorted(bundled("configs").glob("*.yaml")), ids=lambda p: p.stem)
def test_bundled_configs_plan_and_round_trip(workspace, path, monkeypatch):
    Path("linear_mpc").mkdir()
    np.savez("linear_mpc/a.npz", A=[[1.0]], B=[[1.0]], N=3, H=np.eye(2), x0=[1.0])
    monkeypatch.setenv("QP_TEST_DATA", str(Path.cwd()))
    config = load_config(path.stem.upper())
    jobs = make_plan(config).jobs.values()
    assert jobs
    assert parse_config(config.model_dump(mode="json"), "other") == config
    for job in (job for job in jobs if job.settings.accuracy):
        solvers = {solver.name: solver for solver in job.solvers}
        for name, interface in (("arrow", "stages"), ("arrow_sparse", "sparse")):
            assert solvers[name].options == {"interface": interface, "defaults": True}
            assert not solvers[name].tune
        peers = [s for s in job.solvers if s.adapter in ("hpipm", "daqp", "piqp")]
        assert all(peer.tune and peer.choose for peer in peers)


def test_the_budget_can_be_lifted(workspace):
    assert load_config("paper").time_budget
    assert load_config("paper", parse_overrides(["time_budget=none"])).time_budget is None


def test_a_name_stays_inside_the_results_folder(workspace):
    plan = workspace.plan(name="../$(up) {x}", solvers="osqp", problems=SMALL)
    assert plan.results == Path("results/up_x")
    assert workspace.plan(name="..", solvers="osqp", problems=SMALL).results == Path("results/_")


def test_a_change_renames_only_the_jobs_that_it_affects(workspace):
    adapter = "from arrowbench.adapters.osqp import Osqp\nclass Mine(Osqp):\n    package = 'mine'\n"
    workspace.write("solvers/mine.py", adapter)
    workspace.write("site/mine/_core.so", "one build")
    workspace.write("checkout/mine/__init__.py", "")  # hides the installed package

    def names(**changes):
        problems = [SMALL | {"solvers": "osqp"}, SMALL | {"M": 3}]
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend("site")
            patch.syspath_prepend("checkout")
            config = {"solvers": ["osqp", "mine"], "problems": problems} | changes
            return list(workspace.plan(**config).jobs)

    without, with_mine = names()
    assert names(name="renamed") == [without, with_mine]
    assert not {without, with_mine} & set(names(seed=1))
    seen = {with_mine}
    for file, text in (("site/mine/_core.so", "a rebuild"), ("solvers/mine.py", adapter + "\n")):
        workspace.write(file, text)
        assert names()[0] == without
        seen.add(names()[1])
    seen.add(names(solvers=["osqp", {"solver": "mine", "requirement": "mine==2"}])[1])
    assert len(seen) == 4


def test_a_moved_branch_gets_a_new_private_folder(workspace):
    def commit():
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        subprocess.run(["git", *identity, "commit", "-qm", "c", "--allow-empty"], check=True)
        return installs.key([f"git+{workspace.path.as_uri()}@trunk"], Path())

    subprocess.run(["git", "init", "-qb", "trunk"], check=True)
    assert commit() != commit()


def test_a_broken_plug_in_is_named_with_its_line(workspace):
    workspace.write("problems/broken.py", "x = 1\ny = z\n")
    with pytest.raises(UserError, match=r"broken\.py, line 2: NameError"):
        workspace.plan(solvers="osqp", problems="broken")


def test_files_may_start_with_a_variable_and_show_one_that_is_not_set(monkeypatch, tmp_path):
    config = {"solvers": ["arrow"], "problems": [{"files": "$PLANTS/small"}]}
    monkeypatch.delenv("PLANTS", raising=False)
    assert str(parse_config(config, "t").problems[0].files) == "$PLANTS/small"
    monkeypatch.setenv("PLANTS", str(tmp_path))
    assert parse_config(config, "t").problems[0].files == tmp_path.resolve() / "small"
