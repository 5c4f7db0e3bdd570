"""The cases at equal accuracy: each one by itself, and summed up by kind of problem."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from arrowbench.analysis import _tuning
from arrowbench.analysis._paired import Pair
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.tables import Row
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results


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
        return [name for name in self.timings.solvers if not self._good_shares[name]]

    def _pair(self, over: str, under: str) -> Pair:
        return self.timings._solves.pair(self.case, over, under)

    def _misses(self, solver: str) -> bool:
        """Whether fewer than nine in ten of its answers are good, which loses the case."""
        return bool(self._good_shares[solver] < _tuning.REACHED_SHARE)

    @cached_property
    def _good_shares(self) -> "pd.Series[float]":
        return self.timings.rows.groupby("solver")["verified"].mean()

    def _lead_from_python(self, solver: str) -> Ratio | None:
        return self.timings.from_python().speedups(solver).get(self.case, (None, None))[1]

    def _worst_step(self, solver: str) -> "WorstStep | None":
        """Against the peer whose worst step is least."""
        found = (self._worst_step_against(peer, solver) for peer in self.timings.peers)
        return min(filter(None, found), key=lambda step: step.lead, default=None)

    def _worst_step_against(self, peer: str, solver: str) -> "WorstStep | None":
        """On the steps that the peer tried and the solver solved: failing a hard step must not
        improve a solver's speed-up."""
        if not self.closed:
            return None
        pair = self._pair(peer, solver)
        pair = replace(pair, over=np.where(np.isnan(pair.under), np.nan, pair.over))
        return WorstStep(peer, pair) if np.isfinite(pair.over).any() else None


@dataclass(frozen=True)
class WorstStep:
    peer: str
    steps: Pair
    """The peer's times over the subject's."""

    @property
    def seconds(self) -> tuple[float, float]:
        return float(np.nanmax(self.steps.over)), float(np.nanmax(self.steps.under))

    @property
    def lead(self) -> float:
        theirs, ours = self.seconds
        return theirs / ours


def without_accuracy(label: str) -> str:
    """The label of a case or of a kind of problem, without an accuracy at its end."""
    return re.sub(r",? at [\d.e+-]+( in u0)?$", "", label)


def contests(results: Results) -> list[Contest]:
    """Those of one kind of problem follow each other."""
    timings = Timings.of(results).at_equal_accuracy()
    cases, solvers = (results.environment.get(key, {}) for key in ("cases", "solvers"))
    daqps = frozenset(name for name, entry in solvers.items() if entry.get("adapter") == "daqp")
    found = []
    for own in timings.where(timings.rows["step"].ne(0)).split("case"):
        case = own.first("case")
        words = [cases.get(case, {}).get("group") or own.first("family")]
        words += ["cold" if pd.isna(own.first("step")) else "closed loop"]
        if own.first("accuracy_in") == "u0":
            words += [f"at {own.first('accuracy'):g} in u0"]
        elif timings.only("accuracy_in", "x").rows["accuracy"].nunique() > 1:
            words += [f"at {own.first('accuracy'):g}"]
        found.append(Contest(case, ", ".join(words), own, daqps))
    works = [contest.work for contest in found]
    return sorted(found, key=lambda contest: works.index(contest.work))


@dataclass(frozen=True, eq=False)
class Headline:
    """The subject, or one of its variants, on the cases of one kind of problem."""

    work: str
    solver: str
    contests: list[Contest]

    @cached_property
    def leads(self) -> dict[str, Ratio]:
        return {c.case: lead for c in self.contests if (lead := c.lead(solver=self.solver))}

    @cached_property
    def peers(self) -> dict[str, str]:
        return {c.case: peer for c in self.contests if (peer := c.rival(solver=self.solver))}

    @cached_property
    def missed(self) -> list[str]:
        return [contest.case for contest in self.contests if contest._misses(self.solver)]

    @property
    def winners(self) -> Counter[str]:
        """The peers that win the cases which are not lost on accuracy."""
        lost = (case for case, lead in self.leads.items() if lead.value < 1)
        return Counter(self.peers[case] for case in lost if case not in self.missed)

    @property
    def fastest_peers(self) -> str:
        return ", ".join(f"{name} ({n})" for name, n in Counter(self.peers.values()).most_common())

    @cached_property
    def pairs(self) -> dict[str, Pair]:
        """By case, the times of the fastest peer over the solver's."""
        met = (contest for contest in self.contests if contest.case in self.peers)
        return {c.case: c._pair(self.peers[c.case], self.solver) for c in met}

    @cached_property
    def slowest(self) -> dict[str, WorstStep]:
        return {c.case: step for c in self.contests if (step := c._worst_step(self.solver))}

    @property
    def worst_steps(self) -> list[float]:
        return [step.lead for step in self.slowest.values()]

    @property
    def accuracy(self) -> str:
        first = self.contests[0].timings.first
        where = "the first input" if first("accuracy_in") == "u0" else "x"
        return f"{np.format_float_scientific(first('accuracy'), trim='-', exp_digits=1)} in {where}"

    @property
    def problems(self) -> str:
        """The kind of problem, without the accuracy."""
        return without_accuracy(self.work)

    @property
    def clocks(self) -> Row:
        """The speed-up from Python, and how many cases have one in compiled code, if any has."""
        met = [contest for contest in self.contests if contest.case in self.peers]
        if not any(contest.timings.rows["compiled_time"].notna().any() for contest in met):
            return {"from Python": None, "in compiled code": None}
        compiled = sum(pair.compiled for pair in self.pairs.values())
        leads = [lead for contest in met if (lead := contest._lead_from_python(self.solver))]
        return {
            "from Python": Ratio.over_cases(leads),
            "in compiled code": f"{compiled} of {len(met)}",
        }


def headlines(results: Results, variants: bool = False) -> Iterator[Headline]:
    for work, group in groupby(contests(results), key=lambda contest: contest.work):
        cases = list(group)
        names = [contest.ours for contest in cases]
        names += [s for c in cases for s in c.timings.solvers if variants and s in c.timings.arrows]
        for solver in filter(None, dict.fromkeys(names)):
            own = [
                c for c in cases if (solver in c.timings.solvers if variants else solver == c.ours)
            ]
            if (headline := Headline(work, solver, own)).leads or headline.missed:
                yield headline
