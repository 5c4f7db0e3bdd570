"""Which solver suits one closed loop: the fastest of those that have the accuracy."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from arrowbench.results import Results

SHARE = 0.9  # of the steps, as in the tuning


@dataclass(frozen=True)
class Standing:
    """One solver on the warm steps. `python` and `compiled` have each step's median over the
    passes, and `compiled` is None unless every step has such a time."""

    solver: str
    settings: str
    accurate: float
    error: float
    python: "pd.Series[float]"
    compiled: "pd.Series[float] | None"


def ranking(results: Results) -> list[Standing]:
    """Those that have the accuracy on nine steps in ten, the best first."""
    runs = results.runs
    warm = runs[(runs["step"] > 0) & ~runs["exact"].str.endswith("infeasible")]
    standings = [
        _standing(str(name), rows, results) for name, rows in warm.groupby("solver", sort=False)
    ]
    left, ranked = [s for s in standings if s.accurate >= SHARE], []
    while left:
        ranked.append(_best(left))
        left = [standing for standing in left if standing is not ranked[-1]]
    return ranked


def _best(standings: list[Standing]) -> Standing:
    """The best in compiled code, unless one without that clock beats all others from Python."""
    quickest = _by_mean(standings, compiled=False)[0][1]
    return quickest if quickest.compiled is None else _by_mean(standings, compiled=True)[0][1]


def _by_mean(standings: list[Standing], *, compiled: bool) -> list[tuple[float, Standing]]:
    """Those that have the clock, each after its mean step, the fastest first."""
    timed = ((s.compiled if compiled else s.python, s) for s in standings)
    means = [(float(times.mean()), s) for times, s in timed if times is not None]
    return sorted(means, key=lambda pair: pair[0])


def _standing(solver: str, rows: pd.DataFrame, results: Results) -> Standing:
    python = (rows["update_time"] + rows["solve_time"]).groupby(rows["step"]).median()
    compiled = rows["compiled_time"].groupby(rows["step"]).median()
    clocked = rows["compiled_time"].notna().groupby(rows["step"]).any()
    passed = rows["verified"].groupby(rows["step"]).any()
    entry = results.environment["solvers"][solver]
    fixed = (f"{key}={value}" for key, value in entry["options"].items())
    chosen = " ".join([*fixed, rows["choice"].iloc[0], f"tolerance={rows['tolerance'].iloc[0]:g}"])
    return Standing(
        solver,
        " ".join(chosen.split()) if entry["tune"] else "its default settings",
        float(rows["verified"].mean()),
        float(rows["x_error"].max()),
        python,
        compiled if passed.any() and clocked[passed].all() else None,
    )


def sentences(ranked: list[Standing]) -> Iterator[str]:
    best = ranked[0]
    yield "Here a step's time is its median over the passes through the loop."
    for clock, compiled in (("In compiled code", True), ("From Python", False)):
        if len(means := _by_mean(ranked, compiled=compiled)) > 1:
            steps = (f"{standing.solver} {1e6 * mean:.1f}" for mean, standing in means)
            yield f"{clock}, the mean steps in µs are: {', '.join(steps)}."
    if (quickest := _by_mean(ranked, compiled=False)[0][1]) is not best:
        yield f"To be called from Python, take {quickest.solver}, with {quickest.settings}."
    yield f"Best solver: {best.solver}, with {best.settings}."
    clocks = {"in compiled code": best.compiled, "from Python": best.python}
    for clock, times in clocks.items():
        if times is not None:
            mean, worst = 1e6 * times.mean(), 1e6 * times.max()
            yield f"Mean step {mean:.1f} µs, worst step {worst:.1f} µs, {clock}."
    error = "not known, as no solution is unique" if pd.isna(best.error) else f"{best.error:.1e}"
    yield f"Largest error in x: {error}. {best.accurate:.0%} of the steps have the accuracy."
