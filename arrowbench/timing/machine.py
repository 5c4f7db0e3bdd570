"""The machine that times a case: what it is, and how to have it alone."""

import fcntl
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from arrowbench.files import digest

ISA_FLAGS = {"sse2": "sse", "avx2": "avx2", "fma": "fma", "avx512f": "avx512", "asimd": "neon"}


def _cpuinfo() -> dict[str, str]:
    with suppress(OSError), Path("/proc/cpuinfo").open() as file:
        first_cpu = iter(file.readline, "\n")
        pairs = (line.partition(":") for line, _ in zip(first_cpu, range(100), strict=False))
        return {key.strip(): value.strip() for key, _, value in pairs}
    return {}


def cpu_isas() -> list[str]:
    info = _cpuinfo()
    flags = info.get("flags", info.get("Features", "")).split()
    return [name for flag, name in ISA_FLAGS.items() if flag in flags]


def _cpu_name() -> str:
    info = _cpuinfo()
    if "model name" in info:
        # A hypervisor may give several generations one name.
        return f"{info['model name']} (family {info.get('cpu family')}, model {info.get('model')})"
    if sys.platform == "darwin":
        return subprocess.getoutput("sysctl -n machdep.cpu.brand_string")
    return platform.processor() or platform.machine()


def describe() -> tuple[str, dict[str, Any]]:
    """A key that like machines share, and the description."""
    kind = {"cpu": _cpu_name(), "isas": cpu_isas(), "cores": os.cpu_count()}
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
