"""What the kernel in core/gram is told of a controller, and the results of its steps."""

from typing import Any

import numpy as np

from solver_arrow import _core
from solver_arrow.result import Info, Result, Status, WarmStart
from solver_arrow.solver import _normalised_guess
from solver_arrow.stagewise.mpc_layout import MpcLayout

STATUSES = tuple(Status)


def roles(layout: MpcLayout) -> tuple[Any, ...]:
    """The fields of core/gram/roles.hpp."""
    tables = layout.variables.tables
    start = np.concatenate([tables["x"][0], tables["u_prev"][0]])
    slacks = [table[table >= 0] for name, table in tables.items() if name.endswith(" slack")]
    indices = (
        start[start >= 0],
        tables["u"].ravel(),
        np.concatenate(slacks),
        layout.rows.tables["du"][0],
        layout.variables.following,
        layout.rows.following,
    )
    return *(np.ascontiguousarray(part, np.int32) for part in indices), tables["x"].shape[1]


def formed(plan: _core.Plan, start: Result | WarmStart | None = None) -> Result:
    """A plan that was cut short gives way to the warm start `start`, unless it is better."""
    guess = None if start is None else _normalised_guess(start)
    x, y, z, z_box, measures, is_warm, pivots, work = plan.form(guess)
    status, attempt = STATUSES[plan.status()], "warm_start" if is_warm else "active_set"
    is_solved = status is Status.solved
    fields: Any = 0, 0, *measures, 0.0, 0.0, is_solved, "kernel", attempt, pivots, work
    return Result(status, x, y, z, z_box, Info(*fields))
