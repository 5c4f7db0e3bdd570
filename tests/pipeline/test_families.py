"""The built-in families against the formulas, written out here without the stage-wise form."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from arrowbench.planning import plugins
from arrowbench.plants.masses import Plant

M, N, NX, NU = 3, 4, 6, 2


def problems(family, count=1, seed=0, **parameters):
    member = plugins.load_family(plugins.family_files(Path())[family])(M=M, N=N, **parameters)
    return list(islice(member.instances(np.random.default_rng(seed)), count))


def roll_out(plant, z0, u):
    z = [z0]
    for force in u:
        z.append(plant.dynamics @ np.concatenate([z[-1], force]))
    return np.array(z)


def interleaved(z, u):
    return np.concatenate([np.hstack([z[:-1], u]).ravel(), z[-1]])


def cost(plant, z, u, coupling=0.0):
    stages = 1e3 * (z[:-1] ** 2).sum() + 0.1 * (u**2).sum() + coupling * (np.diff(u.T) ** 2).sum()
    return (stages + z[-1] @ plant.terminal_weight @ z[-1]) / 2


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_plant_follows_its_differential_equation(rng):
    z0, u = rng.normal(size=NX), rng.normal(size=NU)

    def flow(t, z):
        p, v = np.pad(z[:M], 1), z[M:]
        return [*v, *(1.5 * (p[:-2] - 2 * p[1:-1] + p[2:]) - 0.2 * v + [0, *u])]

    end = solve_ivp(flow, (0, 0.5), z0, rtol=1e-11, atol=1e-11).y[:, -1]
    assert Plant(M, 1.5).dynamics @ [*z0, *u] == pytest.approx(end, abs=1e-8)


def test_terminal_weight_solves_the_riccati_equation():
    (A, B), X = np.hsplit(Plant(M).dynamics, [NX]), Plant(M).terminal_weight
    gain = np.linalg.solve(0.1 * np.eye(NU) + B.T @ X @ B, B.T @ X @ A)
    np.testing.assert_allclose(1e3 * np.eye(NX) + A.T @ X @ (A - B @ gain), X, atol=1e-6)


@pytest.mark.parametrize(("family", "coupling"), [("spring_mass", 0), ("input_coupled", 0.1)])
def test_chain(family, coupling, rng):
    (problem,) = problems(family)
    qp, u = problem.qp, rng.normal(size=(N, NU))
    z = roll_out(Plant(M), qp.x_l[:NX], u)
    x = interleaved(z, u)
    assert qp.A.shape[0] == N * NX
    assert qp.A @ x == pytest.approx(qp.b, abs=1e-12)
    assert x @ qp.P @ x / 2 == pytest.approx(cost(Plant(M), z, u, coupling), rel=1e-12)
    limits = interleaved(np.full_like(z, 4), np.full_like(u, 0.5))
    assert list(qp.x_u) == [*z[0], *limits[NX:]]
    assert list(qp.x_l[NX:]) == list(-limits[NX:])
    assert problem.guess == pytest.approx(interleaved(roll_out(Plant(M), z[0], 0 * u), 0 * u))


@pytest.mark.parametrize("coupling", [0, 0.1])
def test_scenarios_share_the_first_stage_which_comes_last(coupling, rng):
    (problem,) = problems("scenario", Ns=3, even_springs=True, input_coupling=bool(coupling))
    qp, u0 = problem.qp, rng.normal(size=NU)
    z0, branches, expected = qp.x_l[-NX - NU : -NU], [], 0
    for k in (1, 1.5, 2):
        u = np.vstack([u0, rng.normal(size=(N - 1, NU))])
        z = roll_out(Plant(M, k), z0, u)
        branches.append(interleaved(z, u)[NX + NU :])
        expected += cost(Plant(M, k), z, u, coupling) / 3
    x = np.concatenate([*branches, z0, u0])
    assert qp.A @ x == pytest.approx(np.zeros(3 * N * NX), abs=1e-12)
    assert x @ qp.P @ x / 2 == pytest.approx(expected, rel=1e-12)


def test_periodic_orbits_close(rng):
    (problem,) = problems("periodic")
    qp, u, plant = problem.qp, rng.normal(size=(N, NU)), Plant(M)
    period = np.linalg.matrix_power(plant.dynamics[:, :NX], N)
    z0 = np.linalg.solve(np.eye(NX) - period, roll_out(plant, np.zeros(NX), u)[-1])
    z = roll_out(plant, z0, u)
    x = np.roll(interleaved(z, u), -NX)
    assert qp.A @ x == pytest.approx(qp.b, abs=1e-10)
    assert x @ qp.P @ x == pytest.approx(1e3 * (z[:-1] ** 2).sum() + 0.1 * (u**2).sum())
    open_orbit = np.roll(interleaved(roll_out(plant, z0 + 1, u), u), -NX)
    assert abs(qp.A @ open_orbit).max() > 0.1


def test_tracking_penalises_the_distance_from_a_true_steady_state(rng):
    (problem,) = problems("tracking", n_g=1)
    qp, u, plant, u_s = problem.qp, rng.normal(size=(N, NU)), Plant(M), np.array([0.3, 0])
    A, B = np.hsplit(plant.dynamics, [NX])
    z_s, z = np.linalg.solve(np.eye(NX) - A, B @ u_s), roll_out(plant, qp.x_l[:NX], u)
    x = np.append(interleaved(z, u), u_s[0])
    assert qp.A @ x == pytest.approx(qp.b, abs=1e-12)
    assert qp.G @ x == pytest.approx(z_s[:M])
    assert x @ qp.P @ x / 2 == pytest.approx(cost(plant, z - z_s, u - u_s) + 1e4 * z_s @ z_s / 2)


def test_shuffling_only_reorders_the_variables():
    (plain,), (shuffled,) = problems("spring_mass"), problems("spring_mass", shuffled=True)
    order = np.concatenate([stage.variables for stage in shuffled.stages])
    assert list(order) != sorted(order)
    assert (shuffled.qp.A[:, order] != plain.qp.A).nnz == 0
    assert (shuffled.qp.P[order][:, order] != plain.qp.P).nnz == 0
    assert list(shuffled.qp.x_l[order]) == list(plain.qp.x_l)


def test_time_varying_stages_all_differ():
    (problem,) = problems("spring_mass", time_varying=True)
    assert len({stage.dynamics.tobytes() for stage in problem.stages[1:]}) == N


def test_instances_depend_on_the_seed_alone():
    def starts(seed):
        return [tuple(p.qp.x_l[:NX]) for p in problems("spring_mass", 3, seed)]

    assert starts(0) == starts(0)
    assert len({*starts(0), *starts(1)}) == 6


def test_shift_moves_a_trajectory_one_stage_on(rng):
    (problem,) = problems("spring_mass")
    z, u = rng.normal(size=(N + 1, NX)), rng.normal(size=(N, NU))
    moved = interleaved(z[[1, 2, 3, 4, 4]], u[[1, 2, 3, 3]])
    assert list(interleaved(z, u)[problem.shift.variables]) == list(moved)
    assert list(z[1:].ravel()[problem.shift.equalities]) == list(z[[2, 3, 4, 4]].ravel())
