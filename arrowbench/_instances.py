"""Draws a case's problems from its family, which may be short or faulty."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from itertools import repeat

from arrowbench.errors import UserError
from arrowbench.family import Problem
from arrowbench.qp import QP


def stream(problems: Iterable[Problem]) -> Iterator[Problem]:
    """The problem for set-up and warm-up, then those to time.

    If the family ends, its first problem is timed last. A single one is repeated, like a file's.
    """
    checked = map(_checked, problems)
    first = next(checked, None)
    if first is None:
        raise UserError("the family yields no problem")
    yield first
    first = deepcopy(first)  # the family may go on to edit its arrays in place
    second = next(checked, None)
    if second is None:
        yield from repeat(first)
    else:
        yield second
        yield from checked
        yield first


def _checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise UserError(f"the family must yield a Problem, not a {type(problem).__name__}")
    if not isinstance(problem.qp, QP):
        raise UserError(
            f"a Problem's qp must come from QP.of, not be a {type(problem.qp).__name__}"
        )
    return problem
