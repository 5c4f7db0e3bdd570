"""Checksums of the files that problems and solvers are made of, besides their Python code."""

import hashlib
from pathlib import Path

from arrowbench.errors import UserError
from arrowbench.files import source_files


def checksum(path: Path) -> str:
    """As `sha256sum` prints it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def declared_checksums(owner: str, workdir: Path, place: Path) -> dict[str, str]:
    """Of a file that a plug-in's `data_files` names, or of each file under such a folder."""
    path = workdir / place.expanduser()
    if not path.exists():
        raise UserError(f"{owner}: there is no data file {place}")
    files = source_files(path) if path.is_dir() else [path]
    return {str(place / file.relative_to(path)): checksum(file) for file in files}
