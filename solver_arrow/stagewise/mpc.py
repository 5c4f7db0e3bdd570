"""Linear MPC from dynamics and weights."""

from collections.abc import Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_arrow import settings
from solver_arrow.arrays import MatrixLike, as_vector
from solver_arrow.result import Result, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.solver import Solver
from solver_arrow.stagewise.model import MATRICES, VECTORS, Model
from solver_arrow.stagewise.result import MpcResult
from solver_arrow.structure import Structure

Matrices: TypeAlias = MatrixLike | Sequence[MatrixLike]
Start: TypeAlias = MpcResult | WarmStart | tuple[ArrayLike, ArrayLike]

_NAMES = (*MATRICES, *VECTORS)


class LinearMpc:
    """Steers x⁺ = Ax + Bu + d over `horizon` steps, N for short.

        cost          ½ Σ (|x - x_ref|²_Q + |u - u_ref|²_R) + ½ |x_N - x_ref|²_Q_N
        constraints   x_l ≤ x ≤ x_u from stage 1 on,   u_l ≤ u ≤ u_u,   h_l ≤ Cx + Du ≤ h_u

    Each datum is given once, or for every stage: N + 1 rows in x_ref, x_l and x_u, and N in the
    others. One number fills a vector. Q_N is the last Q unless given. The data are copied, and
    the settings are those of `Solver`.
    """

    def __init__(
        self,
        A: Matrices,
        B: Matrices,
        Q: Matrices,
        R: Matrices,
        horizon: int,
        *,
        Q_N: MatrixLike | None = None,
        d: ArrayLike | None = None,
        x_ref: ArrayLike | None = None,
        u_ref: ArrayLike | None = None,
        x_l: ArrayLike | None = None,
        x_u: ArrayLike | None = None,
        u_l: ArrayLike | None = None,
        u_u: ArrayLike | None = None,
        C: Matrices | None = None,
        D: Matrices | None = None,
        h_l: ArrayLike | None = None,
        h_u: ArrayLike | None = None,
        **options: Unpack[Settings],
    ) -> None:
        settings.check_names(options, also=_NAMES)
        given = {"A": A, "B": B, "Q": Q, "R": R, "Q_N": Q_N, "C": C, "D": D, "d": d}
        given |= {"x_ref": x_ref, "u_ref": u_ref, "x_l": x_l, "x_u": x_u, "u_l": u_l, "u_u": u_u}
        given |= {"h_l": h_l, "h_u": h_u}
        for name in "ABQR":
            if given[name] is None:
                raise ValueError(f"{name} is missing")
        self._model = Model(settings.count(horizon, "horizon"), given)
        self._data = self._model.defaults() | self._model.read(given)
        self._vectors = self._model.stack_vectors(self._data)
        matrices, self._layout = self._model.stack_matrices(self._data)
        stacked: dict[str, Any] = matrices | self._vectors
        self._solver = Solver(**stacked, **options)

    def update(self, **data: Matrices | None) -> None:
        """Replaces any of the data, at the same sizes. If it raises, nothing has changed."""
        settings.reject_unknown(data.keys() - _NAMES, _NAMES, "argument")
        changes = self._model.read(data)
        merged = self._data | changes
        vectors = self._model.stack_vectors(merged)
        matrices = self._model.stack_matrices(merged)[0] if changes.keys() & MATRICES else {}
        self._solver.update(**matrices, **vectors)
        self._data, self._vectors = merged, vectors

    def solve(self, x0: ArrayLike, warm_start: Start | None = None) -> MpcResult:
        """Plans from the state x0. A warm start is a result, a `shift`, or a pair (x, u)."""
        state, nx = as_vector(x0, "x0"), self._model.sizes["states"]
        if state.size != nx:
            raise ValueError(f"x0 has length {state.size}, but there are {nx} states")
        lower, upper = self._vectors["x_l"], self._vectors["x_u"]
        lower[:nx] = upper[:nx] = state
        try:
            self._solver.update(x_l=lower, x_u=upper)
        except ValueError:
            i = np.abs(state).argmax()
            raise ValueError(f"x0[{i}] cannot be {state[i]}") from None
        start = None if warm_start is None else self._stacked(warm_start)
        return MpcResult(self._solver.solve(start), self._layout)

    def shift(self, start: Start) -> WarmStart:
        """A warm start in which each stage has the next one's values, and the last its own."""
        return self._layout.shift(self._stacked(start))

    @property
    def structure(self) -> Structure:
        return self._solver.structure

    def _stacked(self, start: Start) -> Result | WarmStart:
        if isinstance(start, MpcResult):
            return start.stacked
        if isinstance(start, WarmStart | Result):
            return start
        if not isinstance(start, tuple | list) or len(start) != 2:
            raise TypeError("warm_start must be a result, a WarmStart or a pair (x, u)")
        states = self._model.table(start[0], "warm_start x", like="x_ref")
        inputs = self._model.table(start[1], "warm_start u", like="u_ref")
        return WarmStart(self._model.interleave(states, inputs))
