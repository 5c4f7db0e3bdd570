"""The machine that times a case: what it is, and how to have it alone."""

import fcntl
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psutil

from arrowbench._cpu import ISA_FLAGS, cpu_isas, cpu_name
from arrowbench.files import digest

__all__ = ["ISA_FLAGS", "allowed_cores", "cpu_isas", "describe", "timing_lock"]


def describe() -> tuple[str, dict[str, Any]]:
    """A key that like machines share, and the description."""
    kind = {"cpu": cpu_name(), "isas": cpu_isas(), "cores": os.cpu_count()}
    return digest([kind, platform.system(), platform.machine()]), kind | {
        "hostname": platform.node(),
        "memory": psutil.virtual_memory().total,
        "platform": platform.platform(),
    }


def allowed_cores() -> list[int]:
    if sys.platform == "linux":
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


@contextmanager
def timing_lock() -> Iterator[None]:
    """Wait until no other timing job runs on this machine. A killed holder leaves no lock."""
    # Not the temporary folder of the environment, which differs between users and cluster jobs.
    path = os.environ.get("ARROWBENCH_LOCK", "/tmp/arrowbench-timing.lock")
    try:
        lock = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_EXCL)
        os.fchmod(lock, 0o644)
    except FileExistsError:
        lock = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("Waiting for another timing job on this machine", file=sys.stderr, flush=True)
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
    finally:
        os.close(lock)
