"""The kernels against NumPy. test_cholesky.py sweeps potrf, trsm and trsv through the factor."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from solver_arrow import _core, available_isas
from solver_arrow.arrays import as_csc

VARIABLE, EQUALITY, INEQUALITY = range(3)
SIZES = [*range(1, 15), 17, 23, 24, 25, 37]


def in_tiles(matrix):
    """Stack after stack, tile under tile, and each tile by columns."""
    rows, columns = matrix.shape
    return matrix.reshape(rows // 4, 4, columns // 4, 4).transpose(2, 0, 3, 1).ravel()


@pytest.mark.parametrize("height", [1, 2, 3])
def test_gemm_and_syrk(isa, height):
    rng = np.random.default_rng(height)
    for b_height, tiles in product([1, 2, 3], range(14)):
        A = rng.normal(size=(4 * height, 4 * tiles))
        B = A if b_height == height else rng.normal(size=(4 * b_height, 4 * tiles))
        C, beyond = rng.normal(size=(4 * height, 4)), rng.normal(size=16)
        stack = np.concatenate([in_tiles(C), beyond])
        found = _core._subtract_product(
            isa, stack, height, in_tiles(A), in_tiles(B), b_height, tiles
        )
        assert_allclose(found[:-16], in_tiles(C - A @ B[:4].T), rtol=0, atol=1e-13)
        assert np.array_equal(found[-16:], beyond)


@pytest.mark.skipif("avx2" not in available_isas(), reason="needs builds with and without FMA")
def test_the_kernels_under_test_are_those_of_the_named_set(isa):
    # Only a fused multiply-add keeps the last term of (1 + e)² = 1 + 2e + e².
    e = 2.0**-30
    factor = in_tiles((1 + e) * np.eye(4))
    found = _core._subtract_product(isa, np.full(16, 1 + 2 * e), 1, factor, factor, 1, 1)
    assert found[0] == (-(e**2) if isa.startswith("avx") else 0)


def quasi_definite(rng, n, rows, coupled):
    root = rng.normal(size=(n, n)) if coupled else np.zeros((n, n))
    C = rng.normal(size=(rows, n))
    kinds = np.concatenate([np.full(n, VARIABLE), rng.integers(EQUALITY, INEQUALITY + 1, rows)])
    weights = np.where(kinds[n:] == EQUALITY, 0.5, rng.uniform(1, 2, rows))
    P = root @ root.T + np.diag(rng.uniform(1, 2, n))
    return np.block([[P, C.T], [C, -np.diag(weights)]]), kinds.astype(np.int32)


def apply_and_solve(isa, ordering, K, kinds, x):
    off_diagonal = as_csc(sp.csc_array(K - np.diag(K.diagonal())), "K")
    return _core._apply_and_solve(isa, ordering, off_diagonal, kinds, K.diagonal().copy(), x)


def test_products_and_condensed_solves(isa, ordering):
    rng = np.random.default_rng(0)
    families = set()
    for n, rows, coupled in product(SIZES, [0, *SIZES[::2]], [False, True]):
        K, kinds = quasi_definite(rng, n, rows, coupled)
        x = rng.normal(size=n + rows)
        applied, solved, failures, order = apply_and_solve(isa, ordering, K, kinds, x)
        assert failures == 0
        assert_allclose(applied, K @ x - K.diagonal() * x, rtol=0, atol=1e-11)
        assert_allclose(solved, np.linalg.solve(K, x), rtol=0, atol=1e-11)
        families.add(order.split("/")[0])
    assert families >= ({"primal", "dual"} if ordering == "auto" else {"given"})


@pytest.mark.parametrize("value", [-1e6, np.nan])
def test_a_pivot_of_the_wrong_sign_is_counted_wherever_it_lies(isa, value):
    for place in range(13):
        K, kinds = quasi_definite(np.random.default_rng(place), 13, 0, coupled=True)
        off_diagonal = as_csc(sp.csc_array(K - np.diag(K.diagonal())), "K")
        diagonal = np.where(np.arange(13) == place, value, K.diagonal())
        assert _core._apply_and_solve(isa, "auto", off_diagonal, kinds, diagonal, np.ones(13))[2]
