"""Says in the user's own arguments why a problem by stage is infeasible, or is not convex."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from solver_arrow.arrays import Array
from solver_arrow.result import Certificate, Status
from solver_arrow.solver import Solver
from solver_arrow.stagewise.layout import Layout
from solver_arrow.stagewise.mpc_layout import MpcLayout

Place: TypeAlias = tuple[str, int | str, int]
# Its number among (y, z, z_box), the names of its two bounds, its stage and its index.
_Limit: TypeAlias = tuple[int, tuple[str, str], int | str, int]

# Shares of the most important limit.
_ROUNDING, _MINOR = 1e-12, 1e-2
_DIGITS = 6  # Limits whose importance agrees this far are in the order of their stages.


class Conflict(list[Place]):
    """Tuples (argument, stage, index), most important first. Print it to read it."""

    def __init__(self, sections: Mapping[str, list[Place]]) -> None:
        super().__init__(place for places in sections.values() for place in places)
        self._sections = sections

    def __str__(self) -> str:
        lines = []
        for heading, places in self._sections.items():
            stages: dict[str, list[Any]] = {}
            for argument, stage, index in places:
                stages.setdefault(f"{argument}[{index}]", []).append(stage)
            if stages:
                lines += [heading, *(f"  {name} {_where(own)}" for name, own in stages.items())]
        return "\n".join(lines)


def of_infeasible(
    layout: Layout | MpcLayout, proof: Certificate, problem: Mapping[str, Any] | None
) -> Conflict:
    """A limit's importance is its multiplier in the proof, times the size of what it limits.

    An interior-point method spreads its proof over all limits. So a few that suffice come first.
    """
    whole = sharp = np.concatenate([proof.y, proof.z, proof.z_box])
    if problem is not None:
        rows = sp.vstack([problem["A"], problem["G"]], format="csr")
        lower, upper = (
            np.concatenate([problem["b"], problem[f"h_{side}"], problem[f"x_{side}"]])
            for side in "lu"
        )
        sizes = _sizes(rows, lower, upper)
        whole = whole * sizes
        sharp = _sharpened(whole, rows, lower, upper, sizes)
    limits = list(_mpc_limits(layout) if isinstance(layout, MpcLayout) else _stage_limits(layout))
    # The dynamics take part in nearly every proof, so equalities are named only if they suffice.
    bounds = [limit for limit in limits if limit[0] >= proof.y.size]
    if any(abs(sharp[limit[0]]) > _ROUNDING * abs(sharp).max() for limit in bounds):
        limits = bounds
    first = _ranked(limits, sharp, _ROUNDING)
    named = set(first)
    others = [place for place in _ranked(limits, whole, _MINOR) if place not in named]
    return Conflict(
        {"These limits cannot all hold:": first, "These limits are also involved:": others}
    )


def of_non_convex(layout: Layout | MpcLayout, P: Any) -> Conflict:
    """The first variable at which the cost stops being convex, and the weight that is to blame."""
    last = bisect_left(range(1, P.shape[0]), True, key=lambda size: _is_concave(P[:size, :size]))
    *suspects, (place, _) = (
        _mpc_weights(layout, P, last)
        if isinstance(layout, MpcLayout)
        else _stage_weights(layout, P, last)
    )
    place = next((own for own, block in suspects if _is_concave(block)), place)
    return Conflict({"The cost is not convex, because of this row of a weight:": [place]})


def _ranked(limits: list[_Limit], importance: Array, least_share: float) -> list[Place]:
    """The sign of a limit's importance tells whether it is the lower or the upper one."""
    most = max((abs(importance[limit[0]]) for limit in limits), default=0)
    found = [limit for limit in limits if abs(importance[limit[0]]) > least_share * most]
    found.sort(key=lambda limit: -float(f"{abs(importance[limit[0]]) / most:.{_DIGITS}g}"))
    return [(names[int(importance[i] > 0)], stage, index) for i, names, stage, index in found]


def _sharpened(proof: Array, rows: Any, lower: Array, upper: Array, sizes: Array) -> Array:
    """Of the proofs that use only this one's bounds, that with the least importance in all.

    As the vertex of an LP, it needs each of its limits. Both proofs are in units of `sizes`.
    """
    from scipy.optimize import linprog  # It takes long to import.

    used, equal = np.flatnonzero(proof), lower == upper
    factors = np.sign(proof[used]) / sizes[used]
    sides = factors * np.where(proof > 0, upper, lower)[used]
    normals = sp.vstack([rows, sp.eye_array(rows.shape[1])], format="csr")[used]
    normals = sp.diags_array(factors) @ normals @ sp.diags_array(sizes[rows.shape[0] :])
    least = np.where(equal[used], -np.inf, 0)
    lp = {
        "A_eq": sp.vstack([normals.T, sp.csr_array(sides[np.newaxis])]),
        "b_eq": np.append(np.zeros(rows.shape[1]), -1),
        "bounds": np.c_[least, np.full(used.size, np.inf)],
    }
    # Each method now and then fails where the inputs barely reach a limit.
    for method in ("highs-ds", "highs-ipm"):
        if (found := linprog(1.0 * ~equal[used], **lp, method=method)).status == 0:
            weights = np.sign(proof[used]) * np.maximum(found.x, least)
            return np.bincount(used, weights, proof.size).astype(float)
    return proof


def _sizes(matrix: Any, lower: Array, upper: Array) -> Array:
    """For the rows of A and G, and the variables: a size that changes with their units alone.

    It is the distance between two bounds. Else it is the largest of the bounds and of the terms,
    which reach variables without bounds through the rows.
    """
    entries = abs(matrix).tocoo()
    entries.eliminate_zeros()
    sides = np.nan_to_num(abs(np.array([lower, upper])), posinf=0).max(axis=0)
    rows, variables = np.split(sides, [entries.shape[0]])
    i, j, values = entries.row, entries.col, entries.data
    while True:
        np.maximum.at(rows, i, values * variables[j])
        useful = (rows[i] > 0) & (variables[j] == 0)
        if not useful.any():
            break
        # Rows with the fewest unknown sizes go first, so that the sizes follow the dynamics.
        unknown = np.bincount(i, useful)[i]
        useful &= unknown == unknown[useful].min()
        variables[j[useful]] = np.inf
        np.minimum.at(variables, j[useful], (rows[i] / values)[useful])
    implied = np.where(np.bincount(j, minlength=variables.size) > 0, np.inf, variables)
    np.minimum.at(implied, j, rows[i] / values)
    width, terms = upper - lower, np.concatenate([rows, implied])
    return np.where((width > 0) & (width < np.inf), width, np.where(terms > 0, terms, 1))


def _mpc_limits(layout: MpcLayout) -> Iterator[_Limit]:
    """The start, the dynamics and soft limits are left out."""
    p, m = layout.equalities.total, layout.rows.total
    variables, rows, horizon = layout.variables.tables, layout.rows.tables, layout.sizes[0]
    for name, table, first, first_stage in (
        ("x", variables["x"][1:], p + m, 1),
        ("h", rows["h"], p, 0),
        ("h_N", rows["h_N"], p, horizon),
        ("y", rows["y"], p, 0),
        ("u", layout.variables._firsts("u"), p + m, 0),
        ("du", rows["du"], p, 0),
    ):
        for stage, index in np.argwhere(table >= 0).tolist():
            yield (
                first + table[stage, index],
                (f"{name}_l", f"{name}_u"),
                first_stage + stage,
                index,
            )


def _stage_limits(layout: Layout) -> Iterator[_Limit]:
    first = 0
    for partition, names in (
        (layout.equalities, ("b", "b")),
        (layout.inequalities, ("h_l", "h")),
        (layout.variables, ("x_l", "x_u")),
    ):
        for stage, size in enumerate(partition.sizes):
            for index in range(size):
                yield first + index, names, "g" if stage == layout.stages else stage, index
            first += size


def _mpc_weights(layout: MpcLayout, P: Any, variable: int) -> list[tuple[Place, Any]]:
    """The weights on a variable with their blocks of P. The last is to blame if no other is."""
    tables, horizon = layout.variables.tables, layout.sizes[0]
    name = next(name for name, table in tables.items() if variable in table)
    stages, indices = (tables[name] == variable).nonzero()
    stage, index = int(stages[0]), int(indices[0])
    outputs = _output_weights(layout, stages.tolist())
    if name == "x":
        own, weight = tables["x"][stage], "Q" if stage < horizon else "Q_N"
        # An input that is held comes before the states that it is weighed against.
        is_held = stage < horizon and (tables["u"][stage] < variable).any()
        last = ("S" if is_held else weight, stage, index)
        return [*outputs, ((weight, stage, index), P[own][:, own]), (last, None)]
    inputs = np.vstack([tables["u_prev"], tables["u"]])
    rates = [
        (("R_du", k, index), -P[inputs[k]][:, inputs[k + 1]])
        for k in range(max(stage - 1, 0), min(stages[-1] + 2, horizon))
        if inputs[0, 0] >= 0 and inputs[k, 0] != inputs[k + 1, 0]
    ]
    own, both = inputs[stage + 1], np.concatenate([tables["x"][stage], inputs[stage + 1]])
    weights = {"R": P[own][:, own], "S": P[both][:, both]}
    blocks = [((weight, stage, index), block) for weight, block in weights.items()]
    # The weights of the rates lie on the diagonal too, where they can hide an R that is not convex.
    return [*outputs, *rates, *blocks, (("R", stage, index), None)]


def _output_weights(layout: MpcLayout, stages: list[int]) -> list[tuple[Place, Any]]:
    """Each leading block of the outputs' weight at these stages, and at the last if it is next."""
    weights, horizon = layout.outputs, layout.sizes[0]
    if not weights:
        return []
    found: list[tuple[Place, Any]] = []
    for stage in stages + [horizon] * (stages[-1] == horizon - 1):
        name = "Q_y_N" if stage == horizon and "Q_y_N" in weights else "Q_y"
        if name == "Q_y_N" or len(weights[name]) > 1 or not found:
            weight = weights[name][min(stage, len(weights[name]) - 1)]
            found += [((name, stage, i), weight[: i + 1, : i + 1]) for i in range(len(weight))]
    return found


def _stage_weights(layout: Layout, P: Any, variable: int) -> list[tuple[Place, Any]]:
    stage = int(layout.variables._owners()[variable])
    own = layout.variables.parts[stage]
    index = variable - own.start
    if stage < layout.stages:
        return [(("Q", stage, index), P[own, own]), (("S", stage - 1, index), None)]
    coupled = layout.variables._owners()[: own.start]
    strength = np.bincount(coupled, abs(P[: own.start, [variable]].toarray().ravel()), 1)
    return [(("Q", "g", index), P[own, own]), (("T", int(strength.argmax()), index), None)]


def _is_concave(block: Any) -> bool:
    """In some direction, and by the solver's own test."""
    status = Solver(block, np.zeros(block.shape[0]), max_iter=1).solve().status
    return status is Status.non_convex


def _where(stages: list[Any]) -> str:
    if stages == ["g"]:
        return "of g"
    numbers = sorted(stage for stage in stages if stage != "g")
    runs = [[k for _, k in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return f"at stage{'s' * (len(numbers) > 1)} {', '.join(spans)}{' and of g' * ('g' in stages)}"
