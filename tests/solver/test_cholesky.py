"""The factorisation on its own, against NumPy's."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from solver_arrow import Cholesky, MemoryLimitError, NotPositiveDefiniteError

from .qps import random_matrix


def definite(rng, pattern):
    """A well-conditioned matrix with the pattern, made symmetric."""
    half = np.tril(rng.uniform(-1, 1, pattern.shape) * pattern, -1)
    return half + half.T + np.diag(1 + np.abs(half + half.T).sum(axis=0))


def arrow_pattern(sizes, width):
    stage = np.repeat(np.arange(len(sizes) + 1), [*sizes, width])
    return (abs(stage[:, None] - stage) <= 1) | (stage[:, None] == len(sizes))


def assert_factorises(matrix, **options):
    cholesky = Cholesky(matrix, **options).factor(matrix)
    order = cholesky.structure.permutation
    expected = np.linalg.cholesky(matrix[np.ix_(order, order)])
    assert_allclose(cholesky.L.toarray(), expected, atol=1e-12)
    x = np.cos(np.arange(len(matrix)))
    assert_allclose(cholesky.solve(matrix @ x), x, atol=1e-12)


def test_dense_matrices_of_every_small_size(isa, ordering):
    rng = np.random.default_rng(0)
    for n in (*range(1, 42), 63, 64, 65, 97, 131, 257):
        assert_factorises(definite(rng, np.ones((n, n))), isa=isa, ordering=ordering)


def test_block_tridiagonal_arrow_matrices_of_every_small_size(isa, ordering):
    rng = np.random.default_rng(0)
    for size in (*range(1, 20), 25, 33):
        for width in (0, 1 + size % 5, 9 + size % 9):
            pattern = arrow_pattern([size, size, *rng.integers(1, size + 3, 3)], width)
            assert_factorises(definite(rng, pattern), isa=isa, ordering=ordering)


@pytest.mark.parametrize("density", [0, 0.02, 0.1])
def test_matrices_without_structure(density, isa, ordering):
    rng = np.random.default_rng(0)
    for n in (2, 7, 30, 75, 151):
        pattern = random_matrix(rng, n, n, density) != 0
        assert_factorises(definite(rng, pattern), isa=isa, ordering=ordering)


@pytest.fixture
def matrix():
    return definite(np.random.default_rng(0), arrow_pattern([3, 4, 2, 5], 2))


def test_one_analysis_serves_every_matrix_within_the_pattern(matrix):
    cholesky, rhs = Cholesky(sp.triu(matrix) != 0), np.arange(len(matrix))
    for values in (matrix, np.diag(matrix.diagonal()), matrix + np.eye(len(matrix))):
        solution = cholesky.factor(sp.tril(values)).solve(rhs)
        assert_allclose(solution, np.linalg.solve(values, rhs), atol=1e-12)


def test_many_right_sides(matrix):
    rhs = np.eye(len(matrix), 3)
    assert_allclose(matrix @ Cholesky(matrix).factor(matrix).solve(rhs), rhs, atol=1e-12)
    assert_array_equal(rhs, np.eye(len(matrix), 3))


@pytest.mark.parametrize("place", [0, 7, -1])
def test_an_indefinite_matrix_leaves_no_factor(matrix, place, isa):
    cholesky, indefinite = Cholesky(matrix, isa=isa).factor(matrix), matrix.copy()
    indefinite[place, place] = 0
    with pytest.raises(NotPositiveDefiniteError):
        cholesky.factor(indefinite)
    with pytest.raises(RuntimeError, match="call factor"):
        cholesky.solve(matrix[0])
    assert cholesky.factor(matrix).solve(matrix[0])[0] == pytest.approx(1)


def test_bad_input_is_named_and_keeps_the_factor(matrix):
    cholesky = Cholesky(matrix).factor(matrix)
    for call, argument, message in (
        (cholesky.factor, matrix + 1, "outside the analysed pattern"),
        (cholesky.factor, np.eye(3), "matrix has 3 rows"),
        (cholesky.factor, matrix + np.tril(matrix), "matrix is not symmetric"),
        (cholesky.factor, matrix * np.nan, r"matrix\[0, 0\] is NaN"),
        (cholesky.solve, np.ones(3), "length 3"),
        (cholesky.solve, np.r_[1, matrix[0, 1:] * np.nan], r"rhs\[1\] is not finite"),
        (cholesky.solve, np.ones((2, 2, 2)), "rhs must be a vector or a matrix"),
        (Cholesky, np.ones((2, 3)), "matrix must be square"),
    ):
        with pytest.raises(ValueError, match=message):
            call(argument)
    assert cholesky.solve(matrix[0])[0] == pytest.approx(1)


def test_the_memory_limit(matrix):
    with pytest.raises(MemoryLimitError):
        Cholesky(matrix, memory_limit=100)
