"""Bad data and settings raise an error that names the argument and the place."""

import re

import numpy as np
import pytest
import scipy.sparse as sp

import solver_arrow
from solver_arrow import MemoryLimitError, Solver

from .checks import assert_identical
from .qps import benchmark_qp, small_qp

CLEAN = small_qp().data()


def spoiled(name, place, value):
    part = CLEAN[name].toarray() if sp.issparse(CLEAN[name]) else CLEAN[name].copy()
    part[place] = value
    return {name: part}


def with_index(kind, index):
    matrix = kind(CLEAN["G"], copy=True)
    matrix.indices = matrix.indices.astype(np.int64)
    matrix.indices[-1] = index
    return {"G": matrix}


BAD_VALUES = [
    *((spoiled(name, (0, 1), np.nan), f"{name}[0, 1] is NaN") for name in "PAG"),
    *((spoiled(name, (0, 0), np.inf), f"{name}[0, 0] is infinite") for name in "PAG"),
    *((spoiled(name, 0, np.nan), f"{name}[0] is NaN") for name in CLEAN if name not in "PAG"),
    *((spoiled(name, 0, -np.inf), f"{name}[0] is infinite") for name in "cb"),
    *(({name: np.zeros(7)}, f"{name} has length 7") for name in CLEAN if name not in "PAG"),
    (spoiled("P", (0, 1), 2), "P is not symmetric: P[1, 0] = 1 but P[0, 1] = 2"),
    (spoiled("x_l", 2, 6), "x_l[2] = 6 is above x_u[2] = 5"),
    (spoiled("h_u", 1, -7), "h_l[1] = -4 is above h_u[1] = -7"),
    (spoiled("x_l", 3, np.inf), "x_l[3] = inf is infinite on the wrong side"),
    (spoiled("h_u", 0, -1e20), "h_u[0] = -1e+20 is infinite on the wrong side"),
    ({"P": np.ones((4, 3))}, "P must be square"),
    ({"P": np.zeros((0, 0))}, "P is empty"),
    ({"P": np.ones((2, 2, 2))}, "P must be a matrix"),
    ({"A": np.ones((1, 5))}, "A has 5 columns, but P has 4"),
    ({"G": [[1, 2], [3]]}, "G is not a rectangular array"),
    ({"c": np.ones((2, 2))}, "c must be a vector"),
    ({"c": np.ma.masked_equal([1, 2, 3, 4], 2)}, "c has masked entries"),
    (with_index(sp.csc_array, 9), "G has the row index 9"),
    (with_index(sp.csr_array, 9), "G has the column index 9"),
    (with_index(sp.csc_array, 2**32), "G has an index that does not fit"),
]
BAD_TYPES = [
    ({"c": list("abcd")}, "c must hold real numbers"),
    ({"c": 1j * np.ones(4)}, "c must hold real numbers"),
    ({"P": sp.csr_array(1j * np.eye(4))}, "P must hold real numbers"),
    ({"b": {"value": 2}}, "b must hold real numbers"),
]
BAD_DATA = [
    pytest.param(change, error, message, id=message)
    for error, cases in ((ValueError, BAD_VALUES), (TypeError, BAD_TYPES))
    for change, message in cases
]


@pytest.mark.parametrize(("change", "error", "message"), BAD_DATA)
def test_bad_data_is_refused_and_leaves_a_solver_as_it_was(change, error, message):
    with pytest.raises(error, match=re.escape(message)):
        Solver(**CLEAN | change)

    solver = Solver(**CLEAN)
    before = solver.solve()
    harmless = {"P": 2 * CLEAN["P"], "c": -CLEAN["c"], "b": [1]}
    with pytest.raises(error, match=re.escape(message)):
        solver.update(**harmless | change)
    assert_identical(solver.solve(), before)


@pytest.mark.parametrize("name", ["P", "c", "A", "b", "G"])
def test_a_missing_part_is_named(name):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        Solver(**CLEAN | {name: None})


@pytest.mark.parametrize(
    ("name", "senseless", "mistyped"),
    [
        ("eps_abs", [-1, np.nan, np.inf], ["1e-6", None, True]),
        ("eps_rel", [-1, np.nan, np.inf], ["1e-6"]),
        ("max_iter", [0, -(10**30)], [2.5, None, np.inf]),
        ("time_limit", [0, -1, np.nan], ["soon"]),
        ("threads", [0, -1], [1.5, "2"]),
        ("memory_limit", [0, np.nan], ["1 GB"]),
        ("ordering", ["amd", ""], [None]),
        ("isa", ["neon", "AVX2"], [2]),
        ("verbose", [], ["yes", 2, np.ones(2)]),
    ],
)
def test_bad_settings_are_named(name, senseless, mistyped):
    for error, values in ((ValueError, senseless), (TypeError, mistyped)):
        for value in values:
            with pytest.raises(error, match=name):
                Solver(**CLEAN, **{name: value})


def test_both_tolerances_cannot_be_zero():
    with pytest.raises(ValueError, match="eps_abs and eps_rel"):
        Solver(**CLEAN, eps_abs=0, eps_rel=0)


def test_an_unknown_setting_gets_a_suggestion():
    with pytest.raises(TypeError, match="'max_iters': did you mean 'max_iter'"):
        solver_arrow.solve(**CLEAN, max_iters=5)


@pytest.mark.parametrize("name", ["avx512", "avx2", "sse", "portable"])
def test_an_instruction_set_is_used_or_refused(name):
    if name in solver_arrow.available_isas():
        assert Solver(**CLEAN, isa=name).isa == name
    else:
        with pytest.raises(ValueError, match=f"'{name}' is not available on this CPU"):
            Solver(**CLEAN, isa=name)


def test_the_memory_limit_is_adjustable_and_its_error_holds_the_estimate(ordering):
    data = benchmark_qp("spring_mass", M=10).data() | {"ordering": ordering}
    needed = Solver(**data, memory_limit=None).structure.factor_bytes
    with pytest.raises(MemoryLimitError, match="memory_limit") as refusal:
        Solver(**data, memory_limit=needed / 10)
    estimate = int(re.search(r"(\d+) bytes", str(refusal.value))[1])
    assert needed / 10 < estimate <= 2 * needed
    assert Solver(**data, memory_limit=2 * needed).solve().status == "solved"


def test_an_update_over_the_memory_limit_leaves_the_solver_as_it_was():
    n = 300
    solver = Solver(sp.eye(n), np.ones(n), memory_limit=100_000)
    before = solver.solve()
    with pytest.raises(MemoryLimitError):
        solver.update(P=np.eye(n) + 1e-3, c=np.zeros(n))
    assert_identical(solver.solve(), before)
