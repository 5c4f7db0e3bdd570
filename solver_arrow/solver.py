"""The solver for a QP given as sparse or dense matrices."""

from functools import partial
from typing import Any, Literal, Never, Unpack

import scipy.sparse as sp
from numpy.typing import ArrayLike

from solver_arrow import _core, _saving, settings
from solver_arrow._degenerate import Degenerate
from solver_arrow.arrays import (
    Array,
    Csc,
    Indices,
    MatrixLike,
    as_csc,
    as_vector,
    csc_parts,
    optional_vector,
)
from solver_arrow.derivatives import Derivative, Gradient, MatrixGradient
from solver_arrow.progress import print_iteration, print_outcome
from solver_arrow.result import Certificate, Info, Result, Status, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.structure import Structure

_core.use_classes(tuple(Status), Result, Info, Certificate)

_POINTS = (Result, WarmStart)
_DATA = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")
# The order of `Solver._settings`, which pickles hold.
_SETTINGS = (
    *("isa", "ordering", "threads", "memory_limit", "eps_abs", "eps_rel", "max_iter", "time_limit"),
    *("fixed_pattern", "exact_finish", "keep_scaling", "active_set_first", "keep_factor"),
    "eliminate_states",
)


class Solver:
    """Minimises ½xᵀPx + cᵀx subject to Ax = b, h_l ≤ Gx ≤ h_u and x_l ≤ x ≤ x_u.

    The matrices may be dense or sparse, and P may be whole or one triangle. A bound is infinite if
    it is left out, or if its magnitude is 1e20 or more. The solver copies the data. Bad data or
    settings raise a ValueError or TypeError that names the argument.

    Args:
        eps_abs: the absolute tolerance. The primal residual, the dual residual and the duality gap
            must each be at most eps_abs plus eps_rel times the largest of their terms.
        eps_rel: the relative tolerance.
        max_iter: the limit on the work of one solve. An interior-point iteration uses one unit.
        time_limit: the limit on the time of one solve in seconds, or None.
        verbose: whether to print a table of the iterations.
        isa: the instruction set, which is "auto" or one of `available_isas()`.
        ordering: how linear systems are factorised. "riccati" is the Riccati recursion, for a chain
            of stages. "cholesky" is a block Cholesky factorisation in the cheapest of several
            orders. "auto" takes the cheaper of those two. "given" keeps the variables in their
            order, and finds a block-tridiagonal-arrow form in it.
        threads: the largest number of threads to use. Small problems use one.
        memory_limit: the limit on the factor's memory in bytes, or None.
        fixed_pattern: whether to keep every stored zero as a place for later values.
        exact_finish: whether to polish the solution once the active set is clear. Without it, a
            cold solve is the interior-point method alone.
        keep_scaling: whether new matrix values may keep the scaling while it suits them. That saves
            time, but solutions then differ from those of a fresh set-up in their last digits.
        active_set_first: whether a cold solve may begin with the active-set method.
        keep_factor: whether a warm start may reuse the last factorisation.
        eliminate_states: whether the solver may condense the problem.
    """

    def __init__(
        self,
        P: MatrixLike,
        c: ArrayLike,
        A: MatrixLike | None = None,
        b: ArrayLike | None = None,
        G: MatrixLike | None = None,
        h_l: ArrayLike | None = None,
        h_u: ArrayLike | None = None,
        x_l: ArrayLike | None = None,
        x_u: ArrayLike | None = None,
        eps_abs: float = 1e-8,
        eps_rel: float = 1e-8,
        max_iter: int = 250,
        time_limit: float | None = None,
        verbose: bool = False,
        isa: str = "auto",
        ordering: str = "auto",
        threads: int = 1,
        memory_limit: float | None = settings.MEMORY_LIMIT,
        fixed_pattern: bool = False,
        exact_finish: bool = True,
        keep_scaling: bool = False,
        active_set_first: bool = True,
        keep_factor: bool = True,
        eliminate_states: bool = True,
        **unknown: Never,
    ) -> None:
        if unknown:
            settings.check_names(unknown, also=_DATA)
        self._verbose = settings.flag(verbose, "verbose")
        self._settings = (
            *settings.factor_settings(isa, ordering, threads, memory_limit),
            settings.number(eps_abs, "eps_abs"),
            settings.number(eps_rel, "eps_rel"),
            settings.count(max_iter, "max_iter"),
            settings.limit(time_limit, "time_limit"),
            settings.flag(fixed_pattern, "fixed_pattern"),
            settings.flag(exact_finish, "exact_finish"),
            settings.flag(keep_scaling, "keep_scaling"),
            settings.flag(active_set_first, "active_set_first"),
            settings.flag(keep_factor, "keep_factor"),
            settings.flag(eliminate_states, "eliminate_states"),
        )
        # The stage-wise fronts give all nine parts in one, which the core takes without a copy.
        data: Any = P
        if not isinstance(data, _core.Data):
            data = _core.Data(*_normalised(P, c, A, b, G, h_l, h_u, x_l, x_u))
        self._core = _core.Solver(data, *self._settings)

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the data and the settings, and sets up again."""
        return vars(self) | {"_core": _core.problem_of(self._core)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._core = _core.Solver(_core.Data(*state["_core"]), *self._settings)

    def update(
        self,
        P: MatrixLike | None = None,
        c: ArrayLike | None = None,
        A: MatrixLike | None = None,
        b: ArrayLike | None = None,
        G: MatrixLike | None = None,
        h_l: ArrayLike | None = None,
        h_u: ArrayLike | None = None,
        x_l: ArrayLike | None = None,
        x_u: ArrayLike | None = None,
    ) -> None:
        """Replaces the data that are given. If it raises an error, nothing has changed."""
        # The core takes plain arrays as they are, and declines all else.
        if not self._core.update(
            None if P is None else csc_parts(P, "P"),
            c,
            None if A is None else csc_parts(A, "A"),
            b,
            None if G is None else csc_parts(G, "G"),
            h_l,
            h_u,
            x_l,
            x_u,
        ):
            self._core.update(*_normalised(P, c, A, b, G, h_l, h_u, x_l, x_u))

    def solve(self, warm_start: Result | WarmStart | ArrayLike | None = None) -> Result:
        """Solves the QP, and returns a `Result`.

        `warm_start` may be an earlier result, a `WarmStart` or a vector x. Without one the solve
        starts cold, whatever was solved before.
        """
        report = print_iteration if self._verbose else None
        guess: Any = warm_start
        if not isinstance(guess, _POINTS):
            result = self._core.solve(guess, None, None, None, report)
        elif guess.x is not None:
            result = self._core.solve(guess.x, guess.y, guess.z, guess.z_box, report)
        else:
            result = None
        if result is None:
            result = self._core.solve(*_normalised_guess(guess), report)
            assert result is not None
        if self._verbose:
            print_outcome(result)
        return result

    def derivative(
        self,
        P: MatrixLike | None = None,
        c: ArrayLike | None = None,
        A: MatrixLike | None = None,
        b: ArrayLike | None = None,
        G: MatrixLike | None = None,
        h_l: ArrayLike | None = None,
        h_u: ArrayLike | None = None,
        x_l: ArrayLike | None = None,
        x_u: ArrayLike | None = None,
    ) -> Derivative:
        """Returns the `Derivative` of the last solution along these changes of the data.

        At a kink, it is the one-sided derivative in the direction of the changes.

        Raises:
            RuntimeError: if the derivative does not exist, if the last status was not `solved`, or
                if the data have been updated since.
        """
        dP = None if P is None else csc_parts(P, "P")
        dA = None if A is None else csc_parts(A, "A")
        dG = None if G is None else csc_parts(G, "G")
        parts = _core.derivative(self._core, (dP, c, dA, b, dG, h_l, h_u, x_l, x_u))
        if not parts:
            changes = _normalised(P, c, A, b, G, h_l, h_u, x_l, x_u)
            if parts is False or not (parts := _core.derivative(self._core, changes)):
                return self._degenerate().derivative(_by_name(changes))
        return Derivative(*parts)

    def adjoint(
        self,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        z_box: ArrayLike | None = None,
    ) -> Gradient:
        """Returns the `Gradient` of a loss with respect to the data.

        The arguments are the gradient of the loss with respect to the last solution. At a kink, the
        entries of the result are one-sided. It raises RuntimeError as `derivative` does.
        """
        parts = _core.adjoint(self._core, (x, y, z, z_box))
        if not parts:
            given = tuple(map(optional_vector, (x, y, z, z_box), ("x", "y", "z", "z_box")))
            if parts is False or not (parts := _core.adjoint(self._core, given)):
                return self._degenerate().adjoint(given)
        of_P, of_A, of_G, common, c, b, *sides = parts
        P, A, G = (MatrixGradient(left, common) for left in (of_P, of_A, of_G))
        return Gradient(P, c, A, b, G, *sides)

    def problem(self) -> dict[str, Any]:
        """Returns copies of the nine data arguments by name, with CSC matrices and a whole P."""
        return _by_name(_core.problem_of(self._core))

    def save(self, path: _saving.Path) -> None:
        """Writes `problem()` as an .npz file, which `arrowbench solve` reads."""
        _saving.save(path, self.problem(), {})

    @property
    def structure(self) -> Structure:
        """The `Structure` of the factorisation, with its order, its blocks and its cost."""
        return Structure._from_core(self._core.structure())

    @property
    def isa(self) -> str:
        """The instruction set in use."""
        return self._core.isa()

    def _named_settings(self) -> dict[str, Any]:
        return dict(zip(_SETTINGS, self._settings, strict=True), verbose=self._verbose)

    def _gain(self, of: Indices, fixed: Indices) -> Array:
        """dx[of] / dx[fixed], for variables that equal bounds fix."""
        rows: Array | Literal[False] = _core.gain(self._core, of, fixed)
        if rows is False:
            return self._degenerate().gain(of, fixed)
        return rows.reshape(of.size, fixed.size)

    def _degenerate(self) -> Degenerate:
        isa, _, _, memory_limit, eps_abs, eps_rel, *_ = self._settings
        set_up = partial(Solver, isa=isa, memory_limit=memory_limit)
        return Degenerate(self, set_up, max(eps_abs, eps_rel))


def solve(
    P: MatrixLike,
    c: ArrayLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    G: MatrixLike | None = None,
    h_l: ArrayLike | None = None,
    h_u: ArrayLike | None = None,
    x_l: ArrayLike | None = None,
    x_u: ArrayLike | None = None,
    *,
    warm_start: Result | WarmStart | ArrayLike | None = None,
    **options: Unpack[Settings],
) -> Result:
    """Sets up a `Solver` with these data and settings, solves once, and returns the `Result`."""
    return Solver(P, c, A, b, G, h_l, h_u, x_l, x_u, **options).solve(warm_start)


def _by_name(parts: tuple[Any, ...]) -> dict[str, Any]:
    """Those of the core's nine parts that are given, with SciPy's matrices."""
    data = {name: part for name, part in zip(_DATA, parts, strict=True) if part is not None}
    for name in data.keys() & {"P", "A", "G"}:
        height, width, start, index, values = data[name]
        data[name] = sp.csc_array((values, index, start), shape=(height, width))
    return data


def _normalised_guess(guess: Any) -> tuple[Array, Array | None, Array | None, Array | None]:
    if not isinstance(guess, _POINTS):
        return as_vector(guess, "warm_start"), None, None, None
    return (
        as_vector(guess.x, "warm_start.x"),
        optional_vector(guess.y, "warm_start.y"),
        optional_vector(guess.z, "warm_start.z"),
        optional_vector(guess.z_box, "warm_start.z_box"),
    )


def _normalised(
    P: Any, c: Any, A: Any, b: Any, G: Any, h_l: Any, h_u: Any, x_l: Any, x_u: Any
) -> tuple[Csc | Array | None, ...]:
    # Written out, since a call for each absent part would show in the time of a small solve.
    return (
        None if P is None else as_csc(P, "P"),
        None if c is None else as_vector(c, "c"),
        None if A is None else as_csc(A, "A"),
        None if b is None else as_vector(b, "b"),
        None if G is None else as_csc(G, "G"),
        None if h_l is None else as_vector(h_l, "h_l"),
        None if h_u is None else as_vector(h_u, "h_u"),
        None if x_l is None else as_vector(x_l, "x_l"),
        None if x_u is None else as_vector(x_u, "x_u"),
    )
