import gzip
import io
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

from arrowbench.errors import UserError
from arrowbench.problem_files import problem_files, read_problem, read_with_notes

QPS = Path(__file__).with_name("small.qps").read_text()

# The problem in small.qps.
P = np.array([[8, 2, 0], [2, 10, 0], [0, 0, 0.5]])
c, A, b = [1.5, -2, 0], [[1, 1, 0]], [1]
G, h_l, h_u = [[2, 0, 1], [0, 1.25, -1]], [-1.5, -3], [6.5, np.inf]
x_l, x_u = [0, -np.inf, -1.5], [20, np.inf, np.inf]
NATIVE = dict(P=P, c=c, A=A, b=b, G=G, h_l=h_l, h_u=h_u, x_l=x_l, x_u=x_u)  # noqa: C408


def assert_holds(qp, **changes):
    for name, expected in (NATIVE | changes).items():
        found = getattr(qp, name)
        np.testing.assert_array_equal(found.toarray() if sp.issparse(found) else found, expected)


def read(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problem(name)


def as_mat(**arrays):
    savemat(data := io.BytesIO(), arrays, oned_as="column")
    return data.getvalue()


def as_npz(**arrays):
    np.savez(data := io.BytesIO(), **arrays)
    return data.getvalue()


def refusal(name, content):
    with pytest.raises(UserError, match=f"^cannot read {name}: ") as error:
        read(name, content)
    assert "\n" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize("stored", [np.triu(P), np.tril(P), P, np.triu(P) + 7 * np.tri(3, k=-1)])
def test_the_solvers_own_layout(stored):
    assert_holds(read("a.mat", as_mat(**NATIVE | {"P": sp.csc_matrix(stored)})))


def test_the_layout_with_ranged_rows():
    rows = sp.csc_matrix(np.vstack([G, A, np.ones(3), np.eye(3)]))
    lower = np.maximum([*h_l, *b, -np.inf, *x_l], -1e20)
    upper = np.minimum([*h_u, *b, np.inf, *x_u], 1e20)
    q = np.array([3, 200, 0], dtype=np.uint8)
    qp = read("a.mat", as_mat(P=P, q=q, r=np.int16(-4), A=rows, l=lower, u=upper))
    assert_holds(qp, c=q, constant=-4)


ONE_SIDED = {"G": [G[0]], "h_l": [-np.inf], "h_u": [6.5]}


@pytest.mark.parametrize(
    "names",
    [
        "H f A b Aeq beq lb ub",
        "h F a B AEQ BEQ LB UB",
        "P q A b Aeq beq lb ub",
        "Q c Aineq bineq Aeq beq xl xu",
        "H g A_ub b_ub A_eq b_eq lbx ubx",
        "P Q G H A B LB UB",
        "p q g h a b Lb Ub",
        "Q c G h A b x_l x_u",
    ],
)
def test_matlabs_layout_and_its_mixtures(names):
    arrays = dict(zip(names.split(), (P, c, [G[0]], [6.5], A, b, x_l, x_u), strict=True))
    assert_holds(read("a.mat", as_mat(**arrays)), **ONE_SIDED)
    assert_holds(read("a.npz", as_npz(**arrays)), **ONE_SIDED)
    assert_holds(read("a.mat", as_mat(problem=arrays)), **ONE_SIDED)


def test_a_is_an_inequality_for_quadprog_and_an_equality_for_python():
    qp = read("a.mat", as_mat(H=2 * np.triu(P) - np.diag(np.diag(P)), f=c, A=A, b=b))
    assert (qp.b.size, list(qp.h_u)) == (0, b)
    np.testing.assert_array_equal(qp.P.toarray(), P)
    assert read("a.mat", as_mat(H=[], f=c, A=A, b=b, Aeq=[], beq=[])).h_u.size == 1
    assert read("a.mat", as_mat(P=P, q=c, A=A, b=b, Aeq=[], beq=[])).h_u.size == 1
    assert list(read("a.mat", as_mat(P=P, q=c, A=A, b=b)).b) == b


def test_ranged_rows_beside_bounds():
    rows = {"A": [*G, *A], "lbA": [*h_l, *b], "ubA": [*h_u, *b]}
    assert_holds(read("a.mat", as_mat(H=P, g=c, lb=x_l, ub=x_u, **rows)))


def test_harmless_extras_are_listed():
    extras = {"name": "small", "n": 3, "p": 1, "x_opt": c, "lambda": {"upper": c}, "cond": 1e3}
    extras |= {"max_iter": 9, "history": np.arange(7)}
    Path("a.mat").write_bytes(as_mat(**NATIVE, **extras))
    qp, notes = read_with_notes(Path("a.mat"))
    assert_holds(qp)
    assert notes == {"ignored": ", ".join(extras)}


def test_the_one_sided_layout_with_absent_parts():
    qp = read("a.npz", as_npz(P=P, q=c, G=G, h=[6.5, 2], A=None, b=None, lb=x_l, ub=None))
    free = {"h_l": [-np.inf] * 2, "x_u": [np.inf] * 3}
    assert_holds(qp, A=np.zeros((0, 3)), b=[], h_u=[6.5, 2], **free)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.qps", QPS),
        ("A.MPS", QPS.replace("\n", "\r\n").encode("utf-8-sig")),
        ("a.qps", QPS.encode("utf-16")),
        ("a.qps", QPS.replace("FLOOR", "FLÖÖR").encode("cp1252")),
        ("A.SIF", QPS),
        (
            "a.qps",
            QPS.replace("    RHS  ", "    CAP  ").replace("RNG", "COST").replace("BND", "X1"),
        ),
        ("a.qps", QPS.replace("X1        X2 ", "X2        X1 ")),
        ("a.qps", QPS.replace("ROWS", "OBJSENSE MINIMIZE\nOBJNAME COST\nROWS")),
        ("a.qps.gz", gzip.compress(QPS.encode())),
        ("a.qps", QPS.replace("QUADOBJ", "QMATRIX\n    X2 X1 2.0")),
    ],
    ids=[
        "plain",
        "windows",
        "utf-16",
        "cp1252",
        "sif",
        "sets",
        "lower triangle",
        "sense",
        "gzip",
        "both triangles",
    ],
)
def test_qps_as_people_save_it(name, content):
    assert_holds(read(name, content), constant=4)


@pytest.mark.parametrize("sense", ["\n    MAX", " MAXIMIZE", " MAX", "\nMaximize", "\n  MAXIMISE"])
def test_a_maximisation_is_negated_and_an_lp_has_no_p(sense):
    linear = QPS[: QPS.index("QUADOBJ")].replace("ROWS", f"OBJSENSE{sense}\nROWS") + "ENDATA"
    assert_holds(read("a.mps", linear), P=0 * P, c=np.negative(c), constant=-4)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.qps", QPS.replace("1.25", "1,25"), "1,25"),
        ("a.qps", QPS.replace("X2        FLOOR", "X2        FLOOD"), "FLOOD"),
        ("a.qps", QPS.replace("QUADOBJ", "QUADOBJ\n    X2 X1 2.0"), "one triangle"),
        ("a.qps", QPS.replace(" FR ", " BV "), "integer variables"),
        ("a.qps", QPS.replace("X2", "NAME"), "column NAME is named like a section"),
        ("a.qps", QPS.replace("FLOOR       -1.0", "FLOOR"), "FLOOR has no value"),
        ("a.qps", QPS.replace("1.25", "one"), "one"),
        ("a.qps", QPS.replace("20.0", "much"), "much"),
        ("a.qps", QPS.replace("6.5", "six"), "six"),
        ("a.qps", QPS.replace("10.0", "ten"), "ten"),
        ("a.qps", QPS.replace("ROWS", "OBJSENSE UP\nROWS"), "line 3: OBJSENSE must be MAX or MIN"),
        ("a.qps", QPS.replace("ROWS", "OBJNAME CAP\nROWS"), "first N row"),
        ("a.qps", QPS.replace("RHS       CAP", "OTHER     CAP"), "two sets, RHS and OTHER"),
        ("a.qps", QPS.replace("QUADOBJ", "QCMATRIX CAP"), "no section QCMATRIX"),
        ("a.qps", QPS.replace("QUADOBJ", "QSECTION CAP"), "CAP is quadratic"),
        ("a.qps", QPS.replace("QUADOBJ", "HESSIAN"), "HESSIAN is not understood"),
        ("a.qps", QPS.replace("QUADOBJ", "ENDATA\nQUADOBJ"), "followed by more"),
        ("a.mat", as_mat(P=P, q=c, Ac=A, bc=b), "Ac could be part of the problem"),
        ("a.mat", as_mat(P=P, q=c, floor=x_l), "floor could be part"),
        ("a.mat", as_mat(P=P, q=c, lower=0), "lower could be part"),
        ("a.mat", as_mat(P=P, q=c, sense="max"), "sense could be part"),
        ("a.mat", as_mat(P=P, q=c, limits={"lb": x_l}), "limits could be part"),
        ("a.mat", as_mat(P=P, q=c, c=c), "c could be part"),
        ("a.mat", as_mat(H=P, f=c, intcon=2), "intcon could be part"),
        ("a.mat", as_mat(H=P, q=c, A=A, b=b), "could mean Ax = b or Ax ≤ b"),
        ("a.mat", as_mat(Q=np.triu(P), c=c), "Q is not symmetric"),
        ("a.mat", as_mat(H=P, f=c, Aeq=A, beq=[1, 2]), "Aeq has 1 rows, but beq has 2"),
        ("a.mat", as_mat(H=P, f=c, beq=b), "beq is given without Aeq"),
        ("a.mat", as_mat(P=P, q=c, A=A, b=b, l=b), "l and b are both sides"),
        ("a.mat", as_mat(P=P, q=sp.csc_matrix((2 * 10**9, 1))), "q is 2,000,000,000 by 1"),
        ("a.npz", as_npz(P=P, q=c, lb=[0, None, 0]), "lb is pickled or a cell array"),
        ("a.npz", as_npz(P=P, q=c, lb=[None]), "with inf for None"),
        ("a.npz", as_npz(P=P, q=c, A=sp.csc_matrix(A), b=b), "A is pickled"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "save it with -v7"),
        ("a.mat", as_mat(image=P), "expected the arrays"),
        ("a.mat", as_mat(P=P, c=c, lb=x_l, x_l=x_l), "lb and x_l are the same part"),
        ("a.mat", as_mat(P=P, c="text"), "c does not hold real numbers"),
        ("a.npz", as_npz(P=P, q=[1, np.nan, 0]), "is NaN"),
        ("a.npz", as_npz(P=P, q=[1, 2]), "P has 3 columns"),
        ("a.npz", as_npz(P=P + np.tri(3), q=c), "not symmetric"),
        ("a.npz", as_npz(P=P, q=c, G=G, h=None), "G is given without h"),
        ("a.txt", QPS, "must end in .mat"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_faulty_file_is_refused_with_the_cause(name, content, message):
    assert message in refusal(name, content)


WHOLE = {
    "a.mat": as_mat(**NATIVE),
    "a.npz": as_npz(P=P, q=c, lb=x_l),
    "a.qps": QPS.strip().encode(),
    "a.mps.gz": gzip.compress(QPS.encode()),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_cut_or_foreign_file_gets_one_line(name):
    whole = WHOLE[name]
    for length in (0, 1, 50, len(whole) // 2 + 1, len(whole) - 1):
        refusal(name, whole[:length])
    refusal(name, b"<html>\n404\n</html>" * 20)
    refusal(name, np.random.default_rng(0).bytes(500))


class LeavesATrace:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def test_nothing_is_unpickled():
    assert "A is pickled" in refusal("a.npz", as_npz(P=P, q=c, A=LeavesATrace(), b=None))
    assert read("a.npz", as_npz(P=P, q=c, meta=LeavesATrace())).n == 3
    assert "pickled" in refusal("a.npz", as_npz(P=LeavesATrace(), q=c))
    refusal("a.npz", pickle.dumps(LeavesATrace()))
    assert not Path("unpickled").exists()


def test_a_folder_gives_its_visible_problem_files():
    for name in ("b.MAT", "a.qps.gz", "._b.mat", "README.md"):
        Path(name).touch()
    assert problem_files(Path()) == [Path("a.qps.gz"), Path("b.MAT")]


INF = np.inf
DAQP = {"H": P, "f": c, "A": [*A, *G], "bupper": [*x_u, *b, *h_u], "blower": [*x_l, *b, *h_l]}


@pytest.mark.parametrize(
    "arrays",
    [
        {"H": P, "g": c, "A": A, "b": b, "C": G, "l": h_l, "u": h_u, "l_box": x_l, "u_box": x_u},
        DAQP,
        DAQP | {"blower": [*x_l, -1e30, *h_l], "sense": [0, 0, 3, 5, 1, 0]},
        DAQP | {"bupper": [*x_u, 1e30, *h_u], "sense": [0, 0, 0, 7, 0, 0]},
        NATIVE | {"n_eq": 1, "n_ineq": 5, "objective": 2.5},
    ],
    ids=["proxqp", "daqp", "daqp held above", "daqp held below", "counts that only describe"],
)
def test_the_names_of_other_solvers(arrays):
    assert_holds(read("a.npz", as_npz(**arrays)))
    assert_holds(read("a.mat", as_mat(**arrays)))


def test_daqps_bounds_may_cover_the_first_variables_or_none():
    qp = read("a.npz", as_npz(H=P, f=c, bupper=[20], blower=[0]))
    assert (list(qp.x_l), list(qp.x_u)) == ([0, -INF, -INF], [20, INF, INF])
    qp = read("a.npz", as_npz(H=P, f=c, A=G, bupper=[6.5, 2]))
    assert (list(qp.h_l), list(qp.h_u), list(qp.x_u)) == ([-INF, -INF], [6.5, 2], 3 * [INF])


@pytest.mark.parametrize("names", ["Q p G h A b lb ub", "P c G h A b x_lb x_ub"])
def test_the_names_of_qpth_and_of_older_piqp(names):
    arrays = dict(zip(names.split(), (P, c, [G[0]], [6.5], A, b, x_l, x_u), strict=True))
    assert_holds(read("a.npz", as_npz(**arrays)), **ONE_SIDED)


@pytest.mark.parametrize("counts", [{"n_eq": 1}, {"neq": 1, "nineq": 1}, {"num_equalities": 1.0}])
@pytest.mark.parametrize("cost", ["P q", "H f"])
def test_a_count_of_leading_equalities(counts, cost):
    arrays = dict(zip(cost.split(), (P, c), strict=True)) | {"A": [*A, G[0]], "b": [*b, 6.5]}
    assert_holds(read("a.mat", as_mat(**arrays, lb=x_l, ub=x_u, **counts)), **ONE_SIDED)


def test_a_struct_beside_other_variables():
    Path("a.mat").write_bytes(as_mat(problem=NATIVE, options={"Display": "off"}, n=3))
    qp, notes = read_with_notes(Path("a.mat"))
    assert_holds(qp)
    assert notes == {"ignored": "options, n"}


@pytest.mark.parametrize(("word", "sign"), [("Maximize", -1), ("Minimize", 1)])
def test_pulp_gives_the_sense_in_a_comment(word, sign):
    linear = f"*SENSE:{word}\n" + QPS[: QPS.index("QUADOBJ")] + "ENDATA"
    assert_holds(read("a.mps", linear), P=0 * P, c=sign * np.array(c), constant=sign * 4)


def test_a_dollar_starts_a_comment_but_may_start_a_name():
    lines = [line + " $ FLOOR 9" for line in QPS.splitlines()]
    assert_holds(read("a.qps", "\n$ a whole line\n".join(lines)), constant=4)
    assert_holds(read("a.qps", QPS.replace("FLOOR", "$LOOR").replace("X2", "$2")), constant=4)


LP = """\\ The problem in small.qps
Minimize
 cost: 1.5 x1 - 2 x2 + 0 x3 + 4 + [ 8 x1^2 + 4 x1 * x2 + 10 x2 ^ 2 + 0.5 x3 * x3 ] / 2
Subject To
 total: x1 + x2 = 1
 cap: 2 x1 + x3 <= 6.5
Bounds
 x1 <= 20
 x2 free
 x3 >= -1.5
End
"""


def test_the_lp_format():
    assert_holds(read("a.lp", LP), constant=4, **ONE_SIDED)
    assert_holds(read("A.LP.GZ", gzip.compress(LP.encode("utf-16"))), constant=4, **ONE_SIDED)
    negated = read("a.lp", LP.replace("Minimize", "Maximize"))
    assert_holds(negated, P=-P, c=np.negative(c), constant=-4, **ONE_SIDED)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.lp", LP.replace("x3 <=", "x3 + 1 <="), "constant on its left side"),
        ("a.lp", LP.replace("End", "General\n x1\nEnd"), "integer variables"),
        ("a.lp", LP.replace("x3 <=", "[ x3^2 ] <="), "quadratic constraints"),
        ("a.lp", LP.replace("End", ""), "expected `end`"),
        ("a.qps", "*SENSE:Maximize\n" + QPS.replace("ROWS", "OBJSENSE MIN\nROWS"), "opposite"),
        ("a.mat", b"# Created by Octave 9.2.0\n# name: H\n", "text format: save it with -v7"),
        ("a.mat", b"\x89HDF\r\n\x1a\n" + bytes(600), "HDF5 file: save it with -v7"),
        ("a.mat", b"Octave-1-L" + bytes(200), "save it with -v7"),
        ("a.mat", as_mat(one=NATIVE, two=NATIVE), "both one and two hold a problem"),
        ("a.mat", as_mat(problem={"P": P, "q": c}, lb=x_l), "lb lies beside the struct problem"),
        ("a.mat", as_mat(problem=NATIVE, floor=x_l), "floor could be part"),
        ("a.npz", as_npz(**DAQP, sense=[0, 0, 0, 5, 8, 0]), "sense holds 8"),
        ("a.npz", as_npz(**DAQP, sense=[0]), "sense has 1 entries"),
        ("a.npz", as_npz(**DAQP | {"bupper": [1]}), "bupper has 1 entries, but needs 3 to 6"),
        ("a.npz", as_npz(**DAQP | {"H": np.triu(P)}), "H is not symmetric"),
        ("a.npz", as_npz(P=P, q=c, A=G, b=[1, 2], n_eq=3), "n_eq does not match the 2 rows"),
        ("a.npz", as_npz(P=P, q=c, A=G, b=[1, 2], n_eq=1, n_ineq=2), "n_eq + n_ineq does not"),
        ("a.npz", as_npz(P=P, q=c, A=G, b=[1, 2], n_ineq=1), "the arrays hold 0 inequalities"),
        ("a.npz", as_npz(P=P, q=c, G=G, h=[1, 2], n_eq=1), "the arrays hold 0 equalities"),
        ("a.npz", as_npz(P=P, q=c, A=G, b=[1, 2], n_eq=0.5), "one whole number"),
        ("a.npz", as_npz(P=P, q=c, A=G, b=[1, 2], meq=1), "meq could be part"),
        ("a.npz", as_npz(Q=P, obj=c), "obj could be part"),
        ("a.npz", as_npz(P=P, q=c, objective="maximize"), "objective could be part"),
        ("a.npz", as_npz(P=P, q=c, minimize=False), "minimize could be part"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_could_change_the_problem_is_refused(name, content, message):
    assert message in refusal(name, content)
