"""How far a run that was repeated agrees with the stored one, in its answers and in its ratios."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results
from arrowbench.verify import FIRST_ORDER_SLACK

_KEY = ["case", "solver", "instance"]
_USUAL_TOLERANCE = 1e-6
_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Agreement:
    stored: Results
    again: Results

    @property
    def holds(self) -> bool:
        """Whether the answers are the same. Times depend on the machine, and do not count."""
        return bool(len(self._solved)) and not (self._lost.any() or self._differing.any())

    def sentences(self) -> Iterator[str]:
        yield from self._differences()
        yield from self._answers()
        yield from self._ratios()
        yield "The answers agree." if self.holds else "The answers do not agree."

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        """The solves that both runs have: a time budget gives each its own number."""
        return self.stored.runs.merge(self.again.runs, on=_KEY, suffixes=("", "_again"))

    @cached_property
    def _solved(self) -> pd.DataFrame:
        return self._pairs[self._pairs["verified"] & self._pairs["verified_again"]]

    @cached_property
    def _alike(self) -> "pd.Series[bool]":
        """Where the solver had the same settings. Tuning is by the clock, and may choose others."""
        pairs = self._pairs
        same = pairs["tolerance"].isna() | pairs["tolerance"].eq(pairs["tolerance_again"])
        return same & pairs["choice"].eq(pairs["choice_again"])

    @cached_property
    def _lost(self) -> "pd.Series[bool]":
        pairs = self._pairs
        # Format 2 verified some answers that missed their accuracy.
        missed = pairs["accuracy_in"].eq("x") & (pairs["x_error"] > pairs["accuracy"])
        return pairs["verified"] & ~missed & ~pairs["verified_again"] & self._alike

    @cached_property
    def _gaps(self) -> "pd.Series[float]":
        old, new = self._solved["objective"], self._solved["objective_again"]
        return (old - new).abs() / (1 + old.abs())

    @cached_property
    def _differing(self) -> "pd.Series[bool]":
        """Objectives that are further apart than two verified answers to one QP can be."""
        asked = self._solved[["accuracy", "tolerance", "tolerance_again"]].max(axis=1)
        return self._gaps > 2 * FIRST_ORDER_SLACK * asked.fillna(_USUAL_TOLERANCE)

    def _differences(self) -> Iterator[str]:
        old, new = self.stored.environment, self.again.environment
        if old.get("machines", {}).keys() != new["machines"].keys():
            yield "The stored run is from another kind of machine, so its ratios may differ."
        for package, version in old.get("packages", {}).items():
            if package != "snakemake" and version != (now := new["packages"].get(package)):
                yield f"{package} was {version}, and is now {now}."
        for name, before in old.get("solvers", {}).items():
            after = new["solvers"].get(name, before)
            for key in ("version", "commit"):
                if before.get(key) and before[key] != after.get(key):
                    yield f"The {key} of {name} was {before[key]}, and is now {after.get(key)}."
            if before.get("dirty"):
                yield f"{name} had uncommitted changes in the stored run."
        for column in ("case", "solver"):
            then, now = (set(side.runs[column]) for side in (self.stored, self.again))
            for names, run in ((then - now, "stored"), (now - then, "new")):
                if names:
                    yield f"Only the {run} run has the {column}s {_listed(names)}."

    def _answers(self) -> Iterator[str]:
        pairs, solved = self._pairs, self._solved
        same = pairs["verified"].eq(pairs["verified_again"]).sum()
        yield (
            f"Answers: {len(pairs)} of the {len(self.stored.runs)} stored solves were repeated, "
            f"and {same} of those passed or failed their check as before."
        )
        if len(solved):
            counted = pairs[self._alike].dropna(subset=["iterations", "iterations_again"])
            equal = counted["iterations"].eq(counted["iterations_again"]).sum()
            yield (
                f"The objectives differ by at most {self._gaps.max():.1e}, relative. {equal} of "
                f"{len(counted)} iteration counts are the same."
            )
        for rows, what in (
            (pairs[~self._alike], "Tuning chose other settings for"),
            (pairs[self._lost], "No longer verified:"),
            (solved[self._differing], "Another objective:"),
        ):
            if len(rows):
                yield f"{what} {_listed(set(rows['solver'] + ' on ' + rows['case']))}."

    def _ratios(self) -> Iterator[str]:
        subject = self.stored.subject
        old, new = (self._on_common_solves(side) for side in (self.stored, self.again))
        for solver in (name for name in old.solvers if name != subject):
            before, after = old.ratios(solver, subject), new.ratios(solver, subject)
            if cases := [case for case in before if case in after]:
                then, now = (geometric_mean([r[c].value for c in cases]) for r in (before, after))
                apart, worst = max((abs(after[c].log - before[c].log), c) for c in cases)
                yield (
                    f"Ratio of {solver}'s time to {subject}'s: {then:.3g}× stored, {now:.3g}× now. "
                    f"The cases differ by up to a factor of {math.exp(apart):.2f} (furthest: "
                    f"{worst})."
                )

    def _on_common_solves(self, results: Results) -> Timings:
        timings = Timings.of(results)
        common = pd.MultiIndex.from_frame(self._solved[_KEY])
        kept = pd.MultiIndex.from_frame(timings.rows[_KEY]).isin(common)
        return timings.where(pd.Series(kept, timings.rows.index))


def _listed(names: set[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return "; ".join(sorted(names)[:_NAMES_SHOWN]) + (f"; and {more} more" if more > 0 else "")
