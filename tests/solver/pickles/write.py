"""Pickles solvers, controllers and results with the installed release: write.py FILE.

Run it with a release's own environment, and name the file after that release. Beside each object
the file holds its readable values as plain arrays and numbers, so that a test can see that none
is lost.
"""

import dataclasses
import gzip
import pickle
import sys
from pathlib import Path

import numpy as np

from solver_arrow import Globals, LinearMpc, Solver, Stage, StagewiseSolver

A, B = np.array([[1, 0.5], [0, 1]]), np.array([[0.125], [0.5]])
STATE, FORCE, TOO_FAST = [1, 0.9], [0.2], [0, 9]


def solver():
    rows = {"A": [[1, 1, 1]], "b": [1], "G": [[1, -1, 0]], "h_u": [0.25]}
    made = Solver(np.eye(3) + 0.5, [0, 0, 0], **rows, x_l=[0, 0, 0], eps_abs=1e-10, max_iter=99)
    made.update(c=[-3, -1, 2])
    return made


def mpc():
    limits = {"u_l": -1, "u_u": 1, "du_l": -0.5, "du_u": 0.5, "x_u": [np.inf, 0.5]}
    rows = {"C": [[1, 1]], "h_u": 2, "h_soft": (0, 5), "C_N": [[0, 1]], "h_N_u": 0.1}
    made = LinearMpc(
        A, B, np.eye(2), 0.1, 4, Q_N="riccati", R_du=1, x_soft=(10, 1), **limits, **rows
    )
    made.update(x_ref=[3, 0])
    return made


def stagewise():
    inner = Stage(Q=np.eye(3), A=np.c_[A, B], B=-np.eye(2, 3), C=[0, 0, -1], F=[[-1]], h=0)
    made = StagewiseSolver([inner, inner, Stage(Q=np.eye(3))], Globals(c=[1], x_u=[2]))
    made.update(0, x_l=[*STATE, -np.inf], x_u=[*STATE, np.inf])
    return made


def readable(value):
    """Every public field and property, down to arrays and numbers."""
    if isinstance(value, list | tuple):
        return [readable(part) for part in value]
    if not dataclasses.is_dataclass(value):
        return str(value) if isinstance(value, str) else value
    names = (name for name in dir(value) if not name.startswith("_") and name != "layout")
    parts = {name: getattr(value, name) for name in names}
    return {name: readable(part) for name, part in parts.items() if not callable(part)}


def results():
    plain, controller, stages = solver(), mpc(), stagewise()
    found = {"result": plain.solve(), "structure": plain.structure}
    found |= {"derivative": plain.derivative(b=[1]), "gradient": plain.adjoint(x=[1, 0, 0])}
    found |= {"plan": controller.solve(STATE, u_prev=FORCE), "stages": stages.solve()}
    found |= {"shifted plan": controller.shift(found["plan"])}
    found |= {"shifted stages": stages.shift(found["stages"])}
    found |= {"batch": controller.solve_many([STATE, TOO_FAST], u_prev=FORCE)}
    plain.update(b=[-1])
    stages.update(2, x_u=[np.inf, -5, np.inf])
    found |= {"infeasible result": plain.solve(), "infeasible stages": stages.solve()}
    return found | {"infeasible plan": controller.solve(TOO_FAST)}


if __name__ == "__main__":
    # Reading caches the properties, so the objects are pickled first.
    objects = results()
    pickles = {name: pickle.dumps(value) for name, value in objects.items()}
    pickles |= {make.__name__: pickle.dumps(make()) for make in (solver, mpc, stagewise)}
    values = {name: readable(value) for name, value in objects.items()}
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps((pickles, values)), mtime=0))
