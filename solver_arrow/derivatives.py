"""What `Solver.derivative` and `Solver.adjoint` return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from solver_arrow.arrays import Array, MatrixLike, as_csc


@dataclass(slots=True, eq=False)
class Derivative:
    """The first-order change of each vector of a `Result`, from `Solver.derivative`."""

    x: Array
    y: Array
    z: Array
    z_box: Array


@dataclass(slots=True, eq=False)
class MatrixGradient:
    """The gradient of a loss with respect to every entry of a matrix.

    It is dense but has rank two, and is stored as the factors of `left.T @ right`.
    """

    left: Array
    right: Array

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix."""
        return self.left.shape[1], self.right.shape[1]

    def toarray(self) -> Array:
        """The whole gradient as a dense array."""
        return self.left.T @ self.right

    def diagonal(self) -> Array:
        """The gradient on the diagonal, without forming the rest."""
        both = np.arange(min(self.shape))
        return self._at(both, both)

    def on(self, pattern: MatrixLike) -> sp.csc_array:
        """The gradient at the stored entries of a sparse matrix, or the nonzeros of a dense one."""
        height, width, start, index, values = as_csc(pattern, "pattern")
        if (height, width) != self.shape:
            raise ValueError(
                f"pattern has shape {height, width}, but this problem needs {self.shape}"
            )
        places = sp.csc_array((np.ones(values.size), index, start), self.shape, copy=True)
        places.check_format()
        places.sum_duplicates()
        rows, columns = places.tocoo().coords
        return sp.csc_array((self._at(rows, columns), (rows, columns)), shape=self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self.toarray(), dtype)

    def _at(self, rows: Any, columns: Any) -> Array:
        values: Array = (self.left[:, rows] * self.right[:, columns]).sum(axis=0)
        return values


@dataclass(slots=True, eq=False)
class Gradient:
    """The gradient of a loss with respect to each data argument, from `Solver.adjoint`.

    Those for P, A and G are each a `MatrixGradient`, and the others are arrays. The one for P is
    symmetric, and treats P as a whole matrix. For one triangle, double it off the diagonal.
    """

    P: MatrixGradient
    c: Array
    A: MatrixGradient
    b: Array
    G: MatrixGradient
    h_l: Array
    h_u: Array
    x_l: Array
    x_u: Array
