"""Chooses a solver's options and tolerance for one case.

The search takes one key of `choose` at a time. Each of its values gets the loosest tolerance that
passes, and the fastest of those are timed against the best so far. A further build starts from the
first one's choice, and so does the search at a further accuracy.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arrowbench.family import Problem
from arrowbench.planning import plugins
from arrowbench.planning.catalog import Solver, flattened
from arrowbench.planning.config import Settings
from arrowbench.timing.contestant import Contestant
from arrowbench.timing.episodes import Episode
from arrowbench.timing.judging import _INACCURATE, Row, checking_tolerance
from arrowbench.timing.race import MOST_ROUNDS, race
from arrowbench.timing.trials import Trial, Trials

CLEAR_WIN = 0.98  # less is noise
CHALLENGERS = 3
_ROUGH = 1.5  # a trial's time can be this far off, so all that are so close to the fastest race too
_RUNNERS_UP = 2  # values of each key, for the search at a further accuracy
# These set the number of iterations, on which a build's kernels have no bearing.
SHARED_BY_BUILDS = ("mu0", "var_init_scheme")
INACCURATE = _INACCURATE

Picks = dict[str, Any]


@dataclass
class Choice:
    """`shortfall` is the error that a solver does reach, if it cannot reach the accuracy."""

    solver: Solver
    picks: Picks
    tolerance: float
    shortfall: float | None = None
    tried: int = 0
    build: str = ""
    lost_builds: dict[str, str] = field(default_factory=dict)
    tuned_on: int = 0  # QPs
    runners_up: dict[str, list[Any]] = field(default_factory=dict)
    curve: list[dict[str, float]] = field(default_factory=list)

    def _shortlisted(self) -> Solver:
        """The solver for a search at a further accuracy, which starts from this choice and tries
        only the values that came close."""
        if self.shortfall is not None:
            return self.solver
        choose = {key: [pick, *self.runners_up.get(key, [])] for key, pick in self.picks.items()}
        return self.solver.model_copy(update={"choose": choose})

    def contestant(
        self, settings: Settings, base: Problem, log: Path, practice: Sequence[Episode] = ()
    ) -> Contestant:
        """For `practice` episodes one replay is enough, as there are several of them."""
        replays = min(settings.replays, 1) if practice else settings.replays
        own = settings.model_copy(update={"tolerance": self.tolerance, "replays": replays})
        problems = [step.problem for episode in practice for step in episode]
        return Contestant(self.solver.picking(self.picks), own, base, log, problems)

    def mark(self, row: Row) -> Row:
        """A timed row with the choice. Short of the accuracy, its time counts for nothing."""
        words = (
            f"{key}={value}" for key, value in flattened(self.picks).items() if value is not None
        )
        row = row | {"tolerance": self.tolerance, "choice": " ".join(words)}
        if self.shortfall is not None and row["status"] in ("solved", INACCURATE):
            best = f": at best {self.shortfall:.0e}" if math.isfinite(self.shortfall) else ""
            message = f"no tolerance gives the accuracy on nine instances in ten{best}"
            row |= {"status": INACCURATE, "verified": False, "message": message}
        return row

    def record(self) -> dict[str, Any]:
        chosen = {"choice": flattened(self.picks), "tolerance": self.tolerance, "build": self.build}
        search = {"candidates": self.tried, "tuned": self.tuned_on > 0, "tuned_on": self.tuned_on}
        return chosen | {"reached": self.shortfall is None} | search | {"curve": self.curve}


@dataclass(eq=False)
class _Candidate:
    picks: Picks
    contestant: Contestant
    trial: Trial


def first_picks(solver: Solver) -> Picks:
    return {key: values[0] for key, values in solver.choose.items()}


def tune(
    solver: Solver, settings: Settings, base: Problem, episodes: Sequence[Episode], log: Path
) -> Choice:
    choose = {k: v for k, v in solver.choose.items() if settings.closed_loop or k != "warm_start"}
    first = {key: value for key, value in first_picks(solver).items() if key in choose}
    if not solver.tune:
        return Choice(solver, first, settings.tolerance)
    if not episodes or not (settings.accuracy or any(values[1:] for values in choose.values())):
        return Choice(solver, first, checking_tolerance(settings))
    # Read the adapter's imports once, and not in each candidate's process.
    plugins.code_files(plugins.adapter_files(Path())[solver.adapter])
    builds = [{"library": library} for library in choose.pop("library", [])] or [{}]
    with ExitStack() as stack:
        search = _Search(solver, settings, base, episodes, log, stack)
        finalists = [search.descend(first | builds[0], choose)]
        finalists += [search.follow(finalists[0], first | build, choose) for build in builds[1:]]
        best = search.fastest(finalists)
    lost = {
        f"{solver.name} with {other.picks['library'] or 'the wheel'}": other.contestant.skipped
        for other in finalists
        if other.contestant.skipped and not best.contestant.skipped
    }
    shortfall = best.trial.error if settings.accuracy and not best.trial.passed else None
    build = best.contestant.identity.get("version", "")
    tried, tuned_on = len(search.seen), sum(map(len, episodes))
    return Choice(
        solver,
        best.picks,
        best.trial.tolerance,
        shortfall,
        tried,
        build,
        lost,
        tuned_on,
        search.runners_up(best),
    )


class _Search:
    def __init__(
        self,
        solver: Solver,
        settings: Settings,
        base: Problem,
        episodes: Sequence[Episode],
        log: Path,
        stack: ExitStack,
    ) -> None:
        self.solver, self.settings, self.base, self.log, self.stack = (
            solver,
            settings,
            base,
            log,
            stack,
        )
        self.trials = Trials(episodes, settings)
        self.adapter = plugins.load_adapter(plugins.adapter_files(Path())[solver.adapter])
        self.seen: list[object] = []
        self.behind: dict[str, list[tuple[float, Any]]] = defaultdict(list)

    def follow(self, leader: _Candidate, start: Picks, choose: dict[str, list[Any]]) -> _Candidate:
        """Tune a further build. It is searched in full only if the leader's choice fails on it."""
        known = leader.picks | {"library": start["library"]}
        # It may not have the leader's way to start, and then needs to find its own.
        for own in ([], ["warm_start"]) if leader.trial.passed else ():
            picks = known | {key: start[key] for key in own if key in start}
            if self._effect(picks) not in self.seen and (best := self._try(picks)).trial.passed:
                kept = {*SHARED_BY_BUILDS, "warm_start"} - {*own}
                return self._improve(best, {k: v for k, v in choose.items() if k not in kept})
        return self.descend(start, choose)

    def descend(self, start: Picks, choose: dict[str, list[Any]]) -> _Candidate:
        return self._improve(self._try(start), choose)

    def _improve(self, best: _Candidate, choose: dict[str, list[Any]]) -> _Candidate:
        """Keys with two values are cheap, and get a second look beside the others' choices."""
        for key in [*choose, *(key for key, values in choose.items() if len(values) == 2)]:
            entrants, ceiling = [best], math.inf
            for value in choose[key]:
                picks, number = best.picks | {key: value}, _number(value)
                if self._effect(picks) in self.seen or number > ceiling:
                    continue
                entrants.append(self._try(picks, best.trial if best.trial.passed else None))
                # Beyond a larger number that is far too slow, none will be better.
                if entrants[-1].trial.too_slow and number > _number(best.picks[key]):
                    ceiling = number
            best = self.fastest(entrants)
            # One that only missed this accuracy may be the fastest to a lower one.
            self.behind[key] += [
                (c.trial.over(best.trial) if c.trial.passed else 1, c.picks[key])
                for c in entrants
                if not c.trial.too_slow and not c.contestant.skipped
            ]
        return best

    def runners_up(self, best: _Candidate) -> dict[str, list[Any]]:
        """For each key, the other values that came closest to the winner of their race."""
        others = {}
        for key, behind in self.behind.items():
            ranked = {repr(value): value for _, value in sorted(behind, key=lambda pair: pair[0])}
            others[key] = [v for v in ranked.values() if v != best.picks[key]][:_RUNNERS_UP]
        return others

    def fastest(self, entrants: Sequence[_Candidate]) -> _Candidate:
        """The winner, once it has passed on every episode. Closes the others."""
        while (best := self._winner(entrants)).trial.provisional:
            raced, best.trial = best.trial, self.trials.settle(best.contestant, best.trial)
            best.contestant.set_tolerance(best.trial.tolerance)
            if best.trial.passed and best.trial.tolerance == raced.tolerance:
                break
        for candidate in entrants:
            if candidate is not best:
                candidate.contestant.close()
        return best

    def _winner(self, entrants: Sequence[_Candidate]) -> _Candidate:
        """Of those that pass, the first unless another is clearly faster."""
        passed = [candidate for candidate in entrants if candidate.trial.passed]
        if len(passed) > 1:
            first, *others = passed
            others.sort(key=lambda candidate: candidate.trial.over(first.trial))
            rough = [candidate.trial.over(first.trial) for candidate in others]
            close = sum(time <= _ROUGH * rough[0] for time in rough)
            passed = [first, *others[: max(CHALLENGERS, close)]]
            order = first.trial._spread(min(len(self.trials.episodes), MOST_ROUNDS))
            times = race([c.contestant for c in passed], [self.trials.episodes[k] for k in order])
            times[0] *= CLEAR_WIN
            return passed[int(times.argmin())]
        running = [candidate for candidate in entrants if not candidate.contestant.skipped]
        return min(passed or running or entrants, key=lambda candidate: candidate.trial.error)

    def _effect(self, picks: Picks) -> object:
        picked = self.solver.picking(picks)
        return picked.warm_start, self.adapter.effective(picked.options, self.base)

    def _try(self, picks: Picks, best: Trial | None = None) -> _Candidate:
        self.seen.append(self._effect(picks))
        choice = Choice(self.solver, picks, self.settings.tolerance)
        contestant = choice.contestant(self.settings, self.base, self.log, self.trials.episodes)
        contestant._racing = True
        trial = self.trials.loosest(self.stack.enter_context(closing(contestant)), best, bool(best))
        if trial.passed:
            contestant.set_tolerance(trial.tolerance)
        else:
            contestant.close()
        return _Candidate(picks, contestant, trial)


def _number(value: Any) -> float:
    return float(value) if type(value) in (int, float) else math.nan
