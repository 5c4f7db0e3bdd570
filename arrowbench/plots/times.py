"""Solve time against each size, and case by case for what lies on no curve."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arrowbench.analysis.parameters import PREFIX
from arrowbench.analysis.timings import TIME_RULE, Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable, shorten
from arrowbench.plots.sweeps import AXIS_LABELS, parameters, sweeps
from arrowbench.results import Results

_CASES_A_PAGE = 40
_PANELS = 12
_TIME_AXIS = "update plus solve, from Python (ms)"


def solve_times(results: Results, looks: Looks) -> Iterator[Plot]:
    timings = Timings.of(results).cold()
    drawn: set[str] = set()
    for along in (*AXIS_LABELS, *parameters(timings)):
        for family in timings.families():
            series = [
                (title, _without_strays(part, drawn)) for title, part in sweeps(family, along)
            ]
            cases = {case for _, sweep in series for case in sweep.cases}
            if cases - drawn or (0 < len(series) <= _PANELS and along not in ("M", "Ns", "n_g")):
                shown = [label for _, sweep in series for label in sweep.rows.index]
                yield _curves(
                    family.where(family.rows.index.to_series().isin(shown)), series, along, looks
                )
                drawn |= cases
    for rest in timings.where(~timings.rows["case"].isin(drawn)).split("test_set"):
        for start in range(0, len(rest.cases), _CASES_A_PAGE):
            yield _dots(rest.only("case", *rest.cases[start : start + _CASES_A_PAGE]), looks)


def _without_strays(sweep: Timings, drawn: set[str]) -> Timings:
    """Without the solvers whose one point here is already on another figure's curve."""
    rows = sweep.rows
    stray = (rows.groupby("solver")["case"].transform("nunique") == 1) & rows["case"].isin(drawn)
    return sweep if stray.all() else sweep.where(~stray)


def _curves(family: Timings, series: list[tuple[str, Timings]], along: str, looks: Looks) -> Plot:
    entries = canvas.solver_entries(family, looks) + canvas.failure_entry(family)
    name_of_x = along.removeprefix(PREFIX)
    words = [x for x in family.rows[along].unique() if isinstance(x, str)]
    series = [(title, _numbered(sweep, along, words)) for title, sweep in series]
    crowded = len(series) == 1 and len(family.solvers) > canvas.LEGEND_ENTRIES
    series = _builds_apart(*series[0]) if crowded else series
    figure, axes = canvas.panels(
        len(series), 0 if crowded else len(entries), large=crowded, sharey=True
    )
    for ax, (title, sweep) in zip(axes, series, strict=True):
        solved = sweep.rows.dropna(subset="time").assign(ms=1e3 * sweep.rows["time"])
        for name, look in reversed(canvas.present(sweep, looks).items()):
            if len(own := solved[solved["solver"] == name]):
                sns.lineplot(
                    own, x=along, y="ms", estimator="median", errorbar=("pi", 50), ax=ax,
                    label=name, legend=False, err_kws={"alpha": 0.14, "linewidth": 0},
                    **look.line,
                )  # fmt: skip
        ax.set(title=title, ylabel=_TIME_AXIS)
        label = AXIS_LABELS.get(along, name_of_x.replace("_", " "))
        if words:
            ax.set(xlabel=label, xlim=(-0.4, len(words) - 0.6))
            ax.set_xticks(range(len(words)), [shorten(word, 20) for word in words])
            ax.tick_params(axis="x", rotation=90 if len("".join(words)) > 32 else 0)
        else:
            canvas.size_axis(ax, sweep.rows[along], label, 22 if len(axes) == 1 else 16)
    for ax, (_, sweep) in zip(axes, series, strict=True):
        if len(sweep.times):
            ax.set_yscale("log")
            ax.margins(y=0.08)
            canvas.log_ticks(ax.yaxis)
        canvas.mark_failures(ax, sweep, along, looks)
        if crowded:
            own_entries = canvas.solver_entries(sweep, looks) + canvas.failure_entry(sweep)
            canvas.legend_below(ax, own_entries, ncols=2, fontsize=7, columnspacing=1)
    canvas.legend(figure, [] if crowded else entries)
    caption = (
        f"Time against {name_of_x} ({readable(family.title, 200)}): the median of n verified "
        f"instances a case, with a band between the quartiles. {TIME_RULE}"
    )
    return Plot(f"time_vs_{name_of_x}_{family.title}", caption, figure)


def _numbered(sweep: Timings, along: str, words: list[str]) -> Timings:
    """With a parameter's words turned into their places on the axis."""
    places = sweep.rows[along].map(words.index) if words else sweep.rows[along]
    return replace(sweep, rows=sweep.rows.assign(**{along: places.astype(float)}))


def _builds_apart(title: str, sweep: Timings) -> list[tuple[str, Timings]]:
    """The builds for one instruction set get a panel of their own."""
    builds = canvas.is_build(sweep)
    parts = (title, sweep.where(~builds)), (f"{title}, by instruction set", sweep.where(builds))
    return [(heading, part) for heading, part in parts if not part.empty]


def _dots(timings: Timings, looks: Looks) -> Plot:
    entries = canvas.solver_entries(timings, looks) + canvas.failure_entry(timings)
    solvers = canvas.present(timings, looks)
    lane = max(
        0.22,
        *(0.14 * len(readable(case).splitlines()) for case in timings.cases),
        0.05 * len(solvers),
    )
    height = max(0.9 + lane * len(timings.cases), 0.17 * len(entries) + 0.6)
    figure = Figure(figsize=(9, height), layout="constrained")
    ax = figure.add_subplot()
    for own in timings.split("case", "solver"):
        solver = own.first("solver")
        offset = 0.8 * ((list(solvers).index(solver) + 0.5) / len(solvers) - 0.5)
        y = timings.cases.index(own.first("case")) + offset
        times = 1e3 * own.rows["time"].dropna()
        if times.empty:
            edge = ax.get_yaxis_transform()
            ax.plot(0.985, y, color=looks[solver].color, transform=edge, **canvas.FAILED)
            continue
        ax.plot(times.quantile([0.25, 0.75]), [y, y], color=looks[solver].color, alpha=0.5)
        ax.plot(times.median(), y, **looks[solver].line)
        if len(times) < len(own.rows):
            ax.plot(times.median(), y, color=canvas.INK, **canvas.FAILED)
    case_lanes(ax, timings.cases)
    level = timings.first("test_set")
    ax.set_xlabel(_TIME_AXIS if pd.isna(level) else "set-up plus solve (ms)")
    if len(timings.times):
        ax.set_xscale("log")
        canvas.log_ticks(ax.xaxis)
    canvas.legend(
        figure, [(mark, text.replace("top edge", "right edge")) for mark, text in entries]
    )
    caption = (
        "Time on the cases that lie on no curve: the median of n verified instances, with a "
        f"line between the quartiles. {TIME_RULE}"
    )
    return Plot("time_by_case" if pd.isna(level) else f"time_by_case_{level}", caption, figure)


def case_lanes(ax: Axes, cases: list[str]) -> None:
    """A y axis with a lane for each case, from the top down."""
    ax.set_yticks(range(len(cases)), [readable(case) for case in cases])
    ax.set_ylim(len(cases) - 0.5, -0.5)
    ax.grid(False, axis="y")
    for index in range(1, len(cases), 2):
        ax.axhspan(index - 0.5, index + 0.5, color="0.96", linewidth=0, zorder=0)
