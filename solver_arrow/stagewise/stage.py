"""The blocks of a multistage QP, as users give them."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from solver_arrow.arrays import MatrixLike


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage:
    """The blocks of one stage of a `StagewiseSolver`.

    With this stage's variables x, the next stage's x⁺ and the global variables g, they are::

        cost          ½xᵀQx + x⁺ᵀSx + gᵀTx + cᵀx
        constraints   Ax + Bx⁺ + Eg = b,   h_l ≤ Cx + Dx⁺ + Fg ≤ h,   x_l ≤ x ≤ x_u

    A block left out is zero, and a bound left out is infinite. A single number fills a whole
    vector. The last stage has no S or B, and its D is another name for its C.
    """

    Q: MatrixLike | None = None
    S: MatrixLike | None = None
    T: MatrixLike | None = None
    c: ArrayLike | None = None
    A: MatrixLike | None = None
    B: MatrixLike | None = None
    E: MatrixLike | None = None
    b: ArrayLike | None = None
    C: MatrixLike | None = None
    D: MatrixLike | None = None
    F: MatrixLike | None = None
    h: ArrayLike | None = None
    h_l: ArrayLike | None = None
    x_l: ArrayLike | None = None
    x_u: ArrayLike | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Globals:
    """The cost ½gᵀQg + cᵀg and the bounds x_l ≤ g ≤ x_u of the global variables g."""

    Q: MatrixLike | None = None
    c: ArrayLike | None = None
    x_l: ArrayLike | None = None
    x_u: ArrayLike | None = None
