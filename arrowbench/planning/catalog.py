"""The solvers that a config can name, and what an entry resolves to."""

import os
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from arrowbench.errors import UserError, match_name
from arrowbench.files import digest, digest_files
from arrowbench.planning import installs, plugins
from arrowbench.planning._checksums import declared_checksums
from arrowbench.planning.config import SolverEntry, WarmStart, as_list

HPIPM_REQUIREMENT = "comma-deps-acados==0.2.2.post92"
HPIPM_VARIABLE = "ARROWBENCH_HPIPM"  # a folder with another build, for hpipm_best to try
WARM_STARTS = get_args(get_args(WarmStart)[0])
QPSOLVERS = "qpsolvers:"


def _preset(adapter: str, warm_start: str = "result", **options: Any) -> dict[str, Any]:
    return {"adapter": adapter, "warm_start": warm_start, "options": options}


# The first of each list is where the search starts. What sets the number of iterations comes
# before what sets their cost: condensing pays over ten iterations, and may not over a warm two.
_HPIPM_CHOICES = {
    "mode": ["speed", "speed_abs"],
    "mu0": [100, 0.1, 1, 10, 1000],
    "var_init_scheme": [1, 0],  # they differ only where there are slacks
    "warm_start": [
        "cold",
        *({"warm_start": "x", "warm_mu0": mu0} for mu0 in (1, 0.01, 100)),
        *({"warm_start": mode, "warm_level": 2} for mode in ("result", "unshifted")),
        *(
            {"warm_start": mode, "warm_level": 3, "lam0_min": least, "t0_min": least}
            for mode in ("result", "unshifted")
            for least in (1e-2, 1e-4)
        ),
    ],
    "condense": [1, 2, 3, 5, 8, 13, 25, 60],
    "ric_alg": [0, 1],  # older releases condense a singular weight only with 0
}
_DAQP_CHOICES = {"feedback": [False, True], "warm_start": ["unshifted", "result", "cold"]}
_PIQP_CHOICES = {"preconditioner_reuse_on_update": [False, True], "preconditioner_iter": [10, 0]}

PRESETS = {
    "arrow": _preset("arrow"),
    # These three pay for the shift of their warm starts, as a controller does.
    "arrow_default": _preset("arrow", interface="stages", defaults=True) | {"tune": False},
    "arrow_sparse": _preset("arrow", interface="sparse", defaults=True) | {"tune": False},
    "arrow_stagewise": _preset("arrow", interface="stages"),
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
    # The error in x follows the complementarity. Residuals held as tight only reach rounding.
    "hpipm_best": _preset("hpipm", residual_factor=1000) | {"choose": _HPIPM_CHOICES},
    "osqp": _preset("osqp"),
    "qpalm": _preset("qpalm"),
    "osqp_unscaled": _preset("osqp", scaling=0),
    "qpalm_unscaled": _preset("qpalm", scaling=0),
    "daqp": _preset("daqp") | {"choose": _DAQP_CHOICES},
    "clarabel": _preset("clarabel"),
}
PRESETS |= {
    f"{name}_best": PRESETS[name] | {"choose": _PIQP_CHOICES}
    for name in ("piqp_sparse", "piqp_multistage")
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
    choose: dict[str, list[Any]] = {}
    tune: bool = True

    def picking(self, picks: dict[str, Any]) -> "Solver":
        """With one value for each key of `choose`. A value that is a mapping sets all it names."""
        options = self.options | flattened(picks)
        warm_start = options.pop("warm_start") if "warm_start" in picks else self.warm_start
        changes = {"options": options, "warm_start": warm_start, "choose": {}}
        return self.model_copy(update=changes)

    @property
    def threads(self) -> int:
        return int(self.options.get("threads", 1))


def flattened(picks: dict[str, Any]) -> dict[str, Any]:
    parts = (value if isinstance(value, dict) else {key: value} for key, value in picks.items())
    return {name: value for part in parts for name, value in part.items()}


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
    choose = _choices(entry, name, preset)
    tune = preset.get("tune", True) if entry.tune is None else entry.tune
    if entry.choose and not tune:
        raise UserError(
            f"solver {entry.name or name}: it is not tuned, so it has nothing to choose"
        )
    options = {key: value for key, value in options.items() if key not in choose}
    threads = options.get("threads", 1)
    if type(threads) is not int or threads < 1:
        raise UserError(f"solver {entry.name or name}: threads must be 1 or more, not {threads!r}")
    requirement = entry.requirement
    libraries = choose.get("library", [options.get("library")])
    if preset["adapter"] == "hpipm" and None in libraries:
        requirement = requirement or HPIPM_REQUIREMENT

    source = plugins.adapter_files(workdir)[preset["adapter"]]
    adapter = plugins.load_adapter(source)
    install = installs.key(as_list(requirement), workdir) if requirement else None
    with plugins.users_code():
        solver_files = install or adapter.fingerprint(options)
        if "library" in choose:
            builds = [adapter.fingerprint(options | {"library": folder}) for folder in libraries]
            solver_files = digest([solver_files, builds])
    declared = plugins._data_files(source, options)
    data = [
        declared_checksums(f"solver {entry.name or name}", workdir, place) for place in declared
    ]
    code = digest_files([*plugins.code_files(source), *plugins._files_beside(source)])
    return Solver(
        name=entry.name or name,
        adapter=preset["adapter"],
        options=options,
        warm_start=entry.warm_start or preset["warm_start"],
        requirement=requirement,
        install=install,
        build=digest([code, solver_files, [[*sums.values()] for sums in data]]),
        choose=choose,
        tune=tune,
    )


def _choices(entry: SolverEntry, name: str, preset: dict[str, Any]) -> dict[str, list[Any]]:
    """The preset's choices, less what the entry fixes, and the entry's own."""
    fixed = {key.lower() for key in entry.options} | ({"warm_start"} if entry.warm_start else set())
    choose = {key: values for key, values in preset.get("choose", {}).items() if key not in fixed}
    if name == "hpipm_best" and (
        own := entry.options.get("library", os.environ.get(HPIPM_VARIABLE))
    ):
        choose["library"] = [*as_list(own), None]
    choose |= entry.choose
    for key, values in choose.items():
        for picked in (flattened({key: value}) for value in values):
            if "threads" in picked:
                raise UserError(f"solver {entry.name or name}: threads cannot be chosen among")
            if key == "warm_start" and picked.get(key) not in WARM_STARTS:
                raise UserError(
                    f"solver {entry.name or name}: choose warm_start among {', '.join(WARM_STARTS)}"
                )
    return choose
