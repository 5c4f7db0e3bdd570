"""The spring-mass plant and the control problem on it, shared by the built-in families."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as la
from pydantic import Field

from arrowbench.family import Family, Problem, Shift, pinned
from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Stage, assemble

DAMPING = 0.2
SAMPLE_TIME = 0.5
STATE_WEIGHT, INPUT_WEIGHT, COUPLING_WEIGHT = 1e3, 0.1, 0.1
STATE_LIMIT, INPUT_LIMIT = 4.0, 0.5
NONE: Indices = np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Plant:
    """M unit masses in a row between two walls, with forces on all but the first."""

    M: int
    k: float = 1.0

    @cached_property
    def stiffness(self) -> Array:
        return self.k * (2 * np.eye(self.M) - np.eye(self.M, k=1) - np.eye(self.M, k=-1))

    @cached_property
    def dynamics(self) -> Array:
        """[A B] under a zero-order hold."""
        M = self.M
        flow = np.zeros((3 * M - 1, 3 * M - 1))
        flow[:M, M : 2 * M] = np.eye(M)
        flow[M : 2 * M] = np.hstack([-self.stiffness, -DAMPING * np.eye(M), np.eye(M)[:, 1:]])
        return np.asarray(la.expm(SAMPLE_TIME * flow)[: 2 * M])

    @cached_property
    def stage_weight(self) -> Array:
        return np.diag(np.repeat([STATE_WEIGHT, INPUT_WEIGHT], [2 * self.M, self.M - 1]))

    @cached_property
    def terminal_weight(self) -> Array:
        nx = 2 * self.M
        A, B = np.hsplit(self.dynamics, [nx])
        Q, R = self.stage_weight[:nx, :nx], self.stage_weight[nx:, nx:]
        riccati = la.solve_discrete_are(A, B, Q, R)
        return np.asarray((riccati + riccati.T) / 2)


class MassFamily(Family):
    """The parameters that all the built-in families have."""

    M: int = Field(ge=2, description="masses")
    N: int = Field(default=15, ge=2, description="horizon")

    @property
    def nx(self) -> int:
        return 2 * self.M

    @property
    def nu(self) -> int:
        return self.M - 1

    def nonzeros(self) -> float:
        return self.N * (self.nx + self.nu) * (self.nx + 3)

    def columns(self) -> dict[str, float]:
        return {"block_size": self.nx + self.nu, "model_flops": self.flops(self.nx)}

    def global_columns(self, n_g: int) -> dict[str, float]:
        return {
            "n_g": n_g,
            "block_size": self.nx + self.nu,
            "model_flops": self.flops(self.nx, n_g),
            "model_flops_augmented": self.flops(self.nx + n_g),
        }

    def flops(self, nx: int, n_g: int = 0) -> float:
        """The paper's count for one factorisation, plus the corner's updates, which it omits."""
        nu = self.nu
        stage = 7 / 3 * nx**3 + 4 * nx**2 * nu + 2 * nx * nu**2 + nu**3 / 3
        arrow = n_g * (3 * nx**2 + 4 * nx * nu + nu**2) + n_g**2 * (nx + nu)
        return self.N * (stage + arrow) + n_g**3 / 3

    def split(self, variables: Indices) -> tuple[Indices, Indices]:
        """The states and inputs, a row a stage, of (z_0, u_0, …, z_N)."""
        table = variables[: -self.nx].reshape(-1, self.nx + self.nu)
        return np.vstack([table[:, : self.nx], variables[-self.nx :]]), table[:, self.nx :]

    @property
    def chain_length(self) -> int:
        return self.N * (self.nx + self.nu) + self.nx

    def initial_state(self, rng: np.random.Generator) -> Array:
        gamma = rng.uniform(0.5, 1.5)
        return rng.uniform(-gamma, gamma, self.nx)


class ChainFamily(MassFamily):
    """One plant steered to the origin."""

    closed_loop = True

    time_varying: bool = Field(default=False, description="k ~ U[1, 2] at each stage")
    shuffled: bool = Field(default=False, description="variables in a random order")

    def regulate(self, rng: np.random.Generator, coupled: bool) -> Iterator[Problem]:
        # Separate streams, so that every variant gets the same initial states.
        plant_rng, order_rng = rng.spawn(2)
        plants = [Plant(self.M)] * self.N
        if self.time_varying:
            plants = [Plant(self.M, k) for k in plant_rng.uniform(1, 2, self.N)]
        n = self.chain_length
        states, inputs = self.split(order_rng.permutation(n) if self.shuffled else np.arange(n))
        stages = chain(plants, states, inputs, coupled)
        qp, shift = bounded_qp(stages, states, inputs), _shift(states, inputs)
        while True:
            yield started_at(self.initial_state(rng), qp, stages, shift)


def chain(
    plants: Sequence[Plant], states: Indices, inputs: Indices, coupled: bool = False
) -> list[Stage]:
    """Stages 0 to N. Input coupling puts the previous input in the state."""
    weight = plants[0].stage_weight
    nx, nu = states.shape[1], inputs.shape[1]
    stages = [Stage(states[0], inputs[0], weight)]
    if coupled:
        difference = np.hstack([np.zeros((nu, nx)), -np.eye(nu), np.eye(nu)])
        weight = np.diag(np.insert(weight.diagonal(), nx, np.zeros(nu)))
        weight = weight + COUPLING_WEIGHT * difference.T @ difference
    for i, plant in enumerate(plants):
        A, B = np.hsplit(plant.dynamics, [nx])
        dynamics = np.hstack([A, np.zeros((nx, nu)), B]) if coupled and i else plant.dynamics
        if i + 1 == len(plants):
            stages.append(Stage(states[-1], NONE, plant.terminal_weight, i, dynamics))
        else:
            state = np.concatenate([states[i + 1], inputs[i] if coupled else NONE])
            stages.append(Stage(state, inputs[i + 1], weight, i, dynamics))
    return stages


def bounded_qp(stages: Sequence[Stage], states: Indices, inputs: Indices) -> QP:
    """The stages as a sparse QP, with the limits on states and inputs."""
    P, A, G = assemble(stages)
    limit = np.full(P.shape[0], np.inf)
    limit[states], limit[inputs] = STATE_LIMIT, INPUT_LIMIT
    return QP.of(P, np.zeros(limit.size), A, np.zeros(A.shape[0]), G, x_l=-limit, x_u=limit)


def started_at(
    state: Array, qp: QP, stages: Sequence[Stage], shift: Shift | None = None
) -> Problem:
    """The instance with z_0 pinned, and the zero-input trajectory as its guess."""
    guess = np.zeros(qp.n)
    guess[stages[0].state] = state
    for stage in stages:
        if stage.parent is not None:
            moved = stage.state[: len(stage.dynamics)]
            guess[moved] = stage.dynamics @ guess[stages[stage.parent].variables]
    return Problem(pinned(qp, stages[0].state, state), stages, guess, shift)


def _shift(states: Indices, inputs: Indices) -> Shift:
    """Every stage takes the next one's values, and the last keeps its own."""
    variables = np.arange(states.size + inputs.size)
    variables[states[:-1]], variables[inputs[:-1]] = states[1:], inputs[1:]
    rows = np.arange(states[1:].size).reshape(len(inputs), -1)
    return Shift(variables, np.concatenate([*rows[1:], rows[-1]]), states[0])
