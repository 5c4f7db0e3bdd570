"""The terminal weight "riccati", quickly enough to follow new dynamics at every step."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import scipy.linalg

from solver_arrow.arrays import Array

RICCATI_DATA = ("A", "B", "Q", "R", "S")

_MOST_DOUBLINGS = 30
_DECAYED = 1e-9
_RESIDUAL_SHARE = 1e-11


def riccati(data: Mapping[str, Array]) -> Array:
    """The cost of going on for ever with the last stage's matrices and no limits."""
    A, B, Q, R, S = (data[name][-1] for name in RICCATI_DATA)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        weight = _by_doubling(A, B, Q, R, S)
        if weight is not None and _satisfies(weight, A, B, Q, R, S):
            return weight[np.newaxis]
    # The QZ method is slower, but also takes a singular R, and unstable modes that cost nothing.
    try:
        found: Array = scipy.linalg.solve_discrete_are(A, B, Q, R, s=S)
    except ValueError as error:
        raise ValueError(
            'Q_N="riccati" has no stabilising solution for the last stage\'s A, B, Q, R and S'
        ) from error
    return (found + found.T)[np.newaxis] / 2


def _by_doubling(A: Array, B: Array, Q: Array, R: Array, S: Array) -> Array | None:
    """After k rounds, H is the cost of 2ᵏ steps. F decays only if the closed loop is stable."""
    n, identity = len(A), np.eye(len(A))
    solved = np.linalg.solve(R, np.hstack([B.T, S.T]))
    F, G, H = A - B @ solved[:, n:], B @ solved[:, :n], Q - S @ solved[:, n:]
    for _ in range(_MOST_DOUBLINGS):
        ahead = np.linalg.inv(identity + G @ H)
        F_ahead, ahead_F = F @ ahead, ahead @ F
        F, G, H = F_ahead @ F, G + F_ahead @ G @ F.T, H + F.T @ H @ ahead_F
        if np.vdot(F, F) < _DECAYED**2:
            weight: Array = (H + H.T) / 2
            return weight
    return None


def _satisfies(X: Array, A: Array, B: Array, Q: Array, R: Array, S: Array) -> bool:
    """Each entry is held to the size of its own two states, whatever their units."""
    cross = A.T @ X @ B + S
    residual = A.T @ X @ A + Q - X - cross @ np.linalg.solve(R + B.T @ X @ B, cross.T)
    root = np.sqrt(X.diagonal())
    return bool((np.abs(residual) <= _RESIDUAL_SHARE * np.outer(root, root)).all())
