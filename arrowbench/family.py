"""What a problem family is: parameters, and a seeded stream of problems."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from arrowbench.qp import QP, Array, Indices
from arrowbench.stages import Stage


@dataclass(frozen=True, eq=False)
class Shift:
    """One step of a receding horizon: x becomes x[variables], y becomes y[equalities], and z
    becomes z[inequalities] or stays as it is."""

    variables: Indices
    equalities: Indices
    initial_state: Indices
    inequalities: Indices | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """One instance. HPIPM needs `stages`, a closed loop needs `shift`, and first-order solvers
    start from `guess`.

    If x is the deviation from a trajectory, that is `origin`. `time` counts the steps along a
    reference.
    """

    qp: QP
    stages: Sequence[Stage] | None = None
    guess: Array | None = None
    shift: Shift | None = None
    origin: Array | None = None
    time: int = 0


class Family(BaseModel):
    """Subclass this in problems/NAME.py. The fields are the parameters that a config can set."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    closed_loop: ClassVar[bool] = False
    """Whether the problems carry a `shift`."""

    @abstractmethod
    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        """The problems. Data whose values stay the same are not given to a solver again."""

    def advance(self, problem: Problem, x: Array, disturbance: Array) -> Problem:
        """The next problem of a closed loop, after the solution x. By default the plant moves as
        the QP predicts, plus the disturbance, and nothing else changes."""
        assert problem.shift is not None
        initial = problem.shift.initial_state
        state = x[problem.shift.variables[initial]] + disturbance
        return replace(problem, qp=pinned(problem.qp, initial, state), guess=None)

    def nonzeros(self) -> float:
        """About how many entries the matrices have, so that an absurd size is refused early."""
        return 0

    def data_files(self) -> Iterable[Path | str]:
        """The files or folders that it reads, from the workspace. A change redoes its cases."""
        return ()

    def columns(self) -> dict[str, float]:
        """Values for n_g, block_size, model_flops and model_flops_augmented in the table."""
        return {}


def pinned(qp: QP, variables: Indices, values: Array) -> QP:
    """The QP with x[variables] fixed at the values by its bounds."""
    x_l, x_u = qp.x_l.copy(), qp.x_u.copy()
    x_l[variables] = x_u[variables] = values
    return replace(qp, x_l=x_l, x_u=x_u)


def __getattr__(name: str) -> Any:
    """`ProblemFile` was released under this module's name. It lives with the readers."""
    if name == "ProblemFile":
        return import_module("arrowbench.problem_files").ProblemFile
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), "ProblemFile"]
