"""`Q_N="riccati"` against the recursion from zero, with the structure hidden by rounding."""

import re

import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose

from solver_arrow import LinearMpc
from solver_arrow.stagewise.riccati import riccati

SEEDS = (*range(6), 109, 121, 122, 152)  # The last four have weights or modes that nearly vanish.
DISGUISES = ("none", "noise", "units", "rotation", "rotation and units")


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def integrators(count, dt):
    return la.expm(dt * np.eye(count, k=1))


def sampled(A, B, dt):
    n = len(A)
    whole = la.expm(dt * np.vstack([np.c_[A, B], np.zeros((np.shape(B)[1], n + np.shape(B)[1]))]))
    return whole[:n, :n], whole[:n, n:]


# Modes that do not decay, and the eigenvalue that names them.
LASTING = {
    "integrator": (np.eye(1), "1"),
    "two integrators": (np.eye(2), "1"),
    "alternating": (-np.eye(1), "-1"),
    "oscillator": (turn(0.3), "0.9553 ± 0.2955i"),
    "double integrator": (integrators(2, 0.1), "1"),
    "triple integrator": (integrators(3, 0.1), "1"),
    "unstable": (np.array([[1.05]]), "1.05"),
    "spiral": (3 * turn(np.pi / 2), "0 ± 3i"),
}


def weight_of(A, B, Q, R, S):
    return riccati({name: part[None] for name, part in zip("ABQRS", (A, B, Q, R, S), strict=True)})[
        0
    ]


def recursion(A, B, Q, R, S):
    X = np.zeros_like(Q)
    for _ in range(50_000):
        cross = A.T @ X @ B + S
        X, before = Q + A.T @ X @ A - cross @ np.linalg.solve(R + B.T @ X @ B, cross.T), X
        X = (X + X.T) / 2
        if np.abs(X - before).max() <= 1e-12 * np.abs(X).max():
            return X
    raise AssertionError("the recursion has not settled")


def plant(rng, inputs_weighted):
    """Controllable, and with a weight on every state. Two inputs, of which some are free."""
    n = rng.integers(3, 6)
    A = integrators(n, 0.3) if rng.random() < 0.4 else rng.normal(size=(n, n)) / np.sqrt(n)
    R = np.diag([1.0] * inputs_weighted + [0] * (2 - inputs_weighted))
    return A, rng.normal(size=(n, 2)), np.diag(rng.uniform(0.5, 2, n)), R, np.zeros((n, 2))


def with_feedback(rng, A, B, Q, R, S):
    """In the input u - Kx. The cost stays, and a cross weight appears."""
    K = rng.normal(size=B.T.shape) / 2
    return A + B @ K, B, Q + K.T @ R @ K, R, K.T @ R


def disguised(rng, how, A, B, Q, R, S):
    """The same problem up to rounding, and the matrix that takes the states to the new ones."""
    if how == "noise":
        A, B, Q = (M + 1e-16 * rng.normal(size=M.shape) for M in (A, B, Q))
    T, U = (np.eye(size) for size in B.shape)
    if "rotation" in how:
        T, U = (la.qr(rng.normal(size=M.shape))[0] for M in (T, U))
    inverse = T.T
    if "units" in how:
        units = 10 ** rng.uniform(-5, 5, len(A))
        T, inverse, U = T * units, inverse / units[:, None], U * 10 ** rng.uniform(-5, 5, len(U))
    Q, R = T.T @ Q @ T, U.T @ R @ U
    return (inverse @ A @ T, inverse @ B @ U, (Q + Q.T) / 2, (R + R.T) / 2, T.T @ S @ U), inverse


def assert_weight(rng, how, problem, expected):
    problem, inverse = disguised(rng, how, *problem)
    found = inverse.T @ weight_of(*problem) @ inverse
    assert_allclose(found, expected, rtol=0, atol=1e-7 * max(1, np.abs(expected).max()))


@pytest.mark.parametrize("how", DISGUISES)
@pytest.mark.parametrize("mode", LASTING)
def test_a_mode_that_costs_nothing_is_left_alone(mode, how):
    block = LASTING[mode][0]
    for seed in SEEDS:
        rng, k = np.random.default_rng(seed), len(block)
        A, B, Q, R, S = core = plant(rng, seed % 3)
        driven = rng.normal(size=(k, len(A) + 2)) * (seed % 4 > 0)
        A = np.block([[A, np.zeros((len(A), k))], [driven[:, 2:], block]])
        problem = A, np.r_[B, driven[:, :2]], np.pad(Q, (0, k)), R, np.pad(S, ((0, k), (0, 0)))
        problem = with_feedback(rng, *problem) if seed % 2 else problem
        Q, R, S = core[2:]
        expected = recursion(*core[:2], Q, R + 1e-13 * np.eye(2), S)
        assert_weight(rng, how, problem, np.pad(expected, (0, k)))


@pytest.mark.parametrize("how", DISGUISES)
@pytest.mark.parametrize("mode", LASTING)
def test_a_mode_that_costs_for_ever_is_named(mode, how):
    block, name = LASTING[mode]
    for seed in SEEDS:
        rng, k = np.random.default_rng(seed), len(block)
        A, B, Q, R, S = plant(rng, seed % 3)
        A = np.block([[A, rng.normal(size=(len(A), k))], [np.zeros((k, len(A))), block]])
        # Without a weight of its own, the mode costs through the states that it disturbs.
        Q = la.block_diag(Q, np.eye(k) * (seed % 4 > 0))
        problem = A, np.pad(B, ((0, k), (0, 0))), Q, R, np.pad(S, ((0, k), (0, 0)))
        problem = with_feedback(rng, *problem) if seed % 2 else problem
        with pytest.raises(ValueError, match=re.escape(f"the eigenvalue {name},")):
            weight_of(*disguised(rng, how, *problem)[0])


@pytest.mark.parametrize("how", DISGUISES)
def test_free_inputs_hold_the_outputs_at_zero_after_their_delay(how):
    """The zeros of these plants lie anywhere, so what the outputs hide may grow."""
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, outputs, delay = 6, 1 + seed % 2, seed % 3
        A, C = rng.normal(size=(n, n)) / 2, rng.normal(size=(outputs, n))
        seen = np.vstack([C @ np.linalg.matrix_power(A, k) for k in range(delay + 1)])
        hidden = la.null_space(seen[:-outputs]) if delay else np.eye(n)
        B = hidden @ rng.normal(size=(hidden.shape[1], 2))
        assert_weight(rng, how, (A, B, C.T @ C, np.zeros((2, 2)), 0 * B), seen.T @ seen)


@pytest.mark.parametrize("how", DISGUISES)
@pytest.mark.parametrize("input_weight", [1e-14, 1e-9, 1, 1e4])
def test_plants_with_one_solution_agree_with_the_recursion(input_weight, how):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        A, B, Q, R, S = plant(rng, 2)
        problem = A, B, Q, input_weight * R, S
        assert_weight(rng, how, problem, recursion(*problem))


@pytest.mark.parametrize("how", DISGUISES)
def test_unstable_plants_with_cross_weights_or_cheap_inputs_agree_with_scipy(how):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        A, B, S = rng.normal(size=(4, 4)), rng.normal(size=(4, 2)), 0.1 * rng.normal(size=(4, 2))
        Q, R, output = np.eye(4), np.eye(2), rng.normal(size=(2, 4))
        slow, cheap = (Q + 1e-3 * A, 1e-3 * B, Q, R, S), (A, B, output.T @ output, 1e-12 * R, 0 * S)
        for problem in ((A, B, Q, R, S), slow, cheap, (A, B, Q, 0 * R, 0 * S)):
            assert_weight(rng, how, problem, la.solve_discrete_are(*problem[:4], s=problem[4]))


@pytest.mark.parametrize("dt", [1e-3, 0.1])
def test_a_long_chain_of_integrators_that_is_weighted_at_its_end(dt):
    A, B = sampled(np.eye(10, k=1), np.eye(10)[:, -1:], dt)
    Q, R = np.diag(np.eye(10)[0]), np.eye(1)
    assert_allclose(weight_of(A, B, Q, R, 0 * B), la.solve_discrete_are(A, B, Q, R), rtol=1e-4)


@pytest.mark.parametrize("dt", [1e-4, 1e-2, 0.5])
@pytest.mark.parametrize("masses", [2, 6])
def test_a_chain_that_is_weighted_and_pushed_at_one_end(masses, dt):
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    A = np.block([[0 * springs, np.eye(masses)], [springs, 0 * springs]])
    A, B = sampled(A, np.eye(2 * masses)[:, [masses]], dt)
    Q, R = np.diag(np.eye(2 * masses)[0]), np.eye(1)
    expected = la.solve_discrete_are(A, B, Q, R)
    assert_allclose(weight_of(A, B, Q, R, 0 * B), expected, atol=1e-6 * expected.max())


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_a_slow_mode_that_no_input_reaches_has_a_finite_cost(gap):
    A, B = np.diag([1 - gap, 1]), np.array([[0.0], [1]])
    found = weight_of(A, B, np.eye(2), np.eye(1), 0 * B)
    assert_allclose(found, np.diag([1 / (gap * (2 - gap)), (1 + 5**0.5) / 2]), rtol=1e-6, atol=1e-9)


def test_a_disturbance_that_a_free_input_cancels_has_a_finite_cost():
    A, B = np.array([[0.9, 1], [0, 1]]), np.array([[1.0], [0]])
    Q = np.diag([1.0, 0])
    assert_allclose(weight_of(A, B, Q, np.zeros((1, 1)), 0 * B), Q, atol=1e-12)
    with pytest.raises(ValueError, match=re.escape("eigenvalue 1, in the states [1],")):
        weight_of(A, B, Q, np.eye(1), 0 * B)


def test_indefinite_weights_have_a_limit_or_fall_without_end():
    A, B, Q, R, S = np.array([0.5, 1, -0.1, 1, 0]).reshape(5, 1, 1)
    assert_allclose(weight_of(A, B, Q, R, S), recursion(A, B, Q, R, S))
    for problem in ((4 * A, B, Q, R, S), (A, B, -Q, -R, S)):
        with pytest.raises(ValueError, match="indefinite"):
            weight_of(*problem)


def test_no_inputs_and_no_weights():
    A, none = np.array([[0.5]]), np.zeros((1, 0))
    assert_allclose(weight_of(A, none, 3 * np.eye(1), np.zeros((0, 0)), none), 4)
    assert not weight_of(4 * A, A, 0 * A, 0 * A, 0 * A).any()
    assert not weight_of(4 * A, A, 0 * A, A, 0 * A).any()


def test_controllers_with_free_modes_act_as_over_a_long_horizon():
    masses = sampled(
        [[0, 1, 0, 0], [-5, 0, 5, 0], [0, 0, 0, 1], [5, 0, -5, 0]], np.eye(4)[:, [1]], 0.1
    )
    crane = sampled(
        [[0, 1, 0, 0], [0] * 4, [0, 0, 0, 1], [0, 0, -1, 0]], [[0], [1], [0], [-0.1]], 0.02
    )
    stretch = np.outer([1, 0, -1, 0], [1, 0, -1, 0])
    for (A, B), Q in ((masses, stretch), (crane, np.diag([0, 0, 100, 10]))):
        short, long = LinearMpc(A, B, Q, 0.1, 3, Q_N="riccati"), LinearMpc(A, B, Q, 0.1, 1000)
        for state in (np.ones(4), [0, 0, 0.1, 0]):
            assert_allclose(short.solve(state).u[0], long.solve(state).u[0], atol=1e-6)
