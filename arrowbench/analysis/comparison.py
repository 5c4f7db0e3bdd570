"""Pairs two versions' solves, instance by instance, and discounts the machine's drift."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from arrowbench.analysis import _paired
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.timings import Timings
from arrowbench.errors import UserError, match_name
from arrowbench.results import Results

TRIM = _paired.TRIM
UNEVEN_DRIFT = 1.25
ERROR_FLOOR = 1e-3  # times the tolerance

_NARROW_MISS = 10  # times the accuracy
_MAY_MISS = 0.1

_KEY = ["case", "solver", "instance"]
_BUILD = ("adapter", "options", "version", "fingerprint", "threads")


@dataclass(frozen=True, eq=False)
class Comparison:
    """`pairs` has a row for each solve of both versions, in columns that end in _base and _new.

    Its `raw` is the new time over the base time, and `ratio` the same without the drift; both are
    NaN unless both answers are verified, and `ratio` also where the drift cannot be discounted.
    They are of times in compiled code on the cases where both versions have those.
    `yardsticks` are the unchanged solvers that ran beside a changed one: a change in their time is
    the drift itself.
    """

    base: str
    new: str
    pairs: pd.DataFrame
    method: str
    warnings: list[str] = field(default_factory=list)
    unchanged: frozenset[str] = frozenset()
    yardsticks: frozenset[str] = frozenset()
    lost: Mapping[str, str] = field(default_factory=dict)  # why a solver no longer runs

    def __post_init__(self) -> None:
        if not self.lost and not self.pairs["verified_base"].any():
            raise UserError(
                f"nothing to compare: {self.new} ran no instance that {self.base} solved"
            )

    def solvers(self) -> list[tuple[str, pd.DataFrame]]:
        return [(str(name), rows) for name, rows in self.pairs.groupby("solver", sort=False)]


def case_ratios(pairs: pd.DataFrame, column: str = "ratio") -> dict[str, Ratio]:
    found = {}
    for case, own in pairs.groupby("case", sort=False):
        under, places = own["under"].to_numpy(float), own[["instance", *_paired.PLACE]]
        pair = _paired.Pair(own[column].to_numpy(float) * under, under, places.to_numpy(float))
        if ratio := pair.ratio():
            found[str(case)] = ratio
    return found


def overall_ratio(pairs: pd.DataFrame, column: str = "ratio") -> Ratio | None:
    cases = list(case_ratios(pairs, column).values())
    return Ratio.over_cases(cases) if cases else None


def error_ratios(pairs: pd.DataFrame) -> dict[str, Ratio]:
    """For each case, the new error over the base's: in x, or in u0 where the accuracy is.

    Errors count as equal below the accuracy that was asked for, or else far below the tolerance.
    """
    floor = pairs["accuracy_new"].fillna(ERROR_FLOOR * pairs["tolerance_new"])
    new, base = (pairs[f"error_{side}"].clip(lower=floor) for side in ("new", "base"))
    answered = pairs["verified_new"] | pairs["status_new"].eq("inaccurate")
    ratios = (new / base)[pairs["verified_base"] & answered].dropna()
    return {str(case): Ratio.of(own) for case, own in ratios.groupby(pairs["case"], sort=False)}


def newly_failing(pairs: pd.DataFrame) -> pd.DataFrame:
    """Tuning asks the accuracy of only nine answers in ten. So a case may lose that share of
    answers to a narrow miss, or to settings that the search chose otherwise."""
    failing = pairs["verified_base"] & ~pairs["verified_new"]
    retuned = pairs["settings_base"] != pairs["settings_new"]
    narrow = pairs["error_new"] <= _NARROW_MISS * pairs["accuracy_new"]
    lost = pairs["verified_base"].astype(int) - pairs["verified_new"].astype(int)
    few = lost.groupby([pairs["solver"], pairs["case"]]).transform("mean") <= _MAY_MISS
    return pairs[failing & ~(pairs["status_new"].eq("inaccurate") & few & (retuned | narrow))]


def of_runs(base: Results, new: Results) -> Comparison:
    """Each solver of one run against the solver of the same name in another."""
    pairs = _pair(Timings.of(base).rows, Timings.of(new).rows)
    before, after = (side.environment.get("solvers", {}) for side in (base, new))
    unchanged = frozenset(
        name
        for name in before.keys() & after.keys()
        if all(before[name].get(key) == after[name].get(key) for key in _BUILD)
    )
    warnings = _copies(pairs) + _differences(base, new)
    solvers = list(pairs["solver"].unique())
    yardsticks = frozenset() if unchanged.issuperset(solvers) else unchanged
    for solver in (name for name in solvers if name not in yardsticks):
        adapter = after.get(solver, {}).get("adapter")
        # With no change on record, whatever slowed a solver may have slowed its siblings too.
        peers = yardsticks or {name for name in unchanged if after[name].get("adapter") != adapter}
        own = pairs["solver"] == solver
        drift = _drift(pairs[own], pairs[pairs["solver"].isin(peers)])
        if drift is None:
            warnings.append(f"No unchanged peer ran beside {solver}: its ratio includes any drift.")
            continue
        cases = pairs.loc[own, "case"]
        uneven = _uneven(drift, cases)
        pairs.loc[own, "ratio"] = (pairs.loc[own, "raw"] / drift).mask(cases.isin(uneven))
        if uneven:
            warnings.append(
                f"The peers drifted unusually on {', '.join(uneven)}, so the "
                f"time of {solver} is not judged there."
            )
    method = (
        "Each ratio is divided by the median ratio of the unchanged peers on the same instance, "
        "which discounts drift between the runs."
    )
    if yardsticks:
        method += f" Unchanged, and so not judged on time: {', '.join(sorted(yardsticks))}."
    lost = _lost(base, new, {name: name for name in base.runs["solver"].unique()})
    labels = str(base.folder), str(new.folder)
    return Comparison(*labels, pairs, method, warnings, unchanged, yardsticks, lost)


def of_solvers(results: Results, base: str, new: str) -> Comparison:
    """Two solvers of one run, by name."""
    skipped = [entry["solver"] for entry in results.environment.get("skipped", [])]
    known = [*results.runs["solver"].unique(), *skipped]
    base, new = (match_name(name, known, "solver") for name in (base, new))
    if base == new:
        raise UserError(f"{base} cannot be compared with itself: name two solvers")
    return of_versions(results, {new: (base, new)}, base, new)


def of_versions(
    results: Results, versions: Mapping[str, tuple[str, str]], base: str, new: str
) -> Comparison:
    """Solvers that alternated in one run. `versions` gives each name's base and new entries."""
    rows = Timings.of(results).rows
    sides = []
    for side in (0, 1):
        names = {entries[side]: name for name, entries in versions.items()}
        sides.append(rows.assign(solver=rows["solver"].map(names)).dropna(subset="solver"))
    if sides[0].empty:
        bases = [entry for entry, _ in versions.values()]
        skips = results.environment.get("skipped", [])
        reason = next((skip["reason"] for skip in skips if skip["solver"] in bases), "no rows")
        raise UserError(f"nothing to compare: {base} did not run ({reason})")
    method = "The versions were timed alternately in one run, so drift cancels."
    lost = _lost(results, results, {after: before for before, after in versions.values()})
    return Comparison(base, new, _pair(*sides), method, lost=lost)


def _pair(base: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    columns = [*_KEY, "time", "compiled_time", "verified", "iterations", "status", "message"]
    columns += ["x_error", "error", "accuracy", "tolerance", "settings"]
    base, new = (
        side.assign(settings=side["choice"] + side["tolerance"].map(str)) for side in (base, new)
    )
    pairs = base[columns].merge(new[columns], on=_KEY, suffixes=("_base", "_new"))
    pairs = pairs.merge(new[[*_KEY, *_paired.PLACE]].drop_duplicates(_KEY), on=_KEY)
    from_python = pairs["time_new"] / pairs["time_base"]
    compiled = pairs["compiled_time_new"] / pairs["compiled_time_base"]
    both = compiled.notna().groupby([pairs["solver"], pairs["case"]]).transform("any")
    raw = from_python.mask(both, compiled)
    under = pairs["time_base"].mask(both, pairs["compiled_time_base"])
    return pairs.assign(raw=raw, ratio=raw, under=under, compiled=both, from_python=from_python)


def _from_python(pairs: pd.DataFrame) -> pd.DataFrame:
    """The same pairs by their times from Python, with the same drift discounted."""
    ratio = pairs["from_python"] * pairs["ratio"] / pairs["raw"]
    return pairs.assign(raw=pairs["from_python"], ratio=ratio, under=pairs["time_base"])


def _drift(own: pd.DataFrame, peers: pd.DataFrame) -> "pd.Series[float] | None":
    """The peers' ratio on each instance; failing that on its case; failing that on the run."""
    peers = peers.dropna(subset="raw")
    if peers.empty:
        return None
    peers = peers.assign(drift=np.log(peers["raw"]))
    on_instance, on_case = (
        own[key].join(peers.groupby(key)["drift"].median(), on=key)["drift"]
        for key in (["case", "instance"], ["case"])
    )
    return on_instance.fillna(on_case).fillna(peers["drift"].median()).map(np.exp)


def _uneven(drift: "pd.Series[float]", cases: "pd.Series[str]") -> list[str]:
    """The cases that something disturbed in one run.

    A process that shares the core stretches long solves and spares short ones, so the peers' drift
    on such a case says little about another solver's.
    """
    by_case = drift.groupby(cases, sort=False).median()
    if len(by_case) < 3:
        return []
    relative = by_case / by_case.quantile(0.5, interpolation="nearest")
    return list(by_case.index[~relative.between(1 / UNEVEN_DRIFT, UNEVEN_DRIFT)])


def _lost(base: Results, new: Results, base_names: Mapping[str, str]) -> dict[str, str]:
    """The solvers that `new` skipped on a case that their base version solved."""
    solved = base.runs[base.runs["verified"]]
    return {
        skip["solver"]: skip["reason"]
        for skip in new.environment.get("skipped", [])
        if solved[solved["solver"] == base_names.get(skip["solver"])]["case"]
        .isin(skip["cases"])
        .any()
    }


def _copied_cases(pairs: pd.DataFrame) -> list[str]:
    """Those with the same times to the last digit, which two measurements never have."""
    timed = pairs.dropna(subset="raw")
    same = timed["raw"].eq(1).groupby(timed["case"], sort=False).all()
    return list(same.index[same])


def _is_a_copy(pairs: pd.DataFrame) -> bool:
    return bool(len(ratios := pairs["raw"].dropna()) and ratios.eq(1).all())


def _copies(pairs: pd.DataFrame) -> list[str]:
    if not (cases := _copied_cases(pairs)):
        return []
    where = "every case" if _is_a_copy(pairs) else _listed(cases)
    return [
        f"Both sides hold the same timings of {where}: nothing was timed again there, so no change "
        "can show. If a solver did change, run with --fresh, and let its adapter name its files "
        "in data_files()."
    ]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")


def _differences(base: Results, new: Results) -> list[str]:
    warnings = []
    before, after = (side.environment.get("machines", {}) for side in (base, new))
    if _hardware(before) != _hardware(after):
        warnings.append(
            f"The machines differ ({_hardware(before)} and {_hardware(after)}), so times may too."
        )
    before, after = (side.environment.get("config", {}) for side in (base, new))
    if keys := [
        key for key in before | after if key != "name" and before.get(key) != after.get(key)
    ]:
        warnings.append(f"The configs differ in: {', '.join(keys)}.")
    measured = [side.runs["x_error"].notna().any() for side in (base, new)]
    if any(measured) and not all(measured):
        warnings.append("Only one of the runs has errors in x, so accuracy is not compared.")
    if "seed" in keys:
        warnings.append("With another seed, instances of the same number are different problems.")
    for column in ("solver", "case"):
        for one, other in ((base, new), (new, base)):
            if only := sorted(set(one.runs[column]) - set(other.runs[column])):
                warnings.append(f"Only in {one.folder}, so not compared: {_listed(only)}.")
    return warnings


def _hardware(machines: Mapping[str, Any]) -> str:
    return "; ".join(f"{machines[key].get('cpu')}, key {key}" for key in sorted(machines))
