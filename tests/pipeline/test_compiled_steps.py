"""Arrow's interfaces and the compiled steps of arrow, DAQP and HPIPM give the right answers."""

from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from arrowbench import compiled
from arrowbench.adapter import Clock, Point
from arrowbench.adapters.arrow import Arrow
from arrowbench.adapters.daqp import Daqp
from arrowbench.family import Problem
from arrowbench.planning import plugins
from arrowbench.qp import QP
from arrowbench.stages import assemble
from arrowbench.timing.exact import solve_exactly
from arrowbench.verify import verify

GRID = {"M": 3, "N": 6, "batteries": 1, "soft": True}
# A family, its parameters, and the interface through which arrow must get it.
CASES = {
    "rows": ("linear_mpc", {"model": "aircraft"}, "LinearMpc"),
    "reference": ("linear_mpc", {"model": "dc_motor"}, "LinearMpc"),
    "shuffled": (
        "spring_mass",
        {"M": 3, "N": 5, "shuffled": True, "time_varying": True},
        "LinearMpc",
    ),
    "rates": ("disturbed", {"model": "double_pendulum", "rate": 0.1}, "LinearMpc"),
    "soft rates": ("disturbed", {"model": "aircraft", "rate": 0.2}, "LinearMpc"),
    "soft rows": ("car", {"N": 12}, "LinearMpc"),
    "soft bounds": ("power_grid", GRID, "LinearMpc"),
    "wide": ("quadrotor", {"N": 7}, "LinearMpc"),
    "coupled": ("input_coupled", {"M": 3, "N": 5}, "StagewiseSolver"),
    "tree": ("scenario", {"M": 2, "N": 4, "Ns": 3}, "StagewiseSolver"),
    "global": ("tracking", {"M": 3, "N": 5, "n_g": 1}, "StagewiseSolver"),
    "periodic": ("periodic", {"M": 2, "N": 5}, "StagewiseSolver"),
}


@cache
def loop(case):
    """The base, the steps of a closed loop or else one instance, and their exact solutions."""
    name, parameters, _ = CASES[case]
    family = plugins.load_family(plugins.family_files(Path())[name])(**parameters)
    base, problem = islice(family.instances(np.random.default_rng(1)), 2)
    episode, points = [problem], [solve_exactly(problem)]
    while family.closed_loop and len(episode) < 5:
        calm = np.zeros(problem.shift.initial_state.size)
        episode.append(family.advance(episode[-1], points[-1].x, calm))
        points.append(solve_exactly(episode[-1]))
    return base, episode, points


def changed(old, new):
    return {name for name, part in new.qp.data().items() if part is not getattr(old.qp, name)}


def from_python(adapter, base, episode):
    """The answers, and the starts that the harness would give."""
    adapter.setup(base, Clock())
    answers, starts = [], []
    for old, problem in zip([base, *episode], episode, strict=False):
        start = answers[-1].point if answers and adapter.warm_start != "cold" else None
        if start and not adapter.shifts_itself and adapter.warm_start == "result":
            shift = problem.shift
            z = start.z if shift.inequalities is None else start.z[shift.inequalities]
            start = Point(
                start.x[shift.variables], start.y[shift.equalities], z, start.z_box[shift.variables]
            )
        new = changed(old, problem)
        (adapter.update_matrices if new & set("PAG") else adapter.update)(problem, new, Clock())
        answers.append(adapter.solve(Clock(), start))
        starts.append(start)
    return answers, starts


def assert_delivers(steps, base, episode, points):
    for step, problem, exact in zip(steps, episode, points, strict=True):
        needed = problem.stages[0].input if problem.stages else np.arange(problem.qp.n)
        if problem.stages and problem.qp.A is not base.qp.A:
            needed = np.concatenate([stage.variables for stage in problem.stages])
        assert step.seconds > 0
        np.testing.assert_allclose(step.x[needed], exact.x[needed], atol=2e-6, rtol=1e-6)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("interface", ["stages", "sparse"])
@pytest.mark.parametrize("warm_start", ["result", "unshifted", "x"])
def test_arrow_through_each_interface(case, interface, warm_start):
    base, episode, points = loop(case)
    arrow = Arrow({"interface": interface, "defaults": True}, 0.1)
    arrow.warm_start = warm_start
    answers, starts = from_python(arrow, base, episode)
    assert type(arrow.solver).__name__ == (CASES[case][2] if interface == "stages" else "Solver")
    assert arrow.tolerance == 1e-8
    for answer, problem, exact in zip(answers, episode, points, strict=True):
        np.testing.assert_allclose(answer.point.x, exact.x, atol=2e-6, rtol=1e-6)
        assert verify(problem.qp, *vars(answer.point).values()).passes(1e-7)
    steps = arrow.time_compiled(base, episode, starts, 1)
    assert_delivers(steps, base, episode, points)
    # It is the same code on the same data.
    for step, answer in zip(steps, answers, strict=True):
        given = ~np.isnan(step.x)
        np.testing.assert_allclose(step.x[given], answer.point.x[given], atol=1e-9)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize("warm_start", ["result", "unshifted", "cold"])
def test_daqps_compiled_step(case, feedback, warm_start):
    base, episode, points = loop(case)
    daqp = Daqp({"feedback": feedback}, 1e-9)
    daqp.warm_start = warm_start
    _, starts = from_python(daqp, base, episode)
    for _ in range(2):
        assert_delivers(daqp.time_compiled(base, episode, starts, 1), base, episode, points)


@pytest.mark.parametrize("case", ["reference", "soft rows"])
def test_daqps_portable_build(case, monkeypatch):
    monkeypatch.setattr("arrowbench.adapters._daqp_compiled.cpu_isas", list)
    base, episode, points = loop(case)
    daqp = Daqp({"feedback": True}, 1e-9)
    assert daqp.describe()["compiled"] == "daqp_portable"
    assert_delivers(daqp.time_compiled(base, episode, 5 * [None], 1), base, episode, points)


@pytest.mark.parametrize(("kind", "limit"), [(Arrow, "max_iter"), (Daqp, "iter_limit")])
def test_the_compiled_step_has_the_entrys_settings(kind, limit):
    base, (problem, *_), _ = loop("rows")
    options = {limit: 1} | ({"exact_finish": False} if kind is Arrow else {})
    (step,) = kind(options, 1e-9).time_compiled(base, [problem], [None], 1)
    assert np.isnan(step.x).all()


@pytest.mark.parametrize("case", ["coupled", "tree", "global", "periodic", "soft rates"])
@pytest.mark.parametrize("feedback", [False, True])
def test_daqp_condenses_any_stages(case, feedback):
    base, (problem, *_), (exact, *_) = loop(case)
    anew = replace(problem, qp=replace(problem.qp, A=problem.qp.A.copy()))
    steps = Daqp({"feedback": feedback}, 1e-9).time_compiled(base, [anew], [None], 1)
    assert_delivers(steps, base, [anew], [exact])


@pytest.mark.parametrize("feedback", [False, True])
def test_daqp_condenses_slacks_that_have_a_price_alone(feedback):
    def unweighted(problem):
        stages = [
            replace(s, soft=s.soft and replace(s.soft, weights=0 * s.soft.weights))
            for s in problem.stages
        ]
        return replace(problem, qp=replace(problem.qp, P=assemble(stages)[0]), stages=stages)

    base, (problem, *_), _ = loop("soft bounds")
    base, problem = unweighted(base), unweighted(problem)
    steps = Daqp({"feedback": feedback}, 1e-9).time_compiled(base, [problem], [None], 1)
    assert_delivers(steps, base, [problem], [solve_exactly(problem)])


@pytest.mark.parametrize("new", [{"c": [-4.0, 1.0]}, {"P": np.diag([3.0, 0.0])}, {"h_u": [0.5]}])
def test_daqp_without_stages_and_with_a_singular_cost(new):
    data = {"P": np.diag([1.0, 0.0]), "c": [-2, -1], "G": [[1, 1]], "h_u": [2], "x_l": [-1, -1]}
    base, other = Problem(QP.of(**data)), QP.of(**data | new)
    problem = Problem(replace(base.qp, **{name: getattr(other, name) for name in new}))
    steps = Daqp({}, 1e-9).time_compiled(base, [problem], [None], 1)
    assert_delivers(steps, base, [problem], [solve_exactly(problem)])


def test_daqps_inexact_optimum_is_an_answer():
    """Six rows leave one point, whose rounding is far above the tolerance: that is exit flag 4."""
    inexact = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        angles = np.arange(6) + rng.uniform(0, 1, 6)
        G, x = np.column_stack([np.cos(angles), np.sin(angles)]), 1e6 * rng.standard_normal(2)
        problem = Problem(QP.of(np.eye(2), 1e8 * rng.standard_normal(2), G=G, h_u=G @ x))
        daqp = Daqp({}, 1e-12)
        (answer,), _ = from_python(daqp, problem, [problem])
        if daqp.flag == 4:
            inexact += 1
            assert answer.status == "solved"
            np.testing.assert_allclose(answer.point.x, x, atol=1e-4)
    assert inexact


@pytest.mark.parametrize("case", ["reference", "soft rows"])
@pytest.mark.parametrize("kind", [Arrow, Daqp])
def test_a_replay_ends_with_the_same_answer(case, kind, monkeypatch):
    """So what is timed is what was checked."""
    outputs, replay = [], compiled._replay

    def noting(adapter, base, warm_up, timed, replays):
        output = timed.steps[-1][-1][0]._calls[-1][-1]
        recorded, output[:] = output.copy(), np.nan
        times = replay(adapter, base, warm_up, timed, replays)
        outputs.append((recorded, output.copy()))
        return times

    monkeypatch.setattr(compiled, "_replay", noting)
    base, episode, _ = loop(case)
    adapter = kind({"interface": "stages"} if kind is Arrow else {}, 1e-9)
    adapter.time_compiled(base, episode, from_python(adapter, base, episode)[1], 2)
    assert len(outputs) == 2
    for recorded, replayed in outputs:
        np.testing.assert_allclose(replayed, recorded, atol=1e-9, equal_nan=False)


def test_an_older_arrow_gets_what_it_can_take_and_has_no_compiled_time(monkeypatch, tmp_path):
    monkeypatch.setattr("solver_arrow.__file__", str(tmp_path / "__init__.py"))
    monkeypatch.setattr("solver_arrow.LinearMpc", lambda A, B, Q, R, horizon: None)
    base, episode, _ = loop("rows")
    arrow = Arrow({"interface": "stages"}, 1e-8)
    answers, starts = from_python(arrow, base, episode)
    assert {answer.status for answer in answers} == {"solved"}
    assert type(arrow.solver).__name__ == "StagewiseSolver"
    assert arrow.time_compiled(base, episode, starts, 1) is None


@pytest.mark.parametrize("case", ["reference", "soft rows", "tree"])
def test_a_run_stores_the_compiled_time_of_three_solvers(workspace, hpipm, case):
    name, parameters, _ = CASES[case]
    condense = 1 if case == "tree" else 4
    solvers = [
        {"solver": "arrow", "options": {"interface": "stages"}},
        {"solver": "daqp", "warm_start": "unshifted", "options": {"feedback": True}},
        {"solver": "hpipm_speed", "options": {"condense": condense, "residual_factor": 10}},
        {
            "solver": "hpipm_speed",
            "name": "cold",
            "warm_start": "cold",
            "options": {"condense": condense},
        },
        "piqp_sparse",
    ]
    steps = {} if case == "tree" else {"closed_loop": {"steps": 4, "disturbance": 0}}
    outcome = workspace.time(
        {"family": name} | parameters, solvers, tolerance=1e-8, replays=2, **steps
    )
    assert len({row["solver"] for row in outcome.rows}) == 5
    for row in outcome.rows:
        assert row["verified"]
        assert (row.get("compiled_time") is None) == (row["solver"] == "piqp_sparse")
