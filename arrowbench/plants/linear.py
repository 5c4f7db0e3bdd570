"""A linear controller given by its matrices, and the QPs of its closed loop."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from arrowbench.family import Family, Problem, pinned
from arrowbench.plants.horizon import Horizon
from arrowbench.qp import QP, Array
from arrowbench.stages import Stage, assemble

MAX_NONZEROS = 2e7
LEAST_SCALE = 0.7


@dataclass(frozen=True, eq=False)
class LinearController:
    """With w = (x, u), minimise Σ (½wᵀHw + g[t + k]ᵀw) + ½x_NᵀH_N x_N + g_Nᵀx_N at step t.

    The plant is x⁺ = Ax + Bu + d, and g's last row repeats. x_l and x_u hold at stages 1 to N − 1.
    u_l, u_u and h_l ≤ Cw ≤ h_u hold at stages 0 to N − 1, a row on the state alone from stage 1.
    h_N_l ≤ C_N x_N ≤ h_N_u holds at the end.
    """

    A: Array
    B: Array
    N: int
    H: Array
    x0: Array
    d: Array
    g: Array
    H_N: Array
    g_N: Array
    x_l: Array
    x_u: Array
    u_l: Array
    u_u: Array
    C: Array
    h_l: Array
    h_u: Array
    C_N: Array
    h_N_l: Array
    h_N_u: Array

    @classmethod
    def of(cls, arrays: Mapping[str, Any]) -> Self:
        """Check the arrays. All but A, B, N, H and x0 may be left out."""
        if missing := [name for name in REQUIRED if name not in arrays]:
            raise ValueError(f"{missing[0]} is missing from the linear controller")
        nx = np.size(arrays["x0"])
        nu = max(np.size(arrays["B"]) // max(nx, 1), 1)

        def part(name: str, *shape: int, absent: float = 0.0) -> Array:
            given = np.asarray(arrays[name], dtype=float) if name in arrays else np.zeros(0)
            if not given.size and name not in REQUIRED:
                return np.full([max(size, 0) for size in shape], absent)
            # A vector may lie either way, but a matrix that is transposed is not reshaped.
            rows = given.size // shape[-1] if shape[-1] else 0
            wanted = tuple(rows if size < 0 else size for size in shape)
            if [n for n in given.shape if n != 1] != [n for n in wanted if n != 1]:
                needed = " by ".join("any" if size < 0 else str(size) for size in shape)
                raise ValueError(f"{name} has the shape {given.shape}, but needs {needed}")
            if np.isnan(given).any() or (not absent and np.isinf(given).any()):
                raise ValueError(f"{name} holds NaN or infinity")
            return given.reshape(wanted)

        def sides(name: str, size: int) -> tuple[Array, Array]:
            return part(f"{name}_l", size, absent=-np.inf), part(f"{name}_u", size, absent=np.inf)

        N, nw = part("N", 1)[0], nx + nu
        if N < 1 or N % 1:
            raise ValueError(f"N is {N:g}, but must be a whole number from 1")
        g, C, C_N = part("g", -1, nw), part("C", -1, nw), part("C_N", -1, nx)
        if N * nw * (nw + nx + len(C)) > MAX_NONZEROS:
            raise ValueError(f"N = {N:g} gives over {MAX_NONZEROS:.0e} nonzeros")
        for name, rows, side in (("C", C, "h"), ("C_N", C_N, "h_N")):
            if len(rows) and not {f"{side}_l", f"{side}_u"} & set(arrays):
                raise ValueError(f"{name} is given without {side}_l or {side}_u")
        for name, weight in (("H", part("H", nw, nw)), ("H_N", part("H_N", nx, nx))):
            if abs(weight - weight.T).max(initial=0) > 1e-10 * abs(weight).max(initial=0):
                raise ValueError(f"{name} is not symmetric")
        return cls(
            part("A", nx, nx), part("B", nx, nu), int(N), part("H", nw, nw), part("x0", nx),
            part("d", nx), g if len(g) else np.zeros((1, nw)), part("H_N", nx, nx), part("g_N", nx),
            *sides("x", nx), *sides("u", nu), C, *sides("h", len(C)), C_N, *sides("h_N", len(C_N)),
        )  # fmt: skip

    @cached_property
    def horizon(self) -> Horizon:
        return Horizon(self.N, *self.B.shape)

    @cached_property
    def first(self) -> Problem:
        """The problem at step 0, from x0."""
        N, horizon, dynamics = self.N, self.horizon, np.hstack([self.A, self.B])
        present = np.ones((N, len(self.C)), dtype=bool)
        present[0] = self.C[:, len(self.A) :].any(axis=1)
        stages = [
            Stage(horizon.states[0], horizon.inputs[0], self.H, inequalities=self.C[present[0]])
        ]
        for k in range(1, N + 1):
            hessian, rows = (self.H, self.C) if k < N else (self.H_N, self.C_N)
            stages.append(
                Stage(
                    horizon.states[k], horizon.input(k), hessian, k - 1, dynamics, inequalities=rows
                )
            )
        x_l, x_u = np.full(horizon.n, -np.inf), np.full(horizon.n, np.inf)
        x_l[horizon.states[1:-1]], x_u[horizon.states[1:-1]] = self.x_l, self.x_u
        x_l[horizon.inputs], x_u[horizon.inputs] = self.u_l, self.u_u
        h_l, h_u = (
            np.append(np.tile(side, (N, 1))[present], final)
            for side, final in ((self.h_l, self.h_N_l), (self.h_u, self.h_N_u))
        )
        P, A, G = assemble(stages)
        qp = QP.of(P, self.cost(0), A, np.tile(-self.d, N), G, h_l, h_u, x_l, x_u)

        numbers, later = np.cumsum(present).reshape(present.shape) - 1, np.arange(h_l.size)
        later[numbers[:-1][present[:-1]]] = numbers[1:][present[:-1]]
        return Problem(pinned(qp, horizon.states[0], self.x0), stages, None, horizon.shift(later))

    def cost(self, time: int) -> Array:
        rows = np.minimum(time + np.arange(self.N), len(self.g) - 1)
        return np.append(self.g[rows], self.g_N)


REQUIRED = ("A", "B", "N", "H", "x0")
NAMES = tuple(field.name for field in fields(LinearController))


class LinearFamily(Family):
    """An instance starts from a random share of x0, at a random step of the reference."""

    closed_loop = True

    @abstractmethod
    def load(self) -> LinearController: ...

    @cached_property
    def controller(self) -> LinearController:
        return self.load()

    def columns(self) -> dict[str, float]:
        return {"N": self.controller.N, "block_size": len(self.controller.H)}

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        controller = self.controller
        while True:
            state = rng.uniform(LEAST_SCALE, 1) * controller.x0
            time = int(rng.integers(len(controller.g)))
            if not state.any():
                state = self._nudge(rng)
            qp = pinned(controller.first.qp, controller.horizon.states[0], state)
            yield self._at(replace(controller.first, qp=qp), time)

    def advance(self, problem: Problem, x: Array, disturbance: Array) -> Problem:
        return self._at(super().advance(problem, x, disturbance), problem.time + 1)

    def _nudge(self, rng: np.random.Generator) -> Array:
        """Where a small random input takes a plant at rest, so that its instances differ."""
        controller = self.controller
        reach = np.minimum(np.minimum(-controller.u_l, controller.u_u), 100).clip(0)
        return np.asarray(controller.B @ (0.01 * reach * rng.uniform(-1, 1, reach.size)))

    def _at(self, problem: Problem, time: int) -> Problem:
        """c is a new object only if the reference has moved."""
        c = self.controller.cost(time)
        qp = problem.qp if np.array_equal(c, problem.qp.c) else replace(problem.qp, c=c)
        return replace(problem, qp=qp, time=time)
