"""QPs from files: MATLAB .mat, NumPy .npz, QPS or MPS, and acados's JSON. Nothing is unpickled."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arrowbench.errors import UserError
from arrowbench.family import Family, ProblemFile
from arrowbench.problem_files import acados, controllers
from arrowbench.problem_files.arrays import read_mat, read_npz
from arrowbench.problem_files.mps import read_mps
from arrowbench.qp import QP

__all__ = ["file_family", "problem_files", "read_problem"]

_READERS = {
    ".mat": read_mat,
    ".npz": read_npz,
    ".qps": read_mps,
    ".mps": read_mps,
    ".qps.gz": read_mps,
    ".mps.gz": read_mps,
    **dict.fromkeys(acados.SUFFIXES, acados.read_acados),
}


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


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns whatever is wrong with the file into a one-line UserError."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read {path}: {' '.join(str(error).split())}") from None


def read_problem(path: Path | str) -> QP:
    """Read one QP. Whatever is wrong with the file raises a one-line UserError."""
    path = Path(path)
    if not path.is_file():
        raise UserError(f"cannot read {path}: it is not a file")
    suffix = _suffix(path)
    if suffix is None:
        raise UserError(f"cannot read {path}: the name must end in {', '.join(_READERS)}")
    with reading(path):
        if controllers.holds_a_controller(path):
            return controllers.read_controller(path).first.qp
        qp = _READERS[suffix](path)
    if qp.n == 0:
        raise UserError(f"cannot read {path}: it defines no variables")
    return qp


def _suffix(path: Path) -> str | None:
    return next((suffix for suffix in _READERS if path.name.lower().endswith(suffix)), None)
