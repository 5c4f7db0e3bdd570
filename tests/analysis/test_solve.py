from pathlib import Path

import numpy as np
import pytest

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
