"""The factorisation's rate against block size, with the FMA peak and the flop model."""

from collections.abc import Iterator

import seaborn as sns
from matplotlib.lines import Line2D

from arrowbench.analysis.kernel import kernel_runs
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.results import Results


def kernel_rate(results: Results, looks: Looks) -> Iterator[Plot]:
    for family in kernel_runs(results).families():
        if family.rows["rate"].isna().all():
            continue
        entries = [
            *canvas.solver_entries(family, looks),
            (Line2D([], [], color=canvas.INK, linewidth=0.8), "measured FMA peak, by colour"),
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
            rate.axhline(own["peak"].median(), color=look.color, linewidth=0.8)
        ceiling = 1.08 * family.rows[["rate", "peak"]].max().max()
        rate.set(title="factorisation rate", ylabel="GFLOP/s", ylim=(0, ceiling))
        check.axhline(1, color="0.55", linewidth=0.6, zorder=1)
        check.set(title="check of the flop count", ylabel="counted over the paper's model")
        check.set_ylim(0, 1.15 * max(1, family.rows["over_model"].max()))
        for ax in (rate, check):
            canvas.size_axis(ax, family.rows["block_size"], "block size n_x + n_u", 14)
        canvas.mark_failures(rate, family, "block_size", looks)
        canvas.legend(figure, entries)
        caption = (
            f"The factorisation's rate on {family.title}: medians with a band from the 10th to the "
            "90th percentile, under each instruction set's measured peak. The rate rests on the "
            "solver's own flop count, which the right panel sets against the paper's formula."
        )
        yield Plot(f"kernel_{family.title}", caption, figure)
