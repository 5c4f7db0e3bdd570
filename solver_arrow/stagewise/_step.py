"""What `LinearMpc.step` remembers between calls, and how it reports a step that is not solved."""

import warnings
from dataclasses import dataclass

from solver_arrow.arrays import Array
from solver_arrow.result import Status
from solver_arrow.stagewise.result import MpcResult

CUT_SHORT = (Status.max_iter, Status.time_limit)


class StepError(RuntimeError):
    """A step found no plan. `plan` is its result, with the status and any `conflict`."""

    __module__ = "solver_arrow"

    def __init__(self, plan: MpcResult) -> None:
        super().__init__(plan)
        self.plan = plan

    def __str__(self) -> str:
        # Worked out only here, so that a loop with a fallback does not wait for the conflict.
        conflict = self.plan.conflict
        return f"the step found no plan: {self.plan.status}" + (f"\n{conflict}" if conflict else "")


class UnfinishedStepWarning(RuntimeWarning):
    """`max_iter` or `time_limit` cut a step short. Its input is within its limits, not optimal."""

    __module__ = "solver_arrow"


@dataclass
class Memory:
    """The last input, and how the next step starts from the last plan."""

    u_prev: Array | None = None
    warm: bool = False
    shift: bool = True


def report_unsolved(plan: MpcResult) -> None:
    if plan.status not in CUT_SHORT:
        raise StepError(plan)
    message = f"{plan.status} cut the step short: its input is within its limits, but not optimal"
    warnings.warn(message, UnfinishedStepWarning, stacklevel=3)
