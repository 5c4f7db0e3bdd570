"""The nonlinear plants against their physics, and the QPs against the plants."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import piqp
import pytest
import scipy.sparse as sp
from scipy.integrate import solve_ivp

from arrowbench.files import PACKAGE
from arrowbench.planning import plugins
from arrowbench.plants.linear import LinearController
from arrowbench.stages import Pattern, assemble
from arrowbench.timing.exact import solve_exactly

NONLINEAR = {
    "cart_pole": {},
    "quadrotor": {},
    "car": {"N": 30},
    "power_grid": {"M": 5, "N": 10, "batteries": 2, "soft": True},
}
MODELS = sorted(p.stem for p in Path(PACKAGE, "plants", "published").glob("*.yaml"))


def family(name, **parameters):
    kind = plugins.load_family(plugins.family_files(Path())[name])
    return kind(**NONLINEAR.get(name, {}) | parameters)


def first(plant):
    return next(plant.instances(np.random.default_rng(0)))


def solution(qp):
    solver = piqp.SparseSolver()
    solver.setup(**qp.data() | {"P": sp.triu(qp.P, format="csc")})
    assert solver.solve() == piqp.PIQP_SOLVED
    return np.array(solver.result.x)


def closed_loop(plant, steps):
    problems = [first(plant)]
    for _ in range(steps):
        calm = np.zeros(problems[0].shift.initial_state.size)
        problems.append(plant.advance(problems[-1], solution(problems[-1].qp), calm))
    return problems


def coast(plant, state, inputs):
    flow = solve_ivp(lambda _, x: plant.flow(x, inputs), (0, 1), state, rtol=1e-10, atol=1e-12)
    return flow.y[:, -1]


def test_the_free_cart_pole_keeps_its_energy_and_momentum():
    def invariants(x):
        _, angle, speed, spin = x
        bob = speed + 0.8 * spin * np.cos(angle), 0.8 * spin * np.sin(angle)
        energy = speed**2 / 2 + 0.1 * (np.dot(bob, bob) / 2 + 9.81 * 0.8 * np.cos(angle))
        return energy, speed + 0.1 * bob[0]

    start = np.array([0, 0.4, 0.3, -0.2])
    end = coast(family("cart_pole"), start, np.zeros(1))
    assert abs(end[1] - start[1]) > 1
    assert invariants(end) == pytest.approx(invariants(start), rel=1e-7)


def test_the_tumbling_quadrotor_keeps_its_angular_momentum_in_the_world():
    from scipy.spatial.transform import Rotation

    def momentum(x):
        return Rotation.from_euler("xyz", x[3:6]).apply(np.array([0.01, 0.01, 0.02]) * x[9:])

    plant, start = family("quadrotor"), np.repeat([0, 0.2, 0, 0.5], 3) * np.tile([1, -1, 2], 4)
    assert momentum(coast(plant, start, np.ones(4))) == pytest.approx(momentum(start), rel=1e-6)
    thrust = Rotation.from_euler("xyz", start[3:6]).apply([0, 0, 4])
    assert plant.flow(start, np.ones(4))[6:9] == pytest.approx(thrust - [0, 0, 9.81])


def test_the_car_follows_the_centre_line_when_it_steers_its_curvature():
    curvature = 0.04 * (np.sin(np.pi / 2) + 0.4 * np.sin(np.pi))
    state = np.array([30, 0, 0, 10, np.arctan(2.7 * curvature)])
    assert family("car").flow(state, np.array([0.3, 0])) == pytest.approx([10, 0, 0, 0, 0])


@pytest.mark.parametrize("name", ["cart_pole", "quadrotor", "power_grid"])
def test_a_regulators_rest_is_an_equilibrium(name):
    plant = family(name)
    assert plant.flow(*plant.rest(77)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", NONLINEAR)
def test_the_qp_is_the_plant_and_its_cost_to_first_order(name):
    plant = family(name)
    problem, horizon = closed_loop(plant, 1)[1], plant.horizon
    qp, step = problem.qp, 1e-6 * np.random.default_rng(0).standard_normal(horizon.n)
    step[horizon.slacks] = 0

    def evaluated(plan):
        x, u = plan[horizon.states].T, plan[horizon.inputs].T
        errors = plant.residuals(x[:, :-1], u, problem.time)
        cost = (np.sum(errors**2) + np.sum(plant.final_residuals(x[:, -1], problem.time) ** 2)) / 2
        return (plant.move(x[:, :-1], u) - x[:, 1:]).T.ravel(), cost, plant.soft_outputs(x[:, 1:]).T

    defects, cost, outputs = evaluated(problem.origin + step)
    assert qp.A @ step - qp.b == pytest.approx(defects, abs=1e-9)
    assert qp.c @ step == pytest.approx((cost - evaluated(problem.origin - step)[1]) / 2, rel=1e-5)
    room = (qp.h_u - qp.G @ step)[np.isfinite(qp.h_u)]
    assert room == pytest.approx((plant.soft_limits() - outputs).ravel(), abs=1e-8)


@pytest.mark.parametrize("name", NONLINEAR)
def test_every_matrix_changes_at_every_step_in_one_pattern(name):
    plant = family(name)
    before, *later = closed_loop(plant, 25)
    for after in later:
        for key in "PAG" if name == "car" else "PA":
            old, new = getattr(before.qp, key), getattr(after.qp, key)
            assert np.array_equal(old.indptr, new.indptr)
            assert np.array_equal(old.indices, new.indices)
            assert not np.array_equal(old.data, new.data)
        before = after
    # The iteration tracks the plant: its last correction to the states is small.
    assert abs(solution(before.qp)[plant.horizon.states[:5]]).max() < 0.1


def test_a_pattern_stores_zeros_and_refuses_what_lies_outside_it():
    stages = first(family("cart_pole", N=3)).stages
    emptied = [replace(stage, hessian=0 * stage.hessian) for stage in stages]
    P = Pattern(stages).fill(emptied)[0]
    assert (P.nnz, P.count_nonzero()) == (assemble(stages)[0].nnz, 0)
    with pytest.raises(ValueError, match="outside the pattern"):
        Pattern(emptied).fill(stages)


@pytest.mark.parametrize("model", MODELS)
def test_a_published_controller_runs_its_plant_on_fixed_matrices(model):
    plant = family("linear_mpc", model=model)
    start, second = closed_loop(plant, 1)
    controller, horizon = plant.controller, plant.controller.horizon
    x = solution(start.qp)
    moved = controller.A @ x[horizon.states[0]] + controller.B @ x[horizon.inputs[0]] + controller.d
    assert second.qp.x_l[horizon.states[0]] == pytest.approx(moved, abs=1e-7)
    assert second.qp.P is start.qp.P
    assert second.qp.A is start.qp.A
    a, b = islice(plant.instances(np.random.default_rng(0)), 2)
    assert not np.array_equal(a.qp.x_l, b.qp.x_l)


SCALAR = {"A": [[1]], "B": [[1]], "N": 3, "H": np.eye(2), "x0": [5]}


def test_a_controllers_limits_and_reference_hold_at_their_stages():
    limits = {"x_u": [4], "C": [[1, 0], [1, 1]], "h_u": [7, 8], "C_N": [[1]], "h_N_l": [9]}
    controller = LinearController.of(SCALAR | limits | {"g": [[1, 2], [3, 4]], "g_N": [6]})
    qp, inf = controller.first.qp, np.inf
    assert list(qp.x_u) == [5, inf, 4, inf, 4, inf, inf]
    assert list(qp.h_u) == [8, 7, 8, 7, 8, inf]
    assert list(controller.first.shift.inequalities) == [2, 3, 4, 3, 4, 5]
    assert list(qp.c) == [1, 2, 3, 4, 3, 4, 6]
    assert list(controller.cost(1)) == [3, 4, 3, 4, 3, 4, 6]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"N": 2.5}, "N is 2.5"),
        ({"N": 1e12}, "nonzeros"),
        ({"H": np.eye(3)}, "H has the shape"),
        ({"A": [[np.inf]]}, "A holds NaN or infinity"),
        ({"C": [[1, 0]]}, "C is given without h_l or h_u"),
        ({"h_u": [1]}, "h_u has the shape"),
    ],
)
def test_a_bad_controller_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        LinearController.of(SCALAR | changes)


def disturbed_loop(steps, **parameters):
    """Each step's problem and exact solution, without any disturbance but the family's own."""
    family = plugins.load_family(plugins.family_files(Path())["disturbed"])(**parameters)
    problem = next(family.instances(np.random.default_rng(0)))
    for _ in range(steps):
        x = solve_exactly(problem).x
        yield problem, x
        problem = family.advance(problem, x, np.zeros(problem.shift.initial_state.size))


def test_gusts_keep_bringing_inputs_to_their_limits_and_states_beyond_soft_ones():
    saturated, crossed = [], []
    for problem, x in disturbed_loop(40, model="aircraft"):
        inputs = np.concatenate([stage.input for stage in problem.stages])
        saturated.append(np.isclose(abs(x[inputs]), problem.qp.x_u[inputs]).sum())
        crossed.append(x[problem.stages[1].soft.slacks].max() > 1e-6)
    assert (np.diff(saturated)[10:] > 0).sum() >= 3
    assert 0 < sum(crossed) < 40


def test_a_rate_limit_holds_from_step_to_step_and_is_reached():
    loop = list(disturbed_loop(15, model="dc_motor", rate=0.1))
    applied = [0, *(x[problem.stages[0].input].item() for problem, x in loop)]
    assert abs(np.diff(applied)).max() == pytest.approx(0.1 * 440)
    # A shifted row is the same limit, one stage later.
    problem = loop[0][0]
    np.testing.assert_array_equal(problem.qp.h_u[problem.shift.inequalities], problem.qp.h_u)
