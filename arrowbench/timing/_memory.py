"""The memory that a solver adds to its process, from Linux's counters."""

import ctypes
import re
from contextlib import suppress
from pathlib import Path


def _memory_status() -> dict[str, int]:
    status = Path("/proc/self/status").read_text()
    return {name: 1024 * int(size) for name, size in re.findall(r"(\w+):\s+(\d+) kB", status)}


def reset_peak_memory() -> int | None:
    """The resident bytes apart from mapped files, or None where Linux's counters are missing."""
    with suppress(AttributeError):
        # Memory that is free but still resident would hide what the solver takes.
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError, KeyError):
        Path("/proc/self/clear_refs").write_text("5")
        status = _memory_status()
        return status["VmRSS"] - status["RssFile"]
    return None


def peak_memory(baseline: int | None) -> int | None:
    if baseline is None:
        return None
    status = _memory_status()
    return max(0, status["VmHWM"] - status["RssFile"] - baseline)
