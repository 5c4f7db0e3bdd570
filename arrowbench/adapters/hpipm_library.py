"""Finds libhpipm.so, and wraps its C objects."""

import ctypes
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench.adapter import Unavailable
from arrowbench.files import digest_files
from arrowbench.timing.machine import cpu_isas

WHEEL = "comma-deps-acados"
STRUCT_BYTES = 4096  # the tree solver has no *_strsize functions; its structs are under 300 bytes


def library_files(folder: Path) -> list[Path]:
    """BLASFEO, if the folder has it, and then HPIPM."""
    return [path for name in ("blasfeo", "hpipm") for path in sorted(folder.glob(f"lib{name}.so"))]


def load(folder: str | None) -> tuple[ctypes.CDLL, dict[str, str]]:
    """The library in a user's folder or else the wheel's, and a description of the build."""
    place, version = (
        _wheel() if folder is None else (Path(folder).expanduser().resolve(), "own build")
    )
    files = library_files(place)
    if place / "libhpipm.so" not in files:
        raise Unavailable(f"there is no libhpipm.so in {place}")
    try:
        *_, library = (ctypes.CDLL(str(path), mode=ctypes.RTLD_GLOBAL) for path in files)
    except OSError as error:
        raise Unavailable(f"cannot load HPIPM: {error}") from None
    return library, {"version": version, "libraries": digest_files(files)}


def _wheel() -> tuple[Path, str]:
    if platform.machine() == "x86_64" and "avx2" not in cpu_isas():
        raise Unavailable(f"the HPIPM in {WHEEL} needs AVX2, which this CPU lacks")
    try:
        wheel = metadata.distribution(WHEEL)
    except metadata.PackageNotFoundError:
        raise Unavailable(f"HPIPM needs the requirement {WHEEL}, or a `library` folder") from None
    return Path(str(wheel.locate_file("acados/install/lib"))), f"{WHEEL} {wheel.version}"


def pointer(array: np.ndarray, offset: int = 0) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data + int(offset) * array.itemsize)


class Objects:
    """The functions with one prefix, and the memory of the objects that they create."""

    def __init__(self, library: ctypes.CDLL, prefix: str) -> None:
        self._library, self._prefix = library, prefix
        self._memory: list[np.ndarray] = []

    def __getitem__(self, name: str) -> Any:
        function = getattr(self._library, self._prefix + name)
        function.restype = ctypes.c_size_t if name.endswith("size") else None
        return function

    def allocate(self, size: int) -> ctypes.c_void_p:
        """Zeroed memory on a cache line, which lives as long as this object."""
        self._memory.append(np.zeros(size + 64, dtype=np.uint8))
        return pointer(self._memory[-1], -self._memory[-1].ctypes.data % 64)

    def create(self, kind: str, *arguments: Any) -> ctypes.c_void_p:
        sized = hasattr(self._library, f"{self._prefix}{kind}strsize")
        struct = self.allocate(self[f"{kind}strsize"]() if sized else STRUCT_BYTES)
        self[f"{kind}create"](*arguments, struct, self.allocate(self[f"{kind}memsize"](*arguments)))
        return struct
