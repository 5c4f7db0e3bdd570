"""A sweep over any parameter of a user's family."""

import pytest

from arrowbench.analysis import summary
from arrowbench.plots.looks import solver_looks
from arrowbench.plots.times import solve_times


@pytest.fixture
def swept(solves, store):
    def make(*points):
        rows, cases = [], {}
        for ms, point in enumerate(points, start=1):
            variant = " ".join(k if v is True else f"{k}={v}" for k, v in point.items() if v)
            own = {"case": f"own {variant}", "variant": variant, "M": None, "N": None}
            rows += [row | own for row in solves({"osqp": ms}, "own", instances=2)]
            cases[own["case"]] = {"family": "own", "parameters": point}
        return store("run", rows, cases=cases)

    return make


def plots(results):
    return {plot.name: plot.figure for plot in solve_times(results, solver_looks(["osqp"]))}


@pytest.mark.parametrize(
    ("values", "x"),
    [
        ([20, 60], [20, 60]),
        ([-0.5, 0.0], [-0.5, 0]),
        (["rk4", "euler"], [0, 1]),
        ([False, True], [0, 1]),
    ],
)
def test_it_is_one_curve_of_one_family(swept, values, x):
    results = swept(*({"knob": value, "fixed": 3} for value in values))
    ((name, figure),) = plots(results).items()
    (ax,) = figure.axes
    assert (name, ax.get_xlabel()) == ("time_vs_knob_own fixed=3", "knob")
    assert list(ax.lines[0].get_xdata()) == x
    assert ax.lines[0].get_ydata() == pytest.approx([1, 2])
    assert [row["cases"] for row in summary.overview(results).rows] == [2]


def test_a_grid_has_a_figure_for_each_parameter(swept):
    figures = plots(swept(*({"a": a, "b": b} for a in (1, 2) for b in (5, 6, 7))))
    assert [ax.get_title() for ax in figures["time_vs_b_own"].axes] == ["own, a = 1", "own, a = 2"]
    assert len(figures["time_vs_a_own"].axes) == 3
