"""Sizes a battery and plans its day: a multistage QP with two global variables.

Each hour has the variables (charge, power bought). The global variables are the capacity, and
the charge at midnight, at which the day both starts and ends.
"""

from functools import partial

import numpy as np

from solver_arrow import Globals, Stage, StagewiseSolver

HOURS, CAPACITY_PRICE = 24, 0.5
demand = 2 + np.sin(2 * np.pi * (np.arange(HOURS) - 12) / HOURS)

# Buying costs ½ power², and charge + bought - next charge = demand.
hour = partial(Stage, Q=np.diag([0, 1]), x_l=0, C=[1, 0], F=[-1, 0], h=0)  # charge ≤ capacity
first = hour(A=[[1, 1], [1, 0]], B=[[-1, 0], [0, 0]], E=[[0, 0], [0, -1]], b=[demand[0], 0])
middle = [hour(A=[1, 1], B=[-1, 0], b=need) for need in demand[1:-1]]
last = hour(A=[1, 1], E=[0, -1], b=demand[-1])

solver = StagewiseSolver([first, *middle, last], g=Globals(c=[CAPACITY_PRICE, 0]))
result = solver.solve()
charge, bought = np.transpose(result.x)
print(f"{result.status}: capacity {result.g[0]:.2f}, charge at midnight {result.g[1]:.2f}")
print(f"peak demand {demand.max():.2f}, peak bought {bought.max():.2f}")
print(f"one more unit at 18:00 would cost {-result.y[18][0]:.2f}")

solver.update("g", c=[2 * CAPACITY_PRICE, 0])
dearer = solver.solve(warm_start=result)
print(f"at twice the price: capacity {dearer.g[0]:.2f}")
