"""The factorisation's rate against block size, with the FMA peak and the flop model."""

from collections.abc import Iterator

import seaborn as sns
from matplotlib.axes import Axes

from arrowbench.analysis.kernel import kernel_runs
from arrowbench.analysis.timings import Timings
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.results import Results

_ISA_LABELS = {"sse": "SSE", "avx2": "AVX2", "avx512": "AVX-512"}


def kernel_rate(results: Results, looks: Looks) -> Iterator[Plot]:
    for family in kernel_runs(results).families():
        if family.rows["rate"].isna().all():
            continue
        entries = [
            *canvas.solver_entries(family, looks),
            *canvas.failure_entry(family),
        ]
        figure, (rate, check) = canvas.panels(2, len(entries))
        for name, look in canvas.present(family, looks).items():
            own = family.only("solver", name).rows.dropna(subset="rate")
            if own.empty:
                continue
            style = {"x": "block_size", "estimator": "median", "legend": False, **look.line}
            band = {"errorbar": ("pi", 80), "err_kws": {"alpha": 0.14, "linewidth": 0}}
            sns.lineplot(own, y="rate", ax=rate, label=name, **band, **style)
            sns.lineplot(own, y="over_model", ax=check, errorbar=None, **style)
        _draw_peaks(rate, family, results)
        ceiling = 1.12 * family.rows[["rate", "peak"]].max().max()
        rate.set(title="factorisation rate", ylabel="GFLOP/s", ylim=(0, ceiling))
        check.axhline(1, color="0.55", linewidth=0.6, zorder=1)
        check.set(title="check of the flop count", ylabel="counted over the paper's model")
        check.set_ylim(0, 1.15 * max(1, family.rows["over_model"].max()))
        for ax in (rate, check):
            canvas.size_axis(ax, family.rows["block_size"], "block size (states and inputs)", 12)
        canvas.mark_failures(rate, family, "block_size", looks)
        canvas.legend(figure, entries)
        caption = (
            f"The factorisation's rate on {family.title}: medians with a band from the 10th to the "
            "90th percentile, under each instruction set's measured peak. The rate rests on the "
            "solver's own flop count, which the right panel sets against the paper's formula."
        )
        yield Plot(f"kernel_{family.title}", caption, figure)


def _draw_peaks(ax: Axes, family: Timings, results: Results) -> None:
    """A labelled line for each instruction set. Peaks too close to tell apart share a label."""
    solvers = results.environment.get("solvers", {})
    isas = {name: entry.get("details", {}).get("isa", name) for name, entry in solvers.items()}
    peaks = family.rows.groupby(family.rows["solver"].map(isas))["peak"].median().sort_values()
    for _, close in peaks.groupby((peaks.diff() > 0.07 * peaks.max()).cumsum()):
        for peak in close:
            ax.axhline(peak, color=canvas.INK, linewidth=0.7)
        label = ", ".join(_ISA_LABELS.get(isa, isa) for isa in close.index) + " peak"
        place = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
        ax.annotate(label, (0, close.max()), (3, 2), fontsize=7, **place)  # type: ignore[arg-type]
