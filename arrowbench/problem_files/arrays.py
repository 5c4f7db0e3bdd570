"""Files of named arrays: MATLAB's .mat and NumPy's .npz."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.problem_files.layouts import NAMES, from_arrays
from arrowbench.qp import QP


def read_mat(path: Path) -> QP:
    from scipy.io import loadmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise ValueError("it is a MATLAB 7.3 (HDF5) file: save it with -v7")
        file.seek(0)
        with _parsing("MATLAB"):
            arrays = loadmat(file)
    return from_arrays(_numeric(arrays))


def read_npz(path: Path) -> QP:
    arrays = {}
    with path.open("rb") as file, _parsing("NumPy .npz"), zipfile.ZipFile(file) as archive:
        for member in archive.namelist():
            if member.removesuffix(".npy") in NAMES:
                arrays[member.removesuffix(".npy")] = _read_member(archive, member)
    pickled = [name for name, array in arrays.items() if array is None]
    for name in {"P", "q", "c"}.intersection(pickled):
        raise ValueError(f"{name} is a pickled object, which is never loaded: store it dense")
    return from_arrays(_numeric({name: a for name, a in arrays.items() if a is not None}))


def _read_member(archive: zipfile.ZipFile, member: str) -> Any:
    """The array, or None for an object array: that is how np.savez stores an absent part."""
    npy = np.lib.format
    with archive.open(member) as file:
        old = npy.read_magic(file) == (1, 0)
        _, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        if dtype.hasobject:
            return None
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """The parsers raise a dozen kinds of exception on damaged bytes; all mean the same."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"it is cut short, damaged or not a {kind} file ({error})") from None


def _numeric(arrays: dict[str, Any]) -> dict[str, Any]:
    """The problem's arrays as floats. An empty one, such as MATLAB's [], counts as absent."""
    numeric = {}
    for name, array in arrays.items():
        if name not in NAMES or 0 in array.shape:
            continue
        if array.dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold real numbers")
        if sp.issparse(array):
            array = sp.csc_matrix(array)
            array.check_format(full_check=True)
            if name not in ("P", "A", "G"):
                array = array.toarray()
        numeric[name] = array.astype(float)
    return numeric
