"""Steers a disturbed cart to a target. Each step starts from the last plan."""

import numpy as np

from solver_arrow import LinearMpc

A = np.array([[1, 0.1], [0, 1]])
B = np.array([[0.005], [0.1]])
target = np.array([2.0, 0.0])
mpc = LinearMpc(
    A, B, Q=np.diag([10, 1]), R=0.1, horizon=30, x_ref=target, x_u=[np.inf, 0.8], u_l=-1, u_u=1
)

rng = np.random.default_rng(0)
state = np.zeros(2)
for step in range(60):
    force = mpc.step(state)
    if step % 10 == 0:
        print(f"step {step:2d}: x = {state.round(2)}, u = {force.round(2)}")
    state = A @ state + B @ force + rng.normal(scale=1e-3, size=2)
