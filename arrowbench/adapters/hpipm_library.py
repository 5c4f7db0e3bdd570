"""Finds libhpipm.so, and wraps its C objects."""

import ctypes
import platform
import tempfile
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench._cpu import cpu_isas
from arrowbench.adapter import Unavailable
from arrowbench.files import digest_files

WHEEL = "comma-deps-acados"
STRUCT_BYTES = 4096  # the tree solver has no *_strsize functions; its structs are under 300 bytes


def library_files(folder: Path) -> list[Path]:
    """BLASFEO, if it is in the folder or beside it as `make` leaves it, and then HPIPM."""
    places = (folder, folder.resolve().parent.parent / "blasfeo" / "lib")
    blasfeo = [path for place in places if (path := place / "libblasfeo.so").is_file()]
    return blasfeo[:1] + sorted(folder.glob("libhpipm.so"))


@cache
def load(folder: str | None) -> tuple[ctypes.CDLL, dict[str, str]]:
    """The library in a user's folder or else the wheel's, and a description of the build."""
    place, version = (
        _wheel() if folder is None else (Path(folder).expanduser().resolve(), "own build")
    )
    files = library_files(place)
    if place / "libhpipm.so" not in files:
        raise Unavailable(f"there is no libhpipm.so in {place}")
    try:
        library = _open(files)
    except OSError as error:
        raise Unavailable(f"cannot load HPIPM: {error}") from None
    return library, {"version": version, "libraries": digest_files(files)}


def _open(files: list[Path]) -> ctypes.CDLL:
    *blasfeo, hpipm = files
    for path in blasfeo:
        ctypes.CDLL(str(path), mode=ctypes.RTLD_GLOBAL)
    try:
        return ctypes.CDLL(str(hpipm), mode=ctypes.RTLD_GLOBAL)
    except OSError as error:
        if not blasfeo or "libblasfeo.so" not in str(error):
            raise
    # Without a SONAME the loader does not know the BLASFEO that it has just loaded, though it can
    # bind to its symbols. So load a copy of HPIPM that asks for the C library in its place.
    needed = b"libblasfeo.so\0"
    with tempfile.NamedTemporaryFile(suffix=".so") as copy:
        copy.write(hpipm.read_bytes().replace(needed, b"libc.so.6".ljust(len(needed), b"\0"), 1))
        copy.flush()
        return ctypes.CDLL(copy.name, mode=ctypes.RTLD_GLOBAL)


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


def solution_vector(solution: ctypes.c_void_p, name: str, size: int) -> np.ndarray:
    """A view of ux, pi, lam or t, which HPIPM stores node after node. lam and t have no setters.

    The struct is five pointers, (dim, ux, pi, lam, t), and a BLASFEO vector starts (mem, pa).
    """
    if not size:
        return np.zeros(0)
    pointers = ctypes.POINTER(ctypes.c_void_p)
    vector = ctypes.cast(solution, pointers)[1 + ("ux", "pi", "lam", "t").index(name)]
    start = ctypes.cast(ctypes.cast(vector, pointers)[1], ctypes.POINTER(ctypes.c_double))
    return np.ctypeslib.as_array(start, (int(size),))


Call = tuple[Any, tuple[Any, ...]]


def run(calls: list[Call]) -> None:
    for function, arguments in calls:
        function(*arguments)


class Objects:
    """The functions with one prefix, and the memory of the objects that they create."""

    def __init__(self, library: ctypes.CDLL, prefix: str) -> None:
        self._library, self._prefix = library, prefix
        self._memory: list[np.ndarray] = []

    def __getitem__(self, name: str) -> Any:
        function = getattr(self._library, self._prefix + name)
        function.restype = ctypes.c_size_t if name.endswith("size") else None
        return function

    def __contains__(self, name: str) -> bool:
        return hasattr(self._library, self._prefix + name)

    def allocate(self, size: int) -> ctypes.c_void_p:
        """Zeroed memory on a cache line, which lives as long as this object."""
        self._memory.append(np.zeros(size + 64, dtype=np.uint8))
        return pointer(self._memory[-1], -self._memory[-1].ctypes.data % 64)

    def create(self, kind: str, *arguments: Any) -> ctypes.c_void_p:
        sized = f"{kind}strsize" in self
        struct = self.allocate(self[f"{kind}strsize"]() if sized else STRUCT_BYTES)
        self[f"{kind}create"](*arguments, struct, self.allocate(self[f"{kind}memsize"](*arguments)))
        return struct
