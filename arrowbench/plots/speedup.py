"""Two of the paper's claims as curves: against HPIPM along M, and as global variables grow."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from arrowbench.analysis import _paired
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.timings import _CLOCK_RULE, TIME_RULE, Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import Look, readable
from arrowbench.plots.sweeps import AXIS_LABELS, sweeps
from arrowbench.results import Results

_HPIPM = ("hpipm_best", "hpipm_speed", "hpipm_balance")
# Their curves would lie on the axis.
_FAR_BEHIND = ("osqp", "qpalm", "osqp_unscaled", "qpalm_unscaled", "clarabel")
_METHOD = (
    f"{_paired.RULE} Bars are 95% intervals, and end in a tip where they are cut. {TIME_RULE} "
    f"{_CLOCK_RULE}"
)


def over_hpipm(results: Results, looks: Looks) -> Iterator[Plot]:
    timings = Timings.of(results).cold().only("family", "input_coupled", "spring_mass")
    hidden = set(_FAR_BEHIND) - {timings.subject}
    for family in timings.where(~timings.rows["solver"].isin(hidden)).families():
        family = canvas.uncrowded(family)
        series = sweeps(family, "M")
        family = family.only("case", *(case for _, sweep in series for case in sweep.cases))
        baseline = family.pick(_HPIPM)
        if baseline is None or len(family.solvers) < 2:
            continue
        entries = canvas.solver_entries(family, looks) + canvas.failure_entry(family)
        figure, axes = canvas.panels(len(series), len(entries), sharey=True)
        for ax, (title, sweep) in zip(axes, series, strict=True):
            for name, look in reversed(canvas.present(sweep, looks).items()):
                _ratio_curve(ax, sweep, "M", sweep.ratios(baseline, name), name, look)
            ax.set(title=title, ylabel=f"speed-up over {looks[baseline].label}")
            canvas.size_axis(ax, sweep.rows["M"], AXIS_LABELS["M"], 22 if len(axes) == 1 else 16)
            canvas.mark_failures(ax, sweep, "M", looks)
        axes[0].set_ylim(0, None)
        canvas.legend(figure, entries)
        title = readable(family.title, 200)
        caption = f"Speed-up over {looks[baseline].label} ({title}). {_METHOD}"
        yield Plot(f"speedup_over_hpipm_{family.title}", caption, figure)


def global_variables(results: Results, looks: Looks) -> Iterator[Plot]:
    timings = Timings.of(results).cold()
    timings = timings.where(
        timings.rows["model_flops_augmented"].notna() & (timings.rows["n_g"] > 0)
    )
    if not timings.peers or not (ours := timings.pick([timings.ours])):
        return
    timings = timings.only("solver", ours, *timings.peers)
    series = [found for family in timings.families() for found in _global_sweeps(family)]
    if not series:
        return
    model = {"color": canvas.INK, "linestyle": (0, (2, 2))}
    entries = [
        *canvas.solver_entries(timings, looks),
        (Line2D([], [], **model), "flop prediction for HPIPM"),  # type: ignore[arg-type]
        *canvas.failure_entry(timings),
    ]
    figure, axes = canvas.panels(len(series), len(entries), sharey=True)
    for ax, (title, sweep) in zip(axes, series, strict=True):
        for name, look in canvas.present(sweep, looks).items():
            _ratio_curve(ax, sweep, "n_g", sweep.ratios(name, ours), name, look)
        flops = sweep.rows.groupby("n_g")[["model_flops_augmented", "model_flops"]].first()
        ax.plot(flops["model_flops_augmented"] / flops["model_flops"], **model)  # type: ignore[arg-type]
        ax.set(title=title, ylabel=f"time over {looks[ours].label}'s", yscale="log")
        canvas.size_axis(ax, sweep.rows["n_g"], AXIS_LABELS["n_g"], 16)
        canvas.mark_failures(ax, sweep, "n_g", looks)
    canvas.log_ticks(axes[0].yaxis)
    canvas.legend(figure, entries)
    caption = (
        f"Time over that of {ours} as the global variables grow. HPIPM carries them in its "
        "state; the prediction is the paper's flop count for that over its count for the arrow. "
        f"{_METHOD}"
    )
    yield Plot("global_variables", caption, figure)


def _global_sweeps(family: Timings) -> list[tuple[str, Timings]]:
    """Series along n_g itself, or else along an M with which n_g grows."""
    return sweeps(family, "n_g") or [
        (title, sweep)
        for title, sweep in sweeps(family, "M")
        if sweep.rows["n_g"].nunique() == len(sweep.cases)
    ]


def _ratio_curve(
    ax: Axes, sweep: Timings, along: str, ratios: dict[str, Ratio], name: str, look: Look
) -> None:
    sizes = sweep.rows.groupby("case")[along].first()
    cases = sorted(ratios, key=lambda case: sizes[case])
    if cases:
        x = [sizes[case] for case in cases]
        low, high = zip(*(ratios[case].interval() for case in cases), strict=True)
        y = np.array([ratios[case].value for case in cases])
        ax.plot(x, y, label=name, **look.line)
        # An interval from two instances can be huge, and must not set the scale.
        ends = np.maximum(low, y / 1.4), np.minimum(high, 1.4 * y)
        ax.vlines(x, *ends, color=look.color, alpha=0.5, linewidth=0.8)
        cut = np.array(high) > ends[1]
        for end, tip in zip(ends, "v^", strict=True):
            ax.scatter(np.array(x)[cut], end[cut], 8, look.color, marker=tip, alpha=0.5, lw=0)
        ax.margins(y=0.06)
