"""Turns arrays as users bring them into the few forms that the core reads.

Nothing here writes to its argument. The core checks sizes and values.
"""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
MatrixLike: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix
Csc: TypeAlias = tuple[int, int, Indices, Indices, Array]

_FLOAT = np.dtype(np.float64)
_INDEX = np.dtype(np.int32)
_CSC_TYPES = (sp.csc_array, sp.csc_matrix)
_LARGEST_INDEX = 2**31 - 2


def real_array(value: Any, name: str) -> Array:
    """A dense array of doubles, of any shape."""
    if sp.issparse(value):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    try:
        return np.require(array, _FLOAT, ("C", "A", "E"))
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from error


def _is_plain(value: Any, dtype: np.dtype[Any]) -> bool:
    """Whether the core can read a vector as it is, which spares small problems most of this."""
    if type(value) is not np.ndarray or value.dtype != dtype or value.ndim != 1:
        return False
    flags = value.flags
    return flags.c_contiguous and flags.aligned


def as_vector(value: Any, name: str) -> Array:
    """A contiguous vector, from a row, a column or one number."""
    if _is_plain(value, _FLOAT):
        return value  # type: ignore[no-any-return]
    array = real_array(value, name)
    if array.size and array.size != max(array.shape, default=1):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return array.reshape(-1)


def optional_vector(value: Any, name: str) -> Array | None:
    return None if value is None else as_vector(value, name)


def csc_parts(value: Any, name: str) -> Csc:
    """Like as_csc, but the arrays of a CSC matrix come unchecked."""
    if type(value) in _CSC_TYPES:
        return (*value.shape, value.indptr, value.indices, value.data)
    return as_csc(value, name)


def as_csc(value: Any, name: str) -> Csc:
    """Compressed columns with 32-bit indices. A vector counts as a single row."""
    if type(value) in _CSC_TYPES:
        start, index, data = value.indptr, value.indices, value.data
        plain = _is_plain(start, _INDEX) and _is_plain(index, _INDEX) and _is_plain(data, _FLOAT)
        if plain and start.size and start[-1] == data.size == index.size:
            return (*value.shape, start, index, data)
    matrix: Any = value if sp.issparse(value) else real_array(value, name)
    if matrix.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if matrix.ndim < 2:
        matrix = matrix.reshape((0, 0) if matrix.shape == (0,) else (1, -1))
    rows, columns = matrix.shape
    if max(rows, columns) > _LARGEST_INDEX:
        raise ValueError(f"{name} is too large: its shape is {matrix.shape}")
    if not sp.issparse(matrix):
        return _compressed(matrix, name)
    if matrix.format != "csc":
        if matrix.format == "csr":
            _check_rows(matrix, name)
        # Converting sums duplicates, which must not overflow or round in a narrower type.
        converted = _with_doubles(matrix, name).tocsc()
        if matrix.format != "csr":
            # These formats store zeros to fill their blocks and bands, not to reserve places.
            converted.eliminate_zeros()
        matrix = converted
    return (
        rows,
        columns,
        _indices(matrix.indptr, name),
        _indices(matrix.indices[: matrix.nnz], name),
        real_array(matrix.data[: matrix.nnz], name),
    )


def _compressed(dense: Array, name: str) -> Csc:
    """Making a SciPy matrix would cost several small solves."""
    stored = dense.T != 0
    columns, rows = stored.nonzero()
    start = columns.searchsorted(np.arange(len(stored) + 1))
    return len(dense), len(stored), _indices(start, name), rows.astype(_INDEX), dense.T[stored]


def _check_rows(matrix: Any, name: str) -> None:
    """SciPy accepts indices out of range, and then writes out of bounds when it converts them."""
    if (np.diff(matrix.indptr) < 0).any():
        raise ValueError(f"{name} is not a valid sparse matrix: its index pointers are broken")
    indices, columns = matrix.indices[: matrix.nnz], matrix.shape[1]
    for index in indices[(indices < 0) | (indices >= columns)]:
        raise ValueError(f"{name} has the column index {index}, outside its {columns} columns")


def _with_doubles(matrix: Any, name: str) -> Any:
    if matrix.dtype == _FLOAT:
        return matrix
    entries = matrix.tocoo()
    return sp.coo_array((real_array(entries.data, name), entries.coords), shape=matrix.shape)


def _indices(indices: Any, name: str) -> Indices:
    narrow: Indices = np.require(indices, np.int32, ("C", "A"))
    if narrow.dtype != indices.dtype and not np.array_equal(narrow, indices):
        raise ValueError(f"{name} has an index that does not fit in 32 bits")
    return narrow
