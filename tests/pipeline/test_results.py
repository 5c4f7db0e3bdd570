import gzip

import numpy as np
import pytest

from arrowbench.errors import UserError
from arrowbench.files import PACKAGE, write_atomic, write_json
from arrowbench.report import print_summary
from arrowbench.results import FORMAT_VERSION, load_results, write_runs

SAMPLES = PACKAGE.parent / "tests/analysis"
NAMES = ["=1+1", "'quoted", "NA", 'a,"b"\nc', "007"]


@pytest.fixture
def folder(tmp_path):
    rows = [{"solver": name, "verified": name == "NA", "solve_time": 1.5e-5} for name in NAMES]
    write_runs(tmp_path / "runs.csv", rows)
    write_json(tmp_path / "environment.json", {"format_version": FORMAT_VERSION})
    return tmp_path


def test_names_stay_text(folder):
    runs = load_results(folder).runs
    assert list(runs.solver) == NAMES
    assert list(runs.verified) == [False, False, True, False, False]
    assert (runs.solve_time == 1.5e-5).all()
    assert np.isnan(runs.M).all()
    assert ",=1+1" not in (folder / "runs.csv").read_text()


def test_a_compressed_table_reads_the_same(folder):
    plain = load_results(folder).runs
    (folder / "runs.csv.gz").write_bytes(gzip.compress((folder / "runs.csv").read_bytes()))
    (folder / "runs.csv").unlink()
    assert load_results(folder).runs.equals(plain)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("environment.json", '{"format_version": 99}', "results format 99"),
        ("environment.json", '{"format_ver', "cannot read"),
        ("runs.csv", "a,b\n1,2\n", "no column family"),
        ("runs.csv", "", "cannot read"),
    ],
)
def test_a_foreign_folder_is_refused(folder, name, content, message):
    (folder / name).write_text(content)
    with pytest.raises(UserError, match=message):
        load_results(folder)


def test_empty_rows_are_dropped_and_a_row_without_a_solver_is_refused(folder):
    header = "family,case,solver,instance,status,verified,solve_time\n"
    (folder / "runs.csv").write_text(header + ",,,,,,\nf,c,s,0,solved,True,1\n")
    assert list(load_results(folder).runs.solver) == ["s"]
    (folder / "runs.csv").write_text(header + ",,,,,,\nf,c,,0,solved,True,1\n")
    with pytest.raises(UserError, match="row 3 names no solver"):
        load_results(folder)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_atomic(tmp_path / "file", "old")
    with pytest.raises(UnicodeError):
        write_atomic(tmp_path / "file", "new \ud800")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("file", "old")]


def test_formats_1_and_2_read_as_format_3():
    one, two = (load_results(SAMPLES / f"format_{number}") for number in (1, 2))
    for results in (one, two):
        assert results.subject == "arrow"
        assert results.runs[["compiled_time", "u0_error", "samples"]].isna().all(axis=None)
    assert set(one.runs.accuracy_in) == {""}
    assert set(two.runs.accuracy_in[two.runs.accuracy.notna()]) == {"x"}


def test_format_3_is_read_and_summed_up(capsys):
    """format_3/ is what a real run wrote. Every later release must read it as it is."""
    results = load_results(SAMPLES / "format_3")
    loop = results.runs.query("accuracy_in == 'u0' and solver == 'arrow'")
    assert (len(loop), results.subject) == (6, "arrow")
    assert (loop.compiled_time > 0).all()
    assert (loop.u0_error <= 1e-3).all()
    print_summary(results.folder)
    assert "u0" in capsys.readouterr().out
