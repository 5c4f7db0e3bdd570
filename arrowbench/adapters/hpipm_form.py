"""A problem's stages as the arrays that HPIPM takes, and HPIPM's answer back in the QP."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from arrowbench.adapter import Point, Unavailable
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Stage

NOWHERE = -1  # indexes the zero that `_padded` appends


class Field:
    """One vector a node or edge, end to end: each entry's index in the QP, and the starts."""

    def __init__(self, parts: Sequence[Indices]) -> None:
        self.index = np.concatenate([np.zeros(0, dtype=np.intp), *parts])
        self.starts = np.cumsum([0, *map(len, parts)])

    def size(self, node: int) -> int:
        return int(self.starts[node + 1] - self.starts[node])


class Form:
    """Nodes are numbered level by level, and edge i leads to node i + 1.

    A fixed initial state is eliminated. A variable's linear cost and bounds go to the first node
    that holds it. HPIPM has no equalities besides the dynamics, and its SPEED mode breaks down
    on two sides that coincide, so others become two sides at ± `band`.
    """

    def __init__(self, qp: QP, stages: Sequence[Stage], band: float) -> None:
        self.stages, self.band = stages, band
        self.order, self.branches = _level_order(stages)
        self.fixed = _eliminated(qp, stages)
        self.bounded = np.isfinite(qp.x_l) | np.isfinite(qp.x_u)
        self.fixed_columns = [matrix[:, self.fixed] for matrix in (qp.P, qp.A, qp.G)]

        a_starts = np.cumsum([0, *(len(s.dynamics) + len(s.equalities) for s in stages)])
        g_starts = np.cumsum([qp.b.size, *(len(s.inequalities) for s in stages)])
        parts: dict[str, list[Indices]] = defaultdict(list)
        for i in self.order:
            stage, moved = stages[i], len(stages[i].dynamics)
            state = stage.state[self._dropped(stage) :]
            carried = np.full(0 if stage.parent is None else state.size - moved, NOWHERE)
            own = np.concatenate([stage.input, state[: state.size - carried.size]])
            boxed = np.flatnonzero(self.bounded[own])
            rows = np.arange(a_starts[i], a_starts[i + 1])
            parts["x"].append(state)
            parts["u"].append(stage.input)
            parts["q"].append(np.concatenate([own[stage.input.size :], carried]))
            parts["idxb"].append(boxed)
            parts["box"].append(own[boxed])
            parts["rows"].append(np.append(rows[moved:], np.arange(*g_starts[i : i + 2])))
            if stage.parent is not None:
                parts["edge"].append(np.concatenate([rows[:moved], carried]))
        self.boxed = parts.pop("idxb")
        self.fields = {name: Field(part) for name, part in parts.items()}

    def fits(self, qp: QP) -> bool:
        """Whether the same variables of this QP are fixed and bounded."""
        bounded = np.isfinite(qp.x_l) | np.isfinite(qp.x_u)
        still_fixed = np.array_equal(qp.x_l[self.fixed], qp.x_u[self.fixed])
        return still_fixed and np.array_equal(bounded, self.bounded)

    def dimensions(self) -> Iterator[tuple[str, int, int]]:
        for node, boxed in enumerate(self.boxed):
            nx, nu, ng = (self.fields[name].size(node) for name in ("x", "u", "rows"))
            nbu = int((boxed < nu).sum())
            sizes = {"nx": nx, "nu": nu, "nbx": boxed.size - nbu, "nbu": nbu, "ng": ng}
            yield from ((name, node, size) for name, size in sizes.items())

    def matrices(self) -> Iterator[tuple[str, int, np.ndarray]]:
        """The constant data, by HPIPM's name and node or edge."""
        for node, i in enumerate(self.order):
            stage = self.stages[i]
            x, u = self._slices(stage)
            width = stage.variables.size
            rows = np.vstack([m.reshape(-1, width) for m in (stage.equalities, stage.inequalities)])
            H = stage.hessian
            blocks = {"Q": H[x, x], "S": H[u, x], "R": H[u, u], "C": rows[:, x], "D": rows[:, u]}
            yield from ((name, node, block) for name, block in blocks.items())
            yield "idxb", node, self.boxed[node].astype(np.intc)
            if stage.parent is not None:
                parent = self.stages[stage.parent]
                copies = stage.state[len(stage.dynamics) :, None] == parent.variables
                transition = np.vstack([stage.dynamics, copies])
                x, u = self._slices(parent)
                yield "A", node - 1, transition[:, x]
                yield "B", node - 1, transition[:, u]

    def vectors(self, qp: QP) -> dict[str, tuple[Field, Array]]:
        """The data that an update may change, by HPIPM's name."""
        Px, Ax, Gx = (columns @ qp.x_l[self.fixed] for columns in self.fixed_columns)
        c, b = _padded(qp.c + Px), qp.b - Ax
        sources = {"q": ("q", c), "r": ("u", c), "b": ("edge", _padded(-b))}
        for name, field, side in (
            ("lb", "box", qp.x_l),
            ("ub", "box", qp.x_u),
            ("lg", "rows", np.append(b - self.band, qp.h_l - Gx)),
            ("ug", "rows", np.append(b + self.band, qp.h_u - Gx)),
        ):
            finite = np.isfinite(side)
            sources[name] = field, np.where(finite, side, 0.0)
            sources[f"{name}_mask"] = field, finite.astype(float)
        return {
            name: (self.fields[field], values[self.fields[field].index])
            for name, (field, values) in sources.items()
        }

    def point(self, qp: QP, solution: dict[str, Array]) -> Point:
        index = {name: field.index for name, field in self.fields.items()}
        x, z_box = qp.x_l.copy(), np.zeros(qp.n)
        # Reversed, so that a carried variable takes its first node's value.
        x[index["x"][::-1]] = solution["x"][::-1]
        x[index["u"]] = solution["u"]
        z_box[index["box"]] = solution["lam_ub"] - solution["lam_lb"]
        multipliers = np.zeros(qp.b.size + qp.h_l.size + 1)
        multipliers[index["edge"]] = solution["pi"]
        multipliers[index["rows"]] = solution["lam_ug"] - solution["lam_lg"]
        y, z = np.split(multipliers[:NOWHERE], [qp.b.size])
        P, A, G = self.fixed_columns
        z_box[self.fixed] = -(qp.c[self.fixed] + P.T @ x + A.T @ y + G.T @ z)
        return Point(x, y, z, z_box)

    def _dropped(self, stage: Stage) -> int:
        return self.fixed.size if stage.parent is None else 0

    def _slices(self, stage: Stage) -> tuple[slice, slice]:
        return slice(self._dropped(stage), stage.state.size), slice(stage.state.size, None)


def _level_order(stages: Sequence[Stage]) -> tuple[list[int], int]:
    """The stages in HPIPM's order, and the number of branches."""
    children = defaultdict(list)
    for i, stage in enumerate(stages):
        children[stage.parent].append(i)
    order, level = [0], children[0]
    branches = len(level)
    while level and len(level) == branches:
        order += level
        level = [children[i][0] for i in level if children[i]]
    if len(order) != len(stages) or not branches:
        raise Unavailable("HPIPM is given only chains, and equal chains from one root")
    return order, branches


def _eliminated(qp: QP, stages: Sequence[Stage]) -> Indices:
    """The root's state, if bounds fix it and no later stage carries it."""
    state = stages[0].state
    carried = any(np.isin(s.state, state).any() for s in stages if s.parent == 0)
    return state if np.array_equal(qp.x_l[state], qp.x_u[state]) and not carried else state[:0]


def _padded(vector: Array) -> Array:
    return np.append(vector, 0.0)
