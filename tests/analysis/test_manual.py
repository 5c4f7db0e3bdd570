"""The manual's tables and figures, as `refresh` writes them from the stored runs."""

import gzip
import re
import shutil
from pathlib import Path

import pytest

from arrowbench.analysis import digest, summary
from arrowbench.plots._overview import overview
from arrowbench.plots.lead import leads
from arrowbench.plots.looks import solver_looks
from arrowbench.report import stored_runs
from arrowbench.report._summaries import conditions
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

    row = "| spring_mass, cold | 3 | 1,000 | 2,000 | 2.00× | 0.500× to 8.00× | "
    row += "daqp (1), hpipm_best (1) | "
    text = readme.read_text()
    assert f"{row}1 to daqp, 1 on accuracy |\n\n<!-- end -->\nafter\n{example}" in text
    assert text.startswith("before\n")
    assert "stale" not in text
    assert b"\r\n![speed-ups](../figures/reference/fair/lead.png)\r\n" in manual.read_bytes()
    assert [path.name for path in Path("figures").rglob("*.p*")] == ["lead.png"]
    assert not Manual.of_this_folder().stale()

    page(text.replace("2.00×", "2.50×"))
    Path("figures/reference/fair/lead.png").unlink()
    assert Manual.of_this_folder().stale() == [readme, Path("figures/reference/fair/lead.png")]


@pytest.fixture
def loops(solves, store):
    """Closed loops at both accuracies in compiled code, which is ten times faster than Python."""
    rows = []
    for where, accuracy, peer in (("x", 1e-6, [4, 4]), ("u0", 1e-3, [0.5, 1.5])):
        case = "loop" + " at 0.001 in u0" * (where == "u0")
        for solver, steps in {"arrow": [99, 1, 3], "daqp": [99, *peer]}.items():
            for step, micros in enumerate(steps):
                own = FAIR | {"accuracy": accuracy, "accuracy_in": where, "case": case, "n": 7}
                own |= {
                    "episode": 0,
                    "step": step,
                    "instance": step,
                    "compiled_time": 1e-6 * micros,
                }
                rows += solves({solver: micros / 100}, instances=1, **own)
    return store("loops", rows, name="control")


def filled(*markers):
    """What each marker gives."""
    page("".join(f"<!-- {marker} -->\n<!-- end -->\n" for marker in markers))
    (text,) = Manual.of_this_folder().pages.values()
    return [block.strip() for block in re.findall(r"-->\n(.*?)<!-- end -->", text, re.DOTALL)]


def test_the_headline_has_the_mean_and_the_worst_step_at_both_accuracies(loops):
    stored_runs.store(loops)
    headline, losses = filled("summary headline of control", "summary losses of control")
    assert headline.splitlines()[2:] == [
        "| 1e-6 in x | mean | 1 | 2.00× | 2.00× | none |",
        "| 1e-6 in x | worst | 1 | 1.33× | 1.33× | none |",
        "| 1e-3 in the first input | mean | 1 | 0.500× | 0.500× | 1 to DAQP |",
        "| 1e-3 in the first input | worst | 1 | 0.500× | 0.500× | 1 to DAQP |",
    ]
    assert losses.startswith("- DAQP has a shorter mean step than arrow")
    assert "2.00× as fast, on the case “loop, at 0.001 in u0”" in losses


def test_absolute_times_are_those_of_the_ratio_beside_them(loops):
    stored_runs.store(loops)
    mean, worst, each = filled(
        "table leads of control in u0",
        "table worst_steps of control in x",
        "table times_by_case of control in x",
    )
    assert mean.startswith("| problems | cases | arrow µs | peer µs | speed-up |")
    assert "| spring_mass, closed loop | 1 | 2.00 | 1.00 | 0.500× |" in mean
    assert "| 1 | 3.00 | 4.00 | 1.33× |" in worst
    assert each.endswith("| loop | 7 | 2.00 (3.00) | 4.00 (4.00) |")


def test_the_fastest_solver_is_counted_at_each_accuracy_and_never_one_that_misses_it(loops, fair):
    for run in (loops, fair):
        stored_runs.store(run)
    (table,) = filled("summary fastest of fair control")
    cold = "DAQP (1), arrow (1), a peer, as arrow is inaccurate (1)"
    assert table.splitlines()[2:] == [
        f"| spring_mass, cold |  | {cold} |  |  |  |",
        "| spring_mass, closed loop | 7 | arrow (1) | arrow (1) | DAQP (1) | DAQP (1) |",
    ]


def test_a_table_against_one_peer_has_its_times_though_another_is_faster(loops, fair):
    for run in (loops, fair):
        stored_runs.store(run)
    hpipm, daqp = filled("table against_hpipm of fair", "table against_daqp of control in x")
    assert hpipm.endswith("| spring_mass, cold | 2 | 1,000 | 4,000 | 4.00× | 2.00× to 8.00× |")
    assert daqp.endswith("| 1 | 2.00 | 4.00 | 2.00× | 2.00× | 3.00 | 4.00 | 1.33× |")


def test_the_conditions_are_those_of_the_stored_runs(loops, fair):
    for run in (loops, fair):
        stored_runs.store(run)
    shutil.copytree(HERE / "format_2", "results/reference/old")
    new, mixed, old, partly = filled(
        *(
            f"summary conditions of {runs}"
            for runs in ("control", "control fair", "old", "fair old")
        )
    )
    assert new == "The times are those of compiled code. The processor was CPU m1."
    assert "except in 2 of the 4 comparisons" in mixed
    assert old.startswith("**These figures are of an earlier version of arrow.**")
    assert "The times are from Python" in old
    assert "did not run at its defaults" in old
    assert partly.startswith("**The figures of `")


def test_the_overview_has_a_panel_for_each_accuracy_and_a_row_for_each_kind(cli, loops, fair):
    in_x, in_u0 = overview("overview", [fair, loops]).figure.axes
    assert len(in_x.get_yticklabels()) == 2
    assert [text.get_text() for text in in_x.texts][2:] == ["1 inaccurate", "2.0×", "2.0×", "1.3×"]
    assert [text.get_text() for text in in_u0.texts][2:] == ["0.50×", "0.50×"]

    stored_runs.store(loops)
    readme = page("<!-- figure overview of fair control -->\n<!-- end -->\n")
    cli("refresh")
    assert "(figures/reference/overview_control.png)" in readme.read_text()
    assert not Manual.of_this_folder().stale()


def test_commits_and_targets_come_from_the_stored_run(solves, store):
    own = {"version": "own build", "folder": "own_build", "dirty": None}
    builds = [
        own | {"library": "hpipm", "commit": "87ef7a6" + 33 * "0", "target": "AVX"},
        own | {"library": "blasfeo", "commit": None, "target": "X64_INTEL_HASWELL"},
    ]
    solvers = {
        "hpipm_best": {"adapter": "hpipm", "version": "own build", "builds": builds},
        "daqp": {"adapter": "daqp", "version": "0.11.0", "details": {"compiled": "daqp_avx2"}},
    }
    run = store("new", solves({"hpipm_best": 1, "daqp": 1}), solvers=solvers)
    assert [list(row.values()) for row in digest.rows_of("versions", [run])][1:] == [
        ["hpipm", "own build", "87ef7a6", "AVX"],
        ["blasfeo", "own build", "not recorded", "X64_INTEL_HASWELL"],
        ["daqp", "0.11.0", None, "avx2"],
    ]
    (note,) = summary._notes(run)
    assert "libblasfeo.commit" in note
    assert conditions([run]).endswith(
        "HPIPM 87ef7a6 for `AVX` and BLASFEO of an unknown commit for `X64_INTEL_HASWELL`."
    )


@pytest.mark.parametrize(
    ("tuned", "defaults", "words"),
    [(False, True, "ran at its default"), (False, False, "not tuned"), (True, True, "was tuned")],
)
def test_the_conditions_say_whether_the_subject_had_its_defaults(
    solves, store, tuned, defaults, words
):
    record = {"choice": {}, "tolerance": 1e-8, "tuned": tuned}
    cases = {"spring_mass M=2 N=15": {"tuning": {"arrow": record}}}
    solvers = {"arrow": {"adapter": "arrow", "options": {"defaults": defaults}}}
    run = store("new", solves({"arrow": 1}, **FAIR), cases=cases, solvers=solvers)
    assert words in conditions([run])


def test_the_conditions_name_the_solvers_commit_before_the_workspaces(solves, store):
    cases = {"a": {"commit": 40 * "a", "dirty": True}}
    solvers = {"arrow": {"adapter": "arrow", "commit": 40 * "b"}}
    known = store("known", solves({"arrow": 1}), cases=cases, solvers=solvers)
    unknown = store("unknown", solves({"arrow": 1}), cases=cases)
    assert "at commit bbbbbbb." in conditions([known])
    assert "at commits bbbbbbb and aaaaaaa-dirty." in conditions([known, unknown])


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
        (FIGURE.replace("fair", "fair in u0"), "only a table"),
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
