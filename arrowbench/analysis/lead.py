"""The lead: the fastest peer's time over the subject's, at equal measured error."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import pandas as pd

from arrowbench.analysis.one_tolerance import (  # release 0.1.0 had these here
    footprint,
    lead_by_case,
    lead_by_family,
    leads,
    stage_time,
)
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.summary import INTERVAL_RULE
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import TIME_RULE, Timings
from arrowbench.results import Results

__all__ = [
    "Contest",
    "by_case",
    "by_work",
    "choices",
    "contests",
    "footprint",
    "lead_by_case",
    "lead_by_family",
    "leads",
    "stage_time",
    "worst_steps",
]

_REACHED_SHARE = 0.9
_RULE = (
    "The lead is the fastest peer's time over the subject's, so below 1 the subject loses. It is a "
    "geometric mean over the instances on which both have the accuracy. In a closed loop it is one "
    f"over the episodes, of the summed times of the steps after the first. {TIME_RULE}"
)


@dataclass(frozen=True, eq=False)
class Contest:
    """One case at equal accuracy. `timings` is without a closed loop's first steps."""

    case: str
    work: str
    timings: Timings
    daqps: frozenset[str]

    @cached_property
    def times(self) -> pd.DataFrame:
        """A column for each solver, and a row for each episode and instance."""
        rows = self.timings.rows
        rows = rows.assign(episode=rows["episode"].fillna(rows["instance"]))
        return rows.groupby(["episode", "instance", "solver"])["time"].median().unstack()

    @property
    def ours(self) -> str:
        return self.timings.ours

    def ratio(self, over: str, under: str) -> Ratio | None:
        return self.timings.ratios(over, under).get(self.case)

    def rival(self, with_daqp: bool = True, solver: str = "") -> str | None:
        """The fastest peer."""
        return self._speedup(with_daqp, solver)[0]

    def lead(self, with_daqp: bool = True, solver: str = "") -> Ratio | None:
        return self._speedup(with_daqp, solver)[1]

    def _speedup(self, with_daqp: bool, solver: str) -> tuple[str | None, Ratio | None]:
        timings = self.timings
        if not with_daqp:
            timings = timings.where(~timings.rows["solver"].isin(self.daqps))
        return timings.speedups(solver or self.ours).get(self.case, (None, None))

    def against_cold(self) -> tuple[float, float]:
        """The subject's loop over SUBJECT_cold's, and its worst step over that step solved cold."""
        both = self.times.reindex(columns=[self.ours, f"{self.ours}_cold"]).dropna().to_numpy()
        if not both.size or not self.closed:
            return math.nan, math.nan
        warm, cold = both[both[:, 0].argmax()]
        return float(both[:, 0].sum() / both[:, 1].sum()), float(warm / cold)

    @property
    def closed(self) -> bool:
        return not pd.isna(self.timings.first("step"))

    def rows(self, solver: str | None) -> pd.DataFrame:
        return self.timings.only("solver", solver).rows

    def settings(self, solver: str | None) -> str | None:
        if (rows := self.rows(solver)).empty:
            return None
        return f"{rows['choice'].iloc[0]} tolerance={rows['tolerance'].iloc[0]:.0e}".strip()

    def share_in_solve(self, solver: str | None) -> float:
        """The share of a solver's time that is not its update, which includes any condensing."""
        timed = self.rows(solver).dropna(subset="time")
        return float(timed["solve_time"].sum() / timed["time"].sum())

    def out_of_reach(self) -> list[str]:
        return [name for name in self.timings.solvers if self.rows(name)["time"].isna().all()]


def contests(results: Results) -> list[Contest]:
    """Those of one kind of work follow each other."""
    timings = Timings.of(results).at_equal_accuracy()
    cases, solvers = (results.environment.get(key, {}) for key in ("cases", "solvers"))
    daqps = frozenset(name for name, entry in solvers.items() if entry.get("adapter") == "daqp")
    found = []
    for own in timings.where(timings.rows["step"].ne(0)).split("case"):
        case = own.first("case")
        words = [cases.get(case, {}).get("group") or own.first("family")]
        words += ["cold" if pd.isna(own.first("step")) else "closed loop"]
        if timings.rows["accuracy"].nunique() > 1:
            words += [f"at {own.first('accuracy'):g}"]
        found.append(Contest(case, ", ".join(words), own, daqps))
    works = [contest.work for contest in found]
    return sorted(found, key=lambda contest: works.index(contest.work))


def by_work(results: Results) -> Table:
    rows: list[Row] = []
    for work, group in groupby(contests(results), key=lambda contest: contest.work):
        cases = list(group)
        entries = dict.fromkeys(
            s for c in cases for s in c.timings.solvers if s in c.timings.arrows
        )
        for solver in entries:
            own = [contest for contest in cases if solver in contest.timings.solvers]
            found = {contest: lead for contest in own if (lead := contest.lead(solver=solver))}
            missed = sum(solver in contest.out_of_reach() for contest in own)
            if not found and not missed:
                continue
            ranked = sorted(found, key=lambda contest: found[contest].value)
            rivals = pd.Series([contest.rival(solver=solver) for contest in ranked], dtype=object)
            rows.append({
                "work": work,
                "solver": solver,
                "cases": len(own),
                "geometric mean": Ratio.over_cases(list(found.values())) if found else None,
                "least": found[ranked[0]] if found else None,
                "at": ranked[0].case if found else None,
                "most": found[ranked[-1]] if found else None,
                "cases lost": missed + sum(lead.value < 1 for lead in found.values()),
                "cases without the accuracy": missed or None,
                "fastest peers": ", ".join(f"{k} ({n})" for k, n in rivals.value_counts().items()),
            })  # fmt: skip
    note = f"{_RULE} The table of cases names each peer's settings. {INTERVAL_RULE}"
    title = f"The lead of {results.subject} over the fastest peer, at equal accuracy"
    return Table("lead", title, note, rows)


def by_case(results: Results) -> Table:
    rows: list[Row] = []
    subject = results.subject
    for contest in contests(results):
        if not contest.ours or not contest.timings.peers:
            continue
        peer = contest.rival()
        others = contest.timings.where(contest.timings.rows["solver"] != peer)
        second, over_second = others.speedups(contest.ours).get(contest.case, (None, None))
        rows.append({
            "case": contest.case,
            "lead": contest.lead(),
            "rival": peer,
            "its settings": contest.settings(peer),
            f"{subject} ms": float(1e3 * contest.rows(contest.ours)["time"].mean()),
            "rival ms": float(1e3 * contest.rows(peer)["time"].mean()),
            "next peer": second,
            "lead over it": over_second,
            "without the accuracy": ", ".join(contest.out_of_reach()),
        })  # fmt: skip
    note = f"{_RULE} The rival is the fastest peer. {INTERVAL_RULE}"
    return Table("lead_by_case", f"The lead of {subject} on each case", note, rows)


def worst_steps(results: Results) -> Table:
    rows: list[Row] = []
    subject = results.subject
    for contest in contests(results):
        if not contest.closed or not contest.ours:
            continue
        answers = contest.timings.rows[contest.timings.rows["verified"]]
        worst = (answers["solve_time"] + answers["update_time"]).groupby(answers["solver"]).max()
        peers, ours = (
            worst.reindex(contest.timings.peers).dropna(),
            worst.get(contest.ours, math.nan),
        )
        warm_over_cold, worst_over_cold = contest.against_cold()
        rows.append({
            "case": contest.case,
            f"{subject}'s worst ms": float(1e3 * ours),
            "rival": str(peers.idxmin()) if len(peers) else None,
            "its worst ms": float(1e3 * peers.min()),
            f"rival's over {subject}'s": float(peers.min() / ours),
            f"{subject}'s over that step cold": worst_over_cold,
            f"{subject}'s loop over a cold one": warm_over_cold,
        })  # fmt: skip
    note = (
        "The slowest verified step after an episode's first. The rival is the peer whose worst "
        "step is least, though each solver's options were chosen for its mean."
    )
    return Table("worst_steps", "The worst step of each closed loop", note, rows)


def choices(results: Results) -> Table:
    rows: list[Row] = []
    cases = results.environment.get("cases", {})
    for own in Timings.of(results).split("case", "solver"):
        case, solver = own.first("case"), own.first("solver")
        if record := cases.get(case, {}).get("tuning", {}).get(solver):
            errors, accuracy = own.rows["error"], own.first("accuracy")
            measured = own.rows["exact"].eq("unique") & pd.notna(accuracy)
            share = float((errors <= accuracy)[measured].mean())
            reached = "only in tuning" if share < _REACHED_SHARE else "yes"
            reached = reached if record["reached"] else "no"
            rows.append({
                "case": case,
                "solver": solver,
                "options": own.first("choice"),
                "tolerance": f"{record['tolerance']:.0e}",
                "build": record["build"] if record["choice"] else None,
                "candidates": record["candidates"],
                "reaches the accuracy": None if pd.isna(accuracy) else reached,
                "timed answers with it, %": 100 * share,
            })  # fmt: skip
    note = (
        "Chosen on instances that are not among the timed. A solver reaches the accuracy if nine "
        "in ten of its timed answers have it too. Where the solution is not unique there "
        "is no error to measure, and a verified answer counts as accurate."
    )
    return Table("choices", "Each solver's options and tolerance", note, rows)
