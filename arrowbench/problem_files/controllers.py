"""A linear controller's matrices in a .npz or .mat file, named as in `LinearController`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.plants.linear import NAMES, LinearController, LinearFamily
from arrowbench.problem_files._reading import reading
from arrowbench.problem_files.arrays import load_arrays
from arrowbench.problem_files.names import _could_steer
from arrowbench.qp import Array

_TELLTALES = {"B", "H", "x0"}
_SET_POINT = ("x_ref", "u_ref")


class ControllerFile(LinearFamily):
    path: Path

    def load(self) -> LinearController:
        with reading(self.path):
            return read_controller(self.path)


def holds_a_controller(path: Path) -> bool:
    """By the arrays' names alone. A damaged file is left to the reader of QPs to refuse."""
    try:
        names = set(load_arrays(path)) if path.suffix.lower() in (".mat", ".npz") else set()
    except (OSError, ValueError, MemoryError):
        return False
    return names >= _TELLTALES and not names & {"P", "f"}


def read_controller(path: Path) -> LinearController:
    return interpret_controller(load_arrays(path))[0]


def interpret_controller(arrays: dict[str, Any]) -> tuple[LinearController, list[str]]:
    """The controller, and the names of the harmless arrays that are no part of it."""
    given = {name: array for name, array in arrays.items() if array is not None}
    known = (*NAMES, *_SET_POINT)
    parts = {name: _numbers(name, array) for name, array in given.items() if name in known}
    extras = [name for name in given if name not in known]
    for name in extras:
        if _could_steer(name, given[name]):
            raise ValueError(f"{name} is no part of a linear controller: use {', '.join(known)}")
    return _with_set_point(LinearController.of(parts), parts), extras


def _with_set_point(controller: LinearController, parts: dict[str, Any]) -> LinearController:
    """½|w − w_ref|²_H is ½wᵀHw − (H w_ref)ᵀw and a constant, and likewise at the end."""
    given = {name: parts[name] for name in _SET_POINT if np.size(parts.get(name, ()))}
    x_ref, u_ref = (
        _point(name, given.get(name, 0), size)
        for name, size in zip(_SET_POINT, controller.B.shape, strict=True)
    )
    if not (x_ref.any() or u_ref.any()):
        return controller
    if controller.g.any() or controller.g_N.any():
        raise ValueError(f"g or g_N may already hold {' and '.join(given)}: give one or the other")
    g = -controller.H @ np.append(x_ref, u_ref)
    return replace(controller, g=g[np.newaxis], g_N=-controller.H_N @ x_ref)


def _point(name: str, values: Any, size: int) -> Array:
    """Rows are not read as a trajectory: under such a name they may be a stored solution."""
    point = np.squeeze(values).astype(float)
    if point.shape not in ((), (size,)):
        raise ValueError(
            f"{name} has the shape {np.shape(values)}, but a set point is a number or a vector of "
            f"{size}. A reference w_ref of (x, u) that moves goes into the rows of g as −H w_ref"
        )
    if not np.isfinite(point).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return np.broadcast_to(point, size)


def _numbers(name: str, array: Any) -> Any:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} is pickled, or does not hold real numbers")
    return array.toarray() if sp.issparse(array) else array
