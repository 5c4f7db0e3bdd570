"""Nonlinear MPC by real-time iteration: one linearisation and one QP a step.

A cart catches a falling pole. To do so it must overrun the end of its track, a soft limit.
Needs Matplotlib, and draws the closed loop in real_time_iteration.png.
"""

import numpy as np
from matplotlib.figure import Figure

from solver_arrow import LinearMpc

DT, HORIZON, TRACK, FORCE = 0.04, 40, 0.5, 15.0


def rate(x, u):
    """For (position, angle, speed, angular speed): a 1 kg cart, and 0.1 kg on a 0.8 m pole."""
    _, angle, speed, spin = np.moveaxis(x, -1, 0)
    sin, cos = np.sin(angle), np.cos(angle)
    push = (u[..., 0] + 0.1 * sin * (0.8 * spin**2 - 9.81 * cos)) / (1 + 0.1 * sin**2)
    return np.stack([speed, spin, push, (9.81 * sin - push * cos) / 0.8], axis=-1)


def step(x, u):
    return x + DT * rate(x + DT / 2 * rate(x, u), u)


def linearise(x, u):
    """A, B and d at every stage. A tiny imaginary change gives the exact derivatives."""
    nudge = 1e-20j * np.eye(5)
    jacobian = 1e20 * step(x[:, None] + nudge[:, :4], u[:, None] + nudge[:, 4:]).imag.mT
    d = step(x, u) - np.einsum("kij,kj->ki", jacobian, np.hstack([x, u]))
    return {"A": jacobian[..., :4], "B": jacobian[..., 4:], "d": d}


state = np.array([0, 0.45, 0, 0])
x, u = np.linspace(state, 0 * state, HORIZON), np.zeros((HORIZON, 1))
ends = np.array([TRACK, np.inf, np.inf, np.inf])
mpc = LinearMpc(
    **linearise(x, u),
    Q=np.diag([10, 10, 0.1, 0.1]),
    R=0.01,
    R_du=0.01,
    horizon=HORIZON,
    u_l=-FORCE,
    u_u=FORCE,
    x_l=-ends,
    x_u=ends,
    x_soft=(20, 100),
)

log = []
for _ in range(120):
    mpc.update(**linearise(x, u))
    force = mpc.step(state)
    log.append([state[0], state[1], force[0]])
    state = step(state, force)
    x, u = mpc.plan.x[1:], np.vstack([mpc.plan.u[1:], mpc.plan.u[-1:]])

figure = Figure(figsize=(6, 6), layout="constrained")
panels = (("position (m)", TRACK), ("angle (rad)", None), ("force (N)", FORCE))
for axes, values, (label, limit) in zip(
    figure.subplots(3, sharex=True), np.transpose(log), panels, strict=True
):
    axes.plot(DT * np.arange(len(log)), values)
    axes.set_ylabel(label)
    for level in (-limit, limit) if limit else ():
        axes.axhline(level, color="grey", linestyle="--")
axes.set_xlabel("time (s)")
figure.savefig("real_time_iteration.png")
print(f"overran the track by {np.max(log, axis=0)[0] - TRACK:.2f} m")
