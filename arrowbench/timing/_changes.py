"""What differs between two problems, by value: a family may rebuild its data, or edit them."""

from copy import deepcopy
from dataclasses import fields, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.family import Problem, Shift
from arrowbench.stages import Soft, Stage

Changes = dict[str, Any]

_RECORDS = (Stage, Soft, Shift)


def parts_of(problem: Problem) -> Changes:
    return {name: part for name, part in (vars(problem) | vars(problem.qp)).items() if name != "qp"}


def changes_from(base: Problem, problem: Problem) -> Changes:
    """The parts that differ, which is all that a worker needs to be sent."""
    old = parts_of(base)
    return {name: part for name, part in parts_of(problem).items() if not _same(part, old[name])}


def with_changes(base: Problem, changes: Changes) -> Problem:
    data = {name: value for name, value in changes.items() if hasattr(base.qp, name)}
    rest = {name: value for name, value in changes.items() if name not in data}
    return replace(base, qp=replace(base.qp, **data), **rest)


def snapshot(problem: Problem, base: Problem | None = None) -> Problem:
    """The problem as it is now, whatever its family later does to the arrays. It shares with the
    base, which is a snapshot too, all that they have in common."""
    parts = parts_of(problem) if base is None else changes_from(base, problem)
    arrays = {*vars(problem.qp), "stages", "guess", "shift", "origin"}
    copies = {name: deepcopy(part) if name in arrays else part for name, part in parts.items()}
    return with_changes(base or problem, copies)


def same_pattern(old: sp.csc_matrix, new: sp.csc_matrix) -> bool:
    same_columns = old.shape == new.shape and np.array_equal(old.indptr, new.indptr)
    return same_columns and np.array_equal(old.indices, new.indices)


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    if sp.issparse(one) and sp.issparse(other):
        return same_pattern(one.tocsc(), other.tocsc()) and np.array_equal(one.data, other.data)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, _RECORDS) and type(one) is type(other):
        return all(_same(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    return np.isscalar(one) and np.isscalar(other) and bool(one == other)
