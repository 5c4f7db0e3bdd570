"""How a step tells the run what it is doing, and why it failed: a file beside its log.

A step that ends well removes its file. Files reach the run from a cluster's nodes too.
"""

import faulthandler
import json
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from arrowbench.files import read_json

_SUFFIX = ".status"


@dataclass
class Status:
    log: Path
    doing: str
    share_done: float = 0.0
    cause: str | None = None

    def tell(self, doing: str, share_done: float = 0.0) -> None:
        self.doing, self.share_done = doing, share_done
        # Neither atomic nor flushed to disk, which would disturb the timings.
        self.log.with_suffix(_SUFFIX).write_text(json.dumps(asdict(self), default=str))

    def failure(self) -> str:
        cause = self.cause or "its process crashed or was killed, as when memory or time runs out"
        return f"{self.doing} failed: {cause} (see {self.log})"


@contextmanager
def reporting(log: Path, doing: str) -> Iterator[Status]:
    """Send errors to the log, and leave their cause behind."""
    log.parent.mkdir(parents=True, exist_ok=True)
    status = Status(log, doing)
    status.tell(doing)
    with log.open("a", buffering=1) as file, redirect_stderr(file):
        faulthandler.enable(file)
        try:
            yield status
        except Exception as error:
            from arrowbench.planning.plugins import explain

            traceback.print_exc()
            status.cause = explain(error)
            status.tell(status.doing)
            sys.exit(1)
    log.with_suffix(_SUFFIX).unlink(missing_ok=True)


def unfinished(logs: Path) -> list[Status]:
    """The steps that are running, or once the run is over, those that failed."""
    found = []
    for file in sorted(logs.glob(f"*{_SUFFIX}")):
        with suppress(OSError, ValueError):
            found.append(Status(**read_json(file) | {"log": file.with_suffix(".log")}))
    return found


def clear(logs: Path) -> None:
    for file in logs.glob(f"*{_SUFFIX}"):
        file.unlink()
