"""The terminal weight "riccati": the limit X of the Riccati recursion from zero.

Most problems have one semidefinite solution, which doubling finds quickly enough to follow new
dynamics at every step. The others have inputs that cost nothing, or modes that cost nothing and do
not decay. Those are divided out first, since rounding would give them a weight that grows.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg
from numpy.linalg import LinAlgError

from solver_arrow.arrays import Array
from solver_arrow.stagewise._system import Units, without_rounding

RICCATI_DATA = ("A", "B", "Q", "R", "S")

_EPSILON = np.finfo(float).eps
_MOST_DOUBLINGS = 50
_MOST_NEWTON_STEPS = 60
_DECAYED = 1e-9
_INDEFINITE = 1e-6  # More than the rounding of single precision.
# Each entry of X is measured against its own two states, whatever their units.
_QUICK_RESIDUAL, _QUICK_ERROR, _SHARE_OF_LEAST_WEIGHT = 1e-11, 1e-10, 1e-6
_RESIDUAL, _ERROR = 1e-7, 1e-2

_REFUSAL = 'Q_N="riccati" has no stabilising solution for the last stage\'s A, B, Q, R and S: '


def riccati(data: Mapping[str, Array]) -> Array:
    """The cost of going on for ever with the last stage's matrices and no limits."""
    A, B, Q, R, S = (data[name][-1] for name in RICCATI_DATA)
    weight = np.concatenate([np.concatenate([Q, S], 1), np.concatenate([S.T, R], 1)])
    with np.errstate(all="ignore"):
        dynamics, weight = without_rounding(np.concatenate([A, B], 1), weight)
        if np.linalg.eigvalsh(_relative(weight, abs(weight.diagonal())))[0] < -_INDEFINITE:
            X = _of_indefinite_weight(dynamics, weight)
        elif (X := _by_doubling(dynamics, weight)) is None:
            X = _by_reduction(dynamics, weight)
    return np.array([(X + X.T) / 2])


def _by_doubling(dynamics: Array, weight: Array) -> Any:
    """None unless the closed loop is stable, and rounding has had no say in that."""
    with suppress(LinAlgError):
        X, transitions = _converged(*_without_cross_weight(dynamics, weight))
        sizes = np.maximum(X.diagonal(), weight.diagonal()[: len(X)])
        residual = abs(_relative(_residual(X, dynamics, weight)[0], sizes)).max()
        error = _EPSILON * _amplification(transitions, sizes)
        if residual <= _QUICK_RESIDUAL and (
            error <= _QUICK_ERROR
            or error <= _SHARE_OF_LEAST_WEIGHT * np.linalg.eigvalsh(_relative(X, sizes))[0]
        ):
            return X
    return None


def _by_reduction(dynamics: Array, weight: Array) -> Any:
    units = Units(dynamics, weight)
    whole = units.system
    reduced, delay = whole.without_free_inputs()
    reduced = reduced.without_free_modes()
    try:
        root = _square_root(_stabilising(*reduced.quadratic())) @ reduced.coordinates
        for _ in range(delay):
            root = whole.riccati_step(root)
        X, later = ((L.conj().T @ L).real for L in (root, whole.riccati_step(root)))
        if not abs(_relative(later - X, 1 + X.diagonal())).max(initial=0) <= _RESIDUAL:
            raise LinAlgError("the computed weight does not solve the Riccati equation")
    except LinAlgError:
        eigenvalue, shares = reduced.least_controllable_mode()
        states = units.states[shares >= shares.max() / 10].tolist()
        raise ValueError(
            f"{_REFUSAL}the mode with the eigenvalue {_printed(eigenvalue)}, in the states "
            f"{states}, has a cost and does not decay, and the inputs cannot steer it"
        ) from None
    return units.restored(X)


def _stabilising(dynamics: Any, weight: Any) -> Any:
    """Raises LinAlgError if there is no such solution, to within rounding."""
    n = len(dynamics)
    if n == 0:
        return np.zeros((0, 0))
    with suppress(LinAlgError):
        return _refined(_converged(*_without_cross_weight(dynamics, weight))[0], dynamics, weight)
    # The QZ method is slower, but does not invert a small R.
    A, B, weight = dynamics[:, :n], dynamics[:, n:], (weight + weight.conj().T) / 2
    try:
        X = scipy.linalg.solve_discrete_are(A, B, weight[:n, :n], weight[n:, n:], s=weight[:n, n:])
    except ValueError as error:
        raise LinAlgError(error) from None
    return _refined(X, dynamics, weight)


def _refined(X: Any, dynamics: Any, weight: Any) -> Any:
    """Newton's method. It needs a stable closed loop, and proves that the result has one."""
    last = np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        residual, closed_loop = _residual(X, dynamics, weight)
        correction, transitions = _converged(closed_loop, np.zeros(X.shape), residual)
        X = X + correction
        sizes = 1 + abs(X.diagonal())
        change = abs(_relative(correction, sizes)).max()
        error = _EPSILON * _amplification(transitions, sizes)
        if change <= _EPSILON or last <= change <= error:
            break
        last = change
    if not max(change, error) <= _ERROR:
        raise LinAlgError("the equation is too ill-conditioned")
    return X


def _of_indefinite_weight(dynamics: Array, weight: Array) -> Any:
    """The cost is bounded below while the inputs' Hessian stays definite at each horizon."""
    with suppress(LinAlgError):
        n = len(dynamics)
        np.linalg.cholesky(weight[n:, n:])
        X = np.zeros((n, n))
        for _, G, H in _doublings(*_without_cross_weight(dynamics, weight)):
            if np.linalg.eigvals(G @ H).real.min() <= -1:
                break
            residual = _relative(_residual(H, dynamics, weight)[0], abs(H.diagonal()))
            if np.array_equal(X, H) and abs(residual).max() <= _RESIDUAL:
                return X
            X = H
    raise ValueError(f"{_REFUSAL}the weights are indefinite, and the cost has no finite limit")


def _without_cross_weight(dynamics: Any, weight: Any) -> tuple[Any, Any, Any]:
    """A - BR⁻¹Sᵀ, BR⁻¹Bᵀ and Q - SR⁻¹Sᵀ."""
    n = len(dynamics)
    A, B = dynamics[:, :n], dynamics[:, n:]
    solved = np.linalg.solve(weight[n:, n:], np.concatenate([B.conj().T, weight[n:, :n]], 1))
    return A - B @ solved[:, n:], B @ solved[:, :n], weight[:n, :n] - weight[:n, n:] @ solved[:, n:]


def _doublings(F: Any, G: Any, H: Any) -> Iterator[tuple[Any, Any, Any]]:
    """After k rounds, H is the cost of 2ᵏ steps, and F takes their first state to their last."""
    identity = np.eye(len(F))
    for _ in range(_MOST_DOUBLINGS):
        yield F, G, H
        ahead, back = np.linalg.inv(identity + G @ H), F.conj().T
        F_ahead = F @ ahead
        F, G, H = F_ahead @ F, G + F_ahead @ G @ back, H + back @ H @ ahead @ F


def _converged(*start: Any) -> tuple[Any, list[Any]]:
    """The last H, and every F. Raises LinAlgError unless F decays."""
    transitions = []
    for F, _, H in _doublings(*start):
        transitions.append(F)
        size = np.vdot(F, F).real
        if size < _DECAYED**2:
            return (H + H.conj().T) / 2, transitions
        if not size < np.inf:
            break
    raise LinAlgError("the closed loop is not stable")


def _residual(X: Any, dynamics: Any, weight: Any) -> tuple[Any, Any]:
    """What one step of the recursion adds to X, and that step's closed loop."""
    n = len(X)
    hessian = weight[n:] + dynamics[:, n:].conj().T @ X @ dynamics
    policy = np.concatenate([np.eye(n), -np.linalg.solve(hessian[:, n:], hessian[:, :n])])
    loop = dynamics @ policy
    return policy.conj().T @ weight @ policy + loop.conj().T @ X @ loop - X, loop


def _amplification(transitions: list[Any], sizes: Array) -> float:
    """About Σ‖Fᵏ‖² over all steps: the error in X for each unit of error in one step."""
    squares = abs(np.array(transitions)) ** 2 @ np.where(sizes > 0, 1 / sizes, 0) @ sizes
    return float(np.ldexp(squares, np.arange(len(squares))).sum())


def _relative(matrix: Any, sizes: Array) -> Any:
    root = np.sqrt(np.where(sizes > 0, sizes, 1))
    return matrix / root / root[:, np.newaxis]


def _square_root(X: Any) -> Any:
    """L with LᴴL = X."""
    sizes = 1 + X.diagonal().real
    values, vectors = np.linalg.eigh(_relative(X, sizes))
    return (vectors * np.sqrt(values.clip(0))).conj().T * np.sqrt(sizes)


def _printed(eigenvalue: complex) -> str:
    real, imaginary = round(eigenvalue.real, 4) + 0.0, round(abs(eigenvalue.imag), 4)
    return f"{real:g} ± {imaginary:g}i" if imaginary else f"{real:g}"
