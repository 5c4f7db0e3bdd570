"""The paper's four figures have its series, its statistics and its widths."""

from dataclasses import replace

import numpy as np
import pytest

from arrowbench.planning.config_file import parse_config
from arrowbench.planning.plan import make_plan
from arrowbench.plots.canvas import paper_style
from arrowbench.plots.looks import solver_looks
from arrowbench.plots.paper import paper_figures
from arrowbench.plots.scenario_grid import scenario_grids
from arrowbench.workflow.structure import detect_structure

TIMES = {"arrow": 1, "arrow_avx2": 2, "arrow_sse": 4, "piqp_sparse": 16, "piqp_multistage": 5}
TIMES |= {"hpipm_speed": 3, "hpipm_balance": 8, "osqp": 99, "qpalm": 20}


@pytest.fixture
def draw(store):
    def draw(rows):
        with paper_style():
            return {plot.name: plot.figure for plot in paper_figures(store("run", rows), {})}

    return draw


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_figure_2_has_means_and_standard_deviations(solves, draw):
    rows = [row for M in (2, 70, 71) for row in solves(TIMES, M=M, noise=0.2)]
    alone, beside, _ = draw(rows + solves(TIMES, N=50)).values()
    assert (alone.get_figwidth(), beside.get_figwidth()) == (3.5, 7)
    (ax,) = alone.axes
    assert labels(ax) == [
        "PIQP sparse",
        "arrow SSE",
        "arrow AVX2",
        "HPIPM BALANCE",
        "QPALM",
        "OSQP",
    ]
    ms = [
        1e3 * row["solve_time"] for row in rows if (row["solver"], row["M"]) == ("piqp_sparse", 70)
    ]
    assert list(ax.lines[0].get_xdata()) == [2, 70]
    assert ax.lines[0].get_ydata()[1] == pytest.approx(np.mean(ms))
    top = ax.collections[0].get_paths()[0].vertices
    assert top[top[:, 0] == 70, 1].max() == pytest.approx(np.mean(ms) + np.std(ms, ddof=1))
    assert labels(beside.axes[1])[2] == "PIQP multistage AVX2"
    assert beside.axes[1].lines[2].get_ydata()[-1] == 134.8


def test_figure_3_is_over_hpipm_balance(solves, draw):
    figures = draw([row for M in (2, 60) for row in solves(TIMES, "input_coupled", M)])
    ours, published = figures["figure_3_speedup_beside_published"].axes
    assert [bar.get_height() for bar in ours.patches] == pytest.approx(
        [-50, -50, 100, 100, 300, 300]
    )
    assert max(bar.get_height() for bar in published.patches) == pytest.approx(57, abs=0.5)


def test_figure_4_stacks_the_phases_of_two_solvers(solves, draw):
    timers = {"factor_time": 1e-3, "kkt_solve_time": 0.6e-3}
    rows = [row for Ns in (1, 5) for row in solves(TIMES, "scenario", Ns=Ns, **timers)]
    figure = draw(rows)["figure_4_scenarios"]
    heights = [16 * bar.get_height() for bar in figure.axes[0].patches]
    assert heights == pytest.approx([1, 0.6, 14.4, 1, 0.6, 0.4])
    assert "8.0×" in [text.get_text() for text in figure.axes[0].texts]
    assert figure.get_figwidth() == 7


def test_figure_1_is_the_papers_case_in_the_given_order(store):
    config = {"solvers": "arrow", "problems": {"family": "spring_mass", "M": 2}}
    config["structure"] = {"family": "scenario", "M": 2, "N": 4, "Ns": 2}
    structure = detect_structure(make_plan(parse_config(config, "run")).structure)
    results = replace(store("run", []), structure=structure)
    (plot,) = paper_figures(results, {})
    assert (plot.name, plot.figure.get_figwidth()) == ("figure_1_sparsity", 3.5)
    assert len(plot.figure.axes[0].collections[0].get_offsets()) == len(structure["rows"])


def test_other_benchmarks_get_none_of_them(solves, draw):
    chains = [row for M in (2, 10) for row in solves(TIMES, M=M)]
    assert not draw([row for row in chains if row["solver"] != "hpipm_balance"])
    assert not draw(chains + solves(TIMES, "portfolio"))


@pytest.mark.parametrize(
    ("left_out", "name"), [("nothing", "piqp_multistage"), ("arrow", "beside_published")]
)
def test_piqp_multistage_as_measured_here_stands_beside_the_published(solves, draw, left_out, name):
    times = {solver: ms for solver, ms in TIMES.items() if not solver.startswith(left_out)}
    figures = draw([row for M in (2, 60) for row in solves(times, "input_coupled", M)])
    here, published = figures[f"figure_3_speedup_{name}"].axes
    assert labels(here) == ["PIQP sparse", "PIQP multistage"]
    assert [bar.get_height() for bar in here.patches] == pytest.approx([-50, -50, 60, 60])
    assert here.get_title() == "this run, n = 12 a point"
    assert published.get_title() == "published, n = 30 a point"


@pytest.mark.parametrize("family", ["spring_mass", "input_coupled", "scenario"])
@pytest.mark.parametrize(("iterations", "marks"), [(8, 1), (56, 0)], ids=["stall", "hard instance"])
def test_a_point_that_rests_on_a_stall_is_flagged(solves, draw, family, iterations, marks):
    times = {"piqp_sparse": 5, "arrow_paper": 1, "hpipm_balance": 2}
    sizes = {"Ns": 5} if family == "scenario" else {}
    rows = [row for M in (2, 5, 10) for row in solves(times, family, M, instances=3, **sizes)]
    rows[9] |= {"solve_time": 35e-3, "iterations": iterations}
    figure = next(iter(draw(rows).values()))
    assert sum("†" in text.get_text() for ax in figure.axes for text in ax.texts) == marks
    title = figure.get_suptitle() or figure.axes[0].get_title()
    assert title == "n = 3 a point" + "; † probably raised by a pause" * marks


@pytest.mark.parametrize("slow", [1, 5, 10])
def test_a_stall_over_all_of_a_point_shows_beside_its_neighbours(solves, store, draw, slow):
    rows = []
    for Ns in (1, 5, 10):
        sparse = 5 * Ns * (12 if Ns == slow == 1 else 3 if Ns == slow else 1)
        rows += solves({"piqp_sparse": sparse, "arrow": Ns}, "scenario", Ns=Ns, instances=3)
    figure = draw(rows)["figure_4_scenarios"]
    _, heat_map = scenario_grids(store("run", rows), solver_looks(["arrow", "piqp_sparse"]))
    for drawn in (figure, heat_map.figure):
        labels = [text.get_text() for ax in drawn.axes for text in ax.texts if text.get_text()]
        assert ["†" in label for label in labels] == [Ns == slow for Ns in (1, 5, 10)]
