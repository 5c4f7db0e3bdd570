"""Reads the data of a linear MPC, each given once or for every stage."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver_arrow import settings
from solver_arrow.arrays import Array, real_array
from solver_arrow.stagewise import blocks

MATRICES = {
    "A": ("states", "states"),
    "B": ("states", "inputs"),
    "Q": ("states", "states"),
    "R": ("inputs", "inputs"),
    "S": ("states", "inputs"),
    "R_du": ("inputs", "inputs"),
    "Q_N": ("states", "states"),
    "C": ("rows", "states"),
    "D": ("rows", "inputs"),
    "C_N": ("terminal rows", "states"),
    "C_y": ("outputs", "states"),
    "D_y": ("outputs", "inputs"),
    "Q_y": ("outputs", "outputs"),
    "Q_y_N": ("outputs", "outputs"),
}
WEIGHTS = ("Q", "R", "R_du", "Q_N", "Q_y", "Q_y_N")
# The axes that a controller may lack, and the matrices that give them their size.
_OPTIONAL = {"rows": ("C", "D"), "terminal rows": ("C_N",), "outputs": ("C_y", "D_y")}


class _Vector(NamedTuple):
    axis: str
    absent: float = 0.0
    terminal: bool = False


VECTORS = {
    "d": _Vector("states"),
    "x_ref": _Vector("states", terminal=True),
    "u_ref": _Vector("inputs"),
    "q": _Vector("states", terminal=True),
    "r": _Vector("inputs"),
    "x_l": _Vector("states", -np.inf, terminal=True),
    "x_u": _Vector("states", np.inf, terminal=True),
    "u_l": _Vector("inputs", -np.inf),
    "u_u": _Vector("inputs", np.inf),
    "du_l": _Vector("inputs", -np.inf),
    "du_u": _Vector("inputs", np.inf),
    "h_l": _Vector("rows", -np.inf),
    "h_u": _Vector("rows", np.inf),
    "h_N_l": _Vector("terminal rows", -np.inf),
    "h_N_u": _Vector("terminal rows", np.inf),
    "y_ref": _Vector("outputs", terminal=True),
    "y_l": _Vector("outputs", -np.inf, terminal=True),
    "y_u": _Vector("outputs", np.inf, terminal=True),
}
# Each is a pair, read as two tables in the shape of an upper bound: "x_soft l1" and "x_soft l2".
SOFT = {f"{limit}_soft": f"{limit}_u" for limit in ("x", "h", "h_N", "du", "y")}
LIMITS = ("x", "u", "du", "h", "h_N", "y")


class Model:
    """The horizon, the sizes and the blocks, which never change.

    Data have a first axis over the stages. `blocks` has the number of stages that each input of
    a plan lasts, and `starts` the first of them.
    """

    def __init__(self, horizon: int, given: Mapping[str, Any], control_horizon: Any = None) -> None:
        if horizon < 1:
            raise ValueError(f"horizon must be at least 1, not {horizon}")
        self.horizon, self.blocks = horizon, _blocks(control_horizon, horizon)
        self.starts = self.blocks.cumsum() - self.blocks
        self.sizes = {"states": _matrices(given["A"], "A").shape[1]}
        if self.sizes["states"] == 0:
            raise ValueError("A is empty: the system needs at least one state")
        self.sizes["inputs"] = _matrices(given["B"], "B").shape[2]
        for axis, names in _OPTIONAL.items():
            rows = [_matrices(given[name], name) for name in names if given.get(name) is not None]
            self.sizes[axis] = rows[0].shape[1] if rows else 0

    @property
    def is_blocked(self) -> bool:
        return len(self.blocks) < self.horizon

    def stages(self, name: str) -> int:
        """How many stages have a value of their own."""
        if "_N" in name:
            return 1
        return self.horizon + (name in VECTORS and VECTORS[name].terminal)

    def shape(self, name: str) -> tuple[int, ...]:
        """That of one stage's value."""
        axes = MATRICES[name] if name in MATRICES else (VECTORS[name].axis,)
        return tuple(self.sizes[axis] for axis in axes)

    def defaults(self) -> dict[str, Array]:
        zero = MATRICES.keys() - {"A", "B", "Q_N", "Q_y_N"}
        data = {name: np.zeros((1, *self.shape(name))) for name in zero}
        for name, vector in VECTORS.items():
            data[name] = _repeated(
                np.full((1, *self.shape(name)), vector.absent), self.stages(name)
            )
        return data | {f"{name} l{k}": data[side] for name, side in SOFT.items() for k in (1, 2)}

    def read(self, given: Mapping[str, Any]) -> dict[str, Array]:
        """Checked copies. A matrix given once keeps a first axis of length 1.

        An input's limits become the tightest of its block.
        """
        data: dict[str, Array] = {}
        for name, value in given.items():
            if value is None:
                continue
            if name in SOFT:
                data |= self._read_penalties(value, name)
            else:
                data[name] = (self._read_matrix if name in MATRICES else self.table)(value, name)
        for name, tightest in (("u_l", np.maximum), ("u_u", np.minimum)):
            if self.is_blocked and name in data and len(_compact(data[name])) > 1:
                data[name] = tightest.reduceat(data[name], self.starts).repeat(self.blocks, axis=0)
        return data

    def table(self, value: Any, name: str, like: str | None = None) -> Array:
        """A row for each stage, from one number, one vector or all the rows."""
        axis, absent, _ = VECTORS[like or name]
        shape = (self.stages(like or name), self.sizes[axis])
        array = real_array(value, name)
        if axis in _OPTIONAL and shape[1] == 0 and (array != absent).any():
            raise ValueError(f"{name} is given without {' or '.join(_OPTIONAL[axis])}")
        if shape[1] == 1 and array.shape == shape[:1]:
            array = array[:, np.newaxis]
        if array.shape not in ((), shape[1:], shape):
            if array.shape not in ((shape[1], 1), (1, shape[1])):
                raise ValueError(f"{name} has shape {array.shape}, not {shape[1:]} or {shape}")
            array = array.reshape(-1)
        table = np.empty((len(array) if array.ndim == 2 else 1, shape[1]))
        table[:] = array
        for stage in np.flatnonzero(~blocks.allowed(table, absent).all(axis=1)).tolist():
            blocks.check_vector(table[stage], self._label(stage, name), absent)
        return _repeated(table, shape[0])

    def check_order(self, data: Mapping[str, Array]) -> None:
        for name in LIMITS:
            lower, upper = data[f"{name}_l"], data[f"{name}_u"]
            for i in np.flatnonzero((lower > upper).any(axis=1)).tolist():
                if (name, i) != ("x", 0):
                    blocks.check_order(lower[i], upper[i], self._label(i, f"{name}_l"), f"{name}_u")

    def _label(self, stage: int, name: str) -> str:
        if name == "u_l" and stage in self.starts[self.blocks > 1]:
            last = stage + self.blocks[self.starts == stage][0] - 1
            return f"stages {stage} to {last}, which share one input: {name}"
        return f"stage {self.horizon if '_N' in name else stage}: {name}"

    def _read_penalties(self, pair: Any, name: str) -> dict[str, Array]:
        if not (isinstance(pair, tuple | list) or np.ndim(pair)) or len(pair) != 2:
            raise TypeError(f"{name} must be a pair (l1, l2) of weights")
        tables = {}
        for label, value in zip((f"{name} l1", f"{name} l2"), pair, strict=True):
            table = tables[label] = self.table(value, label, like=SOFT[name])
            for i, j in np.argwhere(table < 0):
                raise ValueError(f"{self._label(i, label)}[{j}] = {table[i, j]} is negative")
        return tables

    def _read_matrix(self, value: Any, name: str) -> Array:
        stack = _matrices(value, name).copy()
        if len(stack) != 1 and "_N" in name:
            raise ValueError(f"{name} must be one matrix, but has shape {stack.shape}")
        if len(stack) not in (1, self.horizon):
            raise ValueError(f"{name} has {len(stack)} stages, but the horizon is {self.horizon}")
        shape = self.shape(name)
        axis = MATRICES[name][0]
        if shape[0] == 0 and stack.shape[1] > 0 and axis in _OPTIONAL:
            if name not in _OPTIONAL[axis]:
                raise ValueError(f"{name} is given without {' or '.join(_OPTIONAL[axis])}")
            raise ValueError(f"{name} adds {axis}: give it at set-up, even if it is zero")
        if stack.shape[1:] != shape:
            axes = " by ".join(MATRICES[name])
            raise ValueError(f"{name} has shape {stack.shape[1:]}, but must be {shape}: {axes}")
        plain = np.isfinite(stack).all(axis=(1, 2))
        if name in WEIGHTS:
            plain &= (stack == stack.mT).all(axis=(1, 2))
        for i in np.flatnonzero(~plain):
            matrix, label = stack[i], f"stage {i}: {name}" if len(stack) > 1 else name
            read = blocks.read_weight if name in WEIGHTS else blocks.read_matrix
            _, rows, columns, values = read(matrix, label)
            matrix[:] = 0
            np.add.at(matrix, (rows, columns), values)
            matrix += np.triu(matrix, 1).T
        return stack


def _blocks(control_horizon: Any, horizon: int) -> NDArray[np.intp]:
    """A number is that of the free inputs. Stages that are left over form a last block."""
    if control_horizon is None:
        return np.ones(horizon, np.intp)
    if isinstance(control_horizon, list | tuple | range) or np.ndim(control_horizon):
        lengths = [
            settings.count(n, f"control_horizon[{k}]") for k, n in enumerate(control_horizon)
        ]
        if min(lengths, default=0) < 1:
            raise ValueError(f"control_horizon needs blocks of at least 1 stage, not {lengths}")
        if sum(lengths) > horizon:
            raise ValueError(
                f"control_horizon has blocks of {sum(lengths)} stages in all, "
                f"but the horizon is {horizon}"
            )
    else:
        count = settings.count(control_horizon, "control_horizon")
        if not 1 <= count <= horizon:
            raise ValueError(
                f"control_horizon must be from 1 to the horizon {horizon}, not {count}"
            )
        lengths = [1] * (count - 1)
    return np.trim_zeros(np.array([*lengths, horizon - sum(lengths)], np.intp))


def _repeated(table: Array, stages: int) -> Array:
    """A row for each stage. One row stays one in memory."""
    return table if len(table) == stages else np.broadcast_to(table, (stages, table.shape[1]))


def _compact(table: Array) -> Array:
    """Undoes `_repeated`."""
    return table[:1] if table.strides[0] == 0 else table


def _matrices(value: Any, name: str) -> Array:
    """A stack, from one matrix or a sequence. A vector is a row, but a column of B or S."""
    if isinstance(value, list | tuple) and value and all(_is_matrix(part) for part in value):
        value = [real_array(part, f"stage {i}: {name}") for i, part in enumerate(value)]
        for i, part in enumerate(value):
            if part.shape != value[0].shape:
                raise ValueError(
                    f"stage {i}: {name} has shape {part.shape}, but {value[0].shape} at stage 0"
                )
    array = real_array(value, name)
    if array.ndim > 3:
        raise ValueError(
            f"{name} must be one matrix, or one per stage, but has shape {array.shape}"
        )
    if array.ndim < 2:
        array = array.reshape((-1, 1) if name in ("B", "S") else (1, -1))
    return array if array.ndim == 3 else array[np.newaxis]


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple)
    return getattr(value, "ndim", None) == 2
