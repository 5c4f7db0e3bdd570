"""The lead: the best rival's time over arrow's at equal measured error, each at its best."""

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

_RULE = (
    "The lead is the fastest rival's time over arrow's, with each solver at its chosen options and "
    "at the loosest tolerance that gives the accuracy. It is a geometric mean over the instances "
    "on which both have that accuracy. In a closed loop it is one over the episodes, of the summed "
    f"times of the steps after the first. Below 1, arrow loses. {TIME_RULE}"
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

    @cached_property
    def ours(self) -> str:
        """The entry called arrow, or else the first of that solver; empty if there is none."""
        arrows = [name for name in self.timings.solvers if name in self.timings.arrows]
        return "arrow" if "arrow" in arrows else next(iter(arrows), "")

    def ratio(self, over: str, under: str) -> Ratio | None:
        if over not in self.times or under not in self.times:
            return None
        sums = self.times[[over, under]].dropna().groupby("episode").sum()
        return Ratio.of(sums[over] / sums[under]) if len(sums) else None

    def rival(self, with_daqp: bool = True, solver: str = "") -> str | None:
        solver = solver or self.ours
        rivals = (
            set(self.timings.solvers) - self.timings.arrows - (set() if with_daqp else self.daqps)
        )
        ratios = {
            name: found.value for name in sorted(rivals) if (found := self.ratio(name, solver))
        }
        return min(ratios, key=ratios.__getitem__, default=None)

    def lead(self, with_daqp: bool = True, solver: str = "") -> Ratio | None:
        rival = self.rival(with_daqp, solver)
        return self.ratio(rival, solver or self.ours) if rival else None

    def against_cold(self) -> tuple[float, float]:
        """Arrow's loop over `arrow_cold`'s, and its worst step over that step solved cold."""
        both = self.times.reindex(columns=[self.ours, "arrow_cold"]).dropna().to_numpy()
        if not both.size or not self.closed or self.ours == "arrow_cold":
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
        """The share of a solver's time that is not its update, which for DAQP is condensing."""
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
            others = [lead for contest in found if (lead := contest.lead(False, solver))]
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
                "fastest rivals": ", ".join(f"{k} ({n})" for k, n in rivals.value_counts().items()),
                "without DAQP": Ratio.over_cases(others) if others and own[0].daqps else None,
            })  # fmt: skip
    note = f"{_RULE} The table of cases names each rival's settings. {INTERVAL_RULE}"
    return Table("lead", "Arrow's lead over the best rival, at equal accuracy", note, rows)


def by_case(results: Results) -> Table:
    rows: list[Row] = []
    for contest in contests(results):
        if not contest.ours or contest.timings.arrows >= {*contest.timings.solvers}:
            continue
        rival, other = contest.rival(), contest.rival(with_daqp=False)
        daqp = contest.timings.pick(sorted(contest.daqps))
        over_daqp = contest.ratio(daqp, contest.ours) if daqp else None
        rows.append({
            "case": contest.case,
            "lead": contest.lead(),
            "rival": rival,
            "its settings": contest.settings(rival),
            "arrow ms": float(1e3 * contest.rows(contest.ours)["time"].mean()),
            "rival ms": float(1e3 * contest.rows(rival)["time"].mean()),
            "without DAQP": contest.lead(with_daqp=False) if daqp else None,
            "that rival": other if daqp else None,
            "over DAQP": over_daqp,
            "over DAQP less condensing": (
                over_daqp.value * contest.share_in_solve(daqp) if over_daqp else None
            ),
            "without the accuracy": ", ".join(contest.out_of_reach()),
        })  # fmt: skip
    note = (
        f"{_RULE} DAQP's QP is condensed in NumPy. Compiled code would be faster with new "
        f"matrices, and the figure less condensing is the limit of that. {INTERVAL_RULE}"
    )
    return Table("lead_by_case", "Arrow's lead on each case", note, rows)


def worst_steps(results: Results) -> Table:
    rows: list[Row] = []
    for contest in contests(results):
        if not contest.closed or not contest.ours:
            continue
        answers = contest.timings.rows[contest.timings.rows["verified"]]
        worst = (answers["solve_time"] + answers["update_time"]).groupby(answers["solver"]).max()
        rivals, ours = (
            worst.drop(list(contest.timings.arrows), errors="ignore"),
            worst.get(contest.ours, math.nan),
        )
        warm_over_cold, worst_over_cold = contest.against_cold()
        rows.append({
            "case": contest.case,
            "arrow's worst ms": float(1e3 * ours),
            "rival": str(rivals.idxmin()) if len(rivals) else None,
            "its worst ms": float(1e3 * rivals.min()),
            "rival's over arrow's": float(rivals.min() / ours),
            "arrow's over that step cold": worst_over_cold,
            "arrow's loop over a cold one": warm_over_cold,
        })  # fmt: skip
    note = (
        "The slowest verified step after an episode's first. The rival is the one whose worst step "
        "is least, though each solver's options were chosen for its mean."
    )
    return Table("worst_steps", "The worst step of each closed loop", note, rows)


def choices(results: Results) -> Table:
    rows: list[Row] = []
    cases = results.environment.get("cases", {})
    for own in Timings.of(results).split("case", "solver"):
        case, solver = own.first("case"), own.first("solver")
        if record := cases.get(case, {}).get("tuning", {}).get(solver):
            errors, accuracy = own.rows["x_error"], own.first("accuracy")
            reached = "yes" if record["reached"] else "no"
            measured = own.rows["exact"].eq("unique") & pd.notna(accuracy)
            rows.append({
                "case": case,
                "solver": solver,
                "options": own.first("choice"),
                "tolerance": f"{record['tolerance']:.0e}",
                "build": record["build"] if record["choice"] else None,
                "candidates": record["candidates"],
                "reaches the accuracy": None if pd.isna(accuracy) else reached,
                "timed answers with it, %": float(100 * (errors <= accuracy)[measured].mean()),
            })  # fmt: skip
    note = (
        "Chosen on instances that are not among the timed. Where the solution is not unique there "
        "is no error to measure, and a verified answer counts as accurate."
    )
    return Table("choices", "Each solver's options and tolerance", note, rows)
