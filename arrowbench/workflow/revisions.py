"""Runs arrow at two git revisions in one benchmark."""

import subprocess
from pathlib import Path

from arrowbench.analysis.comparison import Comparison, of_versions
from arrowbench.errors import UserError, match_name
from arrowbench.planning import catalog
from arrowbench.planning.config import Config
from arrowbench.planning.config_file import load_config, parse_config
from arrowbench.results import load_results
from arrowbench.workflow import launch


def run_revisions(repository: Path, base: str, new: str, config: str, *, fresh: bool) -> Comparison:
    """Build each revision into its private folder, and time the two in turns."""
    root = Path(_git(repository, f"{repository} is no git repository", "--show-toplevel"))
    commits = [
        _git(
            root,
            f"{root} has no commit {name!r}",
            "--verify",
            "--end-of-options",
            f"{name}^{{commit}}",
        )
        for name in (base, new)
    ]
    requirements = [f"git+{root.as_uri()}@{commit}" for commit in commits]
    doubled, versions = _doubled(load_config(config), requirements)
    results = load_results(launch.run(doubled, fresh=fresh))
    labels = [
        commit[:9] if commit.startswith(name) else f"{name} ({commit[:9]})"
        for name, commit in zip((base, new), commits, strict=True)
    ]
    comparison = of_versions(results, versions, *labels)
    if results.environment["dirty"] and results.environment["commit"] in commits:
        comparison.warnings.append("Uncommitted changes are in neither revision.")
    return comparison


def _doubled(config: Config, requirements: list[str]) -> tuple[Config, dict[str, tuple[str, str]]]:
    """The config with each arrow entry once for each side, and those entries' names.

    Peers are left out: solvers that take turns need nothing to discount drift.
    """
    resolved = [(entry, catalog.resolve(entry, Path())) for entry in config.solvers]
    arrows = {solver.name: entry for entry, solver in resolved if solver.adapter == "arrow"}
    versions = {name: (f"{name} base", f"{name} new") for name in arrows}
    known = [solver.name for _, solver in resolved]
    problems = []
    for problem in config.problems:
        names = [match_name(name, known, "solver") for name in problem.solvers or known]
        if entries := [version for name in names for version in versions.get(name, ())]:
            problems.append(problem.model_dump(mode="json") | {"solvers": entries})
    if not problems:
        raise UserError(
            f"the config {config.name} does not run arrow, so no revision matters to it"
        )
    solvers = [
        entry.model_dump(mode="json") | {"name": version, "requirement": requirement}
        for name, entry in arrows.items()
        for version, requirement in zip(versions[name], requirements, strict=True)
    ]
    data = config.model_dump(mode="json", exclude={"name", "structure"})
    data |= {"solvers": solvers, "problems": problems}
    return parse_config(data, f"revisions_{config.name}"), versions


def _git(folder: Path, fault: str, *arguments: str) -> str:
    command = ["git", "-C", str(folder), "rev-parse", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0]
        raise UserError(f"{fault} (git: {cause})")
    return done.stdout.strip()
