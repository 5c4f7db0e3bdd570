"""Derivatives at dependent and weakly active bounds, against one-sided differences of DAQP."""

from collections import Counter

import daqp
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from solver_arrow import LinearMpc, Solver, _degenerate

pytestmark = pytest.mark.usefixtures("back_end")

SIDES = ("h_l", "h_u", "x_l", "x_u")
STEP, CLOSE = 2.0**-20, {"rtol": 1e-3, "atol": 1e-3}


def independent(data):
    """DAQP's x, or None if the QP is infeasible."""
    dense = {k: v.toarray() if sp.issparse(v) else np.array(v, float) for k, v in data.items()}
    lower, upper = (np.r_[dense[f"x_{s}"], dense["b"], dense[f"h_{s}"]] for s in "lu")
    if (lower > upper).any():
        return None
    rows, kinds = np.vstack([dense["A"], dense["G"]]), np.zeros(lower.size, np.intc)
    sides = upper.clip(max=1e30), lower.clip(min=-1e30)
    x, _, flag, _ = daqp.solve(dense["P"].copy(), dense["c"], rows, *sides, kinds, primal_tol=1e-11)
    return x if flag == 1 else None


def slopes(data, change, size=STEP):
    """On the side of the change and on the other. None where that side is infeasible."""
    x, found = independent(data), []
    for step in (size, -size):
        moved = independent(data | {name: data[name] + step * d for name, d in change.items()})
        found.append(None if moved is None else (moved - x) / step)
    return found


def assert_one_sided(found, sides, seen):
    valid = [side for side in sides if side is not None]
    assert not valid or any(np.allclose(found, side, **CLOSE) for side in valid), (found, sides)
    seen["smooth" if len(valid) == 2 and np.allclose(*valid, **CLOSE) else "kink"] += 1


def degenerate(rng):
    """Small whole numbers, so that bounds meet exactly: repeated, opposed, summed and weak."""
    n, p, m = rng.integers(2, 6), rng.integers(2), rng.integers(2, 6)
    root, x = rng.integers(-1, 2, (n, n)), rng.integers(-2, 3, n)
    C = np.vstack([rng.integers(-2, 3, (p + m, n)), np.eye(n)])
    for i in range(p + 1, p + m):
        if rng.random() < 0.4:
            C[i] = rng.choice([-1, 1]) * C[rng.integers(i)] + rng.integers(2) * C[-1]
    C[:, 0] += ~C.any(axis=1)
    side = np.r_[np.full(p, 2), rng.choice([-1, 0, 1, 2], m + n, p=[0.3, 0.35, 0.3, 0.05])]
    multipliers = np.where(side == 2, -1, side) * rng.integers(3, size=side.size)
    lower, upper = C @ x - np.isin(side, (0, 1)), C @ x + np.isin(side, (0, -1))
    P = root @ root.T + np.eye(n)
    data = {"P": P, "c": -P @ x - multipliers @ C, "A": C[:p], "b": lower[:p], "G": C[p : p + m]}
    return data | {"h_l": lower[p:-n], "h_u": upper[p:-n], "x_l": lower[-n:], "x_u": upper[-n:]}


def random_change(rng, data, names):
    change = {name: rng.normal(size=data[name].shape) for name in names}
    for lower, upper in (SIDES[:2], SIDES[2:]):
        if lower in change:
            change[lower] -= 1
            equal = data[lower] == data[upper]
            change[lower][equal] = np.minimum(change[lower], change[upper])[equal]
    return change | ({"P": change["P"] + change["P"].T} if "P" in change else {})


def solved(data, seed, **options):
    """By turns cold, by the interior-point method alone, and warm."""
    solver = Solver(**data, exact_finish=seed % 3 != 1, **options)
    assert solver.solve(np.ones(data["c"].size) if seed % 3 == 2 else None).status == "solved"
    return solver


def check_derivatives(seed, seen):
    rng = np.random.default_rng(seed)
    data = degenerate(rng)
    solver = solved(data, seed)
    for names in (["c"], ["b"], ["P"], SIDES, ["c", "b", *SIDES], ["A"], ["G"]):
        change = random_change(rng, data, names)
        ahead, behind = slopes(data, change)
        try:
            found = solver.derivative(**change).x
        except RuntimeError:
            # New rows may also make x jump, or leave only a kink of the second order.
            smooth = (
                ahead is not None and behind is not None and np.allclose(ahead, behind, **CLOSE)
            )
            assert ahead is None or (names in (["A"], ["G"]) and not smooth), names
            seen["refused"] += 1
        else:
            assert ahead is not None, names
            assert_allclose(found, ahead, **CLOSE, err_msg=str(names))
            assert_one_sided(found, [ahead, behind], seen)


def check_adjoint(seed, seen):
    rng = np.random.default_rng(seed)
    data = degenerate(rng)
    loss = rng.normal(size=data["c"].size)
    gradient = solved(data, seed).adjoint(x=loss)
    for name in ("c", "b", *SIDES):
        for i, unit in enumerate(np.eye(data[name].size)):
            pair = [name[:-1] + side for side in "lu"] if name in SIDES else []
            names = pair if pair and data[pair[0]][i] == data[pair[1]][i] else [name]
            sides = [
                None if d is None else loss @ d for d in slopes(data, dict.fromkeys(names, unit))
            ]
            assert_one_sided(sum(getattr(gradient, each)[i] for each in names), sides, seen)


def controller(rng, **options):
    """Round limits, which a plant without noise meets exactly and several at a time."""
    dt, order = rng.choice([0.1, 0.25, 0.5]), rng.choice([2, 2, 3])
    A = np.eye(order) + dt * np.eye(order, k=1) + dt**2 / 2 * np.eye(order, k=2)
    B = np.array([dt**3 / 6, dt**2 / 2, dt])[-order:, None]
    limits = {"u_l": -2, "u_u": 2, "x_u": [1, rng.choice([0.5, 0.8]), np.inf][:order]}
    if rng.random() < 0.7:
        limits |= {"du_l": -0.5, "du_u": 0.5}
    if rng.random() < 0.3:
        limits["x_soft"] = (100, 1)
    Q, target = np.diag([10, 1, 1][:order]), rng.choice([1, 2]) * np.eye(order)[0]
    return LinearMpc(A, B, Q, 0.1, 12, x_ref=target, **limits, **options), A, B


def check_closed_loop(seed, seen):
    mpc, A, B = controller(np.random.default_rng(seed), exact_finish=seed % 4 != 3)
    state, last, guess = np.zeros(len(A)), np.zeros(1), None
    for _ in range(25):
        plan = mpc.solve(state, guess, u_prev=last)
        if plan.status != "solved":
            break
        gain, data = mpc.gain(), mpc.problem()
        data["P"] = data["P"].toarray() + np.diag(data["x_l"] == data["x_u"])
        for column, unit in zip(gain.T, np.eye(len(A), data["c"].size), strict=True):
            if independent(data) is not None:
                moved = {"x_l": unit, "x_u": unit}
                sides, wider = (
                    [np.nan if d is None else d[len(A)] for d in slopes(data, moved, size)]
                    for size in (STEP, 8 * STEP)
                )
                # Where the plant creeps up to a limit, kinks crowd more closely than the steps.
                if np.allclose(sides, wider, **CLOSE, equal_nan=True):
                    assert_one_sided(column[0], [None if np.isnan(s) else s for s in sides], seen)
        state, last, guess = A @ state + B @ plan.u[0], plan.u[0], mpc.shift(plan)


@pytest.mark.parametrize(
    ("check", "seeds"), [(check_derivatives, 60), (check_adjoint, 60), (check_closed_loop, 8)]
)
def test_derivatives_are_right_where_they_exist_and_one_sided_at_kinks(check, seeds):
    seen = Counter()
    for seed in range(seeds):
        check(seed, seen)
    assert min(seen["smooth"], seen["kink"]) > 20


@pytest.mark.parametrize("seed", range(20))
def test_units_change_no_derivative(seed):
    rng = np.random.default_rng(seed)
    data = degenerate(rng)
    x, y, z, cost = (
        10 ** rng.uniform(-2, 2, np.size(v)) for v in (*map(data.get, ("c", "b", "h_l")), 1)
    )
    factors = {"P": cost * np.outer(x, x), "c": cost * x, "A": np.outer(y, x), "b": y}
    factors |= {"G": np.outer(z, x), "h_l": z, "h_u": z, "x_l": 1 / x, "x_u": 1 / x}
    solver = solved({name: data[name] * factors[name] for name in data}, seed)
    for names in (["c"], SIDES):
        change = random_change(rng, data, names)
        if (ahead := slopes(data, change)[0]) is not None:
            found = solver.derivative(**{name: d * factors[name] for name, d in change.items()})
            assert_allclose(found.x * x, ahead, **CLOSE)


def test_the_smooth_arguments_of_a_large_problem_are_right_without_a_check_of_each_entry(
    monkeypatch,
):
    monkeypatch.setattr(_degenerate, "_MOST_ENTRIES", 0)
    rows = {"G": [[1, 1, 0], [-1, -1, 0]], "h_u": [0, 0], "x_l": [-9, -9, 0]}
    solver = Solver(np.eye(3), [0, 0, 1], **rows)
    solver.solve()
    assert_allclose(solver.adjoint(x=[1, 0, 0]).c, [-0.5, 0.5, 0], atol=1e-9)


def test_a_gain_holds_along_the_states_that_a_redundant_terminal_row_allows():
    """A pump between two tanks keeps the total. Its rate and its limit meet at the first input."""
    limits = {"u_l": -1, "u_u": 1, "du_l": -1, "du_u": 1, "C_N": np.eye(2), "h_N_l": 0, "h_N_u": 0}
    mpc = LinearMpc(np.eye(2), [[-0.1], [0.1]], np.eye(2), 0.1, 7, **limits)
    for level in (0.05, 0.5):
        ahead, here = (mpc.solve([x, -x]).u[0] for x in (level + STEP, level))
        assert_allclose(mpc.gain() @ [1, -1], (ahead - here) / STEP, atol=1e-5)


def test_two_bounds_a_billionth_apart_after_an_interior_point_answer():
    for seed in range(20):
        c = np.r_[-5, np.random.default_rng(seed).normal(size=2)]
        sides = {"x_l": [0.3 - 1e-9, -9, -9], "x_u": [0.3, 9, 9]}
        solver = Solver(np.eye(3) + 0.1, c, **sides, exact_finish=False)
        solver.solve()
        assert solver.derivative(c=[1, 0, 0]).x[0] == pytest.approx(0, abs=1e-9)
        assert solver.adjoint(x=[1, 0, 0]).x_u[0] == pytest.approx(1)


def test_what_has_no_derivative_says_why():
    opposed = Solver(np.eye(2), [0, 0], G=[[1, 1], [-1, -1]], h_u=[0, 0])
    flat = Solver(np.diag([1, 0]), [0, 0], x_l=[0, -np.inf])
    twice = Solver(np.eye(2), [-1, -1], G=[[1, 1], [1, 1]], h_u=[0, 0])
    parted = Solver(np.eye(2), [0, 0], A=[[1, 0], [1, 0]], b=[0, 0])
    for solver, call, message in (
        (opposed, lambda: opposed.derivative(h_u=[-1, 0]), "problem infeasible"),
        (flat, lambda: flat.derivative(c=[0, 1]), "x is not unique"),
        (twice, lambda: twice.adjoint(z=[1, 0]), "multipliers that are not unique"),
        (parted, lambda: parted.derivative(A=[[0, 0], [0, 1]], c=[0, 1]), "independent"),
    ):
        assert solver.solve().status == "solved"
        with pytest.raises(RuntimeError, match=message):
            call()
