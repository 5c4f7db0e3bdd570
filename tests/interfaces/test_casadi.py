"""Arrow as CasADi's QP plug-in, against IPOPT."""

import runpy
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solver_arrow
from arrowbench.problem_files import problem_files, read_problem

from ..samples import run_python

ca = pytest.importorskip("casadi", reason="needs pip install casadi", exc_type=ImportError)

from solver_arrow.interfaces import casadi as interface  # noqa: E402

IPOPT = {"ipopt.print_level": 0, "ipopt.sb": "yes", "ipopt.tol": 1e-11, "print_time": False}
IPOPT["ipopt.bound_relax_factor"] = 0
SQP = {"qpsol": "arrow", "tol_pr": 1e-9, "tol_du": 1e-9, "min_step_size": 1e-14, "max_iter": 200}
SQP |= dict.fromkeys(("print_header", "print_iteration", "print_status", "print_time"), False)
BUILD = (sys.executable, "-m", "solver_arrow.interfaces.casadi")


@pytest.fixture(scope="module", autouse=True)
def plugin(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        with pytest.raises(RuntimeError, match=r"Run: .* -m solver_arrow\.interfaces\.casadi$"):
            interface.register()
        subprocess.run(BUILD, check=True)
        interface.register()
        interface.register()
        yield


def mixed_qp(seed):
    """Equalities, ranges, free rows and rows with one entry, some of them on the same variable."""
    rng = np.random.default_rng(seed)
    x, inside = ca.SX.sym("x", 8), rng.normal(size=8)
    single = np.eye(8)[[0, 0, 1, 2, 3]] * [[2], [-0.5], [-1], [3], [1]]
    rows = np.vstack([rng.normal(size=(5, 8)), single])[order := rng.permutation(10)]
    below, above = rng.uniform(0.1, 1, (2, 10))
    below[[0, 1, 8]] = above[[0, 1, 8]] = 0
    below[[2, 3, 7]] = above[2] = np.inf
    root = rng.normal(size=(9, 8))
    cost = ca.sumsqr(root @ x - 5 * rng.normal(size=9))
    sides = {"lbg": rows @ inside - below[order], "ubg": rows @ inside + above[order]}
    sides |= {"lbx": inside - rng.uniform(0.1, 2, 8), "ubx": inside + rng.uniform(0.1, 2, 8)}
    return {"x": x, "f": cost, "g": ca.sparsify(ca.DM(rows)) @ x}, sides


def projection(**options):
    """The nearest point to p with limits on x₀ + x₁ and, through a row, on x₀."""
    x, p = ca.SX.sym("x", 2), ca.SX.sym("p", 2)
    qp = {"x": x, "p": p, "f": ca.sumsqr(x - p) / 2, "g": ca.vertcat(x[0] + x[1], 2 * x[0])}
    return ca.qpsol("projection", "arrow", qp, options)


def pendulum(kind="nlp", interleaved=False, N=25):
    """Linear if `kind` is "conic". The torque's limit and a row with both states become active."""
    opti = ca.Opti(kind)
    if interleaved:
        pairs = [(opti.variable(2), opti.variable()) for _ in range(N)]
        X = ca.horzcat(*(x for x, _ in pairs), opti.variable(2))
        U = ca.horzcat(*(u for _, u in pairs))
    else:
        X, U = opti.variable(2, N + 1), opti.variable(1, N)
    start = opti.parameter(2)
    opti.subject_to(X[:, 0] == start)
    for k in range(N):
        pull = X[0, k] if kind == "conic" else ca.sin(X[0, k])
        opti.subject_to(X[:, k + 1] == X[:, k] + 0.1 * ca.vertcat(X[1, k], pull + U[k]))
    opti.subject_to(opti.bounded(-1.5, U, 1.5))
    opti.subject_to(X[1, :] + 0.1 * X[0, :] >= -0.4)
    opti.minimize(10 * ca.sumsqr(X[0, :]) + ca.sumsqr(X[1, :]) + 0.1 * ca.sumsqr(U))
    opti.set_value(start, [1, 0])
    return opti


def answer(opti, *solver):
    opti.solver(*solver)
    found = opti.solve()
    return np.concatenate([found.value(part, []).ravel() for part in (opti.x, opti.lam_g)]), found


@pytest.mark.parametrize("seed", range(8))
def test_qpsol_has_the_point_and_the_multipliers_of_ipopt(seed):
    qp, sides = mixed_qp(seed)
    ours, theirs = ca.qpsol("a", "arrow", qp)(**sides), ca.nlpsol("b", "ipopt", qp, IPOPT)(**sides)
    for name in ("x", "f", "lam_x", "lam_g"):
        assert_allclose(ours[name], theirs[name], atol=1e-6, err_msg=name)


@pytest.mark.parametrize("interleaved", [False, True])
def test_opti_conic_finds_the_stages_in_either_order(interleaved):
    ours, found = answer(pendulum("conic", interleaved, N=200), "arrow", {"ordering": "riccati"})
    linear = pendulum("conic", interleaved, N=200)
    problem = {"x": linear.x, "p": linear.p, "f": linear.f, "g": linear.g}
    sides = {name: linear.value(getattr(linear, name)) for name in ("lbg", "ubg", "p")}
    theirs = ca.nlpsol("b", "ipopt", problem, IPOPT)(**sides)
    assert_allclose(ours[: linear.nx], theirs["x"].full().ravel(), atol=1e-5)
    assert (found.stats()["return_status"], found.stats()["route"]) == ("solved", "riccati")


@pytest.mark.parametrize("hessian", ["exact", "limited-memory"])
def test_sqpmethod_ends_where_ipopt_does(hessian):
    options = SQP | {"hessian_approximation": hessian, "lbfgs_memory": 200}
    ours, found = answer(pendulum(N=12), "sqpmethod", options)
    assert_allclose(ours, answer(pendulum(N=12), "ipopt", IPOPT)[0], atol=1e-5)
    assert found.stats()["success"] and found.stats()["iter_count"] > 2


def test_an_exact_hessian_need_be_convex_only_on_the_dynamics():
    def problem():
        opti = ca.Opti()
        x, u = opti.variable(11), opti.variable(10)
        opti.subject_to([x[0] == 1, x[1:] == 0.5 * ca.sin(x[:-1]) + u, opti.bounded(-1, u, 0.3)])
        opti.minimize(5 * ca.sumsqr(u - 0.2) - 0.3 * ca.sumsqr(x))
        return opti

    ours, _ = answer(problem(), "sqpmethod", SQP)
    assert_allclose(ours, answer(problem(), "ipopt", IPOPT)[0], atol=1e-6)


def test_an_infeasible_qp_starts_the_elastic_mode(tmp_path):
    x = ca.SX.sym("x")
    nlp = {"x": x, "f": (x - 1) ** 2, "g": x**2}
    options = SQP | {"elastic_mode": True, "hessian_approximation": "limited-memory"}
    options["qpsol_options"] = {"record": str(tmp_path)}
    found = ca.nlpsol("a", "sqpmethod", nlp, options)(x0=0.1, lbg=4, lbx=0, ubx=3)
    assert_allclose(found["x"], 2, atol=1e-7)
    assert {read_problem(path).n for path in problem_files(tmp_path)} == {1, 3}  # With two slacks.


def test_the_set_up_stays_until_a_row_changes_its_kind():
    solver = projection()
    for p, lbg, x, setups in [
        ([3, 1], [1, -9], [0.5, 0.5], 1),
        ([0, 4], [1, -9], [-1.5, 2.5], 1),
        ([0, 0], [-1, -9], [0, 0], 2),
        ([-9, 9], [-1, -8], [-4, 5], 2),
    ]:
        assert_allclose(solver(p=p, lbg=lbg, ubg=[1, 1])["x"].full().ravel(), x, atol=1e-7)
        assert solver.stats()["setups"] == setups


def test_a_row_with_one_entry_may_pass_through_zero():
    solver = ca.conic("a", "arrow", {"h": ca.Sparsity.dense(1, 1), "a": ca.Sparsity.dense(1, 1)})
    for a, x in [(2, 0.5), (0, 3), (-1, 3), (0, 3), (1, 1)]:
        found = solver(h=1, g=-3, a=a, uba=1)
        assert_allclose([float(found["x"]), a * float(found["lam_a"])], [x, 3 - x], atol=1e-7)
    assert solver.stats()["setups"] == 2


def test_warm_starts_come_from_the_guess_or_else_the_last_answer():
    qp, sides = mixed_qp(0)
    solver = ca.qpsol("a", "arrow", qp)
    first = solver(**sides)
    assert solver.stats()["attempt"] != "warm_start"
    guess = {"x0": first["x"], "lam_x0": first["lam_x"], "lam_g0": first["lam_g"]}
    for other, given in ((solver, {}), (ca.qpsol("b", "arrow", qp), guess)):
        assert_allclose(other(**sides, **given)["x"], first["x"], atol=1e-7)
        assert (other.stats()["attempt"], other.stats()["pivots"]) == ("warm_start", 0)
    cold = ca.qpsol("c", "arrow", qp, {"warm_start": False})
    cold(**sides, **guess)
    assert cold.stats()["attempt"] != "warm_start"


def test_statuses():
    impossible = {"p": [0, 0], "lbg": [-9, 4], "ubg": [9, 5], "ubx": [1, 1]}
    with pytest.raises(RuntimeError, match="conic process failed"):
        projection()(**impossible)
    solver = projection(error_on_fail=False)
    solver(**impossible)
    assert solver.stats()["return_status"] == "primal_infeasible" and not solver.stats()["success"]

    qp, sides = mixed_qp(0)
    options = {"max_iter": 1, "exact_finish": False, "error_on_fail": False}
    hurried = ca.qpsol("a", "arrow", qp, options)
    hurried(**sides)
    assert hurried.stats()["unified_return_status"] == "SOLVER_RET_LIMITED"
    concave = ca.qpsol("b", "arrow", qp | {"f": -qp["f"]}, {"error_on_fail": False})
    concave(**sides)
    assert concave.stats()["return_status"] == "non_convex"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"eps": 1}, "Unknown option: eps"),
        ({"eps_abs": -1}, "eps_abs must be finite"),
        ({"max_iter": "many"}, "max_iter"),
        ({"isa": "z80"}, "isa"),
        ({"discrete": [True, False]}, "integer support"),
        ({"record": __file__}, "cannot create"),
    ],
)
def test_bad_options_are_errors(options, words):
    with pytest.raises(RuntimeError, match=words):
        projection(**options)


def test_bad_data_are_an_error_and_the_solver_stays_usable():
    solver = projection(eps_abs=1e-9, time_limit=np.inf, max_iter=50.0, ordering="given")
    with pytest.raises(RuntimeError, match=r"nonzero 1 of g is -?nan"):
        solver(p=[0, np.nan])
    assert_allclose(solver(p=[1, 2])["x"], [[1], [2]], atol=1e-8)


def test_an_lp_and_a_qp_without_rows():
    x = ca.SX.sym("x", 2)
    lp = ca.qpsol("lp", "arrow", {"x": x, "f": -x[0] - 2 * x[1], "g": x[0] + x[1]})
    assert_allclose(lp(lbx=0, ubg=1)["x"], [[0], [1]], atol=1e-7)
    boxed = ca.qpsol("boxed", "arrow", {"x": x, "f": ca.sumsqr(x - 2)})
    assert_allclose(boxed(ubx=[1, 3])["lam_x"], [[2], [0]], atol=1e-7)


def test_copies_and_threads():
    solver = ca.Function.deserialize(projection(max_iter=40).serialize())
    points = np.random.default_rng(0).normal(size=(2, 16))
    found = solver.map(16, "thread", 2)(p=points, lbg=[0, -99], ubg=[0, 99])["x"]
    assert_allclose(found, points - points.mean(axis=0), atol=1e-7)


def test_recorded_qps_are_those_that_were_solved(tmp_path):
    qp, sides = mixed_qp(1)
    solver = ca.qpsol("a", "arrow", qp, {"record": str(tmp_path / "steps")})
    answers = [solver(**sides | {"ubx": sides["ubx"] + step / 10})["x"] for step in range(3)]
    x = ca.SX.sym("x")
    free = ca.qpsol("b", "arrow", {"x": x, "f": (x - 1) ** 2}, {"record": str(tmp_path / "steps")})
    answers.append(free()["x"])
    for path, x in zip(problem_files(tmp_path / "steps"), answers, strict=True):
        found = solver_arrow.solve(**read_problem(path).data())
        assert_allclose(found.x, x.full().ravel(), atol=1e-6)


def test_the_example_ends_where_ipopt_does(root):
    example = runpy.run_path(str(root / "examples/interfaces/casadi_lane.py"))
    opti, ours = example["opti"], example["plan"].value(example["U"])
    assert_allclose(ours, answer(opti, "ipopt", IPOPT)[1].value(example["U"]), atol=1e-5)


def test_the_page():
    run_python("docs/casadi.md")


def test_a_wrong_source_is_refused(tmp_path):
    (tmp_path / "broken.tar.gz").write_text("no archive")
    with pytest.raises(RuntimeError, match="damaged"):
        interface.build(tmp_path / "broken.tar.gz")
    with pytest.raises(RuntimeError, match="not CasADi's source"):
        interface.build(tmp_path)
    (tmp_path / "casadi/core").mkdir(parents=True)
    (tmp_path / "casadi/core/conic_impl.hpp").touch()
    parts = (f"set(CASADI_{part}_VERSION 1)" for part in ("MAJOR", "MINOR", "PATCH"))
    (tmp_path / "CMakeLists.txt").write_text("\n".join(parts))
    with pytest.raises(RuntimeError, match=r"is CasADi 1\.1\.1, but"):
        interface.build(tmp_path)
