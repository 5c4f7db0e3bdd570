"""The commits and targets of HPIPM and BLASFEO, read from the files around their libraries.

Neither library can say these itself.
"""

import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from arrowbench.adapters.hpipm_library import WHEEL, library_files
from arrowbench.planning import installs
from arrowbench.planning.catalog import Solver
from arrowbench.workflow._git import revision

_TARGET = re.compile(r"^#define TARGET_(?!NEED_)(\w+)", re.MULTILINE)
_COMMIT = re.compile(r"\b[0-9a-f]{7,64}\b")


def builds(solver: Solver) -> Iterator[dict[str, Any]]:
    """A record for each shared library that the entry may load. The wheel's have no `folder`."""
    for folder in solver.choose.get("library", [solver.options.get("library")]):
        places = [(Path(folder).expanduser(), "own build")] if folder else _wheel(solver)
        for place, version in places:
            for file in reversed(library_files(place)):
                name, root = file.stem.removeprefix("lib"), file.resolve().parent.parent
                record = {"library": name, "version": version, "folder": folder}
                yield record | _commit(file, name, root) | {"target": _target(name, root)}


def _wheel(solver: Solver) -> list[tuple[Path, str]]:
    site = str(installs.ROOT / (solver.install or "") / "site")
    return [
        (Path(str(wheel.locate_file("acados/install/lib"))), f"{WHEEL} {wheel.version}")
        for wheel in metadata.distributions(name=WHEEL, path=[site])
    ]


def _commit(file: Path, name: str, root: Path) -> dict[str, Any]:
    """That of the library's own checkout or acados's submodule, or else the one in a file such as
    libhpipm.commit beside it. A repository that merely lies around the folder says nothing."""
    for source in (root, root / "external" / name):
        if (source / ".git").exists() and (source / "include" / f"{name}_common.h").is_file():
            return revision(source)
    stated = _COMMIT.search(_text(file.with_suffix(".commit")))
    return {"commit": stated[0] if stated else None, "dirty": None}


def _target(name: str, root: Path) -> str | None:
    """From the header that the build writes, in the source tree or where acados installs it."""
    folders = (root / "include", root / "include" / name / "include")
    found = (_TARGET.search(_text(folder / f"{name}_target.h")) for folder in folders)
    return next((target[1] for target in found if target), None)


def _text(file: Path) -> str:
    return file.read_text(errors="replace") if file.is_file() else ""
