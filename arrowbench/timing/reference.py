"""Exact solutions from a cache on disk, or else from a process of their own.

The process keeps its peers' libraries away from the solvers that are timed, and may fail freely.
"""

import hashlib
import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from arrowbench.adapter import Unavailable
from arrowbench.family import Problem
from arrowbench.files import digest_files, write_atomic
from arrowbench.planning.catalog import Solver
from arrowbench.planning.config import Settings
from arrowbench.qp import QP
from arrowbench.timing._changes import Changes, changes_from, with_changes
from arrowbench.timing.contestant import FAILURES_IN_A_ROW
from arrowbench.timing.exact import UNKNOWN, Exact, solve_exactly
from arrowbench.timing.worker import Worker, WorkerFailure

CACHE = Path(".arrowbench/exact")
_IDENTITY = Solver(
    name="exact",
    adapter="",
    options={},
    warm_start="cold",
    requirement=None,
    install=None,
    build="",
)


class Reference:
    def __init__(self, settings: Settings, base: Problem, log: Path) -> None:
        self.settings, self.base, self.log = settings, base, log
        self.method = digest_files(Path(__file__).with_name(f"{n}.py") for n in ("exact", "kkt"))
        self.worker: Worker | None = None
        self.failures = 0

    def solve(self, problem: Problem) -> Exact:
        if not self.settings.exact:
            return Exact(UNKNOWN)
        path = CACHE / self.method / f"{_key(problem.qp)}.npz"
        with suppress(Exception), np.load(path) as stored:  # a damaged file is made again
            return Exact(str(stored["status"]), stored.get("x"))
        if self.failures >= FAILURES_IN_A_ROW:
            return Exact(UNKNOWN)
        try:
            self.worker = self.worker or Worker(
                _IDENTITY, self.settings, self.base, self.log, _Server
            )
            exact: Exact = self.worker.call("solve", changes_from(self.base, problem))
        except (Unavailable, WorkerFailure):
            self.worker, self.failures = None, self.failures + 1
            return Exact(UNKNOWN)
        self.failures, content = 0, io.BytesIO()
        np.savez(content, **{name: part for name, part in vars(exact).items() if part is not None})
        with suppress(OSError):
            write_atomic(path, content.getvalue())
        return exact

    def close(self) -> None:
        if self.worker is not None:
            self.worker.close()


class _Server:
    def __init__(self, solver: Solver, tolerance: float, base: Problem) -> None:
        self.base = base

    def solve(self, changes: Changes) -> Exact:
        return solve_exactly(with_changes(self.base, changes))


def _key(qp: QP) -> str:
    key = hashlib.sha256()
    for part in qp.data().values():
        for array in (part.indptr, part.indices, part.data) if sp.issparse(part) else (part,):
            key.update(f"{array.dtype}{array.shape}".encode())
            key.update(np.ascontiguousarray(array).data)
    return key.hexdigest()[:32]
