"""Figures, tables and the page.

format_1/ is what a real run wrote in results format 1. Every later release must read it as it is.
"""

import base64
import csv
import gzip
import hashlib
import re
import shutil
from html import unescape
from html.parser import HTMLParser
from itertools import combinations
from pathlib import Path

import pytest

from arrowbench import report
from arrowbench.plots.canvas import Plot, paper_style
from arrowbench.plots.looks import readable, solver_looks
from arrowbench.plots.scenario_grid import scenario_grids
from arrowbench.plots.speedup import over_hpipm
from arrowbench.plots.times import solve_times
from arrowbench.results import load_results

FORMAT_1 = Path(__file__).with_name("format_1")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def drawn(monkeypatch):
    """The figures that get saved, by name."""
    figures, save = {}, Plot.save

    def note(plot, folder):
        figures[plot.name] = plot.figure
        return save(plot, folder)

    monkeypatch.setattr(Plot, "save", note)
    return figures


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def curves(ax):
    return {line.get_label(): list(line.get_ydata()) for line in ax.lines}


def test_format_1_is_read():
    results = load_results(FORMAT_1)
    assert (len(results.runs), results.runs["verified"].sum()) == (32, 28)
    assert results.environment["skipped"][0]["solver"] == "arrow_threads2"
    assert list(load_results(FORMAT_1 / "closed_loop").runs["step"]) == [0, 1, 2, 3] * 2


def test_redraw_gives_every_figure_whole_and_a_page_that_needs_no_other_file(cli, drawn):
    table = shutil.copytree(FORMAT_1, Path("stored")) / "runs.csv"
    Path("stored/runs.csv.gz").write_bytes(gzip.compress(table.read_bytes()))
    table.unlink()
    pages = cli("redraw", "stored", "out").split()

    assert pages == ["out/report.html", "out/closed_loop/report.html"]
    assert set(drawn) == {
        *("sparsity", "time_vs_M_spring_mass", "time_vs_N_spring_mass", "time_vs_n_g_tracking"),
        *("time_by_case", "speedup_over_hpipm_spring_mass", "performance_profiles"),
        *("breakdown_scenario", "global_variables", "closed_loop"),
        *("kernel_spring_mass", "kernel_tracking"),
    }
    for name, figure in drawn.items():
        assert next(Path("out").rglob(f"{name}.pdf")).read_bytes().startswith(b"%PDF")
        with paper_style():
            boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
        page = figure.bbox.padded(2)
        assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes), name
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2)), name

    page = Page("out/report.html")
    assert sum(link.startswith("data:image/png") for link in page.links) == len(drawn) - 1
    assert all(link.startswith(("#", "data:")) for link in page.links)
    text = " ".join(page.texts)
    assert "28 of 32 answers verified" in text
    assert "the solver reports max_iter" in text
    assert "it needs 2 cores" in text
    assert "Xeon" in text
    assert page.tags.index("img") < page.tags.index("table")
    html = Path("out/report.html").read_text("utf-8")
    script = re.search("<script>(.*)</script>", html, re.DOTALL)[1].encode()
    assert f"sha256-{base64.b64encode(hashlib.sha256(script).digest()).decode()}" in unescape(html)


@pytest.mark.parametrize(
    ("environment", "ours"),
    [
        ({"bundled": True}, True),
        ({"name": "paper"}, True),
        ({"name": "paper", "bundled": False}, False),
    ],
)
def test_only_bundled_problems_get_claims_and_none_our_targets(
    solves, store, monkeypatch, environment, ours
):
    monkeypatch.setattr("arrowbench.report.publishing._plots", lambda results: [])
    store("run", solves({"arrow": 1, "piqp_sparse": 20}, M=70), **environment)
    report.publish(Path("run"), Path("out"))
    text = " ".join(Page("out/report.html").texts)
    assert ("paper's claims" in text, "targets" in text) == (ours, False)


def test_redraw_needs_results(cli):
    assert "holds no results" in cli("redraw", ".", "out", code=2)


def test_names_from_users_stay_text(solves, store, drawn, capsys):
    solver, family = r"=<b>$\bad{$|[red]", "../<script>$(x)"
    rows = [row for M in (2, 3) for row in solves({solver: M}, family, M, instances=2)]
    store("run", rows, name="</title><script>")
    report.publish(Path("run"), Path("deep/out"))

    assert [path.name for path in Path("deep").iterdir()] == ["out"]
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in Path("deep/out").iterdir())
    page = Page("deep/out/report.html")
    assert (page.tags.count("script"), page.tags.count("b")) == (1, page.tags.count("figure"))
    assert {solver, family, "</title><script>"} <= set(page.texts)
    (row,) = csv.DictReader(Path("deep/out/overview.csv").read_text().splitlines())
    assert row["solver"] == "'" + solver
    assert r"=\<b\>\$\\bad{\$\|\[red\]" in Path("deep/out/tables.md").read_text()
    assert [legend_of(figure) for figure in drawn.values()] == [[f"{solver} (n = 2)"]]
    report.print_summary(Path("run"))
    assert solver in capsys.readouterr().out


def test_a_run_without_answers_has_a_page_and_removes_only_stale_figures(solves, store):
    store("run", solves({"osqp": 1}, verified=False, status="timeout"))
    report.publish(Path("run"), Path("out"))
    assert Path("out/time_by_case.png").exists()
    Path("out/mine.png").touch()
    store("run", [], skipped=[{"solver": "osqp", "reason": "not installed", "cases": ["a"]}])
    report.publish(Path("run"), Path("out"))
    assert list(Path("out").glob("*.png")) == [Path("out/mine.png")]
    assert "not installed" in Page("out/report.html").texts


def test_curves_show_verified_times_and_their_ratios(solves, store):
    rows = [row for M in (2, 4) for row in solves({"arrow": M, "hpipm_speed": M * M}, M=M)]
    rows[0] |= {"verified": False, "solve_time": 1.0}
    results, looks = store("run", rows), solver_looks(["arrow", "hpipm_speed"])
    (times,), (speedups,) = solve_times(results, looks), over_hpipm(results, looks)
    assert curves(times.figure.axes[0])["hpipm_speed"] == pytest.approx([4, 16])
    assert curves(times.figure.axes[0])["arrow"] == pytest.approx([2, 4])
    assert curves(speedups.figure.axes[0])["arrow"] == pytest.approx([2, 4])
    assert legend_of(times.figure)[0] == "arrow (n = 11–12, 1 failed)"


def test_instruction_sets_get_their_own_panel_when_it_is_crowded(solves, store):
    names = ["arrow_sse", "arrow_avx2", *"abcdefgh"]
    rows = [row for M in (2, 4) for row in solves(dict.fromkeys(names, M), M=M, instances=1)]
    (plot,) = solve_times(store("run", rows), solver_looks(names))
    assert [set(curves(ax)) for ax in plot.figure.axes] == [set(names[2:]), set(names[:2])]


def test_bars_are_shares_of_sparse_piqps_time(solves, store):
    timers = {"factor_time": 1e-3, "kkt_solve_time": 0.4e-3}
    rows = solves({"arrow": 2, "piqp_sparse": 8}, "scenario", Ns=5, **timers)
    looks = solver_looks(["arrow", "piqp_sparse"])
    assert [p.name for p in scenario_grids(store("run", rows), looks)] == ["breakdown_scenario"]
    results = store("run", rows + solves({"arrow": 8, "piqp_sparse": 2}, "scenario", Ns=9))
    bars, heat_map = scenario_grids(results, looks)
    cut = [[line.get_gid() for line in ax.lines].count("break") for ax in bars.figure.axes]
    assert cut[0] == 0 < cut[1]
    arrow = [bar.get_height() for bar in bars.figure.axes[0].patches if bar.get_x() > 0.5]
    assert arrow == pytest.approx([0.125, 0.05, 0.075, 0.25])
    assert [text.get_text() for text in heat_map.figure.axes[0].texts] == ["4.0×", "0.25×"]


def test_a_cell_says_failed_only_of_a_solver_that_failed(solves, store):
    rows = solves({"arrow": 2, "piqp_sparse": 8}, "scenario", Ns=1)
    for Ns, failing in ((2, "arrow"), (3, "piqp_sparse")):
        both = solves({"arrow": 2, "piqp_sparse": 8}, "scenario", Ns=Ns)
        rows += [row | {"verified": row["solver"] != failing} for row in both]
    rows += solves({"arrow": 2}, "scenario", Ns=4)
    bars, heat_map = scenario_grids(store("run", rows), solver_looks(["arrow", "piqp_sparse"]))
    texts = [text.get_text() for text in heat_map.figure.axes[0].texts]
    assert texts == ["4.0×", "failed", "no\nbaseline"]
    assert [ax.get_title() for ax in bars.figure.axes] == ["Ns = 1", "Ns = 2", "Ns = 3"]


def test_one_stall_makes_no_spike_and_no_interval_is_clipped(solves, store):
    times = {"arrow": 1, "hpipm_speed": 2}
    rows = [row for M in (2, 4) for row in solves(times, M=M, instances=5, noise=0.05)]
    rows[0] |= {"solve_time": 1.0}
    results, looks = store("run", rows), solver_looks(times)
    (times,), (speedups,) = solve_times(results, looks), over_hpipm(results, looks)
    assert curves(times.figure.axes[0])["arrow"] == pytest.approx([1, 1], rel=0.15)
    (ax,) = speedups.figure.axes
    assert curves(ax)["arrow"] == pytest.approx([2, 2], rel=0.15)
    assert ax.get_ylim()[1] > ax.dataLim.y1 > max(curves(ax)["arrow"])
    assert ax.get_title() == "chain of masses, N = 15"


def test_a_letter_that_no_font_has_is_named(solves, store, capsys):
    store("run", solves({"mine\U00013000": 1}, instances=2))
    report.publish(Path("run"), Path("out"))
    assert "warning: the figures show boxes for \U00013000" in capsys.readouterr().err


def test_redraw_picks_solvers(cli, solves, store, drawn):
    store("run", solves({"arrow": 1, "osqp": 2, "qpalm": 3}, instances=2))
    assert "did you mean 'osqp'" in cli("redraw", "run", "out", "--solvers", "osq", code=2)
    cli("redraw", "run", "out", "--solvers", "arrow, OSQP")
    assert legend_of(drawn["time_by_case"]) == ["arrow (n = 2)", "OSQP (n = 2)"]
    assert "qpalm" not in Path("out/overview.csv").read_text()


def test_a_solver_keeps_its_colour_whatever_else_runs():
    many = solver_looks(["mine", "osqp", "arrow", "piqp_sparse"])
    assert len({look.color for look in many.values()}) == 4
    assert all(solver_looks([name])[name] == look for name, look in many.items())


@pytest.mark.parametrize(
    ("case", "label"),
    [
        ("power_grid M=12 soft closed loop", "power grid, M = 12, soft, closed loop"),
        ("aircraft_1.npz closed loop", "aircraft 1, closed loop"),
        (
            "ballOnPlate_2.npz closed loop at 0.001 in u0",
            "ball on plate 2, closed loop, at 0.001 in u0",
        ),
        ("my pendulum_qp.json.zst", "my pendulum qp"),
        ("CVXQP1_S.mat at low accuracy", "CVXQP1_S, at low accuracy"),
        ("car N=30 dt=0.05 at 0.001 in u0", "car, N = 30, dt = 0.05, at 0.001 in u0"),
        (
            "linear_mpc model=ball_on_plate closed loop",
            "linear MPC, model = ball on plate,\nclosed loop",
        ),
    ],
)
def test_a_label_is_in_words_with_how_it_was_run_apart(case, label):
    assert readable(case) == label
