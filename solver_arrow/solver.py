"""The solver for a QP given as sparse or dense matrices."""

from typing import Any, Never, Unpack

from numpy.typing import ArrayLike

from solver_arrow import _core, settings
from solver_arrow.arrays import Array, MatrixLike, as_csc, as_vector, optional_vector
from solver_arrow.progress import print_iteration, print_outcome
from solver_arrow.result import Certificate, Info, Result, Status, WarmStart
from solver_arrow.settings import Settings
from solver_arrow.structure import Structure

_STATUSES = tuple(Status)
_POINTS = (Result, WarmStart)
_DATA = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")


class Solver:
    """Minimises ½xᵀPx + cᵀx subject to Ax = b, h_l ≤ Gx ≤ h_u and x_l ≤ x ≤ x_u.

    P may be whole or one triangle. A side of 1e20 or more in size is infinite. The data are
    copied. Bad data or settings raise ValueError or TypeError, naming the argument.

    Args:
        eps_abs, eps_rel: the primal residual, dual residual and duality gap must each be at most
            eps_abs + eps_rel times its largest term.
        max_iter: the most iterations of one solve.
        time_limit: the most seconds for one solve.
        verbose: print a table of the iterations.
        isa: "auto", or one of `available_isas()`.
        ordering: "auto" takes the cheapest of several elimination orders; "given" keeps the
            variables' order and finds a block-tridiagonal-arrow form in it.
        threads: the most threads to use. Small problems use one.
        memory_limit: the most bytes for the factor, or None.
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
        **unknown: Never,
    ) -> None:
        if unknown:
            settings.check_names(unknown, also=_DATA)
        self._verbose = settings.flag(verbose, "verbose")
        checked = (
            *settings.factor_settings(isa, ordering, threads, memory_limit),
            settings.number(eps_abs, "eps_abs"),
            settings.number(eps_rel, "eps_rel"),
            settings.count(max_iter, "max_iter"),
            settings.limit(time_limit, "time_limit"),
        )
        self._core = _core.Solver(_data(P, c, A, b, G, h_l, h_u, x_l, x_u), *checked)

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
        """Replaces the given data, as a fresh set-up would. If it raises, nothing has changed."""
        self._core.update(_data(P, c, A, b, G, h_l, h_u, x_l, x_u))

    def solve(self, warm_start: Result | WarmStart | ArrayLike | None = None) -> Result:
        """Solves from a result, a `WarmStart` or an x. Without one, no earlier solve matters."""
        x = y = z = z_box = None
        if isinstance(warm_start, _POINTS):
            x = as_vector(warm_start.x, "warm_start.x")
            y = optional_vector(warm_start.y, "warm_start.y")
            z = optional_vector(warm_start.z, "warm_start.z")
            z_box = optional_vector(warm_start.z_box, "warm_start.z_box")
        elif warm_start is not None:
            x = as_vector(warm_start, "warm_start")
        report = print_iteration if self._verbose else None
        status, point, info, proof = self._core.solve(x, y, z, z_box, report)
        certificate = None if proof is None else Certificate(*_split(*proof))
        result = Result(_STATUSES[status], *_split(*point), Info(*info), certificate)
        if self._verbose:
            print_outcome(result)
        return result

    @property
    def structure(self) -> Structure:
        """The blocks, the arrow width, the ordering and the flops of one factorisation."""
        return Structure._from_core(self._core.structure())

    @property
    def isa(self) -> str:
        """The instruction set in use."""
        return self._core.isa()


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
    """Sets up a `Solver` and solves once."""
    return Solver(P, c, A, b, G, h_l, h_u, x_l, x_u, **options).solve(warm_start)


def _split(values: Array, y: int, z: int, z_box: int) -> tuple[Array, Array, Array, Array]:
    return values[:y], values[y:z], values[z:z_box], values[z_box:]


def _data(
    P: Any, c: Any, A: Any, b: Any, G: Any, h_l: Any, h_u: Any, x_l: Any, x_u: Any
) -> _core.Data:
    # Written out, since a call for each absent part would show in the time of a small solve.
    return _core.Data(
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
