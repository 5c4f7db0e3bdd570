"""The shape of a factor, as the analysis found it."""

from dataclasses import dataclass, field
from typing import Any, Self

from solver_arrow.arrays import Indices


@dataclass(frozen=True, eq=False)
class Block:
    """A dense diagonal block of a factor. Positions refer to its `Structure`'s `permutation`.

    Attributes:
        start: the position of its first unknown.
        size: the number of its unknowns.
        rows_below: the positions of the rows that have entries below it.
    """

    start: int
    size: int
    rows_below: Indices = field(repr=False)


@dataclass(frozen=True, eq=False)
class Structure:
    """The order, the blocks and the cost of a factorisation.

    The unknowns are numbered with the variables first, then the rows of A, and then the rows of G.
    Fixed variables and rows without a finite bound do not appear.

    Attributes:
        ordering: the name of the elimination order.
        permutation: the unknowns that are factorised, in the order of the factor.
        condensed: the unknowns that are eliminated before the factorisation.
        blocks: a `Block` for each dense diagonal block.
        arrow_width: the size of the last block, if it couples to the others like an arrow's head.
        threads: the number of threads in use.
        flops: the floating-point operations of one factorisation.
        factor_bytes: the memory of the factor.
    """

    ordering: str
    permutation: Indices = field(repr=False)
    condensed: Indices = field(repr=False)
    blocks: tuple[Block, ...] = field(repr=False)
    arrow_width: int
    threads: int
    flops: float
    factor_bytes: int

    @classmethod
    def _from_core(cls, fields: dict[str, Any]) -> Self:
        fields["blocks"] = tuple(Block(*block) for block in fields["blocks"])
        return cls(**fields)
