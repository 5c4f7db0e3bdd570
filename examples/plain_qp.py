"""A small QP from plain matrices, solved again after its bounds change."""

import numpy as np

import solver_arrow

# The point nearest to (1, 2, 3) whose entries sum to 3, are not negative, and have x_2 - x_1 ≤ 0.5.
solver = solver_arrow.Solver(
    P=np.eye(3),
    c=[-1, -2, -3],
    A=[[1, 1, 1]],
    b=[3],
    G=[[0, -1, 1]],
    h_u=[0.5],
    x_l=np.zeros(3),
)
result = solver.solve()
print(f"{result.status} in {result.info.iterations} iterations: x = {result.x.round(3)}")

solver.update(x_u=[0.9, 0.9, 0.9])
refused = solver.solve()
print(f"with x ≤ 0.9: {refused.status}\n{refused.certificate}")
