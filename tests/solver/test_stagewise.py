"""The paper's blocks, against the same problem stacked by hand."""

import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from arrowbench.qp import QP
from solver_arrow import Globals, Stage, StagewiseSolver, WarmStart

from .checks import assert_identical, assert_solved

SIZES, N_G = (3, 5, 2, 4), 2


def full_problem(seed=0):
    """Every block of every stage, convex by diagonal dominance, and feasible at zero."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.uniform(-1, 1, shape)

    def weight(n):
        half = draw(n, n)
        return half + half.T + 25 * np.eye(n)

    stages = []
    for n, following in zip(SIZES, (*SIZES[1:], 0), strict=True):
        p, m = n // 2, n - 1
        own = {"Q": weight(n), "T": draw(N_G, n), "c": 40 * draw(n)}
        own |= {"A": draw(p, n), "E": draw(p, N_G), "b": 0.05 * draw(p)}
        own |= {"C": draw(m, n), "F": draw(m, N_G), "h": 0.3 + 0.1 * draw(m)}
        own |= {"h_l": np.full(m, -0.4), "x_l": np.full(n, -0.5), "x_u": np.full(n, 0.6)}
        if following:
            own |= {"S": draw(following, n), "B": draw(p, following), "D": draw(m, following)}
        stages.append(Stage(**own))
    return stages, Globals(Q=weight(N_G), c=[-90, 5], x_l=[-1, -1], x_u=[0.1, 1])


def by_hand(stages, g):
    """Each stage's variables are picked out of (x_0, …, x_N, g) by rows of the identity."""
    *picks, G = np.split(np.eye(sum(SIZES) + N_G), np.cumsum(SIZES))
    P, equalities, rows = G.T @ g.Q @ G, [], []
    for s, own, following in zip(stages, picks, (*picks[1:], None), strict=True):
        coupling = G.T @ s.T @ own
        equalities.append(s.A @ own + s.E @ G)
        rows.append(s.C @ own + s.F @ G)
        if following is not None:
            coupling += following.T @ s.S @ own
            equalities[-1] += s.B @ following
            rows[-1] += s.D @ following
        P += own.T @ s.Q @ own + coupling + coupling.T

    def joined(name):
        return np.concatenate([getattr(part, name, []) for part in (*stages, g)])

    vectors = {name: joined(name) for name in ("c", "b", "h_l", "x_l", "x_u")}
    return QP.of(P, A=np.vstack(equalities), G=np.vstack(rows), h_u=joined("h"), **vectors)


def with_blocks(stages, index, **blocks):
    stages = list(stages)
    stages[index] = replace(stages[index], **blocks)
    return stages


def assert_same(solver, stages, g):
    assert_identical(solver.solve().stacked, StagewiseSolver(stages, g).solve().stacked)


@pytest.mark.parametrize("seed", range(3))
def test_the_full_class_is_solved_and_read_back_by_stage(seed, ordering):
    stages, g = full_problem(seed)
    result = StagewiseSolver(stages, g, ordering=ordering).solve()
    assert_solved(by_hand(stages, g), result.stacked)
    assert (result.status, result.certificate) == ("solved", None)
    assert [x.size for x in result.x] == [z.size for z in result.z_box] == list(SIZES)
    assert [y.size for y in result.y] == [stage.b.size for stage in stages]
    assert [z.size for z in result.z] == [stage.h.size for stage in stages]
    assert_array_equal(np.concatenate([*result.x, result.g]), result.stacked.x)
    assert_array_equal(np.concatenate([*result.z_box, result.z_g]), result.stacked.z_box)
    assert_array_equal(np.concatenate(result.y), result.stacked.y)
    assert_array_equal(np.concatenate(result.z), result.stacked.z)


def test_other_forms_of_the_same_blocks():
    stages, g = full_problem()
    forms = with_blocks(stages, 0, Q=np.triu(stages[0].Q), x_l=-0.5, A=stages[0].A[0])
    forms = with_blocks(forms, 1, Q=sp.tril(stages[1].Q), S=sp.csr_array(stages[1].S))
    forms = with_blocks(forms, 2, c=stages[2].c[:, None], T=stages[2].T.tolist())
    forms = with_blocks(forms, 3, C=None, D=stages[3].C)
    assert_same(StagewiseSolver(iter(forms), g), stages, g)


def test_absent_blocks_are_zero_and_sizes_follow_from_the_others():
    step = Stage(Q=1, A=1, B=-1, b=-1)
    result = StagewiseSolver([step, step, Stage(Q=[], A=[], b=[])]).solve()
    assert_allclose(np.ravel(result.x), [-0.5, 0.5, 1.5], atol=1e-7)
    assert result.g.size == 0
    assert StagewiseSolver([Stage(Q=1, A=1, E=-1, b=2)]).solve().g == pytest.approx([-2])


def test_the_blocks_are_copied():
    stages, g = full_problem()
    solver = StagewiseSolver(stages, g)
    for block in vars(stages[1]).values():
        block[:] = np.nan
    solver.update(0, Q=stages[0].Q)
    assert_same(solver, *full_problem())


def test_updates_equal_a_fresh_setup():
    stages, g = full_problem()
    other, _ = full_problem(1)
    solver = StagewiseSolver(stages, g)
    for index, blocks in (
        (0, {"x_l": [0.1, 0, 0], "x_u": [0.1, 1, 1]}),
        (2, {"c": other[2].c, "h": 0.2}),
        (1, {"A": other[1].A, "b": other[1].b}),
        (-1, {"x_u": np.inf}),
        (-1, {"C": np.ones((1, 4)), "F": [0, 0], "h": [1], "h_l": [-1]}),
        (3, {"h": [0.01]}),
    ):
        solver.update(index, **blocks)
        stages = with_blocks(stages, index, **blocks)
        assert_same(solver, stages, g)
    solver.update("g", c=[1, 2])
    assert_same(solver, stages, replace(g, c=[1, 2]))
    solver.replace(other, g)
    assert_same(solver, other, g)


def test_an_update_of_a_repeated_stage_changes_one_place():
    solver = StagewiseSolver([Stage(Q=1, c=[-1])] * 3)
    solver.update(1, c=-5)
    solver.update(2, Q=2)
    assert_allclose(np.ravel(solver.solve().x), [1, 5, 0.5], atol=1e-7)


@pytest.mark.parametrize(
    ("index", "blocks", "message"),
    [
        (1, {"A": np.ones((2, 4))}, "stage 1: A has shape (2, 4), but stage 1 has 5 variables"),
        (1, {"B": np.ones((2, 3))}, "stage 1: B has shape (2, 3), but stage 2 has 2 variables"),
        (2, {"T": np.ones((3, 2))}, "stage 2: T has shape (3, 2), but g has 2 variables"),
        (0, {"b": [1, 2]}, "stage 0: b has shape (2,), but stage 0 has 1 equalities"),
        (2, {"Q": np.ones((2, 3))}, "stage 2: Q must be square"),
        (2, {"Q": [[1, 2], [3, 9]]}, "stage 2: Q is not symmetric: [0, 1] is 2.0"),
        (2, {"F": [[0, np.nan]]}, "stage 2: F[0, 1] is nan"),
        (2, {"F": np.ones((1, 1, 2))}, "stage 2: F must be a matrix"),
        (2, {"c": [0, np.inf]}, "stage 2: c[1] cannot be inf"),
        (2, {"h": [np.nan]}, "stage 2: h[0] cannot be nan"),
        (2, {"x_u": [0, -1e20]}, "stage 2: x_u[1] cannot be -1e+20"),
        (2, {"x_l": [0, 1]}, "stage 2: x_l[1] = 1.0 is above x_u[1] = 0.6"),
        (2, {"h": -1}, "stage 2: h_l[0] = -0.4 is above h[0] = -1.0"),
        (3, {"B": np.ones((2, 4))}, "stage 3: B acts on the next stage"),
        (3, {"D": np.ones((3, 4))}, "stage 3: C and D are the same block"),
    ],
)
def test_errors_name_the_stage_and_the_block_and_change_nothing(index, blocks, message):
    stages, g = full_problem()
    with pytest.raises(ValueError, match=re.escape(message)):
        StagewiseSolver(with_blocks(stages, index, **blocks), g)
    solver = StagewiseSolver(stages, g)
    with pytest.raises(ValueError, match=re.escape(message)):
        solver.update(index, **blocks)
    solver.update(0, c=stages[0].c, x_l=-0.5, h_l=-0.4)
    assert_same(solver, stages, g)
    solver.update(0, Q=stages[0].Q)
    assert_same(solver, stages, g)


def test_other_mistakes():
    solver = StagewiseSolver(*full_problem())
    for error, message, call in (
        (ValueError, "stages is empty", lambda: StagewiseSolver([])),
        (ValueError, "no variables", lambda: StagewiseSolver([Stage()])),
        (ValueError, "stage 0: h is given, but", lambda: StagewiseSolver([Stage(Q=1, h=1)])),
        (TypeError, "stage 0 must be a Stage", lambda: StagewiseSolver([{"Q": 1}])),
        (TypeError, "setting 'h_u'", lambda: StagewiseSolver([Stage(Q=1)], h_u=[])),
        (ValueError, "no stage 4", lambda: solver.update(4, c=0)),
        (TypeError, "unknown block 'S'", lambda: solver.update("g", S=1)),
        (ValueError, r"g: c\[0\] cannot be nan", lambda: solver.update("g", c=np.nan)),
        (TypeError, "a vector for each stage", lambda: solver.solve(3)),
        (ValueError, "has 2 parts", lambda: solver.solve([[0], [0]])),
        (ValueError, "stage 1: warm_start has length 3", lambda: solver.solve(np.zeros((4, 3)))),
        (ValueError, "x has length 2", lambda: solver.shift(WarmStart([1, 2]))),
    ):
        with pytest.raises(error, match=message):
            call()


def test_a_shift_moves_the_leading_variables_and_rows_of_equal_number():
    inner = Stage(Q=np.eye(3), A=np.ones((2, 3)), C=np.ones(3))
    solver = StagewiseSolver([inner, inner, Stage(Q=np.eye(2), A=[1, 1], D=[1, 1])], Globals(Q=1))
    moved = solver.shift(WarmStart(range(9), range(5), range(3), range(9)))
    assert moved.x.tolist() == moved.z_box.tolist() == [3, 4, 5, 6, 7, 5, 6, 7, 8]
    assert moved.y.tolist() == [2, 3, 2, 3, 4]
    assert moved.z.tolist() == [1, 2, 2]
    alone = solver.shift([[0, 1, 2], [3, 4, 5], [6, 7], [8]])
    assert (alone.x.tolist(), alone.y) == (moved.x.tolist(), None)


def test_warm_starts():
    stages, g = full_problem()
    solver, qp = StagewiseSolver(stages, g), by_hand(stages, g)
    cold = solver.solve()
    assert solver.solve(cold).info.iterations < cold.info.iterations
    for start in (cold.x, [*cold.x, cold.g], solver.shift(cold)):
        assert_solved(qp, solver.solve(start).stacked)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_new_values_need_no_stacking_and_a_new_nonzero_needs_it_once(form):
    stages, g = full_problem()
    solver = StagewiseSolver(with_blocks(stages, 1, Q=form(np.diag(np.diag(stages[1].Q)))), g)
    solver.update(1, Q=form(stages[1].Q))
    stack = solver._stack
    assert_same(solver, stages, g)
    other, _ = full_problem(1)
    other = with_blocks(other, 1, A=form(np.triu(other[1].A)), S=form(0 * other[1].S))
    solver.replace(other, g)
    assert_allclose(
        solver.solve().stacked.x, StagewiseSolver(other, g).solve().stacked.x, atol=1e-6
    )
    solver.update(1, **{name: form(getattr(stages[1], name)) for name in "AS"})
    solver.replace(stages, g)
    assert_same(solver, stages, g)
    assert solver._stack is stack


def test_vectors_added_by_an_update_last_until_a_replacement():
    stages = [Stage(Q=np.eye(2), c=-np.ones(2), C=np.eye(2), h=5)] * 2
    solver = StagewiseSolver(stages)
    solver.update(0, x_u=np.array([0.5, 2]))
    solver.replace(stages)
    assert_allclose(solver.solve().x, np.ones((2, 2)), atol=1e-6)
    solver.update(0, x_u=np.array([0.5, 2]))
    solver.update(1, C=[[5, 5]])  # The one number h fills any size.
    assert_allclose(solver.solve().x, [[0.5, 1], [0.5, 0.5]], atol=1e-6)
