"""The shape of a factor, as the analysis found it."""

from dataclasses import dataclass, field
from typing import Any, Self

from solver_arrow.arrays import Indices


@dataclass(frozen=True, eq=False)
class Block:
    """A dense diagonal block. `start` and `rows_below` are positions in the permutation."""

    start: int
    size: int
    rows_below: Indices = field(repr=False)


@dataclass(frozen=True, eq=False)
class Structure:
    """Unknowns are numbered as the variables, then the rows of A, then the rows of G.

    `condensed` are eliminated first, each by a diagonal pivot, and `permutation` lists the others
    in the order of the factor. Fixed variables and rows without a finite side are in neither.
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
