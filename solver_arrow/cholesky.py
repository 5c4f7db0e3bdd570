"""The solver's factorisation on its own, for other proximal methods."""

from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from solver_arrow import _core, settings
from solver_arrow.arrays import Array, MatrixLike, as_csc, real_array
from solver_arrow.structure import Structure


class Cholesky:
    """The block Cholesky factorisation of a sparse positive definite matrix.

    Creating one only analyses the sparsity pattern of `matrix`, which includes its stored zeros.
    Call `factor` before `solve`. A matrix may be given whole or as one triangle. The keyword
    arguments mean what they do for `Solver`.
    """

    def __init__(
        self,
        matrix: MatrixLike,
        *,
        isa: str = "auto",
        ordering: str = "auto",
        threads: int = 1,
        memory_limit: float | None = settings.MEMORY_LIMIT,
    ) -> None:
        checked = settings.factor_settings(isa, ordering, threads, memory_limit)
        self._core = _core.Cholesky(as_csc(matrix, "matrix"), *checked)

    def factor(self, matrix: MatrixLike) -> Self:
        """Factorises a matrix that fits in the analysed pattern, and returns this object.

        Raises:
            NotPositiveDefiniteError: if the matrix is not positive definite.
        """
        self._core.factor(as_csc(matrix, "matrix"))
        return self

    def solve(self, rhs: ArrayLike) -> Array:
        """Solves the linear system for a vector, or for each column of a matrix."""
        right = real_array(rhs, "rhs")
        if not np.isfinite(right).all():
            raise ValueError(f"rhs{np.argwhere(~np.isfinite(right))[0].tolist()} is not finite")
        if right.ndim == 1:
            return self._core.solve(right)
        if right.ndim != 2:
            raise ValueError(f"rhs must be a vector or a matrix, but has shape {right.shape}")
        solution = np.empty(right.shape)
        for j, column in enumerate(np.ascontiguousarray(right.T)):
            solution[:, j] = self._core.solve(column)
        return solution

    @property
    def L(self) -> sp.csr_array:
        """The lower triangular factor. L Lᵀ is the matrix reordered by `structure.permutation`."""
        values, columns, start = self._core.upper_factor()
        return sp.csr_array((values, columns, start), shape=(start.size - 1,) * 2)

    @property
    def structure(self) -> Structure:
        """The elimination order, the blocks and the cost that the analysis found."""
        return Structure._from_core(self._core.structure())
