"""Classes and functions as e25deb3 and ad4d837 released them. Only `_moved.py` imports this.

There each number of a parametric QP's data had a slot, and each entry of the QP was a sum of slots
and of products of two slots.
"""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from solver_arrow.arrays import Array
from solver_arrow.stagewise import _assembly, _c_header, _formulation, _model, _parametric, _stack
from solver_arrow.stagewise._assembly import Blocks
from solver_arrow.stagewise._parametric import PARTS, Places
from solver_arrow.stagewise.blocks import Entries
from solver_arrow.stagewise.layout import Layout
from solver_arrow.stagewise.mpc_layout import Mask, MpcLayout


class Parameter(NamedTuple):
    """In the slots from `slot` on. `compared` slots from `lower` must not pass those at `upper`."""

    slot: int
    stages: int
    shape: tuple[int, ...]
    pattern: Any = None
    symmetric: bool = False
    lower: int = 0
    upper: int = 0
    compared: int = 0

    def stored(self, slots: Array) -> Array:
        size = self.shape[0] if self.pattern is None else self.pattern.size
        return slots[self.slot : self.slot + self.stages * size].reshape(self.stages, size)


class Recipe:
    def __init__(self, variables: int, equalities: int, inequalities: int) -> None:
        n, p, m = variables, equalities, inequalities
        self.heights = dict(zip(PARTS, (n, n, p, p, m, m, m, n, n), strict=True))
        self.parameters: list[Parameter] = []
        self.size = 0
        self.terms: dict[str, list[Any]] = {part: [] for part in PARTS}
        self._constants: dict[float, int] = {}
        self._tables = [np.zeros((3, 0))]

    def reserve(self, values: Array, least: Any = None, most: Any = None) -> Places:
        """Slots for the values, in their shape. A vector's must stay from `least` to `most`."""
        rows = (values, 0, 0) if least is None else (values, least, most)
        self._tables.append(np.array([np.broadcast_to(k, values.shape).ravel() for k in rows]))
        self.size += values.size
        return np.arange(self.size - values.size, self.size).reshape(values.shape)

    def slots(self) -> Array:
        """Three rows: the values, and the least and the most that they may be."""
        return np.hstack(self._tables)

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = self.reserve(np.array([value])).item()
        return self._constants[value]

    def declare(self, parameter: Parameter) -> int:
        self.parameters.append(parameter)
        return len(self.parameters) - 1

    def add(
        self, part: str, at: Any, first: Any = None, second: Any = None, weight: float = 1.0
    ) -> None:
        """Adds weight × first × second at entries, or at (rows, columns). P takes one triangle."""
        if isinstance(at, tuple):
            rows, columns = (np.minimum(*at), np.maximum(*at)) if part == "P" else at
            at = columns.astype(np.int64) * self.heights[part] + rows
        if at.size:
            if first is None:
                first, weight = np.full(at.shape, self.constant(weight)), 1.0
            factor = None if second is None else second.ravel()
            self.terms[part].append(_Terms(at.ravel(), weight, first.ravel(), factor))


class _Terms(NamedTuple):
    at: Places
    weight: float
    first: Places
    second: Places | None


class ParametricQp:
    def __init__(self, recipe: Recipe) -> None:
        self.parameters = recipe.parameters
        self.core: Any = _Slots(recipe)

    def data(self) -> dict[str, Any]:
        """The arguments of `Solver`."""
        return {part: self.core.part(part) for part in PARTS}


class _Core:
    """Today's core, which checks and keeps the parameters' values, and shows them in slots."""

    def __init__(self, qp: _parametric.ParametricQp) -> None:
        self._qp = qp

    def __getattr__(self, name: str) -> Any:
        return getattr(self._qp.core, name)

    def resend(self) -> None:
        """It mattered only to the private part of a `Solver`."""

    def table(self, index: int) -> Array:
        return _model._repeated(self._qp.stored(index), self._qp.parameters[index].stages)

    def slots(self) -> Array:
        return np.concatenate([self.table(k).ravel() for k in range(len(self._qp.parameters))])


class _Slots(_Core):
    """That of a released recipe, whose sums today's terms cannot express."""

    def __init__(self, recipe: Recipe, values: Array | None = None) -> None:
        first, least, most = recipe.slots()
        self._recipe, self._first = recipe, first if values is None else values
        own = _parametric.Recipe(0, 0, 0)
        for p in recipe.parameters:
            limits = (p.stored(least), p.stored(most)) if p.pattern is None else (0.0, 0.0)
            own.declare(
                _parametric.Parameter(p.stages, p.shape, p.pattern, p.symmetric, *limits),
                p.stored(self._first),
            )
        super().__init__(_parametric.ParametricQp(own))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Slots, (self._recipe, self.slots())

    def slots(self) -> Array:
        slots = self._first.copy()
        for index, parameter in enumerate(self._recipe.parameters):
            parameter.stored(slots)[:] = self.table(index)
        return slots

    def set(self, names: dict[str, int], values: dict[str, Any]) -> bool:
        before = self.slots()
        return self._qp.core.set(names, values) and self._keeps_order(before)

    def commit(self) -> bool:
        before = self.slots()
        return self._qp.core.commit() and self._keeps_order(before)

    def _keeps_order(self, before: Array) -> bool:
        """Goes back to the slots `before` if a lower bound is above its upper one."""
        slots, parameters = self.slots(), self._recipe.parameters
        if all((slots[a:][:n] <= slots[b:][:n]).all() for *_, a, b, n in parameters):
            return True
        self._qp = _Slots(self._recipe, before)._qp
        return False

    def values(self, part: int) -> Any:
        found = self.part(PARTS[part])
        return found.data if sp.issparse(found) else found

    def part(self, name: str) -> Any:
        slots, terms, heights = self.slots(), self._recipe.terms[name], self._recipe.heights
        at = np.concatenate([np.zeros(0, np.int64), *(term.at for term in terms)])
        products = (w * slots[a] * (1 if b is None else slots[b]) for _, w, a, b in terms)
        places, inverse = np.unique(at, return_inverse=True)
        sums = np.bincount(inverse, np.concatenate([[], *products])).astype(float)
        if name in "PAG":
            columns, rows = np.divmod(places, heights[name] or 1)
            return sp.csc_array((sums, (rows, columns)), shape=(heights[name], heights["c"]))
        vector = np.full(heights[name], {"l": -np.inf, "u": np.inf}.get(name[-1], 0.0))
        vector[places] = sums
        return vector


class _InSlots(ParametricQp):
    """One of today's parametric QPs, with its parameters laid end to end."""

    def __init__(self, qp: _parametric.ParametricQp) -> None:
        self.core, self.parameters, self.stored, self._qp = _Core(qp), [], qp.stored, qp
        starts = np.cumsum([0, *(self.core.table(k).size for k in range(len(qp.parameters)))])
        for slot, p in zip(starts.tolist(), qp.parameters, strict=False):
            skipped, size = p.unused * p.shape[0], p.stages * p.shape[0]
            sides = [*starts[[p.lower, p.upper]] + skipped, size - skipped] if p.lower >= 0 else []
            self.parameters.append(Parameter(slot, p.stages, p.shape, *p[2:4], *sides))

    def data(self) -> dict[str, Any]:
        return self._qp.data()


class Formulation(_formulation.Formulation):
    def __init__(self, model: _model.Model, data: Mapping[str, Array], earlier: Mapping[str, Mask]):
        super().__init__(model, data, earlier)
        self._model = model
        self.qp: Any = _InSlots(self.qp)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formulation, (self._model, self.data(), self.patterns)


class Stack(_stack.Stack):
    def __init__(self, problem: Sequence[Blocks], earlier: _stack.Stack | None = None) -> None:
        super().__init__(problem, earlier)
        self.qp: Any = _InSlots(self.qp)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stack, (self.problem(),)


def stack_matrices(problem: Sequence[Blocks], layout: Layout) -> dict[str, sp.csc_array]:
    """A, G, and the upper triangle of P."""
    sizes = layout.variables.total, layout.equalities.total, layout.inequalities.total
    recipe = Recipe(*sizes)
    for i, own in enumerate(problem):
        for name, block in own.items():
            if isinstance(block, Entries):
                target, axes, _ = _assembly.PLACES[name]
                top, left = (_assembly.span(layout, axis, i).start for axis in axes)
                at = top + block.rows, left + block.columns
                recipe.add(target, at, recipe.reserve(block.values))
    return {name: _Slots(recipe).part(name) for name in "PAG"}


class Model(_model.Model):
    """With the QP of e25deb3, in (x_0, u_0, …, x_N)."""

    def interleave(self, states: Array, inputs: Array) -> Array:
        return np.concatenate([np.hstack([states[:-1], inputs]).ravel(), states[-1]])

    def stack_matrices(self, data: Mapping[str, Array]) -> tuple[dict[str, sp.csc_array], Layout]:
        N, nx, nu = self.horizon, self.sizes["states"], self.sizes["inputs"]
        stages = []
        for i in range(N):
            A, B, Q, R, C, D = (data[name][i % len(data[name])] for name in "ABQRCD")
            weight, following = sp.block_diag([Q, R]).toarray(), -np.eye(nx, nx + nu * (i < N - 1))
            own = {"A": np.hstack([A, B]), "B": following, "C": np.hstack([C, D])}
            stages.append(own | {"Q": weight})
        stages += [{"Q": data.get("Q_N", data["Q"])[-1]}, {}]
        problem = [_assembly.read_blocks(own, f"stage {i}") for i, own in enumerate(stages)]
        layout = _assembly.find_layout(problem)
        return stack_matrices(problem, layout), layout

    def stack_vectors(self, data: Mapping[str, Array]) -> dict[str, Array]:
        """The bounds on x_0 are zero: the initial state takes their place."""
        data = self.defaults() | dict(data)
        self.check_order(data)
        Q_N, x_ref, u_ref = data.get("Q_N", data["Q"])[-1], data["x_ref"], data["u_ref"]
        pull = np.vstack([(data["Q"] @ x_ref[:-1, :, np.newaxis])[..., 0], Q_N @ x_ref[-1]])
        c = -self.interleave(pull, (data["R"] @ u_ref[..., np.newaxis])[..., 0])
        vectors = {"c": c, "b": -data["d"].ravel()}
        for side in "lu":
            vectors[f"h_{side}"] = data[f"h_{side}"].ravel()
            vectors[f"x_{side}"] = self.interleave(data[f"x_{side}"], data[f"u_{side}"])
            vectors[f"x_{side}"][: self.sizes["states"]] = 0
        return vectors


def c_header(
    name: str,
    qp: Mapping[str, Any],
    c_at_zero: Array,
    layout: MpcLayout,
    options: Mapping[str, Any],
) -> str:
    """`qp` has the arguments of `Solver`, and `c_at_zero` is its c for references of zero."""
    places, (_, states, inputs) = layout.variables.tables, layout.sizes
    P = qp["P"] + sp.triu(qp["P"], 1).T
    # Today's header asks a formulation for c under various data. In this stand-in, q says how much
    # of c_at_zero there is, and the current references are known only by what they add to it.
    current = {"q": np.ones((1, 1)), "r": np.zeros((1, 0)), "y_ref": np.zeros((1, 0))}
    current |= {"x_ref": np.zeros((1, states)), "u_ref": np.zeros((1, inputs))}
    given: dict[str, Array] = {}

    def c(_: int) -> Any:
        if given["x_ref"] is current["x_ref"]:
            return qp["c"] - c_at_zero
        reference = np.zeros(layout.variables.total + 1)  # The last entry is for the place -1.
        reference[places["x"]] = given["x_ref"]
        reference[places["u"]] = reference[places["u_prev"]] = given["u_ref"]
        return given["q"][0] * c_at_zero - P @ reference[:-1]

    own = SimpleNamespace(data=lambda: qp, core=SimpleNamespace(values=c))
    form: Any = SimpleNamespace(layout=layout, qp=own, data=lambda _: current, set=given.update)
    return _c_header.c_header(name, form, options)
