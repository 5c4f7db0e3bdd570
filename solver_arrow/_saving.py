"""Writes a QP, and where its stages lie, as an .npz. docs/saving.md describes the format."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

Path: TypeAlias = str | PathLike[str]

FORMAT = 1


def save(path: Path, problem: Mapping[str, Any], stages: Mapping[str, Any]) -> None:
    arrays: dict[str, Any] = {"solver_arrow_format": FORMAT}
    for name, part in problem.items():
        if sp.issparse(part):
            arrays |= {f"{name}_{key}": getattr(part, key) for key in ("data", "indices", "indptr")}
        else:
            arrays[name] = part
    arrays |= {name: np.asarray(indices, np.int32) for name, indices in stages.items()}
    np.savez(path, **arrays)
