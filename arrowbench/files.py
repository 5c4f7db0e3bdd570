"""Atomic writes, safe file names, content hashes and the files that ship with the package."""

import codecs
import hashlib
import importlib.util
import json
import os
import pkgutil
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parent
COMPILED = (".so", ".dylib")


def bundled(name: str) -> Path:
    """The Snakefile, configs, problems or profiles: in the wheel, or else in the checkout."""
    return PACKAGE / name if (PACKAGE / name).exists() else PACKAGE.parent / name


def write_atomic(path: Path, content: str | bytes) -> None:
    """Write so that a reader, or a run after a crash, sees the old file or the whole new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, data: Any) -> None:
    write_atomic(path, json.dumps(data, indent=1) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def encoding_of(content: bytes) -> str:
    """UTF-8, 16 or 32, told apart as YAML specifies: by the byte-order mark or by zero bytes."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return "utf-8-sig"


def slug(name: str) -> str:
    """A file name for any text, safe in a shell and in a Snakemake pattern. Not unique."""
    return re.sub(r"[^\w-]+", "_", name.replace("=", "")).strip("_-")[:60] or "_"


def digest(data: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:12]


def digest_files(paths: Iterable[Path]) -> str:
    """A short hash of the files' contents, wherever they lie."""
    return digest(sorted(hashlib.sha256(path.read_bytes()).hexdigest() for path in paths))


def source_files(folder: Path) -> list[Path]:
    """The code and data in and under a folder, without Python's and editors' by-products."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not path.name.endswith("~")
        and not any(
            part.startswith((".", "__pycache__")) for part in path.relative_to(folder).parts
        )
    )


def package_files(package: str) -> list[Path]:
    """The Python and compiled files of a top-level module; none if it is not installed."""
    spec = importlib.util.find_spec(package)
    if spec is None:
        return []
    if spec.submodule_search_locations is None:
        return [Path(spec.origin)] if spec.has_location and spec.origin else []
    folders = list(spec.submodule_search_locations)
    if not _files_in(folders, COMPILED):
        # A source checkout can hide the installed package, which holds the compiled part.
        folders = list(pkgutil.extend_path(folders, package))
    return _files_in(folders, (".py", *COMPILED))


def _files_in(folders: list[str], suffixes: tuple[str, ...]) -> list[Path]:
    found = (path for folder in folders for path in Path(folder).rglob("*"))
    return sorted({path for path in found if path.suffix in suffixes})
