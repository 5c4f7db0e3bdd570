"""Measures the regression gate on this machine: python measure_gate.py FOLDER [RUNS]

Each run is the `ci` config with arrow three times over: as the base, as its twin, and slowed by
15%. Finished runs in FOLDER are kept. This is a benchmark, and pytest does not collect it.
"""

import multiprocessing
import os
import sys
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from arrowbench.timing.processes import limit_threads

from arrowbench.analysis import comparison, gate
from arrowbench.files import write_atomic
from arrowbench.planning.config_file import load_config
from arrowbench.planning.plan import make_plan
from arrowbench.results import load_results
from arrowbench.timing.machine import timing_lock
from arrowbench.workflow.collect import collect, record_case

SLOWED = """\
from time import perf_counter

from arrowbench.adapters.arrow import Arrow


def spin(clock):
    seconds = 0.13 * clock.seconds  # the waiting itself brings this to about 15%
    with clock:
        end = perf_counter() + seconds
        while perf_counter() < end:
            pass


class Slowed(Arrow):
    def update(self, problem, changed, clock):
        super().update(problem, changed, clock)
        spin(clock)

    def solve(self, clock, start):
        answer = super().solve(clock, start)
        spin(clock)
        return answer
"""
VERSIONS = ("arrow", "twin", "slowed")


def time_run(name):
    """The pipeline's timing and collecting steps, without Snakemake's start-up between them."""
    solvers = [entry.model_dump() for entry in load_config("ci").solvers]
    solvers += [{"solver": "arrow", "name": "twin"}, "slowed"]
    plan = make_plan(load_config("ci", {"name": name, "solvers": solvers}))
    with timing_lock():
        for key, job in plan.jobs.items():
            record_case(job, plan.work / f"timings/{key}.json", plan.results / f"logs/{key}.log")
    collect(plan)


def run(name):
    if not Path("results", name, "environment.json").exists():
        process = multiprocessing.get_context("spawn").Process(target=time_run, args=(name,))
        process.start()
        process.join()
    return load_results(Path("results", name))


def as_ci_run(results, version, fingerprint):
    """The run as if `version` had been its only arrow."""
    others = [name for name in VERSIONS if name != version]
    runs = results.runs[~results.runs["solver"].isin(others)].replace(
        {"solver": {version: "arrow"}}
    )
    solvers = {k: v for k, v in results.environment["solvers"].items() if k not in VERSIONS}
    solvers["arrow"] = results.environment["solvers"]["arrow"] | {"fingerprint": fingerprint}
    return replace(results, runs=runs, environment=results.environment | {"solvers": solvers})


def comparisons(runs):
    for earlier, later in pairwise([*runs, runs[0]]):
        base = as_ci_run(earlier, "arrow", "base")
        for version in VERSIONS[1:]:
            yield f"in turns, {version}", comparison.of_solvers(later, "arrow", version)
            for build in ("base", "new"):
                new = as_ci_run(later, version, build)
                yield f"two folders, {version} as the {build} build", comparison.of_runs(base, new)


def main(folder, count=20):
    write_atomic(Path(folder, "solvers/slowed.py"), SLOWED)
    os.chdir(folder)
    limit_threads(1)
    outcomes = defaultdict(list)
    for name, compared in comparisons([run(f"run{number}") for number in range(int(count))]):
        _, pairs = compared.solvers()[0]
        outcomes[name].append((bool(gate.judge(compared)), comparison.overall_ratio(pairs).value))
    for name, outcome in sorted(outcomes.items()):
        failed, ratios = zip(*outcome, strict=True)
        spread = f"{min(ratios):.3f} to {max(ratios):.3f}"
        print(f"{name}: the gate fails {sum(failed)} of {len(failed)}, ratios {spread}")


if __name__ == "__main__":
    main(*sys.argv[1:])
