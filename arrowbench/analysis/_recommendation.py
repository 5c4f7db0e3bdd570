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

    def times(self, compiled: bool = True) -> "pd.Series[float]":
        return self.compiled if compiled and self.compiled is not None else self.python


def ranking(results: Results) -> list[Standing]:
    """Those that have the accuracy on nine steps in ten, the best first."""
    runs = results.runs
    warm = runs[(runs["step"] > 0) & ~runs["exact"].str.endswith("infeasible")]
    standings = [
        _standing(str(name), rows, results) for name, rows in warm.groupby("solver", sort=False)
    ]
    left, ranked = [s for s in standings if s.accurate >= SHARE], []
    while left:
        # The best on each clock meet on the one that they share.
        clocks = ([s for s in left if (s.compiled is None) == python] for python in (False, True))
        leaders = [min(own, key=lambda s: s.times().mean()) for own in clocks if own]
        ranked.append(min(leaders, key=lambda s: s.python.mean()))
        left = [standing for standing in left if standing is not ranked[-1]]
    return ranked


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
    best, *others = ranked
    for clock, compiled in (("in compiled code", True), ("from Python", False)):
        met = [
            s for s in others if (s.compiled is not None and best.compiled is not None) == compiled
        ]
        behind = [
            f"{s.solver} {s.times(compiled).mean() / best.times(compiled).mean():.2f}×" for s in met
        ]
        if behind:
            yield f"Mean time over the best solver's, {clock}: {', '.join(behind)}."
    yield f"Best solver: {best.solver}, with {best.settings}."
    clocks = {"in compiled code": best.compiled, "from Python": best.python}
    for clock, times in clocks.items():
        if times is not None:
            mean, worst = 1e6 * times.mean(), 1e6 * times.max()
            yield f"Mean step {mean:.1f} µs, worst step {worst:.1f} µs, {clock}."
    error = "not known, as no solution is unique" if pd.isna(best.error) else f"{best.error:.1e}"
    yield f"Largest error in x: {error}. {best.accurate:.0%} of the steps have the accuracy."
