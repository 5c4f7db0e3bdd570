"""A linear MPC as a parametric QP, which holds its current data."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from solver_arrow.arrays import Array
from solver_arrow.stagewise._model import (
    MATRICES,
    Model,
    _compact,
    _repeated,
)
from solver_arrow.stagewise._outputs import DERIVED, OUTPUT_DATA
from solver_arrow.stagewise._parametric import (
    ParametricQp,
)
from solver_arrow.stagewise._writer import SOFT_LIMITS, Writer, feedthrough
from solver_arrow.stagewise.blocks import INFINITE_FROM
from solver_arrow.stagewise.mpc_layout import Mask


class Formulation:
    """The QP for all data with the zeros, the infinite bounds and the hard limits of `data`.

    `patterns` marks the entries of matrices that are nonzero, and of bounds that are finite, at
    any stage. It takes in those of earlier data, so that an entry costs one analysis at most.
    """

    def __init__(self, model: Model, data: Mapping[str, Array], earlier: Mapping[str, Mask]):
        matrices = [name for name in (*MATRICES, *DERIVED) if name in data]
        self.patterns = {name: (data[name] != 0).any(axis=0) for name in matrices}
        for name in (f"{limit}_{side}" for limit in SOFT_LIMITS for side in "lu"):
            used = _compact(data[name][name.startswith("x") :])
            self.patterns[name] = (np.abs(used) < INFINITE_FROM).any(axis=0)
        for name, pattern in earlier.items():
            self.patterns[name] |= pattern
        writer = Writer(model, data, self.patterns)
        self.layout, self.names = writer.layout, writer.names
        self.qp = ParametricQp(writer.recipe)

    @cached_property
    def _input_limits(self) -> tuple[int, ...]:
        """The parameters that the core's `limit_first_input` reads."""
        names = ("du_l", "du_u", "u_l", "u_u", "du_soft l1", "du_soft l2")
        return tuple(self.names[name] for name in names)

    def _start(self) -> list[Array]:
        """The current x_0 and u_prev."""
        return [self.qp.core.stored(index) for index in (0, 1)]

    def data(self, names: Iterable[str] | None = None) -> dict[str, Array]:
        """The current data, or some of them, as `Model.read` gives them."""
        data = {}
        for name in self.names if names is None else names:
            parameter, stored = (
                self.qp.parameters[self.names[name]],
                self.qp.stored(self.names[name]),
            )
            if parameter.pattern is None:
                data[name] = _repeated(stored, parameter.stages)
                continue
            stored = stored[:1] if (stored == stored[0]).all() else stored
            dense = data[name] = np.zeros((len(stored), *parameter.shape))
            dense.reshape(len(stored), -1)[:, parameter.pattern] = stored
            if parameter.symmetric:
                dense += np.triu(dense, 1).mT
        return data

    def set(self, changes: Mapping[str, Array]) -> bool:
        """Takes data as `Model.read` gives them. False, with no change, unless they fit this QP."""
        tables = {name: _compact(table) for name, table in changes.items()}
        plain = {name: table[0] if len(table) == 1 else table for name, table in tables.items()}
        old = self.layout.outputs
        new = {name: changes[name] for name in OUTPUT_DATA if old and name in changes}
        if "D_y" in new and (feedthrough(new) != feedthrough(old)).any():
            return False
        if not self.qp.core.set(self.names, plain):
            return False
        if new:
            self.layout = replace(self.layout, outputs={**old, **new})
        return True
