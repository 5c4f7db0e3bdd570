"""Writes a linear MPC as a parametric QP, in (x_0, u_0, slacks, …, x_N, slacks, u_prev).

x_0 and u_prev are fixed variables. A soft limit l ≤ v ≤ u has a slack s, with the rows v + s ≥ l
and v − s ≤ u.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solver_arrow.arrays import Array
from solver_arrow.stagewise.blocks import INFINITE_FROM, LARGEST_SIDE, allowed_range
from solver_arrow.stagewise.model import LIMITS, MATRICES, SOFT, VECTORS, WEIGHTS, Model
from solver_arrow.stagewise.mpc_layout import Mask, MpcLayout, Numbering
from solver_arrow.stagewise.parametric import Parameter, ParametricQp, Places, Recipe

_SOFT_LIMITS = ("x", "h", "h_N")
# The least and the most of a soft weight that is zero, positive or infinite.
_WEIGHT_RANGES = np.array([[0, np.finfo(float).tiny, INFINITE_FROM], [0, LARGEST_SIDE, np.inf]])
_SIDES = (("l", -1), ("u", 1))


class _Matrix(NamedTuple):
    """The stored entries, and their slots at each stage."""

    rows: Places
    columns: Places
    slots: Places

    def whole(self) -> "_Matrix":
        """Both triangles, from the upper one."""
        rows, columns, slots = self
        off = rows != columns
        return _Matrix(
            np.concatenate([rows, columns[off]]),
            np.concatenate([columns, rows[off]]),
            np.hstack([slots, slots[:, off]]),
        )


class Formulation:
    """The QP for all data with the zeros, the infinite sides and the hard limits of `data`.

    `patterns` marks the entries of matrices that are nonzero, and of sides that are finite, at
    any stage. It takes in those of earlier data, so that an entry costs one analysis at most.
    """

    def __init__(self, model: Model, data: Mapping[str, Array], earlier: Mapping[str, Mask]):
        self.patterns = {name: (data[name] != 0).any(axis=0) for name in MATRICES if name in data}
        for name in (f"{limit}_{side}" for limit in (*_SOFT_LIMITS, "du") for side in "lu"):
            used = data[name][name.startswith("x") :]
            self.patterns[name] = (np.abs(used) < INFINITE_FROM).any(axis=0)
        for name, pattern in earlier.items():
            self.patterns[name] |= pattern
        writer = _Writer(model, data, self.patterns)
        self.layout, self.names = writer.layout, writer.names
        self.qp = ParametricQp(writer.recipe)

    @cached_property
    def _input_limits(self) -> tuple[int, ...]:
        """The parameters that the core's `limit_first_input` reads."""
        return tuple(self.names[name] for name in ("du_l", "du_u", "u_l", "u_u"))

    def _start(self) -> list[Array]:
        """The current x_0 and u_prev."""
        slots = self.qp.core.slots()
        return [parameter.stored(slots)[0] for parameter in self.qp.parameters[:2]]

    def data(self, names: Iterable[str] | None = None) -> dict[str, Array]:
        """The current data, or some of them, as `Model.read` gives them."""
        slots, data = self.qp.core.slots(), {}
        for name in self.names if names is None else names:
            parameter = self.qp.parameters[self.names[name]]
            stored = data[name] = parameter.stored(slots)
            if parameter.pattern is not None:
                stored = stored[:1] if (stored == stored[0]).all() else stored
                dense = data[name] = np.zeros((len(stored), *parameter.shape))
                dense.reshape(len(stored), -1)[:, parameter.pattern] = stored
                if parameter.symmetric:
                    dense += np.triu(dense, 1).mT
        return data


class _Writer:
    def __init__(self, model: Model, data: Mapping[str, Array], patterns: Mapping[str, Mask]):
        self.model, self.data, self.patterns = model, data, patterns
        self.hard: dict[str, Mask] = {}
        self.soft: dict[str, Mask] = {}
        for limit in _SOFT_LIMITS:
            self._sort_limits(limit)
        self.layout = self._number()
        self.variables, self.rows = self.layout.variables.tables, self.layout.rows.tables
        self.recipe = Recipe(*(numbering.total for numbering in vars(self.layout).values()))
        self.names: dict[str, int] = {}
        self._fix_start()
        self.matrices = {name: self._declare_matrix(name) for name in MATRICES if name in data}
        self.vectors: dict[str, Places] = {}
        self._declare_vectors()
        self._add_dynamics()
        self._add_tracking_cost()
        if self.variables["u_prev"].max(initial=-1) >= 0:
            self._add_moves()
        self._add_limits()

    def _sort_limits(self, limit: str) -> None:
        """A limit that costs nothing is neither hard nor soft."""
        l1, l2 = self.data[f"{limit}_soft l1"], self.data[f"{limit}_soft l2"]
        sided = self.patterns[f"{limit}_l"] | self.patterns[f"{limit}_u"]
        hard = self.hard[limit] = (np.maximum(l1, l2) >= INFINITE_FROM) | ~sided
        soft = self.soft[limit] = ~hard & (np.maximum(l1, l2) > 0)
        if limit == "x":
            hard[0] = soft[0] = False

    def _number(self) -> MpcLayout:
        N, nx, nu = self.model.horizon, self.model.sizes["states"], self.model.sizes["inputs"]
        limited = self.patterns["du_l"] | self.patterns["du_u"]
        has_moves = limited.any() or self.patterns["R_du"].any()
        variables = {"x": np.ones((N + 1, nx), bool), "u": np.ones((N, nu), bool)}
        variables |= {f"{limit} slack": soft for limit, soft in self.soft.items()}
        variables["u_prev"] = np.full((1, nu), has_moves)
        rows = {"h": self.hard["h"], "h_N": self.hard["h_N"], "du": np.tile(limited, (N, 1))}
        for limit, soft in self.soft.items():
            rows |= {f"{limit}_{s}": soft & self.patterns[f"{limit}_{s}"] for s in "lu"}
        dynamics = {"y": np.ones((N, nx), bool)}
        return MpcLayout(Numbering(N, variables), Numbering(N, dynamics), Numbering(N, rows))

    def _fix_start(self) -> None:
        """The core's `start` takes these to be the first two parameters."""
        for variables in (self.variables["x"][0], self.variables["u_prev"][0]):
            self.recipe.declare(Parameter(self.recipe.size, 1, variables.shape))
            slots = self.recipe.reserve(np.zeros(variables.size), -LARGEST_SIDE, LARGEST_SIDE)
            for part in ("x_l", "x_u"):
                self.recipe.add(part, variables[variables >= 0], slots[variables >= 0])

    def _declare_matrix(self, name: str) -> _Matrix:
        pattern, stages = self.patterns[name], self.model.stages(name)
        rows, columns = pattern.nonzero()
        if name in WEIGHTS:
            rows, columns = rows[rows <= columns], columns[rows <= columns]
        places = (rows * pattern.shape[1] + columns).astype(np.int64)
        parameter = Parameter(self.recipe.size, stages, pattern.shape, places, name in WEIGHTS)
        self.names[name] = self.recipe.declare(parameter)
        values = np.empty((stages, rows.size))
        values[:] = self.data[name][:, rows, columns]
        return _Matrix(rows, columns, self.recipe.reserve(values))

    def _declare_vectors(self) -> None:
        ranges: dict[str, Any] = {
            name: allowed_range(vector.absent) for name, vector in VECTORS.items()
        }
        ranges |= self._structural_ranges()
        starts = {}
        for name, (least, most) in ranges.items():
            starts[name] = self.recipe.size
            self.vectors[name] = self.recipe.reserve(self.data[name], least, most)
        for name, start in starts.items():
            stages, size = self.data[name].shape
            parameter = Parameter(start, stages, (size,))
            if name[-2:] in ("_l", "_u") and name[:-2] in LIMITS:
                unused = size if name[:-2] == "x" else 0
                lower, upper = (starts[name[:-1] + side] + unused for side in "lu")
                compared = stages * size - unused
                parameter = parameter._replace(lower=lower, upper=upper, compared=compared)
            self.names[name] = self.recipe.declare(parameter)

    def _structural_ranges(self) -> dict[str, Any]:
        """What must hold for the slacks and the rows to stay those that are needed."""
        ranges: dict[str, Any] = {}
        for name in (f"{pair} l{k}" for pair in SOFT for k in (1, 2)):
            kind = (self.data[name] > 0).astype(int) + (self.data[name] >= INFINITE_FROM)
            ranges[name] = _WEIGHT_RANGES.take(kind, 1)
        for limit in (*_SOFT_LIMITS, "du"):
            needs_row = np.ones(1, bool)
            if limit != "du":
                weights = np.maximum(self.data[f"{limit}_soft l1"], self.data[f"{limit}_soft l2"])
                needs_row = weights < INFINITE_FROM
            for side, sign in _SIDES:
                absent = needs_row & ~self.patterns[f"{limit}_{side}"]
                if limit == "x":
                    absent[0] = False
                edge = np.where(absent, INFINITE_FROM, -LARGEST_SIDE)
                ranges[f"{limit}_{side}"] = (edge, np.inf) if sign > 0 else (-np.inf, -edge)
        return ranges

    def _add_block(self, part: str, rows: Places, columns: Places, matrix: _Matrix) -> None:
        """The matrix at every stage, in those of its rows that are present."""
        if not matrix.rows.size:
            return
        order = matrix.columns.argsort(kind="stable")  # As in the QP, which spares a long sort.
        i, j = rows.take(matrix.rows[order], 1), columns.take(matrix.columns[order], 1)
        present = i >= 0
        self.recipe.add(part, (i[present], j[present]), matrix.slots.take(order, 1)[present])

    def _add_dynamics(self) -> None:
        x, u, rows = self.variables["x"], self.variables["u"], self.layout.equalities.tables["y"]
        self._add_block("A", rows, x[:-1], self.matrices["A"])
        self._add_block("A", rows, u, self.matrices["B"])
        self.recipe.add("A", (rows, x[1:]), weight=-1)
        self.recipe.add("b", rows, self.vectors["d"], weight=-1)

    def _add_tracking_cost(self) -> None:
        x, x_ref = self.variables["x"], self.vectors["x_ref"]
        u, u_ref = self.variables["u"], self.vectors["u_ref"]
        Q, R, S = (self.matrices[name] for name in "QRS")
        Q_N = self.matrices.get("Q_N", Q._replace(slots=Q.slots[-1:]))

        def pull(variables: Places, matrix: _Matrix, reference: Places) -> None:
            rows, columns, slots = matrix
            self.recipe.add("c", variables.take(rows, 1), slots, reference.take(columns, 1), -1)

        self.recipe.add("c", x, self.vectors["q"])
        self.recipe.add("c", u, self.vectors["r"])
        weighted = ((x[:-1], Q, x_ref[:-1]), (u, R, u_ref), (x[-1:], Q_N, x_ref[-1:]))
        for variables, weight, reference in weighted:
            self._add_block("P", variables, variables, weight)
            pull(variables, weight.whole(), reference)
        self._add_block("P", x[:-1], u, S)
        pull(x[:-1], S, u_ref)
        pull(u, _Matrix(S.columns, S.rows, S.slots), x_ref[:-1])

    def _add_moves(self) -> None:
        u, weight, rows = self.variables["u"], self.matrices["R_du"], self.rows["du"]
        before = np.vstack([self.variables["u_prev"], u[:-1]])
        self._add_block("P", u, u, weight)
        self._add_block("P", before, before, weight)
        i, j, slots = weight.whole()
        self.recipe.add("P", (before[:, i], u[:, j]), slots, weight=-1)
        present = rows >= 0
        self.recipe.add("G", (rows[present], u[present]))
        self.recipe.add("G", (rows[present], before[present]), weight=-1)
        self._add_sides("h", rows, "du")

    def _add_limits(self) -> None:
        x, u = self.variables["x"], self.variables["u"]
        self._add_sides("x", np.where(self.hard["x"], x, -1), "x")
        self._add_sides("x", u, "u")
        for rows in (self.rows["x_l"], self.rows["x_u"]):
            self.recipe.add("G", (rows[rows >= 0], x[rows >= 0]))
        for limit, blocks in (("h", {"C": x[:-1], "D": u}), ("h_N", {"C_N": x[-1:]})):
            if not self.rows[limit].size:
                continue
            self._add_sides("h", self.rows[limit], limit)
            for kind in (limit, f"{limit}_l", f"{limit}_u"):
                for name, columns in blocks.items():
                    self._add_block("G", self.rows[kind], columns, self.matrices[name])
        for limit, soft in self.soft.items():
            if soft.any():
                self._add_slacks(limit, soft)

    def _add_sides(self, kind: str, at: Places, limit: str, sides: str = "lu") -> None:
        for side in sides:
            self.recipe.add(f"{kind}_{side}", at[at >= 0], self.vectors[f"{limit}_{side}"][at >= 0])

    def _add_slacks(self, limit: str, soft: Mask) -> None:
        s, l1, l2 = self.variables[f"{limit} slack"], f"{limit}_soft l1", f"{limit}_soft l2"
        self.recipe.add("c", s[soft], self.vectors[l1][soft])
        self.recipe.add("P", (s[soft], s[soft]), self.vectors[l2][soft])
        # Without l1 the cost alone keeps s ≥ 0, and the bound would be degenerate wherever s = 0.
        self.recipe.add("x_l", s[soft & (self.data[l1] > 0)], weight=0)
        for side, sign in _SIDES:
            rows = self.rows[f"{limit}_{side}"]
            self.recipe.add("G", (rows[rows >= 0], s[rows >= 0]), weight=-sign)
            self._add_sides("h", rows, limit, side)
