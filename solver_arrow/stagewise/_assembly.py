"""Reads the blocks of all stages, and finds their places in one QP in (x_0, …, x_N, g).

Here g is a last "stage" with only Q, c and bounds.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solver_arrow.arrays import Array
from solver_arrow.stagewise import blocks
from solver_arrow.stagewise.blocks import Entries
from solver_arrow.stagewise.layout import Layout, Partition
from solver_arrow.stagewise.stage import Globals, Stage

Blocks: TypeAlias = dict[str, Entries | Array]


class Place(NamedTuple):
    """The part of the QP that a block goes to, and what its axes run over."""

    target: str
    axes: tuple[str, ...]
    absent: float = 0.0


PLACES = {
    "Q": Place("P", ("own", "own")),
    "S": Place("P", ("next", "own")),
    "T": Place("P", ("g", "own")),
    "c": Place("c", ("own",)),
    "A": Place("A", ("equalities", "own")),
    "B": Place("A", ("equalities", "next")),
    "E": Place("A", ("equalities", "g")),
    "b": Place("b", ("equalities",)),
    "C": Place("G", ("inequalities", "own")),
    "D": Place("G", ("inequalities", "next")),
    "F": Place("G", ("inequalities", "g")),
    "h": Place("h_u", ("inequalities",), np.inf),
    "h_l": Place("h_l", ("inequalities",), -np.inf),
    "x_l": Place("x_l", ("own",), -np.inf),
    "x_u": Place("x_u", ("own",), np.inf),
}
VECTORS = {name: place for name, place in PLACES.items() if len(place.axes) == 1}


def title(index: int, stages: int) -> str:
    return "g" if index == stages else f"stage {index}"


def read_stages(stages: Iterable[Stage], g: Globals | None) -> list[Blocks]:
    """Private copies of the blocks. A stage that is repeated is read once."""
    given = list(stages)
    if not given:
        raise ValueError("stages is empty: the problem needs at least one stage")
    if not isinstance(g, Globals | None):
        raise TypeError(f"g must be a Globals, not {type(g).__name__}")
    copies: dict[Stage, Blocks] = {}
    for i, stage in enumerate(given):
        if not isinstance(stage, Stage):
            raise TypeError(f"stage {i} must be a Stage, not {type(stage).__name__}")
        if stage not in copies:
            copies[stage] = read_blocks(vars(stage), f"stage {i}")
    return [*(copies[stage] for stage in given), read_blocks(vars(g or Globals()), "g")]


def read_blocks(given: Mapping[str, Any], where: str) -> Blocks:
    copies: Blocks = {}
    for name, value in given.items():
        if value is not None:
            read = blocks.read_weight if name == "Q" else blocks.read_matrix
            copies[name] = (blocks.read_vector if name in VECTORS else read)(
                value, f"{where}: {name}"
            )
    return copies


def locate(axis: str, index: int, stages: int) -> tuple[str, int]:
    """The partition, and the part of it, that an axis of a stage's block runs over."""
    if axis in ("equalities", "inequalities"):
        return axis, index
    if axis == "g":
        return "variables", stages
    # The last stage's D acts on its own variables, as in the paper.
    return "variables", min(index + 1, stages - 1) if axis == "next" else index


def span(layout: Layout, axis: str, index: int) -> slice:
    partition, part = locate(axis, index, layout.stages)
    found: slice = getattr(layout, partition).parts[part]
    return found


def find_layout(problem: Sequence[Blocks]) -> Layout:
    """The sizes that the blocks imply, which must all agree."""
    stages = len(problem) - 1
    _check_last_stage(problem[-2], stages - 1)
    claims: dict[tuple[str, int], tuple[int, int, str]] = {}
    # Each Q speaks first, so that a conflict is blamed on the block that disagrees with it.
    order = [(i, "Q") for i, own in enumerate(problem) if "Q" in own]
    order += [(i, name) for i, own in enumerate(problem) for name in own if name != "Q"]
    for i, name in order:
        shape = problem[i][name].shape
        for axis, size in zip(PLACES[name].axes, shape, strict=False):
            kind, part = locate(axis, i, stages)
            known, j, source = claims.setdefault((kind, part), (size, i, name))
            if size != known:
                raise ValueError(
                    f"{title(i, stages)}: {name} has shape {shape}, but {title(part, stages)} has "
                    f"{known} {kind}, according to the {source} of {title(j, stages)}"
                )

    def sizes(kind: str, parts: int) -> Partition:
        return Partition([claims.get((kind, part), (0,))[0] for part in range(parts)])

    for i, own in enumerate(problem):
        for name in own.keys() & VECTORS.keys():
            kind, part = locate(VECTORS[name].axes[0], i, stages)
            if (kind, part) not in claims:
                raise ValueError(
                    f"{title(i, stages)}: {name} is given, but no block says how many {kind} "
                    "there are"
                )
    return Layout(
        sizes("variables", stages + 1), sizes("equalities", stages), sizes("inequalities", stages)
    )


def stack_vectors(problem: Sequence[Blocks], layout: Layout) -> dict[str, Array]:
    vectors = {}
    for name, (target, (axis,), absent) in VECTORS.items():
        partition = getattr(layout, locate(axis, 0, layout.stages)[0])
        vectors[target] = np.full(partition.total, absent)
        for own, part in zip(problem, partition.parts, strict=False):
            if name in own:
                vectors[target][part] = own[name]
    return vectors


def explain_vectors(vectors: Mapping[str, Array], layout: Layout) -> None:
    """Raises an error that names the stage, if a vector holds a value that the core refuses."""
    for i in range(layout.stages + 1):
        where = title(i, layout.stages)
        own = {
            name: vectors[target][span(layout, axis, i)]
            for name, (target, (axis,), _) in VECTORS.items()
            if i < layout.stages or axis == "own"
        }
        for name, vector in own.items():
            blocks.check_vector(vector, f"{where}: {name}", VECTORS[name].absent)
        for lower, upper in (("x_l", "x_u"), ("h_l", "h")):
            if lower in own:
                blocks.check_order(own[lower], own[upper], f"{where}: {lower}", upper)


def _check_last_stage(last: Blocks, index: int) -> None:
    for name in sorted(last.keys() & {"S", "B"}):
        raise ValueError(f"stage {index}: {name} acts on the next stage, but this is the last one")
    if "C" in last and "D" in last:
        raise ValueError(f"stage {index}: C and D are the same block in the last stage: give one")
