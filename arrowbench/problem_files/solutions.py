"""Writes a solution as .npz, .mat or .json."""

import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from arrowbench.errors import UserError
from arrowbench.files import write_atomic

SUFFIXES = (".npz", ".mat", ".json")
_NAME = "{name}"


def destinations(output: Path, problems: Sequence[Path], *, several: bool) -> list[Path]:
    """A file for each problem: `output` itself, with {name} filled in, or one in that folder."""
    if output.is_dir() or (several and not output.suffix):
        output /= f"{_NAME}.npz"
    if output.suffix.lower() not in SUFFIXES:
        raise UserError(f"--output must be a folder, or end in {', '.join(SUFFIXES)}")
    if len(problems) > 1 and _NAME not in str(output):
        raise UserError(f"--output needs a file for each problem, as in out/{_NAME}{output.suffix}")
    stems = [Path(p.name.removesuffix(".gz").removesuffix(".zst")).stem for p in problems]
    names = [p.name if stems.count(s) > 1 else s for p, s in zip(problems, stems, strict=True)]
    files = [Path(str(output).replace(_NAME, name)) for name in names]
    taken = {problem.resolve(): f"the problem {problem}" for problem in problems}
    for problem, file in zip(problems, files, strict=True):
        if file.resolve() in taken:
            raise UserError(f"--output would overwrite {taken[file.resolve()]}")
        taken[file.resolve()] = f"the solution of {problem}"
    return files


def write_solution(path: Path, solution: dict[str, Any]) -> None:
    suffix, content = path.suffix.lower(), io.BytesIO()
    if suffix == ".npz":
        np.savez(content, **solution)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(content, solution, oned_as="column")
    else:
        content.write(json.dumps({k: _plain(v) for k, v in solution.items()}).encode() + b"\n")
    write_atomic(path, content.getvalue())


def _plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, np.ndarray):
        return [_plain(entry) for entry in value.tolist()]
    return None if isinstance(value, float) and not math.isfinite(value) else value
