"""The .npz that solver_arrow's `save` writes. docs/saving.md has the format."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.family import Problem
from arrowbench.problem_files._staging import Labels, in_stages
from arrowbench.qp import QP, Array, Indices

FORMAT = 1
TELLTALE = "solver_arrow_format"
_VECTORS = ("c", "b", "h_l", "h_u", "x_l", "x_u")
_KNOWN = {
    TELLTALE,
    *_VECTORS,
    *(f"{matrix}_{part}" for matrix in "PAG" for part in ("data", "indices", "indptr")),
    *(f"{kind}_stage" for kind in ("variable", "equality", "inequality")),
    *(f"next_{kind}" for kind in ("variable", "equality", "inequality")),
    *("states", "inputs", "previous_input", "slacks", "inequality_slack"),
}

Arrays = Mapping[str, Any]


def saved_qp(arrays: Arrays) -> QP:
    """The QP in the solver's own order."""
    if (version := _numbers(arrays, TELLTALE).tolist()) != [FORMAT]:
        found = ", ".join(f"{number:g}" for number in version)
        raise ValueError(f"it has the format {found}, and this version reads only {FORMAT}")
    for name in sorted(arrays.keys() - _KNOWN):
        raise ValueError(f"{name} is no part of a saved problem: remove it")
    vectors: dict[str, Any] = {name: _numbers(arrays, name) for name in _VECTORS}
    n = vectors["c"].size
    heights = {"P": n, "A": vectors["b"].size, "G": vectors["h_l"].size}
    return QP.of(**vectors, **{k: _matrix(arrays, k, (rows, n)) for k, rows in heights.items()})


def saved_problem(arrays: Arrays) -> Problem:
    """With stages, if it has them. Then rows may move, and a second slack follows the variables."""
    qp = saved_qp(arrays)
    if "variable_stage" not in arrays:
        return Problem(qp)
    stage = _indices(arrays, "variable_stage", range(-1, qp.n), qp.n)
    stages = range(stage.max(initial=0) + 1)
    slack_of = np.full(qp.h_l.size, -1)
    initial = np.flatnonzero((stage == 0) & (qp.x_l == qp.x_u))
    if "states" in arrays:
        slack_of = _indices(arrays, "inequality_slack", range(-1, qp.n), qp.h_l.size)
        states = _indices(arrays, "states", range(qp.n))
        before = _indices(arrays, "previous_input", range(qp.n))
        initial = np.append(states[stage[states] == 0], before)
    labels = Labels(
        stage,
        _indices(arrays, "equality_stage", stages, qp.b.size),
        _indices(arrays, "inequality_stage", stages, qp.h_l.size),
        initial,
        slack_of,
    )
    # With the stored zeros, all the files of one loop get stages of the same shape.
    stored = (_matrix(arrays, name, getattr(qp, name).shape) for name in "PAG")
    return in_stages(QP(**vars(qp) | dict(zip("PAG", stored, strict=True))), labels)


def _numbers(arrays: Arrays, name: str) -> Array:
    if name not in arrays:
        raise ValueError(f"{name} is missing from the saved problem")
    if arrays[name] is None:
        return np.zeros(0)
    if arrays[name].dtype.kind not in "biuf" or sp.issparse(arrays[name]):
        raise ValueError(f"{name} is no dense array of real numbers")
    return np.asarray(arrays[name], dtype=float).ravel()


def _indices(arrays: Arrays, name: str, allowed: range, size: int | None = None) -> Indices:
    values = _numbers(arrays, name)
    if size not in (None, values.size):
        raise ValueError(f"{name} has {values.size} entries, but needs {size}")
    if not ((values >= allowed.start) & (values < allowed.stop)).all() or (values % 1).any():
        raise ValueError(f"{name} holds an index that is out of range")
    return values.astype(np.intp)


def _matrix(arrays: Arrays, name: str, shape: tuple[int, int]) -> sp.csc_matrix:
    values = _numbers(arrays, f"{name}_data")
    rows = _indices(arrays, f"{name}_indices", range(shape[0]), values.size)
    starts = _indices(arrays, f"{name}_indptr", range(values.size + 1), shape[1] + 1)
    if starts[0] or starts[-1] != values.size or (np.diff(starts) < 0).any():
        raise ValueError(f"{name}_indptr must rise from 0 to {values.size}")
    matrix = sp.csc_matrix((values, rows, starts), shape=shape)
    matrix.sum_duplicates()
    return matrix
