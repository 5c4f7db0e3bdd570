"""Tries each solver of the catalogue in a worker, as a run would start it."""

import os
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from arrowbench.adapter import Unavailable
from arrowbench.errors import UserError
from arrowbench.family import Problem
from arrowbench.planning import catalog, installs
from arrowbench.planning.config import Settings, SolverEntry
from arrowbench.qp import QP
from arrowbench.timing.worker import Worker, WorkerFailure


def survey_solvers() -> Iterator[tuple[str, str, str]]:
    """Each solver's name, whether it runs here, and its version or the reason why not."""
    with warnings.catch_warnings(action="ignore"):
        from qpsolvers import available_solvers
    backends = [catalog.QPSOLVERS + backend for backend in available_solvers]
    for name in [*catalog.presets(Path()), *backends]:
        try:
            yield name, *_probe(catalog.resolve(SolverEntry(solver=name), Path()))
        except (UserError, Unavailable, WorkerFailure) as reason:
            yield name, "no", str(reason)


def _probe(solver: catalog.Solver) -> tuple[str, str]:
    if solver.install and not (installs.ROOT / solver.install / installs.RECORD).exists():
        return "not yet", f"the first run here installs {solver.requirement}"
    trivial = Problem(QP.of([[1.0]], [0.0]))
    with closing(Worker(solver, Settings(timeout=60), trivial, Path(os.devnull))) as worker:
        identity = worker.call("load")
    return "yes", ", ".join(
        [identity["version"], *(f"{k} {v}" for k, v in identity["details"].items())]
    )
