"""A test set as qpbenchmark reports one: problems solved and a mean time, at each accuracy."""

import pandas as pd

from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.summary import _charges, _penalty
from arrowbench.analysis.tables import Row, Table, number
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

_LEVELS = ("low", "middle", "high")
_SHIFT = 10.0  # seconds


def _scores(results: Results) -> dict[str, pd.DataFrame]:
    """For each level, a row a solver: its problems, those solved, and the shifted mean time."""
    timings, penalty, scores = Timings.of(results), _penalty(results), {}
    for level in _LEVELS:
        rows = _charges(timings.only("test_set", level), penalty)
        if rows.empty:
            continue
        problems = rows.groupby(["solver", "case"], sort=False)
        solved = problems["right"].all()
        # A solver that is skipped on a problem has not solved it.
        every = pd.MultiIndex.from_product([rows["solver"].unique(), rows["case"].unique()])
        seconds = problems["time"].median().where(solved).reindex(every).fillna(penalty)
        scores[level] = pd.DataFrame({
            "problems": rows["case"].nunique(),
            "solved": solved.groupby("solver", sort=False).sum(),
            "seconds": (seconds + _SHIFT).groupby(level=0).agg(geometric_mean) - _SHIFT,
        }).reindex(rows["solver"].unique())  # fmt: skip
    return scores


def table(results: Results) -> Table:
    rows: dict[str, Row] = {}
    for level, scores in _scores(results).items():
        for name, score in scores.iterrows():
            rows.setdefault(str(name), {"solver": str(name)}).update({
                f"{level}: solved": f"{score['solved']:.0f} of {score['problems']:.0f}",
                f"{level}: success %": float(100 * score["solved"] / score["problems"]),
                f"{level}: time over the best": float(score["seconds"] / scores["seconds"].min()),
            })  # fmt: skip
    tolerances = Timings.of(results).rows.groupby("test_set")["tolerance"].first()
    levels = ", ".join(f"{k} is {tolerances[k]:.0e}" for k in _LEVELS if k in tolerances)
    note = (
        f"Tolerances: {levels}. A problem is solved if every answer to it is verified, or rightly "
        "calls it infeasible. Its time is the median of set-up plus solve. As in qpbenchmark, the "
        f"times are summed up by their geometric mean with a shift of {_SHIFT:g} s, in which an "
        f"unsolved problem costs the time limit of {_penalty(results):g} s."
    )
    return Table("test_set", "The test set", note, list(rows.values()))


def sentences(results: Results) -> list[str]:
    found, timings = [], Timings.of(results)
    for level, scores in _scores(results).items():
        if (ours := timings.only("test_set", level).ours) not in scores.index:
            continue
        solved, problems, seconds = (scores[k] for k in ("solved", "problems", "seconds"))
        text = f"At {level} accuracy, {ours} solves {solved[ours]} of {problems[ours]} problems"
        if len(peers := seconds.reindex(timings.peers).dropna()):
            best = str(peers.idxmin())
            text += (
                f". The best peer, {best}, solves {solved[best]}, in "
                f"{number(peers[best] / seconds[ours])}× the shifted mean time, set-up included"
            )
        found.append(f"{text}.")
    return found
