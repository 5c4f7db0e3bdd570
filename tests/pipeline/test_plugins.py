"""A user's families and adapters: their helpers, their data and their faults."""

import pytest

from arrowbench.errors import UserError

FAMILY = """\
from arrowbench.family import Family, Problem
from arrowbench.qp import QP
{head}

def problem(c):
    return Problem(QP.of([[1.0]], [c]))

class Own(Family):
    def instances(self, rng):
        {body}
"""


def family(workspace, body, head="", more=""):
    workspace.write("problems/own.py", FAMILY.format(head=head, body=body) + more)


def objectives(workspace, **settings):
    return [row["objective"] for row in workspace.time("own", "piqp_sparse", **settings).rows]


def job(workspace, solver="piqp_sparse"):
    (name,) = workspace.plan(problems="own", solvers=solver).jobs
    return name


@pytest.mark.parametrize(
    ("file", "statement"),
    [
        ("model.py", "from model import C"),
        ("problems/_model.py", "from _model import C"),
        ("problems/model.py", "from problems.model import C"),
        ("library/parts/model.py", "from library.parts.model import C"),
        ("library/model.py", "from library import C"),
    ],
)
def test_a_helper_is_imported_and_its_change_redoes_the_case(workspace, file, statement):
    if statement == "from library import C":
        workspace.write("library/__init__.py", "from .model import C")
    family(workspace, "yield problem(C)", statement)
    workspace.write(file, "C = 2")
    assert objectives(workspace) == pytest.approx([-2, -2])
    before = job(workspace)
    workspace.write("problems/unused.py", "C = 3")
    assert job(workspace) == before
    workspace.write(file, "C = 4.0")
    assert job(workspace) != before
    assert objectives(workspace) == pytest.approx([-8, -8])


def test_a_helper_hides_no_package_and_an_adapter_never_imports_itself(workspace):
    workspace.write("problems/piqp.py", "raise RuntimeError")
    family(workspace, "yield problem(2)", "import piqp")
    assert objectives(workspace) == pytest.approx([-2, -2])
    adapter = "from arrowbench.adapters.piqp import Piqp\nclass Absent(Piqp):\n"
    workspace.write("solvers/absent.py", adapter + "    def describe(self):\n        import absent")
    assert "No module named 'absent'" in workspace.time("own", "absent").skipped["absent"]


def test_an_adapter_has_helpers_and_its_error_names_their_line(workspace):
    family(workspace, "yield problem(2)")
    adapter = "from arrowbench.adapters.piqp import Piqp\nclass Mine(Piqp):\n"
    adapter += "    def solve(self, clock, start):\n        import tool\n        tool.work()"
    workspace.write("solvers/mine.py", adapter)
    workspace.write("tool.py", "def work():\n    return {}['key']")
    row = workspace.time("own", "mine").rows[0]
    assert row["message"] == "tool.py, line 2: KeyError: 'key'"
    before = job(workspace, "mine")
    workspace.write("tool.py", "")
    assert job(workspace, "mine") != before


@pytest.mark.parametrize("declared", ["['data/c.txt']", "'data/c.txt'", "['data']"])
def test_a_change_of_declared_data_redoes_the_case(workspace, declared):
    family(workspace, "yield", more=f"    def data_files(self):\n        return {declared}")
    with pytest.raises(UserError, match="own: there is no data file data"):
        job(workspace)
    workspace.write("data/c.txt", "1")
    before = job(workspace)
    workspace.write("data/c.txt", "1")
    assert job(workspace) == before
    workspace.write("data/c.txt", "2")
    assert job(workspace) != before


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", "problems/own.py, line 10: ZeroDivisionError: division by zero"),
        ("__import__('sys').exit(3)", "problems/own.py, line 10: SystemExit: 3"),
        ("yield problem(1).qp", "the family must yield a Problem, not a QP"),
        ("yield problem(float('nan'))", "problems/own.py, line 6: ValueError: c[0] is NaN"),
    ],
)
def test_a_family_that_raises_later_keeps_its_earlier_rows(workspace, fault, message):
    family(workspace, f"yield from map(problem, (1, 2, 3)); {fault}")
    rows = workspace.time("own", ["piqp_sparse", "osqp"], instances=5).rows
    assert [(row["instance"], row["verified"]) for row in rows] == 2 * [
        (0, True),
        (1, True),
        (2, False),
    ]
    assert rows[2]["message"] == f"no problem to solve: {message}"


def test_every_problem_of_a_short_family_is_timed(workspace):
    family(workspace, "return [problem(2), problem(4), problem(6)]")
    assert objectives(workspace, instances=5) == pytest.approx([-8, -18, -2])
    family(workspace, "return []")
    (row,) = workspace.time("own", "piqp_sparse").rows
    assert row["message"] == "no problem to solve: the family yields no problem"


@pytest.mark.parametrize(
    ("head", "more", "message"),
    [
        ("x = (", "", r"problems/own.py, line \d+: SyntaxError"),
        ("import broken", "", "broken.py, line 2: SyntaxError"),
        ("", "    def nonzeros(self):\n        return n", "own.py, line 12: NameError"),
        ("", "    def model_post_init(self, _):\n        [][0]", "own.py, line 12: IndexError"),
    ],
)
def test_an_error_while_planning_names_its_type_file_and_line(workspace, head, more, message):
    workspace.write("broken.py", "\ndef")
    family(workspace, "yield", head, more)
    with pytest.raises(UserError, match=message):
        job(workspace)
