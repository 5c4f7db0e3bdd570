"""A linear controller's matrices in a .npz or .mat file, named as in `LinearController`."""

from pathlib import Path
from typing import Any

import scipy.sparse as sp

from arrowbench.plants.linear import NAMES, LinearController, LinearFamily
from arrowbench.problem_files._reading import reading
from arrowbench.problem_files.arrays import load_arrays
from arrowbench.problem_files.names import _could_steer

_TELLTALES = {"B", "H", "x0"}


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
    parts = {name: _numbers(name, array) for name, array in given.items() if name in NAMES}
    extras = [name for name in given if name not in NAMES]
    for name in extras:
        if _could_steer(name, given[name]):
            advice = "A reference w_ref of (x, u) goes into g as −H w_ref, and likewise into g_N"
            raise ValueError(
                f"{name} is no part of a linear controller: use {', '.join(NAMES)}"
                + (f". {advice}" if "ref" in name.lower() else "")
            )
    return LinearController.of(parts), extras


def _numbers(name: str, array: Any) -> Any:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} is pickled, or does not hold real numbers")
    return array.toarray() if sp.issparse(array) else array
