"""`export_c`: the written code is compiled here, and compared with the general solver."""

import ctypes
import os
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arrowbench.adapters._arrow_mpc import Mpc
from arrowbench.problem_files import file_family
from solver_arrow import LinearMpc

from .controllers import NU, NX, NY, U_PREV, X0, N, the_whole_toolbox
from .small_controllers import CART, A, B, random_controller

pytestmark = [
    pytest.mark.unsanitized,
    pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler"),
]

SOLVED, CUT_SHORT, INFEASIBLE, INACCURATE, BAD_INPUT = range(5)
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wdouble-promotion", "-Werror"]
GENERAL = {"active_set_first": False, "eps_abs": 1e-10, "eps_rel": 1e-10}
FAST = [0, 1.5]


class Exported:
    def __init__(self, mpc, folder, flags=("-O1",), **options):
        self.report = mpc.export_c(folder, "own", **options)
        library = folder / "own.so"
        command = ["cc", *STRICT, *flags, "-shared", "-fPIC", self.report.source, "-o", library]
        subprocess.run(command, check=True)
        self.library, self.inputs = ctypes.CDLL(library), mpc._model.sizes["inputs"]
        self.dtype = np.float32 if self.report.precision == "single" else float
        self.memory = np.full(self.report.ram_bytes // 8 + 1, np.nan)
        assert self.call("setup") == SOLVED

    def call(self, function, *arguments):
        arrays = [a if a is None else np.ascontiguousarray(a, self.dtype).ctypes for a in arguments]
        return self.library[f"own_{function}"](self.memory.ctypes, *arrays)

    def step(self, x0, u_prev=None):
        u = np.full(self.inputs, 99, self.dtype)
        return self.call("step", x0, u_prev, u), u

    def assert_agrees(self, general, x0, u_prev=None, tolerance=1e-8):
        plan, (status, u) = general.solve(x0, u_prev=u_prev), self.step(x0, u_prev)
        assert (status, plan.status) == (SOLVED, "solved")
        assert_allclose(u, plan.u[0], atol=tolerance, rtol=tolerance)
        return plan


@pytest.fixture(scope="module")
def hard_cart(tmp_path_factory):
    mpc = LinearMpc(**CART | {"x_soft": None, "x_ref": [2, 0]})
    return Exported(mpc, tmp_path_factory.mktemp("cart"), changeable=("limits", "d"))


@pytest.mark.parametrize(
    ("precision", "flags", "tolerance"),
    [("double", ["-O3"], 1e-9), ("double", ["-Os", "-DLANES=1"], 1e-9), ("single", ["-O2"], 1e-3)],
)
def test_the_cart_s_closed_loop(precision, flags, tolerance, tmp_path):
    code = Exported(LinearMpc(**CART), tmp_path, flags, precision=precision)
    general, state, u = LinearMpc(**CART, x_ref=[2, 0], **GENERAL), np.array(FAST), None
    assert code.call("set_reference", [2, 0], None) == SOLVED
    for _ in range(70):
        u = code.assert_agrees(general, state, u, tolerance).u[0]
        state = A @ state + B @ u
    assert abs(state[0] - 2) < 1e-3
    report = code.report
    assert 0 < report.error < tolerance and report.steps > 100 and report.unsolved == 0
    assert 20 < report.iterations < report.max_iterations
    assert report.flash_bytes <= 48_000 and report.ram_bytes <= 16_000
    assert f"RAM: {report.ram_bytes} bytes" in str(report)


@pytest.mark.parametrize("seed", range(500, 508))
def test_random_controllers(seed, tmp_path):
    data, state = random_controller(seed)
    code = Exported(LinearMpc(**data), tmp_path, ["-O0"])
    general, rng, seen = LinearMpc(**data, **GENERAL), np.random.default_rng(seed), Counter()
    u = None
    for _ in range(30):
        status = general.solve(state, u_prev=u).status
        seen[status] += 1
        if status == "solved":
            plan = code.assert_agrees(general, state, u, 1e-6)
            u, state = plan.u[0], plan.x[1].clip(-9, 9) + 0.2 * rng.normal(size=state.size)
        else:
            assert code.step(state, u)[0] == INFEASIBLE
            u, state = None, state / 3
    assert seen["solved"] > 10


def test_the_public_controllers(tmp_path):
    if "QP_TEST_DATA" not in os.environ:
        pytest.skip("QP_TEST_DATA is not set")
    for name in ("aircraft_1", "dcMotor_5", "doubleInvertedPendulum_3"):
        family = file_family(Path(os.environ["QP_TEST_DATA"], "linear_mpc", f"{name}.npz"))
        problem = next(family.instances(np.random.default_rng(0)))
        front = Mpc(problem)
        mpc = LinearMpc(horizon=len(front.u), **front.arguments(problem)[0][None])
        report = mpc.export_c(tmp_path, name, states=front.initial(problem.qp))
        assert (report.steps, report.unsolved) == (8, 0) and report.error < 1e-9


def test_all_that_can_change_on_the_target(tmp_path):
    data = the_whole_toolbox(1) | {"horizon": N, "control_horizon": [1, 2], "h_N_soft": (0.01, 1)}
    data["x_soft"][0][-2:, 0] = 1
    code = Exported(LinearMpc(**data), tmp_path, changeable=("preview", "d", "limits"))
    general, rng = LinearMpc(**data, **GENERAL), np.random.default_rng(0)

    def draw(*shape):
        return 3 * rng.normal(size=shape)

    last = code.assert_agrees(general, X0, U_PREV)
    for function, changes in (
        ("du_limits", {"du_l": [-6, -5], "du_u": [5, 6]}),
        ("u_limits", {"u_l": [-9, 0], "u_u": [7, np.inf]}),
        ("reference", {"x_ref": draw(NX), "u_ref": draw(NU)}),
        ("output_reference", {"y_ref": draw(NY)}),
        ("disturbance", {"d": 0.1 * draw(NX)}),
        ("preview", {"x_ref": draw(N + 1, NX), "u_ref": draw(N, NU)}),
        ("output_preview", {"y_ref": draw(N + 1, NY)}),
        ("x_limits", {"x_l": [-9, -np.inf, -9], "x_u": [9, 9, 9]}),
        ("h_limits", {"h_l": [1, -9], "h_u": [2, 9]}),
        ("h_N_limits", {"h_N_l": [5, 5], "h_N_u": [5, 9]}),
        ("u_limits", {"u_l": [0.125, 0.125], "u_u": [0.125, 0.25]}),
    ):
        assert code.call(f"set_{function}", *changes.values()) == SOLVED
        general.update(**changes)
        plan = code.assert_agrees(general, X0, U_PREV)
        assert np.abs(plan.u[0] - last.u[0]).max() > 1e-6, function
        last = plan


def test_an_infeasible_step_says_so_and_writes_an_input_within_its_limits(hard_cart):
    hard_cart.call("setup")
    for u_prev, least, most in ((0.5, -0.5, 1.5), (-3.5, -4, -2.5), (9, 4, 4)):
        status, u = hard_cart.step(FAST, [u_prev])
        assert status == INFEASIBLE and least <= u[0] <= most
    hard_cart.assert_agrees(LinearMpc(**CART | {"x_soft": None, "x_ref": [2, 0]}), [1.9, 0.1])


def test_bad_input_gets_a_code_and_changes_nothing(hard_cart):
    hard_cart.call("setup")
    expected = hard_cart.step([1.9, 0.1])
    memory = hard_cart.memory.tobytes()
    for bad in (np.nan, np.inf, -1e30):
        for status, u in (hard_cart.step([0, bad]), hard_cart.step([0, 0], [bad])):
            assert (status, u[0]) == (BAD_INPUT, 99)
        assert hard_cart.call("set_reference", [5, 0], [bad]) == BAD_INPUT
        assert hard_cart.call("set_disturbance", [bad, 0]) == BAD_INPUT
    for lower, upper in (([np.nan], [1]), ([2], [1]), ([np.inf], None), (None, [np.nan])):
        assert hard_cart.call("set_u_limits", lower, upper) == BAD_INPUT
    assert hard_cart.call("set_x_limits", [-5, -1], [5, 1]) == BAD_INPUT  # The position has none.
    assert hard_cart.memory.tobytes() == memory
    status, u = hard_cart.step([1e19, -1e19])
    assert status != SOLVED and abs(u[0]) <= 1
    assert_allclose(hard_cart.step([1.9, 0.1])[1], expected[1], atol=1e-12)


def test_steps_that_are_cut_short_go_on_from_each_other(tmp_path):
    mpc = LinearMpc(**CART, x_ref=[2, 0])
    code = Exported(mpc, tmp_path, max_iterations=4)
    state, u, statuses = np.array(FAST), np.zeros(1), []
    for _ in range(80):
        status, new = code.step(state, u)
        assert abs(new - u) <= 1 and abs(new) <= 4
        state, u = A @ state + B @ new, new
        statuses.append(status)
    assert statuses[0] == CUT_SHORT and set(statuses[20:]) == {SOLVED}
    assert abs(state[0] - 2) < 1e-3


def test_two_controllers_link_into_one_program_and_need_no_library(tmp_path):
    LinearMpc(**CART).export_c(tmp_path, "cart")
    LinearMpc(0.5, 1, 1, 1, 3).export_c(tmp_path, "tank", precision="single")
    (tmp_path / "main.cpp").write_text("""
        #include "cart.h"
        #include "tank.h"
        int main() {
            static cart_controller cart;
            static tank_controller tank;
            double x[2] = {1, 0}, force[1];
            float level = 1, flow;
            if (cart_setup(&cart) || cart_step(&cart, x, nullptr, force)) return 1;
            if (tank_setup(&tank) || tank_step(&tank, &level, nullptr, &flow)) return 2;
            return force[0] == -1 && flow < -0.26f && flow > -0.27f ? 0 : 3;
        }""")

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)

    run("cc", *STRICT, "-O2", "-fno-stack-protector", "-c", "cart.c", "tank.c")
    run("c++", "-Wall", "-Werror", "main.cpp", "cart.o", "tank.o", "-o", "main")
    run("./main")
    symbols = [line.split()[-2:] for line in run("nm", "-g", "cart.o").stdout.splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"memcpy", "memmove", "memset"}
    assert all(name.startswith("cart_") for kind, name in symbols if kind != "U")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({}, {"name": "2x"}, "name must be a C identifier"),
        ({}, {"name": "take"}, "choose another name"),
        ({}, {"precision": "half"}, 'must be "double" or "single"'),
        ({}, {"changeable": ["Q"]}, "changeable may hold 'preview', 'd', 'limits', not 'Q'"),
        ({}, {"max_iterations": 0}, "max_iterations must be at least 1"),
        ({}, {"states": [[0, 0, 0]]}, "needs rows of 2 states"),
        ({"x_soft": None}, {"states": [FAST]}, "no plan at any sample state"),
        ({"horizon": 5000}, {}, "too many for dense tables: .* use c_header"),
        ({"R": -1, "Q_N": None}, {}, "not positive semidefinite"),
        ({"R": 0, "Q_N": np.zeros((2, 2))}, {}, "affects a limited quantity: give R a weight"),
        ({"R": np.zeros((2, 2)), "B": B @ [[1, 1]], "Q_N": None}, {}, "not strictly convex"),
        (
            {"x_soft": (1e9, 1)},
            {"precision": "single", "states": [[0, 5]]},
            'ill-conditioned for single precision.* use precision="double"',
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_has_its_cause_and_writes_nothing(data, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        LinearMpc(**CART | data).export_c(tmp_path, **{"name": "cart"} | options)
    assert not list(tmp_path.iterdir())


def test_without_a_compiler_it_warns_and_leaves_the_controller_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    mpc = LinearMpc(**CART, x_ref=[2, 0], max_iter=2)
    before = mpc.solve([1.9, 0]).u
    with pytest.warns(RuntimeWarning, match="not tried out"):
        report = mpc.export_c(tmp_path / "new" / "folder", "cart", changeable="preview")
    assert report.source.exists() and report.error is None and report.max_iterations == 160
    assert_array_equal(mpc.solve([1.9, 0]).u, before)
