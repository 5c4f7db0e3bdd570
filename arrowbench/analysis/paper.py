"""The data of the paper's Figures 2 to 4: from a run, and as the authors published them."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from arrowbench.analysis._stalls import stalled_cases
from arrowbench.analysis.claims import PAPER_HORIZON, published_times
from arrowbench.analysis.timings import Timings
from arrowbench.files import bundled
from arrowbench.results import Results

_PHASES = ["factor_time", "kkt_solve_time"]


@dataclass(frozen=True)
class Means:
    """Times in ms, with a row for each M and Ns, and a column for each solver."""

    mean: pd.DataFrame
    deviation: pd.DataFrame
    timings: Timings | None = None
    """The rows behind them, unless they are published ones."""

    def speedup(self, solver: str, over: str) -> "pd.Series[float]":
        """A ratio of mean times, as in the paper, on the instances that both solved."""
        if self.timings is None:
            return (self.mean[over] / self.mean[solver]).dropna()
        means = self.timings.paired(over, solver).groupby("case").mean()
        sizes = self.timings.rows.groupby("case")[["M", "Ns"]].first().loc[means.index]
        return (means[over] / means[solver]).set_axis(pd.MultiIndex.from_frame(sizes)).sort_index()

    def _stalled(self, *solvers: str) -> set[tuple[float, float]]:
        if self.timings is None:
            return set()
        rows = self.timings.only("case", *stalled_cases(self.timings, *solvers)).rows
        return set(zip(rows["M"], rows["Ns"], strict=True))

    def phases(self, solver: str, M: float, Ns: float) -> list[float] | None:
        """The shares of factorising, of KKT solves and of the rest, where they were timed."""
        if self.timings is None:
            return None
        own = self.timings.only("solver", solver).only("M", M).only("Ns", Ns)
        solved = own.rows.dropna(subset="time")
        shares = solved[_PHASES].sum(skipna=False) / solved["time"].sum()
        return None if shares.isna().any() else [*shares, max(1 - shares.sum(), 0)]


def measured(results: Results, family: str) -> Means:
    """The run's cases that lie on the paper's grid, and follow its protocol of one tolerance."""
    timings = Timings.of_solves(results).only("family", family)
    timings = timings.only("variant", "").only("N", PAPER_HORIZON)
    rows = timings.rows.fillna({"Ns": 0})
    kept = pd.MultiIndex.from_frame(rows[["M", "Ns"]]).isin(published(family).mean.index)
    timings = replace(timings, rows=rows[kept])
    times = timings.rows.dropna(subset="time").groupby(["M", "Ns", "solver"])["time"]
    return Means(1e3 * times.mean().unstack(), 1e3 * times.std().unstack(), timings)


def published(family: str) -> Means:
    path = Path(__file__).with_name("paper_deviations.csv")
    deviations = pd.read_csv(path, comment="#", index_col=["family", "M", "Ns"])
    times = published_times()
    mean, deviation = (pd.DataFrame(t.reindex(times.index).xs(family)) for t in (times, deviations))
    return Means(mean.dropna(axis=1), deviation)


def is_users_own(results: Results) -> bool:
    """Whether a user chose the problems, so that the paper's claims do not apply."""
    environment = results.environment
    if "bundled" in environment:
        return not environment["bundled"]
    # Release 0.1.0 recorded the name alone.
    names = {path.stem for path in bundled("configs").glob("*.yaml")}
    return environment.get("name") not in names
