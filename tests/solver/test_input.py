"""Input as people bring it gives the answer of the clean form, and is left unchanged."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import solver_arrow

from .checks import assert_identical
from .qps import small_qp

CLEAN = small_qp().data()
DENSE = {name: part.toarray() if sp.issparse(part) else part for name, part in CLEAN.items()}
SPARSE_FORMATS = ("csc", "csr", "coo", "bsr", "dia", "dok", "lil")


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def wide_indices(dense):
    matrix = sp.csc_array(dense)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def messy(kind, dense):
    """Every entry stored, zeros too, in two halves and from last to first."""
    lines = dense if kind is sp.csr_array else dense.T
    count, length = lines.shape
    indices = np.tile(np.arange(length)[::-1], 2 * count)
    values = np.tile(lines[:, ::-1] / 2, 2).ravel()
    return kind((values, indices, 2 * length * np.arange(count + 1)), shape=dense.shape)


ANY_ARRAY = {
    "dense": np.array,
    "list": np.ndarray.tolist,
    "int8": lambda a: a.astype(np.int8),
    "int64": lambda a: a.astype(np.int64),
    "float32": lambda a: a.astype(np.float32),
    "longdouble": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "objects": lambda a: a.astype(object),
    "Fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "backwards": lambda a: a[::-1].copy()[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "sparse": sp.coo_array,
}
MATRICES = {
    **{
        f"{form}_{kind}": getattr(sp, f"{form}_{kind}")
        for form in SPARSE_FORMATS
        for kind in ("array", "matrix")
    },
    "np.matrix": lambda a: sp.csr_matrix(a).todense(),
    "sparse int": lambda a: sp.csc_array(a.astype(np.int16)),
    "sparse float32": lambda a: sp.csr_array(a.astype(np.float32)),
    "64-bit indices": wide_indices,
    "messy csc": lambda a: messy(sp.csc_array, a),
    "messy csr": lambda a: messy(sp.csr_array, a),
    "messy coo": lambda a: messy(sp.csr_array, a).tocoo(),
}
VECTORS = {"column": lambda a: a[:, None], "row": lambda a: a[None], "tuple": tuple}
FORMS = {
    name: {key: form(part) for key, part in DENSE.items() if part.ndim in dimensions}
    for forms, dimensions in ((ANY_ARRAY, (1, 2)), (MATRICES, (2,)), (VECTORS, (1,)))
    for name, form in forms.items()
} | {
    "upper P": {"P": np.triu(DENSE["P"])},
    "lower P": {"P": sp.tril(CLEAN["P"])},
    "upper P with stored zeros": {"P": messy(sp.csc_array, np.triu(DENSE["P"]))},
    "one row as a vector": {"A": DENSE["A"][0], "b": 2},
}


def contents(data):
    """Without the flags that SciPy caches on a matrix."""
    fields = ("data", "indices", "indptr", "coords", "rows", "offsets", "_dict")
    return pickle.dumps(
        [
            [vars(part).get(field) for field in fields] if sp.issparse(part) else part
            for part in data.values()
        ]
    )


@pytest.mark.parametrize("form", FORMS)
def test_same_answer_as_the_clean_form(form):
    expected, data = solver_arrow.solve(**CLEAN), CLEAN | FORMS[form]
    before = contents(data)
    assert expected.status == "solved"
    assert_identical(solver_arrow.solve(**data), expected)

    solver = solver_arrow.Solver(np.eye(4), np.zeros(4))
    solver.update(**data)
    assert_identical(solver.solve(), expected)
    assert contents(data) == before


def test_the_data_are_copied():
    data = small_qp().data()
    solver = solver_arrow.Solver(**data)
    for part in data.values():
        (part.data if sp.issparse(part) else part)[:] = np.nan
    assert_identical(solver.solve(), solver_arrow.solve(**CLEAN))


@pytest.mark.parametrize("empty", [[], np.zeros((0, 4)), np.zeros((0, 0)), sp.csr_array((0, 4))])
def test_empty_matrices_are_no_constraints(empty):
    P, c = CLEAN["P"], CLEAN["c"]
    assert_identical(solver_arrow.solve(P, c, empty, [], empty, [], []), solver_arrow.solve(P, c))


@pytest.mark.parametrize("far", [np.inf, 1e20, 1e30, 10**25, np.float32(3e38)])
def test_sides_from_1e20_on_are_infinite(far):
    sides = {"h_l": [-far] * 3, "x_u": [far] * 4}
    expected = solver_arrow.solve(**CLEAN | dict.fromkeys(sides))
    assert_identical(solver_arrow.solve(**CLEAN | sides), expected)
    assert solver_arrow.solve([[0]], [-1], x_u=[far]).status == "dual_infeasible"


def test_one_variable_from_plain_numbers():
    assert_allclose(solver_arrow.solve(2, -6, x_u=1).x, [1], atol=1e-7)


def test_duplicates_do_not_overflow_a_small_type():
    P = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert_allclose(solver_arrow.solve(P, [-200]).x, [1])


def test_asymmetry_from_rounding_is_accepted():
    P = DENSE["P"] + 1e-14 * np.eye(4, k=2)
    assert_allclose(solver_arrow.solve(**CLEAN | {"P": P}).x, solver_arrow.solve(**CLEAN).x)


def test_settings_may_be_numpy_numbers():
    options = {"max_iter": np.int64(100), "eps_abs": np.float32(1e-6), "verbose": np.False_}
    assert solver_arrow.solve(**CLEAN, **options, threads=1.0).status == "solved"
