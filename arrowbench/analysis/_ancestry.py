"""What git knows about the commits of a solver: their names and their order."""

import os
import re
import subprocess
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

from arrowbench.errors import UserError

_HASH = re.compile("[0-9a-f]{7,64}")
_RELEASE = re.compile(r"v?\d+(\.\d+)+")
_SECONDS = 300


def git(folder: Path, *arguments: str, lines: Collection[str] = ()) -> str:
    try:
        done = subprocess.run(
            ["git", "-C", str(folder), *arguments],
            input="".join(f"{line}\n" for line in lines),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS,
            env=os.environ | {"GIT_TERMINAL_PROMPT": "0"},
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UserError(f"git: {error}") from None
    if done.returncode:
        raise UserError("git: " + done.stderr.strip().partition("\n")[0])
    return done.stdout.strip()


def commit_of(name: str, folder: Path = Path()) -> str | None:
    try:
        return git(folder, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    except UserError:
        return None


def folder_of(repository: str) -> Path | None:
    """Where a repository lies, unless it is on another machine."""
    if repository.startswith("file://"):
        return Path(unquote(urlsplit(repository).path))
    return None if "://" in repository else Path(repository)


@contextmanager
def opened(repository: str) -> Iterator[Path]:
    """A folder in which git has the repository's commits."""
    if folder := folder_of(repository):
        yield folder
        return
    with tempfile.TemporaryDirectory() as clone:
        git(Path(), "clone", "--quiet", "--bare", "--filter=tree:0", "--", repository, clone)
        yield Path(clone)


def ranks(labels: Collection[str], repository: str | None = None) -> dict[str, tuple[int, ...]]:
    """Keys that sort ancestors first, for the labels that are commits or tags in this folder's
    repository or in the given one. Release numbers sort as such if git knows none of the labels."""
    found = _ranks_in(Path(), labels)
    if repository and len(found) < len(labels):
        try:
            with opened(repository) as folder:
                found = max(found, _ranks_in(folder, labels), key=len)
        except UserError:
            pass
    releases = (label for label in labels if _RELEASE.fullmatch(label))
    return found or {label: tuple(map(int, re.findall(r"\d+", label))) for label in releases}


def _ranks_in(folder: Path, labels: Collection[str]) -> dict[str, tuple[int, ...]]:
    names = {label: label.removesuffix("-dirty") for label in labels if label.isprintable()}
    # A branch has moved since its name was filed.
    asked = [(n if _HASH.fullmatch(n) else f"refs/tags/{n}") + "^{commit}" for n in names.values()]
    try:
        answers = git(folder, "cat-file", "--batch-check=%(objectname)", lines=asked).splitlines()
        commits = {k: v for k, v in zip(names, answers, strict=True) if _HASH.fullmatch(v)}
        line = git(
            folder, "rev-list", "--date-order", "--reverse", "--stdin", lines=[*commits.values()]
        )
    except UserError:
        return {}
    places = {commit: place for place, commit in enumerate(line.split())}
    return {label: (places[commit], label != names[label]) for label, commit in commits.items()}
