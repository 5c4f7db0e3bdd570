"""QPs from files: MATLAB .mat, NumPy .npz, QPS, MPS or LP, and acados's JSON.

Nothing is unpickled.
"""

from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from arrowbench.errors import UserError
from arrowbench.family import Family, Problem
from arrowbench.problem_files import _saved, acados, controllers
from arrowbench.problem_files._reading import reading
from arrowbench.problem_files.arrays import load_arrays
from arrowbench.problem_files.layouts import interpret
from arrowbench.problem_files.mps import read_with_sense
from arrowbench.qp import QP

__all__ = [
    "ProblemFile",
    "file_family",
    "problem_files",
    "read_problem",
    "read_with_notes",
    "reading",
]

_ARRAYS = (".mat", ".npz")
_TEXT = (".qps", ".mps", ".sif", ".lp", ".qps.gz", ".mps.gz", ".sif.gz", ".lp.gz")
_SUFFIXES = (*_ARRAYS, *_TEXT, *acados.SUFFIXES)


def problem_files(folder: Path) -> list[Path]:
    """The folder's problem files by name, without hidden ones such as macOS's `._` twins."""
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder")
    return sorted(
        path
        for path in folder.iterdir()
        if path.is_file() and _suffix(path) and not path.name.startswith(".")
        if _suffix(path) not in acados.SUFFIXES or acados.holds_a_qp(path)
    )


def file_family(path: Path) -> Family:
    """The file as a family, with its stages and its closed loop if it has them."""
    if _suffix(path) in acados.SUFFIXES:
        return acados.AcadosFile(path=path)
    if controllers.holds_a_controller(path):
        return controllers.ControllerFile(path=path)
    return ProblemFile(path=path)


class ProblemFile(Family):
    """A problem from a file. Every instance is the same QP."""

    path: Path

    def instances(self, rng: np.random.Generator) -> Iterator[Problem]:
        return repeat(_read_whole(self.path))


def _read_whole(path: Path | str) -> Problem:
    """The problem with its stages, if the file has them. A fault raises a one-line UserError."""
    path = Path(path)
    if path.is_file():
        with reading(path):
            if _suffix(path) in acados.SUFFIXES:
                return acados.read_stages(path)
            if controllers.holds_a_controller(path):
                return controllers.read_controller(path).first
            if _suffix(path) in _ARRAYS and _saved.TELLTALE in (arrays := load_arrays(path)):
                return _saved.saved_problem(arrays)
    return Problem(read_problem(path))


def read_problem(path: Path | str) -> QP:
    """Read one QP. Whatever is wrong with the file raises a one-line UserError."""
    return read_with_notes(Path(path))[0]


def read_with_notes(path: Path) -> tuple[QP, dict[str, str]]:
    """The QP, and under a heading each what a reader should know: what was ignored or negated."""
    if not path.is_file():
        raise UserError(f"cannot read {path}: it is not a file")
    suffix = _suffix(path)
    if suffix is None:
        raise UserError(f"cannot read {path}: the name must end in {', '.join(_SUFFIXES)}")
    notes = {}
    with reading(path):
        if suffix in _ARRAYS:
            qp, ignored = _from_arrays(path)
            notes = {"ignored": ", ".join(ignored)} if ignored else {}
        elif suffix in _TEXT:
            qp, maximises = read_with_sense(path)
            notes = {"sense": "a maximisation, so the cost is negated"} if maximises else {}
        else:
            qp, notes = acados.read_acados(path), acados._assumptions(path)
    if qp.n == 0:
        raise UserError(f"cannot read {path}: it defines no variables")
    return qp, notes


def _from_arrays(path: Path) -> tuple[QP, list[str]]:
    arrays = load_arrays(path)
    if _saved.TELLTALE in arrays:
        return _saved.saved_qp(arrays), []
    if not controllers.holds_a_controller(path):
        return interpret(arrays)
    controller, ignored = controllers.interpret_controller(arrays)
    return controller.first.qp, ignored


def _suffix(path: Path) -> str | None:
    return next((suffix for suffix in _SUFFIXES if path.name.lower().endswith(suffix)), None)
