"""Which folder under results/ and figures/ a run's name gets. Two names never share one."""

import re
from contextlib import suppress
from pathlib import Path

from arrowbench.files import digest, read_json, slug

OWNER = Path(".work/owner.json")
"""Holds the run's name and its folder's, as environment.json does once the run has finished."""


def folder_for(name: str, workdir: Path) -> str:
    """The name, made safe in a shell and a Snakemake pattern, with a hash if another has that."""
    results = workdir / "results"
    plain = re.sub(r"[^\w.-]+", "_", name.replace("=", "")).strip("_.-")[:60] or "_"
    hashed = f"{plain}.{digest(name)[:6]}"
    # Release 0.1.0 wrote v1.2 to v1_2, and recorded no owner.
    older = slug(name)
    for folder in (plain, hashed, older):
        if _owner(results / folder) == name:
            return folder
    for folder in (plain, older):
        if (results / folder).is_dir() and _owner(results / folder) is None:
            return folder
    return plain if _owner(results / plain) is None else hashed


def _owner(folder: Path) -> str | None:
    """None for a folder that was renamed or copied, which then belongs to its new name."""
    for file in (OWNER, "environment.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = read_json(folder / file)
            if record["folder"].casefold() == folder.name.casefold():
                return str(record["name"])
    return None
