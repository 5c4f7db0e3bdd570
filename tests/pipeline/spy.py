"""An adapter that solves with PIQP, and writes a line of JSON to `calls` for each call."""

import json
from pathlib import Path

from arrowbench.adapters.piqp import Piqp


class Spy(Piqp):
    def __init__(self, options, tolerance):
        super().__init__({}, 1e-10)
        self.own = options

    def note(self, call, **more):
        with Path("calls").open("a") as file:
            print(json.dumps({"call": call, "c": self.c, **self.own, **more}), file=file)

    def setup(self, problem, clock):
        self.c = problem.qp.c[0]
        self.note("setup")
        super().setup(problem, clock)
        clock.report(100)

    def update(self, problem, changed, clock):
        self.c = problem.qp.c[0]
        self.note("update", changed=sorted(changed))
        super().update(problem, changed, clock)
        clock.report(10)

    update_matrices = update

    def solve(self, clock, start):
        self.note("solve", start=start and start.x.tolist())
        clock.report(self.own.get("cost", 1))
        return super().solve(clock, start)
