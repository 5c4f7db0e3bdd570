"""The manual's tables and figures, as `refresh` writes them from the stored runs."""

import gzip
import shutil
from pathlib import Path

import pytest

from arrowbench.analysis import digest
from arrowbench.plots.lead import leads
from arrowbench.plots.looks import solver_looks
from arrowbench.report import stored_runs
from arrowbench.report.manual import Manual
from arrowbench.results import load_results

HERE = Path(__file__).parent
FAIR = {"accuracy": 1e-6, "x_error": 1e-7, "tolerance": 1e-8, "exact": "unique"}
LEADS = "<!-- table leads of fair control -->\nstale\n<!-- end -->\n"
FIGURE = "<!-- figure lead of fair -->\n<!-- end -->\n"


@pytest.fixture
def fair(solves, store):
    """A run with leads of 0.5 and 8, and a case in which arrow misses the accuracy."""
    rows = solves({"arrow": 1, "hpipm_best": 2}, **FAIR)
    rows += solves({"daqp": 0.125}, update_time=0.375e-3, **FAIR)
    rows += solves({"arrow": 1, "hpipm_best": 8}, M=9, **FAIR)
    rows += solves({"hpipm_best": 8}, M=20, **FAIR)
    rows += solves({"arrow": 1}, M=20, **FAIR | {"verified": False, "status": "inaccurate"})
    return store("new", rows, name="fair")


def page(text, name="README.md"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text.encode())
    return Path(name)


def test_our_manual_agrees_with_the_stored_runs(monkeypatch):
    monkeypatch.chdir(HERE.parents[1])
    manual = Manual.of_this_folder()
    assert Path("docs/results.md") in manual.pages
    assert not manual.stale(), "run `arrowbench refresh`"


def test_refresh_stores_a_run_and_writes_only_between_the_markers(cli, fair):
    example = "```\n<!-- table leads of other -->\n```\n"
    readme = page(f"before\n{LEADS}after\n{example}")
    manual = page(FIGURE.replace("\n", "\r\n"), "docs/a.md")
    assert "left out: control" in cli("refresh", "new")

    row = "| spring_mass, cold | 3 | 2.00× | 0.500× to 8.00× | daqp (1), hpipm_best (1) | "
    text = readme.read_text()
    assert f"{row}1 to daqp, 1 on accuracy |\n\n<!-- end -->\nafter\n{example}" in text
    assert text.startswith("before\n")
    assert "stale" not in text
    assert b"\r\n![lead](../figures/reference/fair/lead.png)\r\n" in manual.read_bytes()
    assert [path.name for path in Path("figures").rglob("*.p*")] == ["lead.png"]
    assert not Manual.of_this_folder().stale()

    page(text.replace("2.00×", "2.50×"))
    Path("figures/reference/fair/lead.png").unlink()
    assert Manual.of_this_folder().stale() == [readme, Path("figures/reference/fair/lead.png")]


def test_what_a_removed_run_gave_goes_with_it(cli, fair):
    readme = page(LEADS + FIGURE)
    cli("refresh", "new")
    mine = page("", "figures/reference/mine.png")
    shutil.rmtree("results/reference/fair")
    cli("refresh")
    assert "No run of `fair` or `control` is stored." in readme.read_text()
    assert "![" not in readme.read_text()
    assert list(Path("figures").rglob("*.png")) == [mine]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"<!-- table leads of fair -->\nmy text\n{LEADS}", "line 1: this marker has no <!-- end"),
        ("\n<!-- table leads of fair -->\nmy text\n", "line 2: this marker has no <!-- end"),
        (LEADS.replace("leads", "laeds"), "laeds"),
        (LEADS + FIGURE.replace("lead", "nothing"), "no figure nothing, only lead"),
        ("no markers\n", "top of the repository"),
    ],
)
def test_a_bad_marker_is_named_and_costs_no_text(cli, fair, text, cause):
    readme = page(text)
    assert cause in cli("refresh", "new", code=2)
    assert readme.read_text() == text


def test_a_stored_run_has_the_rows_but_not_the_folders_of_its_machine(solves, store):
    rows = solves({"hpipm_best": 1}, choice="mu0=1 library=/home/a/lib", message="/home/a/library")
    cases = {"a.npz": {"family": "files", "parameters": {"path": "/data/plants/a.npz"}}}
    solvers = {"hpipm_best": {"choose": {"library": [None, "/home/a/lib"]}}}
    new = store("new", rows, name="paper", cases=cases, solvers=solvers)
    assert stored_runs.store(new) == Path("results/reference")

    kept = stored_runs.load("paper")
    assert set(kept.runs["choice"]) == {"mu0=1 library=own_build"}
    assert kept.runs.drop(columns="choice").equals(new.runs.drop(columns="choice"))
    assert kept.environment["cases"]["a.npz"]["parameters"] == {"path": "plants/a.npz"}
    table = Path("results/reference/runs.csv.gz")
    before = table.read_bytes()
    stored_runs.store(kept)
    assert table.read_bytes() == before
    assert gzip.decompress(before).startswith(b"family,")


def test_a_stored_run_has_no_relative_path_to_a_build_either(solves, store):
    rows = solves({"hpipm_best": 1}, choice="library=../hpipm/lib")
    solvers = {"hpipm_best": {"choose": {"library": ["../hpipm/lib", None]}}}
    stored_runs.store(store("new", rows, name="fair", solvers=solvers))
    assert set(stored_runs.load("fair").runs["choice"]) == {"library=own_build"}


def test_the_tables_give_whole_ranges(fair, solves, store):
    hpipm, daqp = digest.rows_of("leads_by_rival", [fair])
    assert hpipm["range"] == hpipm["range for its solve alone"] == "2.00× to 8.00×"
    assert daqp["range for its solve alone"] == "0.125×"
    (failed,) = digest.rows_of("failures", [fair, fair])
    assert list(failed.values()) == ["fair", "arrow", "12 of 36", 1, "inaccurate (12)"]

    rows = solves({"hpipm_speed": 2}, setup_time=1.0) + solves({"arrow": 1}, setup_time=2.0)
    rows += solves({"hpipm_speed": 8}, M=9, setup_time=1.0)
    rows += solves({"arrow": 1}, M=9, setup_time=8.0) + solves({"arrow_threads2": 0.5}, M=9)
    run = [store("run", rows)]
    assert digest.rows_of("set_up", run)[0]["range of set-up"] == "0.125× to 0.500×"
    assert digest.rows_of("at_one_tolerance", run)[0]["ratio"] == "4.00×"
    assert digest.rows_of("threads", run)[0]["speed-up of two threads"].value == pytest.approx(2)


def test_the_figure_of_leads_has_each_case_and_their_mean(fair):
    (plot,) = leads(fair, solver_looks(fair.runs["solver"]))
    (ax,) = plot.figure.axes
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([0.5, 8, 2, 1])
    assert [text.get_text()[-13:] for text in ax.texts] == ["M = 2,\nN = 15", "M = 9,\nN = 15"]
    assert (
        ax.get_yticklabels()[0].get_text() == "chain of masses, cold\n3 cases, 1 lost on accuracy"
    )


@pytest.mark.parametrize(("folder", "of_leads"), [("format_1", False), ("format_2", True)])
def test_every_table_takes_every_format(folder, of_leads):
    results = load_results(HERE / folder)
    filled = {name for name in digest.DIGESTS if digest.rows_of(name, [results])}
    assert {"runs", "versions"} <= filled
    assert ({"leads", "leads_by_case", "worst_steps"} <= filled) == of_leads


def test_other_entries_of_arrow_are_shown_over_the_first(solves, store):
    rows = solves({"arrow": 2, "arrow_given": 5, "hpipm_best": 1}, **FAIR)
    (row,) = digest.rows_of("other_arrows", [store("new", rows, name="fair")])
    assert list(row.items())[1:] == [("arrow_given", "2.50×")]
