"""Where a solver came from: its commit, or else the release that pip would install again."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from arrowbench.files import PACKAGE, package_files
from arrowbench.planning import installs, plugins
from arrowbench.planning.catalog import Solver
from arrowbench.workflow import _hpipm_builds
from arrowbench.workflow._git import git, revision

_UNKNOWN = {"commit": None, "dirty": None, "repository": None}


def provenance(solver: Solver) -> dict[str, Any]:
    """The commit, whether the code differs from it, the repository, and the version if pip knows
    one. `pinned` has requirements that install the very same code, where there are such.
    An entry of HPIPM may try several libraries, and `builds` describes each."""
    builds = {"builds": [*_hpipm_builds.builds(solver)]} if solver.adapter == "hpipm" else {}
    return _origin(solver) | builds


def _origin(solver: Solver) -> dict[str, Any]:
    source = plugins.adapter_files(Path())[solver.adapter]
    package = plugins.load_adapter(source).package
    if solver.install:
        found = [*metadata.distributions(path=[str(installs.ROOT / solver.install / "site")])]
        found.sort(key=lambda one: (not _holds(one, package), not _direct_url(one), one.name))
        return _of_distributions(found)
    if package is None:
        # What the adapter declares is the solver. Failing that, the solver is in the plug-in.
        places = [*plugins._data_files(source, solver.options), source]
        found_in = (_checkout(place) for place in places if not place.is_relative_to(PACKAGE))
        return next(filter(None, found_in), _UNKNOWN) | {"pinned": None}
    record = _of_distributions(_installed(package))
    if tracked := [file for file in package_files(package)[:9] if _is_tracked(file)]:
        return record | _checkout(tracked[0]) | {"pinned": None}
    return record


def _installed(package: str) -> list[metadata.Distribution]:
    named = [*metadata.distributions(name=package)]
    return (named or [one for one in metadata.distributions() if _holds(one, package)])[:1]


def _holds(distribution: metadata.Distribution, package: str | None) -> bool:
    lines = (distribution.read_text("RECORD") or "").splitlines()
    return any(line.startswith((f"{package}/", f"{package}.")) for line in lines)


def _direct_url(distribution: metadata.Distribution) -> Any:
    """What pip notes of an install that is not from an index (PEP 610)."""
    return json.loads(distribution.read_text("direct_url.json") or "{}")


def _of_distributions(distributions: list[metadata.Distribution]) -> dict[str, Any]:
    """The first is the solver, and the others are what it needs."""
    if not distributions:
        return _UNKNOWN | {"pinned": None}
    pins, origin = [*map(_pin, distributions)], _direct_url(distributions[0])
    record = _UNKNOWN | {"version": distributions[0].version, "pinned": pins if all(pins) else None}
    if vcs := origin.get("vcs_info"):
        repository = str(_folder(origin["url"]) or origin["url"])
        return record | {"commit": vcs["commit_id"], "dirty": False, "repository": repository}
    if "dir_info" in origin and (folder := _folder(origin["url"])):
        return record | _checkout(folder)
    return record


def _folder(url: str) -> Path | None:
    return Path(unquote(urlsplit(url).path)) if url.startswith("file:") else None


def _pin(distribution: metadata.Distribution) -> str | None:
    if not (origin := _direct_url(distribution)):
        return f"{distribution.name}=={distribution.version}"
    if vcs := origin.get("vcs_info"):
        inside = f"#subdirectory={origin['subdirectory']}" if "subdirectory" in origin else ""
        url = folder.as_uri() if (folder := _folder(origin["url"])) else origin["url"]
        return f"{vcs['vcs']}+{url}@{vcs['commit_id']}{inside}"
    return None


def _checkout(place: Path) -> dict[str, Any]:
    """Empty outside a repository."""
    folder = place if place.is_dir() else place.parent
    if (found := revision(folder))["commit"] is None:
        return {}
    return found | {"repository": git(folder, "rev-parse", "--show-toplevel")}


def _is_tracked(file: Path) -> bool:
    """An environment may lie inside a repository that has nothing to do with its packages."""
    return bool(git(file.parent, "ls-files", "--", file.name))
