"""An adapter that solves with PIQP and then does what its option `act` says."""

import ctypes
import os
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from arrowbench.adapters.piqp import Piqp


class Misbehaving(Piqp):
    def __init__(self, options, tolerance):
        super().__init__({}, tolerance)
        self.act, self.once = options["act"], options.get("once")

    def solve(self, clock, start):
        answer = super().solve(clock, start)
        if self.once:
            if Path(self.once).exists():
                return answer
            Path(self.once).write_text(str(os.getpid()))
        return getattr(self, self.act)(answer, clock) or answer

    def segfault(self, answer, clock):
        ctypes.string_at(0)

    def exit(self, answer, clock):
        os._exit(3)

    def hang(self, answer, clock):
        time.sleep(120)

    def hang_in_the_second_case(self, answer, clock):
        if list(Path("results").glob("*/.work/timings/*.json")) and not Path("hanging").exists():
            Path("hanging").touch()
            time.sleep(300)

    def hog(self, answer, clock):
        self.kept = [np.ones(2**24) for _ in range(16)]

    def get_killed(self, answer, clock):
        os.kill(os.getpid(), signal.SIGKILL)

    def raise_error(self, answer, clock):
        raise RuntimeError("out of\nideas")

    def lie(self, answer, clock):
        return replace(answer, point=replace(answer.point, x=answer.point.x + 1e-3))

    def give_nan(self, answer, clock):
        return replace(answer, point=replace(answer.point, y=answer.point.y * np.nan))

    def give_too_little(self, answer, clock):
        return replace(answer, point=replace(answer.point, x=answer.point.x[1:]))

    def claim_ten_seconds(self, answer, clock):
        clock.seconds += 10
        with Path("solves").open("a") as file:
            file.write("x")

    def note_turn(self, answer, clock):
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
        with Path("turns").open("a") as file:
            print(os.getpid(), os.getppid(), cores, file=file)
