"""Reads the data of a linear MPC, each given once or for every stage, and makes the QP of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from solver_arrow.arrays import Array, real_array
from solver_arrow.stagewise import assembly, blocks
from solver_arrow.stagewise.layout import Layout

MATRICES = {
    "A": ("states", "states"),
    "B": ("states", "inputs"),
    "Q": ("states", "states"),
    "R": ("inputs", "inputs"),
    "Q_N": ("states", "states"),
    "C": ("rows", "states"),
    "D": ("rows", "inputs"),
}


class _Vector(NamedTuple):
    axis: str
    absent: float = 0.0
    terminal: bool = False


VECTORS = {
    "d": _Vector("states"),
    "x_ref": _Vector("states", terminal=True),
    "u_ref": _Vector("inputs"),
    "x_l": _Vector("states", -np.inf, terminal=True),
    "x_u": _Vector("states", np.inf, terminal=True),
    "u_l": _Vector("inputs", -np.inf),
    "u_u": _Vector("inputs", np.inf),
    "h_l": _Vector("rows", -np.inf),
    "h_u": _Vector("rows", np.inf),
}


class Model:
    """The horizon and the sizes, which never change. Data have a first axis over the stages."""

    def __init__(self, horizon: int, given: Mapping[str, Any]) -> None:
        if horizon < 1:
            raise ValueError(f"horizon must be at least 1, not {horizon}")
        self.horizon = horizon
        self.sizes = {"states": _matrices(given["A"], "A").shape[1]}
        if self.sizes["states"] == 0:
            raise ValueError("A is empty: the system needs at least one state")
        self.sizes["inputs"] = _matrices(given["B"], "B").shape[2]
        rows = [_matrices(given[name], name) for name in "CD" if given.get(name) is not None]
        self.sizes["rows"] = rows[0].shape[1] if rows else 0

    def defaults(self) -> dict[str, Array]:
        zeros = {name: np.zeros([self.sizes[axis] for axis in MATRICES[name]]) for name in "CD"}
        return self.read(zeros | {name: vector.absent for name, vector in VECTORS.items()})

    def read(self, given: Mapping[str, Any]) -> dict[str, Array]:
        """Checked copies. A matrix given once keeps a first axis of length 1."""
        return {
            name: self._read_matrix(value, name) if name in MATRICES else self.table(value, name)
            for name, value in given.items()
            if value is not None
        }

    def table(self, value: Any, name: str, like: str | None = None) -> Array:
        """A row for each stage, from one number, one vector or all the rows."""
        axis, absent, terminal = VECTORS[like or name]
        shape = (self.horizon + terminal, self.sizes[axis])
        array = real_array(value, name)
        if axis == "rows" and shape[1] == 0 and (array != absent).any():
            raise ValueError(f"{name} is given without C or D")
        if shape[1] == 1 and array.shape == shape[:1]:
            array = array[:, np.newaxis]
        if array.shape not in ((), shape[1:], shape):
            if array.shape not in ((shape[1], 1), (1, shape[1])):
                raise ValueError(f"{name} has shape {array.shape}, not {shape[1:]} or {shape}")
            array = array.reshape(-1)
        table = np.empty(shape)
        table[:] = array
        for stage in np.flatnonzero(~blocks.allowed(table, absent).all(axis=1)):
            blocks.check_vector(table[stage], f"stage {stage}: {name}", absent)
        return table

    def interleave(self, states: Array, inputs: Array) -> Array:
        """(x_0, u_0, …, x_N)."""
        return np.concatenate([np.hstack([states[:-1], inputs]).ravel(), states[-1]])

    def stack_matrices(self, data: Mapping[str, Array]) -> tuple[dict[str, sp.csc_array], Layout]:
        nx, nu = self.sizes["states"], self.sizes["inputs"]
        varying = max(len(data[name]) for name in "ABQRCD")
        stages: list[assembly.Blocks] = []
        for i in range(varying):
            A, B, Q, R, C, D = (data[name][i % len(data[name])] for name in "ABQRCD")
            weight = np.zeros((nx + nu, nx + nu))
            weight[:nx, :nx], weight[nx:, nx:] = Q, R
            own = {"Q": np.triu(weight), "A": np.hstack([A, B]), "B": -np.eye(nx, nx + nu)}
            stages.append(assembly.read_blocks(own | {"C": np.hstack([C, D])}, f"stage {i}"))
        stages *= self.horizon // varying
        stages[-1] = stages[-1] | assembly.read_blocks({"B": -np.eye(nx)}, "the last stage")
        terminal = assembly.read_blocks({"Q": np.triu(_terminal_weight(data))}, "the last stage")
        problem = [*stages, terminal, {}]
        layout = assembly.find_layout(problem)
        return assembly.stack_matrices(problem, layout), layout

    def stack_vectors(self, data: Mapping[str, Array]) -> dict[str, Array]:
        """The bounds on x_0 are zero: the initial state takes their place."""
        x_l, x_u, x_ref = data["x_l"].copy(), data["x_u"].copy(), data["x_ref"]
        x_l[0] = x_u[0] = 0
        for name, lower, upper in (
            ("x", x_l, x_u),
            ("u", data["u_l"], data["u_u"]),
            ("h", data["h_l"], data["h_u"]),
        ):
            for i in np.flatnonzero((lower > upper).any(axis=1)):
                blocks.check_order(lower[i], upper[i], f"stage {i}: {name}_l", f"{name}_u")
        pull = np.vstack([_times(data["Q"], x_ref[:-1]), _terminal_weight(data) @ x_ref[-1]])
        return {
            "c": -self.interleave(pull, _times(data["R"], data["u_ref"])),
            "b": -data["d"].ravel(),
            "h_l": data["h_l"].ravel(),
            "h_u": data["h_u"].ravel(),
            "x_l": self.interleave(x_l, data["u_l"]),
            "x_u": self.interleave(x_u, data["u_u"]),
        }

    def _read_matrix(self, value: Any, name: str) -> Array:
        stack = _matrices(value, name).copy()
        if len(stack) != 1 and name == "Q_N":
            raise ValueError(f"Q_N must be one matrix, but has shape {stack.shape}")
        if len(stack) not in (1, self.horizon):
            raise ValueError(f"{name} has {len(stack)} stages, but the horizon is {self.horizon}")
        shape = tuple(self.sizes[axis] for axis in MATRICES[name])
        if stack.shape[1:] != shape:
            axes = " by ".join(MATRICES[name])
            raise ValueError(f"{name} has shape {stack.shape[1:]}, but must be {shape}: {axes}")
        for i, matrix in enumerate(stack):
            label = f"stage {i}: {name}" if len(stack) > 1 else name
            if name in ("Q", "R", "Q_N"):
                _, rows, columns, values = blocks.read_weight(matrix, label)
                matrix[:] = 0
                np.add.at(matrix, (rows, columns), values)
                matrix += np.triu(matrix, 1).T
            else:
                blocks.read_matrix(matrix, label)
        return stack


def _matrices(value: Any, name: str) -> Array:
    """A stack of matrices, from one or from a sequence. A vector is a row, but a column of B."""
    if isinstance(value, list | tuple) and value and all(_is_matrix(part) for part in value):
        value = [real_array(part, f"stage {i}: {name}") for i, part in enumerate(value)]
        for i, part in enumerate(value):
            if part.shape != value[0].shape:
                raise ValueError(
                    f"stage {i}: {name} has shape {part.shape}, but {value[0].shape} at stage 0"
                )
    array = real_array(value, name)
    if array.ndim > 3:
        raise ValueError(f"{name} must be one matrix or one a stage, but has shape {array.shape}")
    if array.ndim < 2:
        array = array.reshape((-1, 1) if name == "B" else (1, -1))
    return array if array.ndim == 3 else array[np.newaxis]


def _is_matrix(value: Any) -> bool:
    return getattr(value, "ndim", None) == 2


def _terminal_weight(data: Mapping[str, Array]) -> Array:
    weight: Array = data.get("Q_N", data["Q"])[-1]
    return weight


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, np.newaxis])[:, :, 0]
