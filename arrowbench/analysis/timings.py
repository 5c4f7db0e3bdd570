"""The rows of a results table, selected and paired as every figure and table needs them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from arrowbench.analysis._paired import Solves
from arrowbench.analysis.parameters import with_parameters
from arrowbench.analysis.statistics import Ratio
from arrowbench.results import Results

TIME_RULE = "For every solver, a time is the update with the new data plus the solve."
_CLOCK_RULE = (
    "A ratio compares times in compiled code if both solvers have them, and otherwise times from "
    "Python."
)

# The solvers that the paper compares.
PIQP_MULTISTAGE = (
    "piqp_multistage",
    "piqp_multistage_avx2",
    "piqp_multistage_avx512",
    "piqp_multistage_sse",
)
RIVALS = ("hpipm_speed", *PIQP_MULTISTAGE, "piqp_sparse")


@dataclass(frozen=True, eq=False)
class Timings:
    """Rows of runs.csv with a `time` column, which is NaN where the answer is not verified.

    That time is from Python. `compiled_time` is NaN there too, and where the solver has none.

    An answer that misses its case's accuracy is not verified, in results of any format.
    """

    rows: pd.DataFrame
    arrows: frozenset[str]
    """The subject, whichever solver that is, and its variants. Every other entry is a peer."""
    subject: str = "arrow"

    @classmethod
    def of(cls, results: Results) -> "Timings":
        """Time by TIME_RULE."""
        runs = with_parameters(results)
        time = runs["solve_time"] + runs["update_time"].fillna(0)
        return cls._with_time(runs, time, results)

    @classmethod
    def with_updates(cls, results: Results) -> "Timings":
        return cls.of(results)

    @classmethod
    def of_solves(cls, results: Results) -> "Timings":
        """The paper's protocol: the solve alone, cold, at one tolerance."""
        runs = with_parameters(results)
        timings = cls._with_time(runs, runs["solve_time"], results)
        return timings.cold().at_one_tolerance().from_python()

    @classmethod
    def _with_time(
        cls, runs: pd.DataFrame, time: "pd.Series[float]", results: Results
    ) -> "Timings":
        runs, cases = _with_misses_failed(runs), results.environment.get("cases", {})
        rows = runs.assign(
            time=time.where(runs["verified"] & (time > 0)),
            compiled_time=runs["compiled_time"].where(
                runs["verified"] & (runs["compiled_time"] > 0)
            ),
            test_set=runs["case"].map({k: case.get("test_set") for k, case in cases.items()}),
        )
        return cls(rows, _subject_and_variants(results), results.subject)

    def where(self, mask: "pd.Series[bool]") -> "Timings":
        return replace(self, rows=self.rows[mask])

    def only(self, column: str, *values: Any) -> "Timings":
        return self.where(self.rows[column].isin(values))

    def cold(self) -> "Timings":
        """Without the steps of closed loops."""
        return self.where(self.rows["step"].isna())

    def _without_test_set(self) -> "Timings":
        """A test set has a table of its own, by problem and with the set-up in the time."""
        return self.where(self.rows["test_set"].isna())

    def at_one_tolerance(self) -> "Timings":
        return self.where(self.rows["accuracy"].isna())

    def at_equal_accuracy(self) -> "Timings":
        return self.where(self.rows["accuracy"].notna())

    def from_python(self) -> "Timings":
        """Without the times in compiled code, so that no ratio uses them."""
        if self.rows["compiled_time"].isna().all():
            return self
        return replace(self, rows=self.rows.assign(compiled_time=math.nan))

    def split(self, *columns: str) -> Iterator["Timings"]:
        """A part for each combination of the columns' values, in the order of the table."""
        for _, rows in self.rows.groupby(list(columns), sort=False, dropna=False):
            yield replace(self, rows=rows)

    def families(self) -> Iterator["Timings"]:
        """A part for each family, with each of its variants apart."""
        return self.split("family", "variant")

    def first(self, column: str) -> Any:
        return self.rows[column].iloc[0]

    @property
    def empty(self) -> bool:
        return self.rows.empty

    @property
    def title(self) -> str:
        """The family and variant of a part."""
        return f"{self.first('family')} {self.first('variant')}".strip()

    @cached_property
    def solvers(self) -> list[str]:
        return list(self.rows["solver"].unique())

    @cached_property
    def peers(self) -> list[str]:
        return [name for name in self.solvers if name not in self.arrows]

    @cached_property
    def ours(self) -> str:
        """The subject, or its first variant where it did not run; empty if neither did."""
        own = [name for name in self.solvers if name in self.arrows]
        return self.subject if self.subject in own else next(iter(own), "")

    @cached_property
    def cases(self) -> list[str]:
        return list(self.rows["case"].unique())

    def pick(self, candidates: Iterable[str]) -> str | None:
        """The first candidate with a verified answer."""
        solved = set(self.rows["solver"][self.rows["time"].notna()])
        return next((name for name in candidates if name in solved), None)

    @cached_property
    def times(self) -> pd.DataFrame:
        """Verified times: a row for each case and instance, a column for each solver."""
        verified = self.rows.dropna(subset="time")
        return verified.groupby(["case", "instance", "solver"])["time"].median().unstack()

    def paired(self, *solvers: str) -> pd.DataFrame:
        """The solvers' times on the instances that all of them solved."""
        return self.times.reindex(columns=list(dict.fromkeys(solvers))).dropna()

    def ratios(self, over: str, under: str) -> dict[str, Ratio]:
        """For each case, one solver's time over another's: in compiled code if both have that."""
        pairs = ((case, self._solves.pair(case, over, under)) for case in self.cases)
        return {case: ratio for case, pair in pairs if (ratio := pair.ratio())}

    @cached_property
    def _solves(self) -> Solves:
        return Solves(self.rows)

    def ratio(self, over: str, under: str) -> Ratio | None:
        """One solver's time over another's, as the geometric mean over their common cases."""
        cases = list(self.ratios(over, under).values())
        return Ratio.over_cases(cases) if cases else None

    def speedups(self, solver: str) -> dict[str, tuple[str, Ratio]]:
        """For each case, the fastest peer, and its time over the solver's."""
        best: dict[str, tuple[str, Ratio]] = {}
        for peer in sorted(set(self.peers) - {solver}):
            for case, ratio in self.ratios(peer, solver).items():
                if case not in best or ratio.value < best[case][1].value:
                    best[case] = peer, ratio
        return {case: best[case] for case in self.cases if case in best}

    def shared(self) -> "Timings":
        """The instances that all of a case's solvers tried: a time budget gives some fewer."""
        tried = self.rows.groupby(["case", "instance"])["solver"].transform("nunique")
        return self.where(tried == self.rows.groupby("case")["solver"].transform("nunique"))


def _with_misses_failed(runs: pd.DataFrame) -> pd.DataFrame:
    """With the `error` that the accuracy is about. Format 2 verified at the tuned tolerance."""
    error = runs["x_error"].mask(runs["accuracy_in"].eq("u0"), runs["u0_error"])
    missed = runs["verified"] & (error > runs["accuracy"])
    return runs.assign(
        error=error,
        verified=runs["verified"] & ~missed,
        status=runs["status"].mask(missed, "inaccurate"),
        message=runs["message"].mask(missed, "its error misses the accuracy"),
    )


def _subject_and_variants(results: Results) -> frozenset[str]:
    """Before format 3 no entry said whose variant it was, and those of arrow were each other's."""
    if "subject" not in results.environment:
        return arrow_entries(results) | {results.subject}
    solvers = results.environment.get("solvers", {})
    variants = (name for name in solvers if solvers[name].get("variant_of") == results.subject)
    return frozenset({results.subject, *variants})


def arrow_entries(results: Results) -> frozenset[str]:
    solvers = results.environment.get("solvers", {})
    return frozenset(name for name, entry in solvers.items() if entry.get("adapter") == "arrow")
