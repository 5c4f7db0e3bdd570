"""Step times in closed loop: median, 99th percentile and worst."""

from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arrowbench.analysis.summary import warm_steps
from arrowbench.plots import canvas
from arrowbench.plots.canvas import Looks, Plot
from arrowbench.plots.looks import readable
from arrowbench.results import Results

_MARKS = {"median": (0.5, "o"), "99th percentile": (0.99, "D"), "worst": (1.0, "|")}


def step_times(results: Results, looks: Looks) -> Iterator[Plot]:
    cases = list(warm_steps(results).split("case"))
    if not cases:
        return
    heights = [0.75 + 0.19 * len(case.solvers) for case in cases]
    figure = Figure(figsize=(7.2, sum(heights) + 0.5), layout="constrained")
    axes = figure.subplots(len(cases), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for ax, case in zip(axes, cases, strict=True):
        labels = []
        for y, (name, look) in enumerate(canvas.present(case, looks).items()):
            own = case.only("solver", name)
            labels.append(f"{look.label} ({canvas.counts(own)})")
            times = 1e3 * own.rows["time"]
            ax.plot([times.median(), times.max()], [y, y], color=look.color)
            for quantile, marker in _MARKS.values():
                ax.add_line(_mark([float(times.quantile(quantile))], [y], marker, look.color))
        ax.set_yticks(range(len(labels)), labels)
        ax.set(title=readable(case.first("case"), 70), ylim=(len(labels) - 0.4, -0.6))
        ax.tick_params(labelbottom=True)
    if any(len(case.times) for case in cases):
        axes[0].set_xscale("log")
        canvas.log_ticks(axes[0].xaxis)
    axes[-1].set_xlabel("step time, update plus solve (ms)")
    entries = [(_mark([], [], marker, canvas.INK), name) for name, (_, marker) in _MARKS.items()]
    canvas.legend(figure, entries, loc="outside lower center", ncols=len(entries))
    caption = (
        "Closed-loop step time over n verified steps, each solver with its own warm start. Each "
        "episode's first step is cold and left out."
    )
    yield Plot("closed_loop", caption, figure)


def _mark(x: list[float], y: list[float], marker: str, color: str) -> Line2D:
    face, size = {"o": (color, 5), "D": ("white", 4), "|": (color, 9)}[marker]
    return Line2D(x, y, color=color, marker=marker, mfc=face, ms=size, mew=1.1, linestyle="")
