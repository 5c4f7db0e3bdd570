"""A linear system with a quadratic cost, and the parts of it that cost nothing.

`dynamics` is [A B] and `weight` is [Q S; Sᵀ R], both on (x, u). What counts as zero is decided in
units that the data themselves give, so that it does not depend on the user's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from solver_arrow.arrays import Array

_ROUNDING = 1e-14  # Of the data, against the largest entry.
_NEGLIGIBLE = 1e-11  # In a System, whose columns are of size 1.
_CANCELLED = 1e-8  # The most that rounding leaves of a weight, against its own diagonal.
# The eigenvalues of a Jordan block, and their vectors, are inexact by far more than rounding.
_SUSPECT, _REPEATED = 0.03, 5e-3
_MOST_REFINEMENTS = 30


def without_rounding(dynamics: Array, weight: Array) -> tuple[Array, Array]:
    """Zeroes what rounding left in place of a zero, such as cos(π/2).

    An entry that is tiny in the given units may be real. It goes only if it is also negligible
    beside the other ways to the cost, or beside the other ways from the inputs.
    """
    n, gains, costs = len(dynamics), abs(dynamics), abs(weight)
    largest = np.full(len(weight), gains[:, n:].max(initial=0))
    largest[:n] = gains.diagonal().max()
    tiny_gain = (gains > 0) & (gains <= _ROUNDING * largest)
    rows = costs.max(axis=1)
    tiny_cost = (rows > 0) & (rows <= _ROUNDING * rows.max())
    tiny_cost[n:] &= weight.diagonal()[n:] <= 0  # A tiny R is a common wish, and changes the limit.
    if not (tiny_gain.any() or tiny_cost.any()):
        return dynamics, weight
    seen = _effect_on_cost(dynamics, weight)
    inputs = np.where(seen[n:] > 0, 1 / seen[n:], 0)
    driven = (gains[:, n:] * inputs).max(axis=1, initial=0)
    reached = np.concatenate([_along_paths(gains[:, :n].T, driven), inputs])
    unseen = gains * seen[:n, np.newaxis] <= _NEGLIGIBLE * seen
    unreached = (gains * reached <= _NEGLIGIBLE * reached[:n, np.newaxis]) & (reached > 0)
    paid = costs * np.outer(reached, reached)
    kept = ~(tiny_cost & (reached > 0) & (paid.max(axis=1) <= _NEGLIGIBLE * paid[:n, :n].max()))
    return dynamics * ~(tiny_gain & (unseen | unreached)), weight * np.outer(kept, kept)


def _effect_on_cost(dynamics: Array, weight: Array) -> Array:
    """For each state and input, the root of the cost of one unit, now or through the dynamics."""
    n, gains, own = len(dynamics), abs(dynamics), np.sqrt(abs(weight.diagonal()))
    states = _along_paths(gains[:, :n], own[:n])
    inputs = (states[:, np.newaxis] * gains[:, n:]).max(axis=0)
    return np.concatenate([states, np.maximum(own[n:], inputs)])


def _along_paths(gains: Array, start: Array) -> Array:
    """The largest entry of start·gainsᵏ over single paths, once no cycle gains anything."""
    gains = gains / max(1, abs(np.linalg.eigvals(gains)).max())
    for _ in gains:
        start, before = np.maximum(start, (start[:, np.newaxis] * gains).max(axis=0)), start
        if np.array_equal(start, before):
            break
    return start


@dataclass(frozen=True, eq=False)
class System:
    """x⁺ = Ax + Bu at the cost |Cx + Du|². Its state is `coordinates` times that of the whole.

    Dividing out one of a pair of complex modes makes the matrices complex.
    """

    A: Any
    B: Any
    C: Any
    D: Any
    coordinates: Any

    def quadratic(self) -> tuple[Any, Any]:
        """The dynamics and the weight."""
        output = np.hstack([self.C, self.D])
        return np.hstack([self.A, self.B]), output.conj().T @ output

    def riccati_step(self, root: Any) -> Any:
        """From the cost |root·x|² to that of one step more."""
        of_x, of_u = np.vstack([self.C, root @ self.A]), np.vstack([self.D, root @ self.B])
        removable = _range(of_u / (abs(root) @ abs(self.B)).max(axis=0, initial=1))
        return np.linalg.qr(of_x - removable @ (removable.conj().T @ of_x), mode="r")

    def without_free_inputs(self) -> tuple["System", int]:
        """A system whose D has full rank, and the Riccati steps from its cost to this one's.

        Inputs that cost nothing choose some directions of the next state at will. Those directions
        then are inputs, and no longer states.
        """
        system, steps = self, 0
        while (paid := _range(system.D.T)).shape[1] < len(paid):
            A, B, C, D = system.A, system.B, system.C, system.D
            chosen = _range(B - B @ paid @ paid.T)
            B, D = np.hstack([B @ paid, A @ chosen]), np.hstack([D @ paid, C @ chosen])
            system = System(A, B, C, D, system.coordinates)._modulo(chosen)
            steps += chosen.size > 0
        return system, steps

    def without_free_modes(self) -> "System":
        """Without the modes that may not decay, and that some input keeps at no cost."""
        system = self
        while (direction := system._free_mode()) is not None:
            system = system._modulo(direction[:, np.newaxis])
        return system

    def least_controllable_mode(self) -> tuple[complex, Array]:
        """Of those that do not decay: its eigenvalue, and the size of each whole state in it."""
        pencil = np.vstack([self.A.T, self.B.T])
        eigenvalues = np.linalg.eigvals(self.A)
        lasting = eigenvalues[abs(eigenvalues) >= min(1 - _REPEATED, abs(eigenvalues).max())]
        modes = [_nearest_zero(pencil, len(self.A), eigenvalue) for eigenvalue in lasting]
        _, eigenvalue, left = min(modes, key=lambda m: (max(m[0], _NEGLIGIBLE), -abs(m[1])))
        return eigenvalue, abs(left @ self.coordinates)

    def _free_mode(self) -> Any:
        """An x that has a u with Ax + Bu = λx and Cx + Du = 0, or None."""
        n, pencil = len(self.A), np.block([[self.A, self.B], [self.C, self.D]])
        feedback = -np.linalg.pinv(self.D) @ self.C
        eigenvalues, vectors = np.linalg.eig(self.A + self.B @ feedback)
        motions = np.vstack([vectors, feedback @ vectors])
        costs = np.linalg.norm(pencil[n:] @ motions, axis=0) / np.linalg.norm(motions, axis=0)
        for cost, eigenvalue in sorted(zip(costs, eigenvalues, strict=True), key=lambda m: m[0]):
            # The vectors of a repeated eigenvalue are any of their combinations.
            repeated = (abs(eigenvalues - eigenvalue) <= _REPEATED).sum() > 1
            if abs(eigenvalue) >= 1 - _SUSPECT and (repeated or cost <= _SUSPECT):
                distance, _, motion = _nearest_zero(pencil, n, eigenvalue)
                if distance <= _NEGLIGIBLE * max(1, abs(pencil).max()):
                    return motion[:n]
        return None

    def _modulo(self, directions: Any) -> "System":
        """Eliminates one state for each direction. Unlike a rotation, that mixes no scales."""
        n, count = directions.shape
        order = scipy.linalg.qr(directions.T, mode="r", pivoting=True)[1] if count else np.arange(n)
        gone, kept = order[:count], order[count:]
        identity = np.eye(n)
        T = identity[kept] - directions[kept] @ np.linalg.solve(directions[gone], identity[gone])
        A, C = T @ self.A[:, kept], self.C[:, kept]
        return System(A, T @ self.B, C, self.D, T @ self.coordinates)


class Units:
    """The states and inputs that the cost depends on, scaled to an effect of about 1 on it."""

    def __init__(self, dynamics: Array, weight: Array) -> None:
        self.size, effect = len(dynamics), _effect_on_cost(dynamics, weight)
        used = np.flatnonzero(effect)
        self.states = used[used < self.size]
        n, scale = self.states.size, np.exp2(np.round(np.log2(effect[used])))
        self.scale = scale[:n]
        A, B = np.hsplit(dynamics[np.ix_(self.states, used)] * self.scale[:, None] / scale, [n])
        C, D = np.hsplit(_output(weight[np.ix_(used, used)] / scale / scale[:, None]), [n])
        self.system = System(A, B, C, D, np.eye(n))

    def restored(self, X: Array) -> Array:
        """A weight on the system's states as one on the user's."""
        whole = np.zeros((self.size, self.size))
        whole[np.ix_(self.states, self.states)] = X * np.outer(self.scale, self.scale)
        return whole


def _output(weight: Array) -> Any:
    """[C D], whose square is the weight. A negative eigenvalue shows how large its rounding is."""
    root = np.sqrt(weight.diagonal().clip(0))
    inverse = np.where(root > 0, 1 / root, 0)
    values, vectors = np.linalg.eigh(weight * np.outer(inverse, inverse))
    rounding = np.minimum(_ROUNDING * values.max(initial=0) * inverse**2 @ vectors**2, _CANCELLED)
    real = values > np.maximum(rounding, -10 * values.min(initial=0))
    return (vectors[:, real] * np.sqrt(values[real])).T * root


def _range(matrix: Any) -> Any:
    """An orthonormal basis, without what is negligible."""
    left, values, _ = np.linalg.svd(matrix, full_matrices=False)
    return left[:, values > _NEGLIGIBLE]


def _nearest_zero(pencil: Any, n: int, eigenvalue: complex) -> tuple[float, complex, Any]:
    """The least |(pencil - λ[I 0; 0 0])v| for a unit v and a λ near the eigenvalue, λ, and v."""
    shift = np.zeros(pencil.shape)
    shift[:n, :n] = np.eye(n)
    best: tuple[float, complex, Any] = (np.inf, eigenvalue, None)
    eigenvalue = eigenvalue if eigenvalue.imag else eigenvalue.real
    for _ in range(_MOST_REFINEMENTS):
        left, values, right = np.linalg.svd(pencil - eigenvalue * shift)
        if not values[-1] < 0.9 * best[0]:
            break
        best = values[-1], eigenvalue, right[-1].conj()
        # Gauss-Newton: the other singular vectors take up all but this part of a change of λ.
        slope = left[:, values.size - 1 :].conj().T @ (shift @ best[2])
        if not slope.any():
            break
        eigenvalue += values[-1] * slope[0].conj() / np.vdot(slope, slope).real
    return best
