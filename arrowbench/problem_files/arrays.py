"""Files of named arrays: MATLAB's .mat and NumPy's .npz."""

import math
import pickletools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from arrowbench.problem_files.layouts import from_arrays
from arrowbench.problem_files.names import identify
from arrowbench.qp import QP

MAX_DIMENSION = 10_000_000
MAX_ENTRIES = 100_000_000

_MEMO_OPCODES = {"MEMOIZE", "BINPUT", "LONG_BINPUT", "FRAME"}
_OTHER_MAT_FORMATS = {
    rb"MATLAB 7\.3": "a MATLAB 7.3 (HDF5) file",
    rb"\x89HDF": "an HDF5 file",
    rb"(\xef\xbb\xbf)?\s*[#%] (Created by Octave|name: )": "in Octave's text format",
    rb"Octave-1-": "in Octave's binary format",
    rb"\x1f\x8b": "compressed with gzip, as by Octave's -zip",
}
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
        start = file.read(200)
        for signature, kind in _OTHER_MAT_FORMATS.items():
            if re.match(signature, start):
                raise ValueError(f"it is {kind}: save it with -v7")
        listing = []
        with suppress(Exception):  # it cannot list MATLAB's objects, which do load
            listing = whosmat(path)
        for name, shape, kind in listing:
            _check_size(name, shape, sparse=kind in ("sparse", "logical"))
        file.seek(0)
        with _parsing("MATLAB"), warnings.catch_warnings(action="ignore"):
            arrays = {k: v for k, v in loadmat(file).items() if not k.startswith("__")}
    arrays = _out_of_its_struct(arrays)
    for name, array in arrays.items():
        if isinstance(array, str):  # how SciPy reports a variable that it cannot read
            raise ValueError(f"{name} is damaged ({array})")
        _check_size(name, array.shape, sparse=sp.issparse(array))
    return {name: None if 0 in array.shape else array for name, array in arrays.items()}


def _out_of_its_struct(arrays: dict[str, Any]) -> dict[str, Any]:
    """If the problem is in a struct, its fields take that struct's place."""
    structs = {
        name: {field: array[field].item() for field in array.dtype.names}
        for name, array in arrays.items()
        if isinstance(array, np.ndarray) and array.dtype.names and array.size == 1
    }
    holders = [name for name, fields in structs.items() if len(arrays) == 1 or _has_cost(fields)]
    if not holders or _has_cost(arrays):
        return arrays
    if len(holders) > 1:
        raise ValueError(f"both {holders[0]} and {holders[1]} hold a problem: save only one")
    holder = holders[0]
    beside = {name: array for name, array in arrays.items() if name != holder}
    for name in identify(beside).values():
        raise ValueError(f"{name} lies beside the struct {holder}: move it inside, or remove it")
    return beside | structs[holder]


def _has_cost(arrays: dict[str, Any]) -> bool:
    numbers = {k: v for k, v in arrays.items() if not isinstance(v, str) and v.dtype.kind in "biuf"}
    return bool({"P", "c"} & identify({k: v for k, v in numbers.items() if v.size > 1}).keys())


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
