"""A problem's stages as the arrays that HPIPM takes, and HPIPM's answer back in the QP."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Point, Unavailable
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Soft, Stage

NOWHERE = -1  # indexes the zero that `_padded` appends
# In the order in which a node stores them. A side's sign is that of its multiplier in the QP.
PRIMAL = ("u", "x", "sl", "su")
SIDES = {"lb": -1, "lg": -1, "ub": +1, "ug": +1, "lls": -1, "lus": -1}

_NONE = np.zeros(0, dtype=np.intp)
_NO_SOFT = Soft(np.zeros((0, 0)), _NONE, _NONE, _NONE, np.zeros(0))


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
    on two sides that coincide, so others become two sides at ± `band`. Soft limits get HPIPM's
    own slacks, and those on a single variable become bounds.

    The fields of the sides index the QP's limits, stacked as (x, the rows of A, the rows of G).
    """

    def __init__(self, qp: QP, stages: Sequence[Stage], band: float) -> None:
        self.band = band
        self.order, self.branches = _level_order(stages)
        self.fixed = _eliminated(qp, stages)
        self.bounded = np.isfinite(qp.x_l) | np.isfinite(qp.x_u)
        self.shape = _shape(stages)
        self._matrices: list[Any] = [None] * 3
        self.fixed_columns, self.fixed_rows = self._matrices.copy(), self._matrices.copy()
        self.take(qp, stages)

        a_starts = np.cumsum([0, *(len(s.dynamics) + len(s.equalities) for s in stages)])
        g_starts = np.cumsum([qp.n + qp.b.size, *(s.inequality_count for s in stages)])
        parts: dict[str, list[Indices]] = defaultdict(list)
        self.soft_rows: list[Indices] = []
        for i in self.order:
            a_rows, g_rows = (np.arange(*starts[i : i + 2]) for starts in (a_starts, g_starts))
            for name, part in self._node(stages[i], a_rows, g_rows).items():
                parts[name].append(part)
        self.boxed, self.slack_of = parts.pop("idxb"), parts.pop("idxs_rev")
        self.fields = {name: Field(part) for name, part in parts.items()}
        self.fields["box"], self.fields["rows"] = self.fields["lb"], self.fields["lg"]
        self.places = self._places(PRIMAL) | self._places(list(SIDES))
        self.vector_fields, self.vector_sources = self._vector_layout(qp)

    def take(self, qp: QP, stages: Sequence[Stage]) -> None:
        """New matrices, in stages of the same shape."""
        self.stages = stages
        for k, matrix in enumerate((qp.P, qp.A, qp.G)):
            if matrix is not self._matrices[k]:
                self._matrices[k], self.fixed_columns[k] = matrix, _columns(matrix, self.fixed)
                self.fixed_rows[k] = self.fixed_columns[k].T

    def fits(self, qp: QP, stages: Sequence[Stage] | None = None) -> bool:
        """Whether the same variables of this QP are fixed and bounded, in stages of this shape."""
        bounded = np.isfinite(qp.x_l) | np.isfinite(qp.x_u)
        slacks = np.append(self.fields["lls"].index, self.fields["lus"].index)
        return (
            np.array_equal(qp.x_l[self.fixed], qp.x_u[self.fixed])
            and np.array_equal(bounded, self.bounded)
            and not np.isfinite(qp.x_u[slacks]).any()
            and (stages is None or (_shape(stages) == self.shape and self._same_bounds(stages)))
        )

    def dimensions(self) -> Iterator[tuple[str, int, int]]:
        for node, boxed in enumerate(self.boxed):
            nx, nu, ng, ns = (self.fields[name].size(node) for name in ("x", "u", "lg", "lls"))
            nbu = int((boxed < nu).sum())
            sizes = {"nx": nx, "nu": nu, "nbx": boxed.size - nbu, "nbu": nbu, "ng": ng, "ns": ns}
            yield from ((name, node, size) for name, size in sizes.items())

    def matrices(
        self, stages: Sequence[Stage] | None = None
    ) -> Iterator[tuple[str, int, np.ndarray]]:
        """The data that only `take` changes, by HPIPM's name and node or edge."""
        stages = stages or self.stages
        for node, i in enumerate(self.order):
            stage, soft = stages[i], stages[i].soft or _NO_SOFT
            x, u = self._slices(stage)
            H = stage.hessian
            general = (stage.equalities, stage.inequalities, soft.rows[self.soft_rows[node]])
            rows = np.concatenate([block.reshape(-1, len(H)) for block in general])
            blocks = {"Q": H[x, x], "S": H[u, x], "R": H[u, u], "C": rows[:, x], "D": rows[:, u]}
            blocks |= {"Zl": soft.weights[: soft.lower.size], "Zu": soft.weights[soft.lower.size :]}
            yield from ((name, node, block) for name, block in blocks.items())
            yield "idxb", node, self.boxed[node].astype(np.intc)
            if stage.parent is not None:
                parent = stages[stage.parent]
                transition = stage.transition(parent)
                x, u = self._slices(parent)
                yield "A", node - 1, transition[:, x]
                yield "B", node - 1, transition[:, u]

    def vectors(self, qp: QP) -> Array:
        """The data that an update may change: those of `vector_fields`, end to end."""
        Px, Ax, Gx = (columns @ qp.x_l[self.fixed] for columns in self.fixed_columns)
        moved = np.concatenate([np.zeros(qp.n), Ax, Gx])
        sources = [_padded(qp.c + Px), _padded(Ax - qp.b)]
        for side in self._sides(qp).values():
            finite = np.isfinite(side)
            sources += np.where(finite, side - moved, 0.0), finite
        return np.asarray(np.concatenate(sources)[self.vector_sources])

    def split(self, ux: Array, pi: Array, lam: Array) -> dict[str, Array]:
        """HPIPM's three vectors by the names that `point` takes."""
        primal = {name: ux[self.places[name]] for name in PRIMAL}
        return primal | {"pi": pi} | {f"lam_{name}": lam[self.places[name]] for name in SIDES}

    def point(self, qp: QP, solution: dict[str, Array]) -> Point:
        x, y = qp.x_l.copy(), np.zeros(qp.b.size + 1)
        for name in solution.keys() & PRIMAL:
            # Reversed, so that a carried variable takes its first node's value.
            x[self.fields[name].index[::-1]] = solution[name][::-1]
        multipliers = np.zeros(qp.n + qp.b.size + qp.h_l.size)
        for name, sign in SIDES.items():
            multipliers[self.fields[name].index] += sign * solution.get(f"lam_{name}", np.zeros(0))
        z_box, rows = multipliers[: qp.n], multipliers[qp.n :]
        on_equalities, z = rows[: qp.b.size], rows[qp.b.size :]
        y[self.fields["edge"].index] = solution["pi"]
        y = y[:NOWHERE] + on_equalities
        P, A, G = self.fixed_rows
        z_box[self.fixed] = -(qp.c[self.fixed] + P @ x + A @ y + G @ z)
        return Point(x, y, z, z_box)

    def start(self, qp: QP, point: Point) -> dict[str, Array]:
        """A point as HPIPM's ux, and with multipliers as its pi, lam and t too."""
        x = point.x.copy()
        x[self.fixed] = qp.x_l[self.fixed]
        ux = np.zeros(self.size(PRIMAL))
        for name in PRIMAL:
            ux[self.places[name]] = x[self.fields[name].index]
        if point.y is None or point.z is None or point.z_box is None:
            return {"ux": ux}
        values, sides = np.concatenate([x, qp.A @ x, qp.G @ x]), self._sides(qp)
        multipliers = np.concatenate([point.z_box, point.y, point.z])
        lam, t = np.zeros((2, self.size(list(SIDES))))
        for name, sign in SIDES.items():
            index = self.fields[name].index
            lam[self.places[name]] = np.maximum(sign * multipliers[index], 0)
            t[self.places[name]] = sign * (sides[sign][index] - values[index])
        pi = _padded(point.y)[self.fields["edge"].index]
        return {"ux": ux, "pi": pi, "lam": lam, "t": np.where(np.isfinite(t), t, 1.0)}

    def size(self, names: Sequence[str]) -> int:
        return sum(self.fields[name].index.size for name in names)

    def _same_bounds(self, stages: Sequence[Stage]) -> bool:
        """Whether the soft limits that became bounds still limit the same single variables."""
        for i, general in zip(self.order, self.soft_rows, strict=True):
            old, new = self.stages[i].soft, stages[i].soft
            if old and new and general.size < len(old.rows):
                changed = (old.rows != new.rows).any(axis=1)
                if changed.sum() > changed[general].sum():
                    return False
        return True

    def _node(self, stage: Stage, a_rows: Indices, g_rows: Indices) -> dict[str, Indices]:
        """A node's part of each field."""
        moved, hard, soft = len(stage.dynamics), len(stage.inequalities), stage.soft or _NO_SOFT
        state = stage.state[self._dropped(stage) :]
        carried = np.full(0 if stage.parent is None else state.size - moved, NOWHERE)
        own = np.concatenate([stage.input, state[: state.size - carried.size]])
        # For each of (u, x) that has a limit: its lower side, its upper side and its slack.
        boxes = {int(j): (own[j], own[j], -1) for j in np.flatnonzero(self.bounded[own])}
        rows = [(i, i, -1) for i in (*(self.bounded.size + a_rows[moved:]), *g_rows[:hard])]
        general = []
        sides = zip(*g_rows[hard:].reshape(2, -1), soft.pair, strict=True)
        for row, (limit, column) in enumerate(zip(sides, _single_variables(soft), strict=True)):
            j = np.flatnonzero(own == stage.variables[column])
            if column >= 0 and j.size and j[0] not in boxes:
                boxes[int(j[0])] = limit
            else:
                rows.append(limit)
                general.append(row)
        self.soft_rows.append(np.array(general, dtype=np.intp))
        idxb = np.array(sorted(boxes), dtype=np.intp)
        limits = np.array([*(boxes[j] for j in idxb), *rows], dtype=np.intp).reshape(-1, 3)
        (lb, lg), (ub, ug) = (np.split(limits[:, end], [idxb.size]) for end in (0, 1))
        parts = {"x": state, "u": stage.input, "sl": soft.lower, "su": soft.upper}
        parts |= {"q": np.concatenate([own[stage.input.size :], carried])}
        parts |= {"lb": lb, "lg": lg, "ub": ub, "ug": ug, "lls": soft.lower, "lus": soft.upper}
        parts |= {"idxb": idxb, "idxs_rev": limits[:, 2]}
        if stage.parent is not None:
            parts["edge"] = np.concatenate([a_rows[:moved], carried])
        return parts

    def _vector_layout(self, qp: QP) -> tuple[dict[str, Field], Indices]:
        """The field of each of HPIPM's vectors, and their entries' places in `vectors`' sources."""
        sizes = [qp.n + 1, qp.b.size + 1, *4 * [qp.n + qp.b.size + qp.h_l.size]]
        layout = {"q": ("q", 0), "r": ("u", 0), "zl": ("lls", 0), "zu": ("lus", 0)}
        layout["b"] = "edge", 1
        for name, sign in SIDES.items():
            layout |= {name: (name, 3 + sign), f"{name}_mask": (name, 4 + sign)}
        places = [sum(sizes[:k]) + self.fields[f].index % sizes[k] for f, k in layout.values()]
        return {name: self.fields[f] for name, (f, _) in layout.items()}, np.concatenate(places)

    def _places(self, names: Sequence[str]) -> dict[str, Indices]:
        """Where each field's entries lie in a vector that holds all of them, node by node."""
        sizes = np.array([np.diff(self.fields[name].starts) for name in names]).T
        owner = np.repeat(np.tile(np.arange(len(names)), len(sizes)), sizes.ravel())
        return {name: np.flatnonzero(owner == number) for number, name in enumerate(names)}

    def _sides(self, qp: QP) -> dict[int, Array]:
        return {
            -1: np.concatenate([qp.x_l, qp.b - self.band, qp.h_l]),
            +1: np.concatenate([qp.x_u, qp.b + self.band, qp.h_u]),
        }

    def _dropped(self, stage: Stage) -> int:
        return self.fixed.size if stage.parent is None else 0

    def _slices(self, stage: Stage) -> tuple[slice, slice]:
        return slice(self._dropped(stage), stage.state.size), slice(stage.state.size, None)


def _columns(matrix: sp.csc_matrix, columns: Indices) -> sp.csc_matrix:
    """Adjacent columns are a slice of the arrays, which is several times quicker than indexing."""
    if not columns.size or (np.diff(columns) != 1).any():
        return matrix[:, columns]
    starts = matrix.indptr[columns[0] : columns[-1] + 2]
    entries = slice(starts[0], starts[-1])
    parts = matrix.data[entries], matrix.indices[entries], starts - starts[0]
    return sp.csc_matrix(parts, shape=(matrix.shape[0], columns.size))


def _single_variables(soft: Soft) -> list[int]:
    """For each soft limit, the variable that it is a bound on, or −1."""
    single = (np.count_nonzero(soft.rows, axis=1) == 1) & (soft.rows.sum(axis=1) == 1)
    return np.where(single, soft.rows.argmax(axis=1), -1).tolist() if soft.rows.size else []


def _shape(stages: Sequence[Stage]) -> list[tuple[object, ...]]:
    """All about the stages that the fields depend on."""
    return [
        (
            *(s.parent, s.state.tobytes(), s.input.tobytes()),
            *map(len, (s.dynamics, s.equalities, s.inequalities)),
            s.soft and (s.soft.pair.tobytes(), s.soft.lower.tobytes(), s.soft.upper.tobytes()),
        )
        for s in stages
    ]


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
