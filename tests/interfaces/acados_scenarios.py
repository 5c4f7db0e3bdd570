"""Checks inside acados, each run by test_acados.py in a process of its own: `python FILE NAME`.

They need that since acados is found through the environment, and brings its own libhpipm.so.
"""

import ctypes
import gc
import os
import runpy
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from acados_template import AcadosOcp, AcadosOcpSolver
from numpy.testing import assert_allclose

from solver_arrow.interfaces import acados

cart_pole = runpy.run_path(
    str(Path(__file__).parents[2] / "examples/interfaces/acados_cart_pole.py")
)["cart_pole"]


def car():
    """Soft limits on the grip, on the distance to a cone and on the speed, and a hard row."""
    x, u = ca.SX.sym("x", 5), ca.SX.sym("u", 2)
    east, north, heading, speed, steering = ca.vertsplit(x)
    ocp = AcadosOcp()
    ocp.model.name, ocp.model.x, ocp.model.u = "car", x, u
    turn = speed * ca.tan(steering) / 2.5
    ocp.model.f_expl_expr = ca.vertcat(speed * ca.cos(heading), speed * ca.sin(heading), turn, u)
    ocp.model.con_h_expr = ca.vertcat(speed * turn, ca.hypot(east - 14, north + 1.5))
    ocp.dims.N, ocp.solver_options.tf = 30, 3.0

    cost, limits = ocp.cost, ocp.constraints
    cost.W, cost.W_e = np.diag([0, 2, 1, 1, 1, 1, 5.0]), np.diag([0, 2, 1, 1, 1.0])
    cost.W[3, 5] = cost.W[5, 3] = 0.3
    cost.W[0, 0] = cost.W_e[0, 0] = 1e-4
    cost.Vx, cost.Vu, cost.Vx_e = np.eye(7, 5), np.eye(7, 2, -5), np.eye(5)
    cost.yref, cost.yref_e = np.array([0, 0, 0, 7, 0, 0, 0.0]), np.array([0, 0, 0, 7, 0.0])
    cost.zl, cost.zu = np.array([1, 2, 3.0]), np.array([0.5, 1, 2])
    cost.Zl, cost.Zu = np.array([5, 10, 20.0]), np.array([8, 10, 20.0])
    limits.x0 = np.array([0, 2, 0, 5, 0.0])
    limits.idxbu, limits.lbu, limits.ubu = np.array([1, 0]), -np.array([0.3, 2]), np.array([0.3, 1])
    limits.idxbx, limits.lbx, limits.ubx = np.array([4, 3]), -np.array([0.2, 0]), np.array([0.2, 6])
    limits.idxsbx = np.array([1])
    limits.idxsh, limits.lh, limits.uh = np.array([0, 1]), np.array([-1.5, 2]), np.array([1.5, 1e3])
    limits.C, limits.D = np.array([[0, 0, 0, 0.1, 0]]), np.array([[1.0, 0]])
    limits.lg, limits.ug = np.array([-5.0]), np.array([1.3])
    return ocp


def make(plant, kind="SQP_RTI", **options):
    """The code of each variant is generated once for all the scenarios."""
    ocp = {"car": car, "cart_pole": cart_pole}[plant]()
    name = ocp.model.name = "_".join([plant, kind, *map(str, options.values())]).lower()
    ocp.code_export_directory = str(Path(name).absolute())
    ocp.solver_options.ext_fun_compile_flags = "-O0"
    ocp.solver_options.nlp_solver_type = kind
    ocp.solver_options.qp_tol, ocp.solver_options.qp_solver_iter_max = 1e-9, 100
    for option, value in options.items():
        setattr(ocp.solver_options, option, value)
    is_new = not Path(f"{name}.json").exists()
    solver = AcadosOcpSolver(
        ocp, json_file=f"{name}.json", generate=is_new, build=is_new, verbose=False
    )
    start = np.array([-0.15, 0.5, 0, 0]) if (plant, kind) == ("cart_pole", "SQP") else None
    solver.start = ocp.constraints.lbx_0.copy() if start is None else start
    for k in range(solver.N + 1):
        solver.set(k, "x", solver.start)
    return solver


def both(*args, **options):
    acados.register()
    arrow = make(*args, **options)
    acados.unregister()
    return arrow, make(*args, **options)


def solve(solver, state):
    solver.set(0, "lbx", state)
    solver.set(0, "ubx", state)
    return solver.solve()


def field(solver, name):
    return np.concatenate([solver.get(k, name) for k in range(name == "lam", solver.N)])


def assert_same_iterates(arrow, hpipm, tolerance, *more):
    for name in ("x", "u", "sl", "su", *more):
        ours, theirs = field(arrow, name), field(hpipm, name)
        assert_allclose(ours, theirs, atol=tolerance * (1 + abs(theirs).max()), err_msg=name)
    # Arrow alone leaves the multipliers of inactive limits at exactly zero.
    assert (field(arrow, "lam") == 0).any() and (field(hpipm, "lam") != 0).all()


def largest_slack(solver):
    return max(field(solver, "sl").max(), field(solver, "su").max())


def sqp(plant):
    arrow, hpipm = both(plant, "SQP")
    assert solve(arrow, arrow.start) == solve(hpipm, arrow.start) == 0
    assert arrow.get_stats("sqp_iter") == hpipm.get_stats("sqp_iter") > 3
    assert_same_iterates(arrow, hpipm, 1e-5, "pi", "lam")
    assert largest_slack(arrow) > 1e-3
    # The residuals of each iteration, which acados works out from all that it was handed.
    assert_allclose(*(s.get_stats("statistics")[1:4] for s in (arrow, hpipm)), rtol=1e-2, atol=1e-5)
    assert 0 < arrow.get_stats("time_qp_solver_call") <= arrow.get_stats("time_qp")
    assert arrow.get_stats("time_qp_xcond") == 0 < sum(arrow.get_stats("qp_iter"))


def real_time_iteration(plant):
    arrow, hpipm = both(plant)
    state, slack = arrow.start, 0
    for step in range(50):
        if step == 30:
            weights = 3 * {"car": car, "cart_pole": cart_pole}[plant]().cost.W
            for solver in (arrow, hpipm):
                solver.cost_set(2, "W", weights)
        if step % 2:
            for phase in (1, 2):
                arrow.options_set("rti_phase", phase)
                status = solve(arrow, state)
            arrow.options_set("rti_phase", 0)
        else:
            status = solve(arrow, state)
        assert status == solve(hpipm, state) == 0
        assert_same_iterates(arrow, hpipm, 1e-4)  # The multipliers are not always unique.
        state, slack = hpipm.get(1, "x"), max(slack, largest_slack(arrow))
    assert slack > 1e-3


def another_plan():
    acados.register()
    condensing, plain = make("car", qp_solver="FULL_CONDENSING_HPIPM"), make("car")
    assert solve(condensing, plain.start) == solve(plain, plain.start) == 0
    assert (field(condensing, "u") == field(plain, "u")).all()


def back_ends():
    solvers = []
    for ordering in ("riccati", "cholesky"):
        acados.register(ordering=ordering)
        solvers.append(make("car"))
        assert solve(solvers[-1], solvers[-1].start) == 0
    assert 0 < abs(field(solvers[0], "u") - field(solvers[1], "u")).max() < 1e-7


def warm_starts():
    iterations = {}
    for warm_start in (True, False):
        acados.register(warm_start=warm_start, active_set_first=False)
        solver = make("car")
        for _ in range(15):
            assert solve(solver, solver.start) == 0
        iterations[warm_start] = solver.get_stats("qp_iter")[-1]
    assert iterations[True] <= 1 < iterations[False]


def statuses():
    acados.register(max_iter=1, exact_finish=False)
    hurried = make("car")
    assert solve(hurried, hurried.start) == 0 and hurried.get_stats("statistics")[1, -1] == 2

    acados.register()
    solver = make("car")
    for state in ([0, 2, 0, 5, 1.0], [0, 2, 0, np.nan, 0]):  # Too far to steer back; and broken.
        assert solve(solver, np.array(state)) == 4
    assert solve(solver, solver.start) == 0
    solver.reset()
    for k in range(solver.N + 1):
        solver.set(k, "x", solver.start)
    fresh = make("car")
    assert solve(solver, solver.start) == solve(fresh, solver.start) == 0
    assert (field(solver, "u") == field(fresh, "u")).all()


def sensitivities():
    arrow, hpipm = both("car", "SQP")
    for solver in (arrow, hpipm):
        assert solve(solver, solver.start) == 0
    hpipm.eval_param_sens(1)
    assert np.isfinite(hpipm.get(1, "sens_u")).all()
    with pytest.raises(NotImplementedError, match="sensitivities are not supported"):
        arrow.eval_param_sens(1)
    assert np.isnan(arrow.get(1, "sens_u")).all()
    assert arrow.get_from_qp_in(0, "A").shape == (5, 5)


def late_registration():
    hpipm = make("car")
    acados.register()
    with pytest.raises(RuntimeError, match="delete it first") as refusal:
        make("car")
    arrow = make("cart_pole")
    assert solve(arrow, arrow.start) == solve(hpipm, hpipm.start) == 0
    assert (field(arrow, "lam") == 0).any()
    del hpipm
    arrow = make("car")
    assert refusal and solve(arrow, arrow.start) == 0 and (field(arrow, "lam") == 0).any()


def bad_options():
    for options, error, words in [
        ({"eps": 1}, TypeError, "unknown setting 'eps'"),
        ({"max_iter": 0}, ValueError, "max_iter must be at least 1"),
        ({"warm_start": "yes"}, TypeError, "warm_start must be True or False"),
        ({"verbose": True}, ValueError, "unknown option 'verbose'"),
        ({"record": __file__}, ValueError, "cannot create"),
    ]:
        with pytest.raises(error, match=words):
            acados.register(**options)


def memory():
    def resident():
        gc.collect()
        ctypes.CDLL(None).malloc_trim(0)  # Free pages between live blocks would count too.
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    acados.register()
    sizes = []
    for _ in range(40):
        solver = make("car")
        assert solve(solver, solver.start) == 0
        del solver
        sizes.append(resident())
    assert sizes[-1] - sizes[9] < 5e6


def recording(folder):
    acados.register(record=folder)
    solver = make("car")
    state, steps = solver.start, []
    for _ in range(6):
        before = solver.get(0, "u")
        assert solve(solver, state) == 0
        steps.append(solver.get(0, "u") - before)
        state = solver.get(1, "x")
    np.save("steps.npy", steps)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
