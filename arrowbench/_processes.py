"""Keeps the pipeline's processes tidy. Imports nothing that starts threads."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "RAYON_NUM_THREADS",
)


def die_with_parent(parent: int | None = None) -> None:
    """Have Linux kill this process when its parent dies, even by `kill -9`."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if parent is not None and os.getppid() != parent:
        os._exit(1)


def limit_threads(count: int) -> None:
    """Applies to the numerical libraries that are loaded from now on."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(count)))
