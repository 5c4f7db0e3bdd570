"""Measures the regression gate on this machine: python measure_gate.py FOLDER [RUNS]

Each run is the `ci` config with arrow three times over: as the base, as its twin, and slowed by
15%. Finished runs in FOLDER are kept. This is a benchmark, and pytest does not collect it.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from arrowbench import pipeline
from arrowbench.analysis import comparison, gate
from arrowbench.config_file import load_config
from arrowbench.files import write_atomic
from arrowbench.results import load_results

SLOWED = """\
from time import perf_counter

from arrowbench.adapters.arrow import Arrow


def spin(clock):
    seconds = 0.15 * clock.seconds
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


def run(folder, number):
    results = folder / f"results/run{number}"
    if not (results / "runs.csv").exists():
        solvers = [entry.model_dump() for entry in load_config("ci").solvers]
        solvers += [{"solver": "arrow", "name": "twin"}, "slowed"]
        config = load_config("ci", {"name": results.name, "solvers": solvers})
        pipeline.run(config, folder, snakemake_args=["--until", "collect"])
    return load_results(results)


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
    for earlier, later in pairwise(runs):
        base = as_ci_run(earlier, "arrow", "base")
        for version in VERSIONS[1:]:
            yield f"in turns, {version}", comparison.of_solvers(later, "arrow", version)
            for build in ("base", "new"):
                new = as_ci_run(later, version, build)
                yield f"two folders, {version} as the {build} build", comparison.of_runs(base, new)


def main(folder, count=21):
    folder = Path(folder).resolve()
    write_atomic(folder / "solvers/slowed.py", SLOWED)
    outcomes = defaultdict(list)
    for name, compared in comparisons([run(folder, number) for number in range(int(count))]):
        _, pairs = compared.solvers()[0]
        outcomes[name].append((bool(gate.judge(compared)), comparison.overall_ratio(pairs).value))
    for name, outcome in sorted(outcomes.items()):
        failed, ratios = zip(*outcome, strict=True)
        spread = f"{min(ratios):.3f} to {max(ratios):.3f}"
        print(f"{name}: the gate fails {sum(failed)} of {len(failed)}, ratios {spread}")


if __name__ == "__main__":
    main(*sys.argv[1:])
