import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from arrowbench.planning.cases import expand
from arrowbench.planning.config import ProblemEntry

SMALL = Path(__file__).with_name("small.qps")


def fields(output):
    return {line[:16].strip(): line[17:] for line in output.splitlines()}


def test_a_solved_file_shows_its_objective_and_residuals(cli):
    shown = fields(cli("solve", SMALL))
    assert shown["problem"] == "3 variables, 1 equalities, 2 inequalities"
    assert shown["status"].startswith("solved")
    assert shown["verified"] == "yes"
    # With x2 = 1 − x1 and x3 = 0, the cost is 7·x1² − 4.5·x1 + 7.
    assert float(shown["objective"]) == pytest.approx(7 - 4.5**2 / 28, abs=1e-5)
    assert float(shown["dual residual"]) < 1e-5


def test_the_detected_structure_is_shown(cli):
    (case,) = expand(ProblemEntry(family="scenario", M=6, N=8, Ns=3), Path())
    qp = next(case.problems(Path(), 0)).qp
    np.savez("tree.npz", P=qp.P.toarray(), q=qp.c, A=qp.A.toarray(), b=qp.b)
    shown = fields(cli("solve", "tree.npz", "--ordering", "given"))
    assert shown["arrow width"] == "17"  # z_0 and u_0
    assert "17 (×" in shown["blocks"]


def test_an_infeasible_file_exits_with_1(cli):
    np.savez("none.npz", P=[[1]], q=[0], G=[[1]], h=[-1], lb=[0])
    shown = fields(cli("solve", "none.npz", code=1))
    assert shown["status"].startswith("primal_infeasible")
    assert "objective" not in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.mat"], "not a file"),
        (["cut.qps"], "cut short"),
        ([SMALL, "--ordering=x"], "ordering"),
    ],
)
def test_bad_use_is_one_line_and_exits_with_2(cli, arguments, message):
    Path("cut.qps").write_text(SMALL.read_text()[:300])
    (line,) = cli("solve", *arguments, code=2).splitlines()
    assert line.startswith("error: ")
    assert message in line


@pytest.mark.parametrize(
    ("name", "load"),
    [("a.npz", np.load), ("b.mat", loadmat), ("c.JSON", lambda p: json.loads(Path(p).read_text()))],
)
def test_the_solution_is_saved_under_its_names(cli, name, load):
    rows = {"Aeq": [[1, 0, 0]], "beq": [1], "Aineq": [[0, 1, 0]], "bineq": [-2]}
    np.savez("qp.npz", H=np.eye(3), f=[0, 0, 0], lb=[-9, -9, 3], title="small", **rows)
    shown = fields(cli("solve", "qp.npz", "--output", name))
    assert (shown["ignored"], shown["saved"]) == ("title", name)
    for key, value in {"x": [1, -2, 3], "y": [-1], "z": [2], "z_box": [0, 0, -3]}.items():
        assert np.ravel(load(name)[key]) == pytest.approx(value, abs=1e-4)


def test_several_files_each_get_an_answer_and_the_worst_exit_code(cli):
    Path("set").mkdir()
    np.savez("set/one.npz", P=[[1]], q=[-2])
    np.savez("set/small.npz", P=[[1]], q=[0], G=[[1]], h=[-1], lb=[0])
    assert "2 of 3 solved and verified" in cli("solve", "set", SMALL, "-o", "out", code=1)
    saved = {path.name: str(np.load(path)["status"]) for path in Path("out").iterdir()}
    assert saved == {
        "one.npz": "solved",
        "small.npz.npz": "primal_infeasible",
        "small.qps.npz": "solved",
    }
    Path("set/cut.mat").touch()
    output = cli("solve", "set", "--output", "out/{name}.json", code=2)
    assert "cannot read set/cut.mat" in output
    assert json.loads(Path("out/one.json").read_text())["x"] == pytest.approx([2], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["qp.npz", "-o", "./qp.npz"], "would overwrite the problem"),
        ([".", "-o", "."], "would overwrite the problem"),
        (["qp.npz", "-o", "x.txt"], "end in .npz"),
        (["qp.npz", SMALL, "-o", "x.mat"], "a file for each problem"),
    ],
)
def test_an_output_that_would_lose_something_is_refused(cli, arguments, message):
    np.savez("qp.npz", P=[[1]], q=[-2])
    assert message in cli("solve", *arguments, code=2)
    assert list(np.load("qp.npz")) == ["P", "q"]
