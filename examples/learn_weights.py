"""Learns a controller's weights from the inputs that it gave, by gradient descent."""

import numpy as np
import scipy.sparse as sp

from solver_arrow import Solver

N = 10
A, B = np.array([[1, 0.2], [0, 1]]), np.array([[0.02], [0.2]])
# Each stage has the variables (input, next position, next speed), and |input| ≤ 1.
own, before = np.hstack([B, -np.eye(2)]), np.hstack([0 * B, A])
dynamics = sp.kron(sp.eye_array(N), own) + sp.kron(sp.eye_array(N, k=-1), before)
limit = np.tile([1, np.inf, np.inf], N)
solver = Solver(np.eye(3 * N), np.zeros(3 * N), dynamics, np.zeros(2 * N), x_l=-limit, x_u=limit)


def inputs(weights, state):
    solver.update(P=np.diag(np.tile([1, *weights], N)), b=np.r_[-A @ state, np.zeros(2 * N - 2)])
    return solver.solve().x[::3]


hidden = np.array([6.0, 0.5])
states = np.random.default_rng(0).uniform(-1, 1, (6, 2))
shown = [inputs(hidden, state) for state in states]

weights = np.ones(2)
for _ in range(150):
    loss, slope = 0, np.zeros(2)
    for state, target in zip(states, shown, strict=True):
        error = np.zeros(3 * N)
        error[::3] = inputs(weights, state) - target
        loss += error @ error / 2
        slope += solver.adjoint(x=error).P.diagonal().reshape(N, 3).sum(axis=0)[1:]
    weights *= np.exp(-0.5 * weights * slope)  # A step in the logarithm keeps them positive.
print(f"learnt {weights.round(2)} for {hidden}, with a loss of {loss:.1e}")
