"""Files of named arrays: MATLAB's .mat and NumPy's .npz."""

import math
import pickletools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from arrowbench.problem_files.layouts import from_arrays
from arrowbench.qp import QP

MAX_DIMENSION = 10_000_000
MAX_ENTRIES = 100_000_000

_MEMO_OPCODES = {"MEMOIZE", "BINPUT", "LONG_BINPUT", "FRAME"}
_ARRAY_OF_NONE = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]


class _TooLarge(ValueError):
    pass


def read_mat(path: Path) -> QP:
    return from_arrays(_load_mat(path))


def read_npz(path: Path) -> QP:
    return from_arrays(_load_npz(path))


def load_arrays(path: Path) -> dict[str, Any]:
    """Every array by name. An absent one is None, and a pickled one an unfilled object array."""
    return _load_mat(path) if path.suffix.lower() == ".mat" else _load_npz(path)


def _load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise ValueError("it is a MATLAB 7.3 (HDF5) file: save it with -v7")
        listing = []
        with suppress(Exception):  # it cannot list MATLAB's objects, which do load
            listing = whosmat(path)
        for name, shape, kind in listing:
            _check_size(name, shape, sparse=kind in ("sparse", "logical"))
        file.seek(0)
        with _parsing("MATLAB"), warnings.catch_warnings(action="ignore"):
            arrays = {k: v for k, v in loadmat(file).items() if not k.startswith("__")}
    first = next(iter(arrays.values()), None)
    if len(arrays) == 1 and isinstance(first, np.ndarray) and first.dtype.names and first.size == 1:
        arrays = {name: first[name].item() for name in first.dtype.names}  # a problem in a struct
    for name, array in arrays.items():
        if isinstance(array, str):  # how SciPy reports a variable that it cannot read
            raise ValueError(f"{name} is damaged ({array})")
        _check_size(name, array.shape, sparse=sp.issparse(array))
    return {name: None if 0 in array.shape else array for name, array in arrays.items()}


def _load_npz(path: Path) -> dict[str, Any]:
    arrays = {}
    with path.open("rb") as file, _parsing("NumPy .npz"), zipfile.ZipFile(file) as archive:
        for member in archive.namelist():
            if member.endswith(".npy") and not member.startswith(("__MACOSX/", ".")):
                with archive.open(member) as stored:
                    name = member.removesuffix(".npy")
                    arrays[name] = _read_member(name, stored)
    return arrays


def _read_member(name: str, file: IO[bytes]) -> Any:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    _check_size(name, shape, sparse=False)
    if 0 in shape:
        return None
    if dtype.hasobject:
        return None if shape == () and _is_none(file.read(1000)) else np.empty((), dtype=object)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _is_none(pickle: bytes) -> bool:
    """np.savez stores an absent part as a pickled None. Its opcodes are listed, never run."""
    with suppress(ValueError):
        opcodes = [op.name for op, _, _ in pickletools.genops(pickle)]
        return [op for op in opcodes if op not in _MEMO_OPCODES][-6:] == _ARRAY_OF_NONE
    return False


def _check_size(name: str, shape: tuple[int, ...], *, sparse: bool) -> None:
    if max(shape, default=0) > MAX_DIMENSION or (not sparse and math.prod(shape) > MAX_ENTRIES):
        raise _TooLarge(
            f"{name} is {' by '.join(f'{size:,}' for size in shape)}; the limits are "
            f"{MAX_DIMENSION:,} rows or columns, and {MAX_ENTRIES:,} entries of a dense array"
        )


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """The parsers raise a dozen kinds of exception on damaged bytes; all mean the same."""
    try:
        yield
    except (_TooLarge, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"it is cut short, damaged or not a {kind} file ({error})") from None
