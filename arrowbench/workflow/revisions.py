"""Runs the subject at two git revisions in one benchmark."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from arrowbench.analysis import _ancestry
from arrowbench.analysis.comparison import Comparison, of_versions
from arrowbench.errors import UserError, match_name
from arrowbench.planning import catalog, plugins
from arrowbench.planning.config import Config, as_list
from arrowbench.planning.config_file import load_config, parse_config
from arrowbench.planning.plan import _subject_of
from arrowbench.results import load_results
from arrowbench.workflow import launch

_GIT_REQUIREMENT = re.compile(r"git\+(?P<url>\w+://[^/]*/[^@#]*)(?:@[^#\s]+)?(?P<fragment>#\S+)?")
_PROJECT_FILES = ("pyproject.toml", "setup.py")
_NOT_BUILT = ("cannot install", "cannot import")


class _BaseNotBuiltError(UserError):
    pass


@dataclass(frozen=True)
class _Project:
    """What pip builds: a repository, and the fragment of a URL that names a folder in it."""

    repository: str
    fragment: str = ""

    @classmethod
    def at(cls, place: str) -> "_Project":
        if (folder := _ancestry.folder_of(place)) is None:
            return cls(place.removeprefix("git+"))
        try:
            root = Path(_ancestry.git(folder, "rev-parse", "--show-toplevel"))
        except UserError as error:
            raise UserError(f"{place} is no git repository ({error})") from None
        inside = folder.resolve().relative_to(root.resolve())
        is_own = folder != Path() and inside.parts and _is_project(folder)
        return cls(root.as_uri(), f"#subdirectory={inside}" if is_own else "")


def run_revisions(
    repository: Path | str, base: str, new: str, config: str, *, fresh: bool
) -> Comparison:
    """Build each revision into its private folder, and time the two alternately."""
    loaded = load_config(config)
    solvers = [catalog.resolve(entry, Path()) for entry in loaded.solvers]
    subject = next(solver for solver in solvers if solver.name == _subject_of(loaded))
    named, companions = _read_requirements(as_list(subject.requirement or []))
    project = _project(str(repository), named)
    with _ancestry.opened(project.repository) as folder:
        commits = [_commit(name, folder, project) for name in (base, new)]
        dirty = _ancestry.commit_of("HEAD", folder) in commits and _has_changes(folder)
    builds = [[f"git+{project.repository}@{c}{project.fragment}", *companions] for c in commits]
    doubled, versions = _doubled(loaded, solvers, subject, builds)
    results = load_results(launch.run(doubled, fresh=fresh))
    labels = [
        commit[:9] if commit.startswith(name) else f"{name} ({commit[:9]})"
        for name, commit in zip((base, new), commits, strict=True)
    ]
    for skip in results.environment["skipped"]:
        if skip["solver"] == versions[subject.name][0] and skip["reason"].startswith(_NOT_BUILT):
            raise _BaseNotBuiltError(f"the base, {labels[0]}, cannot be built: {skip['reason']}")
    comparison = of_versions(results, versions, *labels)
    if dirty:
        comparison.warnings.append("Uncommitted changes are in neither revision.")
    if not plugins.load_adapter(plugins.adapter_files(Path())[subject.adapter]).package:
        comparison.warnings.append(
            f"The adapter of {subject.name} names no `package`, so nothing shows that it ran the "
            "revisions' builds."
        )
    return comparison


def _new_is_not_built(comparison: Comparison) -> bool:
    return any(reason.startswith(_NOT_BUILT) for reason in comparison.lost.values())


def _is_bisecting() -> bool:
    with suppress(UserError):
        return Path(_ancestry.git(Path(), "rev-parse", "--git-path", "BISECT_START")).exists()
    return False


def _is_project(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _PROJECT_FILES)


def _read_requirements(requirements: list[str]) -> tuple[_Project | None, list[str]]:
    """The project that the first one names, and the others, which each revision needs too."""
    first, *others = requirements or [""]
    if git := _GIT_REQUIREMENT.search(first):
        return _Project(git["url"], git["fragment"] or ""), others
    if first.startswith(".") or "/" in first:
        with suppress(UserError):
            return (_Project.at(first) if _is_project(Path(first)) else None), others
    return None, others


def _project(repository: str, named: _Project | None) -> _Project:
    """The given repository. Without one, the requirement's, unless this folder is a clone of it."""
    if named is None:
        return _Project.at(repository)
    if repository == ".":
        with _ancestry.opened(named.repository) as folder:
            if not _ancestry.ranks(_ancestry.git(folder, "rev-list", "--all").split()):
                return named
    project = _Project.at(repository)
    return replace(project, fragment=project.fragment or named.fragment)


def _commit(name: str, folder: Path, project: _Project) -> str:
    if commit := _ancestry.commit_of(name, folder):
        return commit
    place = _ancestry.folder_of(project.repository) or project.repository
    raise UserError(f"{place} has no commit {name!r}")


def _has_changes(folder: Path) -> bool:
    with suppress(UserError):  # a bare repository has no files
        return bool(_ancestry.git(folder, "--no-optional-locks", "status", "--porcelain", "-uno"))
    return False


def _doubled(
    config: Config, solvers: list[catalog.Solver], subject: catalog.Solver, builds: list[list[str]]
) -> tuple[Config, dict[str, tuple[str, str]]]:
    """The config with each entry of the subject's build once for each side, and their names.

    Peers are left out: solvers that alternate need nothing to discount drift.
    """
    own = {
        solver.name: entry
        for entry, solver in zip(config.solvers, solvers, strict=True)
        if (solver.adapter, solver.requirement) == (subject.adapter, subject.requirement)
    }
    versions = {name: (f"{name} base", f"{name} new") for name in own}
    known = [solver.name for solver in solvers]
    problems = []
    for problem in config.problems:
        names = [match_name(name, known, "solver") for name in problem.solvers or known]
        if entries := [version for name in names for version in versions.get(name, ())]:
            problems.append(problem.model_dump(mode="json") | {"solvers": entries})
    if not problems:
        raise UserError(
            f"the config {config.name} does not run {subject.name}, so no revision matters to it"
        )
    doubled = [
        entry.model_dump(mode="json") | {"name": version, "requirement": build, "variant_of": None}
        for name, entry in own.items()
        for version, build in zip(versions[name], builds, strict=True)
    ]
    data = config.model_dump(mode="json", exclude={"name", "structure"})
    data |= {"solvers": doubled, "problems": problems, "subject": versions[subject.name][1]}
    return parse_config(data, f"revisions_{config.name}"), versions
