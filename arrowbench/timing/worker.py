"""A solver in a process of its own, so that whatever it does costs only its own rows."""

import faulthandler
import multiprocessing
import os
import resource
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import psutil

from arrowbench._processes import die_with_parent, limit_threads
from arrowbench.adapter import Unavailable
from arrowbench.family import Problem
from arrowbench.planning.catalog import Solver
from arrowbench.planning.config import Settings
from arrowbench.planning.plugins import explain
from arrowbench.timing import machine
from arrowbench.timing.turns import Turns

DEFAULT_MEMORY_SHARE = 0.8

Server = Callable[[Solver, float, Problem], Any]


class WorkerFailure(Exception):
    """The worker is gone. `status` is crashed, timeout, out_of_memory or error."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class Worker:
    """Runs only while a call is waiting for it: between calls its processes are stopped."""

    def __init__(
        self, solver: Solver, settings: Settings, base: Problem, log: Path, server: Server = Turns
    ) -> None:
        cores = machine.allowed_cores()
        if solver.threads > len(cores):
            raise Unavailable(f"it needs {solver.threads} cores, and {len(cores)} can be used")
        # Forking saves each worker the imports and a copy of the problem, but is unsafe on macOS.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.timeout = settings.timeout
        self.connection, theirs = context.Pipe()
        arguments = (
            theirs,
            os.getpid(),
            solver,
            settings,
            base,
            cores[-solver.threads :],
            log,
            server,
        )
        self.process = context.Process(target=_serve, args=arguments)
        self.process.start()
        theirs.close()

    def call(self, method: str, *arguments: Any, solves: int = 1) -> Any:
        """A method of the server. Raises Unavailable or WorkerFailure, after ending the process."""
        limit = self.timeout and min(self.timeout * solves, 1e6)
        self._signal(signal.SIGCONT)
        try:
            self.connection.send((method, arguments))
            ready = wait([self.connection, self.process.sentinel], limit)
            if not ready:
                status, value = "timeout", f"no answer in {limit:g} s"
            elif self.connection.poll():
                status, value = self.connection.recv()
            else:
                status, value = self._cause_of_death()
        except (EOFError, OSError):
            status, value = self._cause_of_death()
        if status == "ok":
            self._signal(signal.SIGSTOP)
            return value
        self.close()
        raise Unavailable(value) if status == "unavailable" else WorkerFailure(status, value)

    def close(self) -> None:
        if not self.connection.closed:
            self._signal(signal.SIGKILL)
            self.process.kill()
            self.process.join()
            self.connection.close()

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, number)

    def _cause_of_death(self) -> tuple[str, str]:
        self.process.join(5)
        code = self.process.exitcode
        if code == -signal.SIGKILL:
            return "out_of_memory", "killed, as the system does when memory runs out"
        if code is not None and code < 0:
            return "crashed", f"{signal.strsignal(-code)} (signal {-code})"
        return "crashed", f"exited with code {code}"


def _serve(
    connection: Connection,
    parent: int,
    solver: Solver,
    settings: Settings,
    base: Problem,
    cores: list[int],
    log: Path,
    server: Server,
) -> None:
    os.setpgid(0, 0)
    die_with_parent(parent)
    with log.open("a") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    faulthandler.enable(2)
    limit_threads(len(cores))
    _confine(cores, settings.memory_limit)
    turns = server(solver, settings.tolerance, base)
    with suppress(EOFError):
        while True:
            method, arguments = connection.recv()
            _start_on_the_shared_core(cores)
            try:
                result = getattr(turns, method)(*arguments)
                sys.stdout.flush()
                connection.send(("ok", result))
            except Unavailable as error:
                connection.send(("unavailable", str(error)))
            except Exception as error:
                print(f"{solver.name}:", traceback.format_exc(), flush=True)
                status = "out_of_memory" if isinstance(error, MemoryError) else "error"
                connection.send((status, explain(error)[:300]))


def _start_on_the_shared_core(cores: list[int]) -> None:
    """Move the calling thread to the core of the solvers with one thread, as cores differ in speed.

    It is not held there, or the threads that it starts would be too.
    """
    if len(cores) > 1 and sys.platform == "linux":
        os.sched_setaffinity(0, cores[-1:])
        os.sched_setaffinity(0, cores)


def _confine(cores: list[int], gibibytes: float | None) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform != "linux":
        return
    os.sched_setaffinity(0, cores)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    available = DEFAULT_MEMORY_SHARE * psutil.virtual_memory().available
    limit = psutil.Process().memory_info().vms + int(gibibytes * 2**30 if gibibytes else available)
    with suppress(ValueError):  # a tighter limit is already in force
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
