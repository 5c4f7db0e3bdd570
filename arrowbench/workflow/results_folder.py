"""Guards a results folder: it has one writer, and loses no table before the next one is whole."""

import fcntl
import filecmp
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from arrowbench.errors import UserError
from arrowbench.files import write_json
from arrowbench.planning.folders import OWNER
from arrowbench.results import PREVIOUS

_FILES = ("runs.csv", "runs.csv.gz", "environment.json", "structure.json")


@contextmanager
def sole_writer(folder: Path, name: str) -> Iterator[None]:
    """Take the folder for the run of that name, or say who has it. A killed run leaves no lock."""
    (folder / OWNER).parent.mkdir(parents=True, exist_ok=True)
    with (folder / ".work/lock").open("a+") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.seek(0)
            raise UserError(
                f"another run ({lock.read() or 'just started'}) is writing to results/"
                f"{folder.name}: wait for it, or give this one another --name"
            ) from None
        except OSError:
            pass  # some clusters' file systems have no locks
        lock.truncate(0)
        lock.write(f"process {os.getpid()} on {platform.node()}")
        lock.flush()
        write_json(folder / OWNER, {"name": name, "folder": folder.name})
        yield


@contextmanager
def replacing_table(folder: Path) -> Iterator[Path]:
    """A place to write the folder's next files, which then replace its present ones."""
    new = folder / ".work/next"
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir(parents=True)
    yield new
    present = [name for name in _FILES if (folder / name).is_file()]
    # The same rows again must not push out the table before them.
    same = "runs.csv" in present and filecmp.cmp(folder / "runs.csv", new / "runs.csv", False)
    if not same and {"runs.csv", "runs.csv.gz"} & set(present):
        (new / PREVIOUS).mkdir()
        for name in present:
            shutil.copy2(folder / name, new / PREVIOUS)
        shutil.rmtree(folder / PREVIOUS, ignore_errors=True)
        (new / PREVIOUS).rename(folder / PREVIOUS)
    for name in _FILES:
        if (new / name).exists():
            (new / name).replace(folder / name)
    (folder / "runs.csv.gz").unlink(missing_ok=True)
    new.rmdir()


def set_timings_aside(work: Path) -> None:
    """Once a fresh run starts, so that resuming it cannot mix old timings with new ones."""
    if any((work / "timings").glob("*.json")):
        shutil.rmtree(work / "timings.before", ignore_errors=True)
        (work / "timings").rename(work / "timings.before")


def restore_timings(work: Path) -> bool:
    """Undo that for a fresh run that failed before it had timed anything."""
    with suppress(OSError):  # a folder is renamed only onto an empty one
        (work / "timings.before").rename(work / "timings")
        return True
    return False
