"""The runs that a repository keeps for its manual, in results/reference."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arrowbench.errors import UserError
from arrowbench.files import slug, write_atomic
from arrowbench.planning.config import as_list
from arrowbench.results import PREVIOUS, Results, load_results

RESULTS = Path("results/reference")
_AT_THE_TOP = "paper"


def folder_of(name: str) -> Path:
    """A run's place under results/reference, and that of its figures."""
    return Path() if name == _AT_THE_TOP else Path(slug(name))


def load(name: str) -> Results | None:
    folder = RESULTS / folder_of(name)
    return load_results(folder) if any(folder.glob("runs.csv*")) else None


def store(results: Results) -> Path:
    """Copy a run in place of the one of its name, without the folders of its machine."""
    name = results.environment.get("name")
    if not isinstance(name, str) or slug(name) == PREVIOUS:
        raise UserError(f"{results.folder} cannot be stored under its name, {name!r}")
    target, places = RESULTS / folder_of(name), dict(_places(results.environment))
    table = next(results.folder / n for n in ("runs.csv", "runs.csv.gz") if _has(results, n))
    rows = gzip.decompress(table.read_bytes()) if table.suffix == ".gz" else table.read_bytes()
    contents = {"runs.csv.gz": gzip.compress(_without(places, rows), mtime=0)}
    for file in ("environment.json", "structure.json"):
        if _has(results, file):
            contents[file] = _without(places, (results.folder / file).read_bytes())
    for file, content in contents.items():
        write_atomic(target / file, content)
    for file in {"runs.csv", "structure.json"} - contents.keys():
        (target / file).unlink(missing_ok=True)
    return target


def _has(results: Results, file: str) -> bool:
    return (results.folder / file).is_file()


def _places(environment: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The folders of builds and of problem files, each with a word to stand for it."""
    libraries = dict.fromkeys(
        library
        for entry in environment.get("solvers", {}).values()
        for part in ("options", "choose")
        for library in as_list(entry.get(part, {}).get("library") or [])
        if library and "/" in library
    )
    for index, library in enumerate(libraries):
        yield library, f"own_build{f'_{index + 1}' if index else ''}"
    for case in environment.get("cases", {}).values():
        if case.get("family") == "files":
            folder = Path(case["parameters"]["path"]).parent
            if folder.is_absolute():
                yield str(folder), folder.name


def _without(places: dict[str, str], content: bytes) -> bytes:
    for place in sorted(places, key=len, reverse=True):
        if Path(place).name:
            whole = rb"(?<![\w./-])" + re.escape(place.encode()) + rb"(?![\w.-])"
            content = places[place].encode().join(re.split(whole, content))
    return content
