"""Checks of answers and certificates in the original QP, with no help from the solver."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import solver_arrow
from arrowbench.verify import verify

PARTS = ("x", "y", "z", "z_box")


def solve(qp, tolerance=1e-8, **options):
    return solver_arrow.solve(**qp.data(), eps_abs=tolerance, eps_rel=tolerance, **options)


def residuals(qp, result):
    return verify(qp, result.x, result.y, result.z, result.z_box)


def objective(qp, x):
    return x @ (qp.P @ x) / 2 + qp.c @ x


def assert_solved(qp, result, tolerance=1e-8):
    assert result.status == "solved"
    assert result.certificate is None
    assert residuals(qp, result).worst <= 1.1 * tolerance


def assert_optimum(qp, result, x, tolerance=1e-8):
    assert_solved(qp, result, tolerance)
    slack = 100 * tolerance * (1 + abs(qp.c @ x))
    assert_allclose(objective(qp, result.x), objective(qp, x), rtol=0, atol=slack)


def assert_identical(result, expected):
    assert (result.status, result.info.iterations) == (expected.status, expected.info.iterations)
    for part in PARTS:
        assert_array_equal(getattr(result, part), getattr(expected, part), err_msg=part)


def assert_primal_infeasible(qp, result):
    """Farkas: a sum of constraints that reads 0 ≤ something negative."""
    assert result.status == "primal_infeasible"
    proof = result.certificate
    assert np.abs(np.r_[proof.y, proof.z, proof.z_box]).max() == 1
    assert_allclose(qp.A.T @ proof.y + qp.G.T @ proof.z + proof.z_box, 0, atol=1e-7)
    bound = qp.b @ proof.y
    for z, lower, upper in ((proof.z, qp.h_l, qp.h_u), (proof.z_box, qp.x_l, qp.x_u)):
        bound += z[z > 0] @ upper[z > 0] + z[z < 0] @ lower[z < 0]
    assert bound < 0


def assert_dual_infeasible(qp, result):
    """A direction in which the cost falls for ever, and no constraint is in the way."""
    assert result.status == "dual_infeasible"
    ray = result.certificate.x
    assert np.abs(ray).max() == 1
    assert qp.c @ ray < 0
    assert_allclose(np.r_[qp.P @ ray, qp.A @ ray], 0, atol=1e-7)
    for move, lower, upper in ((qp.G @ ray, qp.h_l, qp.h_u), (ray, qp.x_l, qp.x_u)):
        assert (move[np.isfinite(upper)] <= 1e-7).all()
        assert (move[np.isfinite(lower)] >= -1e-7).all()
