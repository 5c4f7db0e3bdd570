"""Derivatives where active bounds are dependent, or are met with a zero multiplier.

Write all constraints as rows l ≤ Cx ≤ u, with C = [A; G; I] and the multipliers λ. For a change
dc of the cost and dl, du of the bounds, x moves by the solution d of the directional QP

    minimise ½dᵀPd + dcᵀd   subject to   (Cd)_i = the change of its bound, where λ_i ≠ 0,
                                         dl_i ≤ (Cd)_i or (Cd)_i ≤ du_i at the other active bounds.

Dependent bounds leave a choice of λ. The right ones are those with which the optimal cost rises
most, and only with them does this QP have a solution.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver_arrow import _core
from solver_arrow.arrays import Array, Indices
from solver_arrow.derivatives import Derivative, Gradient, MatrixGradient
from solver_arrow.result import WarmStart

_Mask: TypeAlias = NDArray[np.bool_]

_POLISHED, _ACCURATE = 1e-11, 1e-9  # The tolerances for the solution, and for its changes.
_RATIO = 1e3  # Of a multiplier and its slack, if even the polished solution is an interior point.
_SAME = 1e-7  # Two slopes that agree to this share of their terms.
_ROUNDING = 1e-14
_LOOSENING = 0.01
_MOST_CHOICES = 4  # Of earlier multipliers to try. A QP takes about a tenth of the LP's time.
_MOST_ENTRIES = 256  # Of an argument whose gradient is checked entry by entry.

_NO_DERIVATIVE = "this derivative does not exist: "


class _Step(NamedTuple):
    change: Array  # Of x, and then of λ.
    multipliers: Array
    face: _Mask  # The rows that stay at a bound.


class Degenerate:
    """The last solution of a `Solver`. `set_up` makes the further solvers that it needs."""

    def __init__(self, solver: Any, set_up: Callable[..., Any], tolerance: float) -> None:
        self.data = solver.problem()
        start = WarmStart(*_core.active_bounds(solver._core, _RATIO)[0])
        for eps in (_POLISHED, tolerance):
            polished = set_up(**self.data, eps_abs=eps, eps_rel=eps)
            if polished.solve(start).status == "solved":
                break
        else:
            raise RuntimeError(f"{_NO_DERIVATIVE}the problem is on the edge of feasibility")
        (self.x, *multipliers), sides, strong = _core.active_bounds(polished._core, _RATIO)
        self.n, self.p, self.m = self.x.size, multipliers[0].size, multipliers[1].size
        self.sides = np.concatenate([np.ones(self.p), sides])
        self.equal = self._stacked(self.data, "l") == self._stacked(self.data, "u")
        self.multipliers = np.concatenate(multipliers) * np.concatenate([np.ones(self.p), strong])
        self.rng = np.random.default_rng(0)
        self.choices = deque([self.multipliers], _MOST_CHOICES)
        P, A, b, G = (self.data[name] for name in "PAbG")
        self.C = sp.vstack([A, G, sp.eye_array(self.n)], format="csr")
        self.set_up = partial(set_up, eps_abs=_ACCURATE, eps_rel=_ACCURATE)
        # The equalities stay equalities, since P may be convex only where they hold.
        self.solver = self.set_up(P, self.x, A, b, G)

    def derivative(self, changes: Mapping[str, Any]) -> Derivative:
        dc = changes.get("c", np.zeros(self.n))
        if (dP := changes.get("P")) is not None:
            whole = sp.triu(dP, 1).count_nonzero() and sp.tril(dP, -1).count_nonzero()
            both = dP @ self.x + dP.T @ self.x
            dc = dc + (both / 2 if whole else both - dP.diagonal() * self.x)
        dA, dG = (changes.get(name, 0 * self.data[name]) for name in "AG")
        dC = sp.vstack([dA, dG, sp.csc_array((self.n, self.n))])
        lower, upper = (self._stacked(changes, side) - dC @ self.x for side in "lu")
        # Equal bounds cannot cross, so the one that the multiplier selects takes the other along.
        crossed = self.equal & (lower > upper) & (self.multipliers != 0)
        lower[crossed] = upper[crossed] = np.where(self.sides < 0, lower, upper)[crossed]

        step = self._step(dc, lower, upper, dC)
        if step is None:
            raise RuntimeError(f"{_NO_DERIVATIVE}the change makes the problem infeasible")
        if (bend := -(dC @ step.change[: self.n])).any():
            held = (step.multipliers != 0) | (self.equal & (lower == upper))
            if self._solve(0 * dc, *self._cone(bend, bend, held, step.face)) is None:
                raise RuntimeError(
                    f"{_NO_DERIVATIVE}the change makes dependent active constraints independent"
                )
        return Derivative(*np.split(step.change, np.cumsum([self.n, self.p, self.m])))

    def adjoint(self, given: Iterable[Array | None]) -> Gradient:
        n, p, m = self.n, self.p, self.m
        parts = zip(given, (n, p, m, n), strict=True)
        loss = np.concatenate([np.zeros(size) if part is None else part for part, size in parts])
        if loss[n:].any():
            self._on_face(loss[np.newaxis], self.sides != 0)  # Raises if dependent rows share them.
        rows = np.arange(p + m + n)
        kinds = rows < p, (rows >= p) & self.equal, (self.sides != 0) & ~self.equal
        groups = [np.arange(n), *(n + rows[kind] for kind in kinds)]
        (gradient,), multipliers = self._gradients(loss[np.newaxis], groups)
        of_c, of_b, of_rows, of_bounds = np.split(gradient, np.cumsum([n, p, m]))
        y, z, _ = np.split(multipliers, [p, p + m])
        common = np.array([of_c, -self.x])
        P, A, G = (
            MatrixGradient(np.array(left), common)
            for left in ([self.x / 2, -of_c / 2], [y, of_b], [z, of_rows])
        )
        h_l, h_u = (np.where(self.sides[p : p + m] == side, of_rows, 0) for side in (-1, 1))
        x_l, x_u = (np.where(self.sides[p + m :] == side, of_bounds, 0) for side in (-1, 1))
        return Gradient(P, of_c, A, of_b, G, h_l, h_u, x_l, x_u)

    def gain(self, of: Indices, fixed: Indices) -> Array:
        losses = np.zeros((of.size, self.n + self.sides.size))
        losses[np.arange(of.size), of] = 1
        entries = self.n + self.p + self.m + fixed
        return self._gradients(losses, [entries])[0][:, entries]

    def _gradients(self, losses: Array, groups: list[Any]) -> tuple[Array, Array]:
        """Each loss's gradient in (c, the active bound of each row), and the multipliers for it.

        Several smooth pieces meet at the solution. This starts from one, and tries it along a
        random change of each group of entries, and then along each entry. Where it gives the slope
        on neither side, those entries come from a piece that does.
        """
        shift = self.C @ self.rng.normal(size=self.n)
        room = _LOOSENING * self.rng.uniform(1, 2, shift.size) * abs(shift) * ~self.equal
        piece = self._step(np.zeros(self.n), shift - room, shift + room)
        if piece is None:
            raise RuntimeError(f"{_NO_DERIVATIVE}the active constraints are nearly dependent")
        gradients = self._on_face(losses, piece.face)
        for group in (group for group in groups if group.size):
            direction = np.zeros(losses.shape[1])
            direction[group] = self.rng.normal(size=group.size)
            if not self._correct(gradients, losses, direction) and group[0] >= self.n:
                self._correct(gradients, losses, self._consistent(direction))
            for entry in group if group.size <= _MOST_ENTRIES else ():
                self._correct(gradients, losses, 1.0 * (np.arange(direction.size) == entry))
        return gradients, piece.multipliers

    def _correct(self, gradients: Array, losses: Array, direction: Array) -> bool:
        """Makes the slopes along it those of one side. False if neither side is feasible."""
        faces = []
        for signed in (direction, -direction):
            dc, moved = signed[: self.n], signed[self.n :]
            if (step := self._step(dc, moved, moved)) is not None:
                terms = abs(gradients) @ abs(signed) + abs(losses) @ abs(step.change)
                if (abs(gradients @ signed - losses @ step.change) <= _SAME * terms).all():
                    return True
                faces.append(step.face)
        if faces:
            gradients[:, direction != 0] = self._on_face(losses, faces[0])[:, direction != 0]
        return bool(faces)

    def _consistent(self, direction: Array) -> Array:
        """A change of the same bounds that dependent equalities allow."""
        moved = direction[self.n :] != 0
        fixed = self.C[np.flatnonzero(self.equal & ~moved)]
        projection = sp.eye_array(self.n), self.rng.normal(size=self.n), fixed
        found = self.set_up(*projection, np.zeros(fixed.shape[0])).solve()
        counts = (found.status == "solved") & (abs(found.x) > _ROUNDING)
        shift = self.C @ np.where(counts, found.x, 0)
        return np.concatenate([np.zeros(self.n), shift * moved])

    def _on_face(self, losses: Array, face: _Mask) -> Array:
        """The gradients if exactly these rows stay at their bounds."""
        gradients = np.empty(losses.shape)
        for loss, gradient in zip(losses, gradients, strict=True):
            sides = loss[self.n :]
            found = self._solve(-loss[: self.n], *self._cone(sides, sides, face, face))
            if found is None:
                raise RuntimeError(
                    f"{_NO_DERIVATIVE}the loss depends on multipliers that are not unique"
                )
            gradient[:] = found[0]
        gradients[:, : self.n] *= -1
        return gradients

    def _step(self, dc: Array, lower: Array, upper: Array, dC: Any = None) -> _Step | None:
        """The directional QP's solution, or None if the change leaves the problem infeasible."""
        parting = self.equal & (lower != upper)

        def attempt(multipliers: Array) -> _Step | None:
            side = np.where(multipliers < 0, lower, upper)
            low, high = (np.where(multipliers != 0, side, own) for own in (lower, upper))
            held = (multipliers != 0) | (self.equal & ~parting)
            cost = dc if dC is None else dc + dC.T @ multipliers
            found = self._solve(cost, *self._cone(low, high, held, self.sides != 0))
            return found and _Step(found[0], multipliers, found[1])

        if (lower > upper)[self.equal].any():
            return None
        for multipliers in self.choices:
            if step := attempt(multipliers):
                return step
        best = self._best_multipliers(*self._cone(lower, upper, self.equal, self.sides != 0))
        if best is None:
            return None
        self.choices.appendleft(best)
        return attempt(best)

    def _best_multipliers(self, lower: Array, upper: Array) -> Array | None:
        """The multipliers with the same Cᵀλ that weigh least on these bounds, if any do."""
        from scipy.optimize import linprog  # It takes long to import.

        # The LP's variables are the changes of each bound's multiplier, with rows of size 1.
        below, above = np.flatnonzero(lower > -np.inf), np.flatnonzero(upper < np.inf)
        at, signs = np.r_[below, above], np.r_[-np.ones(below.size), np.ones(above.size)]
        normals, norms = self.C[at], np.zeros(at.size)
        rows = np.arange(at.size).repeat(np.diff(normals.indptr))
        np.maximum.at(norms, rows, abs(normals.data))
        factors = signs / np.where(norms > 0, norms, 1)
        normals.data *= factors[rows]
        sides = factors * np.r_[lower[below], upper[above]]
        forces = np.maximum(self.multipliers[at] / factors, 0)
        size = forces[lower[at] != upper[at]].max(initial=0) or 1
        found = linprog(
            sides / (abs(sides).max() or 1),
            A_eq=normals.T,
            b_eq=np.zeros(self.n),
            bounds=np.c_[-forces / size, np.full(at.size, np.inf)],
            options={f"{kind}_feasibility_tolerance": _ACCURATE for kind in ("primal", "dual")},
        )
        if found.status != 0:
            return None
        forces = forces / size + found.x
        multipliers = size * factors * forces * (forces > _POLISHED)
        return np.bincount(at, multipliers, lower.size).astype(float)

    def _cone(self, lower: Array, upper: Array, held: _Mask, active: _Mask) -> tuple[Array, Array]:
        """Both bounds of the fixed rows, and the active bound of the other active rows."""
        both = held | (active & self.equal)
        return (
            np.where(both | (active & (self.sides < 0)), lower, -np.inf),
            np.where(both | (active & (self.sides > 0)), upper, np.inf),
        )

    def _solve(self, c: Array, lower: Array, upper: Array) -> tuple[Array, _Mask] | None:
        """(x, λ) of the QP with these vectors, and its active rows. None if it is infeasible."""
        sides = np.concatenate([lower, upper])
        curvature = abs(self.data["P"].data).max(initial=0) or 1
        size = max(abs(c).max() / curvature, abs(sides[np.isfinite(sides)]).max(initial=0)) or 1
        (b, h_l, x_l), (_, h_u, x_u) = (
            np.split(side / size, [self.p, self.p + self.m]) for side in (lower, upper)
        )
        self.solver.update(c=c / size, b=b, h_l=h_l, h_u=h_u, x_l=x_l, x_u=x_u)
        status = self.solver.solve().status
        if status == "dual_infeasible":
            raise RuntimeError(f"{_NO_DERIVATIVE}x is not unique, and the change makes it jump")
        if status != "solved":
            return None
        point, active, _ = _core.active_bounds(self.solver._core, _RATIO)
        point[0][abs(point[0]) < _ROUNDING] = 0
        return size * np.concatenate(point), np.r_[np.ones(self.p, bool), active != 0]

    def _stacked(self, data: Mapping[str, Any], side: str) -> Array:
        names = {"b": self.p, f"h_{side}": self.m, f"x_{side}": self.n}
        return np.concatenate([data.get(name, np.zeros(size)) for name, size in names.items()])
