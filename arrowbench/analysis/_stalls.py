"""The points of a figure that rest on a stall of the machine."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from arrowbench.analysis.timings import Timings

MARK = "†"
RULE = (
    f"{MARK} marks a point that a pause of the machine has probably raised: some of its iterations "
    "took over twice as long as the solver's others there, or as the neighbouring points suggest."
)
_STALL = 2
_MOVED = 1.1
# An iteration's cost grows at most with this power of each size.
_GROWTH = {"M": 3, "Ns": 1}


def stalled_cases(timings: Timings, *solvers: str) -> set[str]:
    """On a grid of M and Ns. A hard instance takes more iterations, a stalled one longer ones."""
    rows = timings.only("solver", *solvers).rows.dropna(subset="time")
    rows = rows.assign(pace=rows["time"] / rows["iterations"].fillna(1).clip(lower=1))
    return {*_among_instances(rows), *_among_neighbours(rows)}


def _among_instances(rows: pd.DataFrame) -> Iterator[str]:
    points = [rows["case"], rows["solver"]]
    usual = rows["pace"].groupby(points).transform("quantile", 0.25, interpolation="lower")
    steady = rows["time"].where(rows["pace"] <= _STALL * usual).groupby(points).mean()
    moved = rows["time"].groupby(points).mean() > _MOVED * steady
    return (case for case, _ in moved.index[moved])


def _among_neighbours(rows: pd.DataFrame) -> Iterator[str]:
    """For a stall that covers all of a point's instances."""
    points = rows.groupby(["solver", "case", "M", "Ns"], as_index=False)[["pace"]].mean()
    for along, fixed in (("M", "Ns"), ("Ns", "M")):
        for _, line in points[points[along] > 0].sort_values(along).groupby(["solver", fixed]):
            x, y = (np.log(line[name].to_numpy(float)) for name in (along, "pace"))
            if len(x) < 3 or not np.diff(x).all():
                continue
            between = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
            expected = [y[1], *between, y[-2] + _GROWTH[along] * (x[-1] - x[-2])]
            yield from line["case"][y - expected > np.log(_STALL)]
