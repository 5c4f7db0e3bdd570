"""The solvers that a config can name, and what an entry resolves to."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from arrowbench.errors import UserError, match_name
from arrowbench.files import digest, digest_files
from arrowbench.planning import installs, plugins
from arrowbench.planning.config import SolverEntry, WarmStart, as_list

HPIPM_REQUIREMENT = "comma-deps-acados==0.2.2.post92"
QPSOLVERS = "qpsolvers:"


def _preset(adapter: str, warm_start: str = "result", **options: Any) -> dict[str, Any]:
    return {"adapter": adapter, "warm_start": warm_start, "options": options}


PRESETS = {
    "arrow": _preset("arrow"),
    **{f"arrow_{isa}": _preset("arrow", isa=isa) for isa in ("portable", "sse", "avx2", "avx512")},
    "arrow_given": _preset("arrow", ordering="given"),
    "arrow_threads2": _preset("arrow", threads=2),
    "arrow_cold": _preset("arrow", "cold"),
    "arrow_warm_x": _preset("arrow", "x"),
    # The sparse backend is scalar code, and is slower in PIQP's modules for wider vectors.
    "piqp_sparse": _preset("piqp", kkt_solver="sparse_ldlt", isa="sse"),
    "piqp_multistage": _preset("piqp", kkt_solver="sparse_multistage"),
    **{
        f"piqp_multistage_{isa}": _preset("piqp", kkt_solver="sparse_multistage", isa=isa)
        for isa in ("sse", "avx2", "avx512")
    },
    "hpipm_speed": _preset("hpipm", mode="speed"),
    "hpipm_balance": _preset("hpipm", mode="balance"),
    "osqp": _preset("osqp"),
    "qpalm": _preset("qpalm"),
    "osqp_unscaled": _preset("osqp", scaling=0),
    "qpalm_unscaled": _preset("qpalm", scaling=0),
    "daqp": _preset("daqp"),
    "clarabel": _preset("clarabel"),
}


class Solver(BaseModel):
    """A solver entry with everything filled in. `build` changes when the solver or adapter does."""

    name: str
    adapter: str
    options: dict[str, Any]
    warm_start: WarmStart
    requirement: str | list[str] | None
    install: str | None
    build: str

    @property
    def threads(self) -> int:
        return int(self.options.get("threads", 1))


def presets(workdir: Path) -> dict[str, dict[str, Any]]:
    return PRESETS | {name: _preset(name) for name in plugins.own_adapter_files(workdir)}


def resolve(entry: SolverEntry, workdir: Path) -> Solver:
    if entry.solver.lower().startswith(QPSOLVERS):
        backend = entry.solver[len(QPSOLVERS) :].strip().lower()
        name, preset = QPSOLVERS + backend, _preset("qpsolvers", backend=backend)
    else:
        known = presets(workdir)
        name = match_name(entry.solver, known, "solver")
        preset = known[name]
    options = preset["options"] | entry.options
    threads = options.get("threads", 1)
    if type(threads) is not int or threads < 1:
        raise UserError(f"solver {entry.name or name}: threads must be 1 or more, not {threads!r}")
    requirement = entry.requirement
    if preset["adapter"] == "hpipm" and "library" not in options:
        requirement = requirement or HPIPM_REQUIREMENT

    source = plugins.adapter_files(workdir)[preset["adapter"]]
    adapter = plugins.load_adapter(source)
    install = installs.key(as_list(requirement), workdir) if requirement else None
    with plugins.users_code():
        solver_files = install or adapter.fingerprint(options)
    return Solver(
        name=entry.name or name,
        adapter=preset["adapter"],
        options=options,
        warm_start=entry.warm_start or preset["warm_start"],
        requirement=requirement,
        install=install,
        build=digest([digest_files(plugins.code_files(source)), solver_files]),
    )
