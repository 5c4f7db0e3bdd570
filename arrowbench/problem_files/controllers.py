"""A linear controller's matrices in a .npz or .mat file, named as in `LinearController`."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from arrowbench.plants.linear import NAMES, LinearController, LinearFamily

_TELLTALES = {"B", "H", "x0"}


class ControllerFile(LinearFamily):
    path: Path

    def load(self) -> LinearController:
        from arrowbench.problem_files import reading

        with reading(self.path):
            return read_controller(self.path)


def holds_a_controller(path: Path) -> bool:
    """By the arrays' names alone. A damaged file is left to the reader of QPs to refuse."""
    from scipy.io import whosmat

    try:
        if path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path) as archive:
                names = {member.removesuffix(".npy") for member in archive.namelist()}
        else:
            names = (
                {name for name, _, _ in whosmat(path)} if path.suffix.lower() == ".mat" else set()
            )
    except Exception:
        return False
    return names >= _TELLTALES and not names & {"P", "f"}


def read_controller(path: Path) -> LinearController:
    arrays = {}
    for name, array in _load(path).items():
        numeric = array.dtype.kind in "biuf"
        if name in NAMES and not numeric:
            raise ValueError(f"{name} does not hold real numbers")
        if name in NAMES:
            arrays[name] = array.toarray() if sp.issparse(array) else array
        elif numeric and array.size > 1:
            raise ValueError(f"{name} is no part of a linear controller: use {', '.join(NAMES)}")
    return LinearController.of(arrays)


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        if path.suffix.lower() == ".npz":
            with np.load(path, allow_pickle=False) as archive:
                return {name: np.asarray(archive[name]) for name in archive}
        return {name: array for name, array in loadmat(path).items() if not name.startswith("__")}
    except Exception as error:
        raise ValueError(f"it is damaged, or holds a pickled array ({error})") from None
