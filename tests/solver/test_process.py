"""The solver as a guest in someone's process."""

import ctypes
import ctypes.util
import platform
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import scipy.sparse as sp

import solver_arrow
from solver_arrow import Cholesky, MemoryLimitError, Solver

from .checks import assert_identical, solve
from .qps import benchmark_qp, random_qp, small_qp


def on_print(action):
    """Calls action from inside a verbose solve."""
    return redirect_stdout(SimpleNamespace(write=lambda text: action(), flush=lambda: None))


def slow_solver(**options):
    """Iterates until it is stopped, as its tolerance cannot be met."""
    qp = benchmark_qp("spring_mass", M=30, N=40)
    return Solver(**qp.data(), eps_abs=1e-300, eps_rel=0, isa="portable", **options)


@contextmanager
def during_next_solve(action):
    """Runs action in another thread, which gets the GIL only once this one gives it up."""
    go = threading.Event()
    thread = threading.Thread(target=lambda: (go.wait(), action()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        go.set()
        yield
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_the_gil_is_released_during_a_solve():
    solver, events = slow_solver(max_iter=10), []
    with during_next_solve(lambda: events.append("other thread")):
        solver.solve()
        events.append("solved")
    assert events == ["other thread", "solved"]


def test_ctrl_c_stops_a_solve_and_leaves_the_solver_usable():
    solver, returned = slow_solver(max_iter=10**9), []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupt = during_next_solve(lambda: signal.raise_signal(signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt), interrupt:
            # No bytecode runs in this call, so only the core can raise before a result is stored.
            returned.extend(map(solver._core.solve, *[[None]] * 5))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not returned
    solver.update(P=[[1]], c=[0], A=[], b=[], x_l=[2], x_u=[2])
    assert solver.solve().x == [2]


def test_solvers_in_different_threads_are_independent():
    problems = [random_qp(seed, n=40, m=40)[0] for seed in range(8)] * 3
    with ThreadPoolExecutor(4) as pool:
        for qp, result in zip(problems, pool.map(solve, problems), strict=True):
            assert_identical(result, solve(qp))


def test_one_solver_shared_by_threads_always_solves_a_whole_problem():
    problems = [random_qp(seed, n=20 + 10 * seed)[0] for seed in range(3)]
    expected = {qp.n: solve(qp) for qp in problems}
    solver = Solver(**problems[0].data())

    def use(qp):
        solver.update(**qp.data())
        return solver.solve()

    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(use, problems * 30):
            assert_identical(result, expected[result.x.size])


def test_verbose_prints_a_table_through_pythons_stdout(capsys):
    solve(small_qp())
    assert capsys.readouterr().out == ""
    result = solve(small_qp(), verbose=True)
    header, *rows, outcome = capsys.readouterr().out.splitlines()
    assert header.split()[:2] == ["iter", "objective"]
    assert [int(row.split()[0]) for row in rows] == list(range(result.info.iterations + 1))
    assert float(rows[-1].split()[1]) == pytest.approx(result.info.objective)
    assert outcome.startswith("solved")


def test_an_error_while_printing_ends_only_that_solve():
    solver = Solver(**small_qp().data(), verbose=True)
    with on_print(solver.solve), pytest.raises(RuntimeError, match="within its own solve"):
        solver.solve()
    assert_identical(solver.solve(), solve(small_qp()))


def float_mode():
    """Whether subnormals are kept, and which way sums round."""
    tiny, one = sys.float_info.min, float("1")
    return (tiny / 4 * 4 == tiny, one + 1e-30 > one, one - 1e-30 < one)


def test_the_floating_point_mode_is_left_as_it_was():
    modes = set()
    with on_print(lambda: modes.add(float_mode())):
        solve(small_qp(), verbose=True)
    Cholesky(np.eye(2)).factor(np.eye(2)).solve([1, 1])
    with pytest.raises(ValueError, match="NaN"):
        Solver([[1]], [np.nan])
    assert modes | {float_mode()} == {(True, False, False)}


@pytest.mark.skipif(platform.machine() != "x86_64", reason="FE_UPWARD is given for x86-64")
def test_the_callers_rounding_mode_is_kept_and_changes_no_answer():
    libm, upward = ctypes.CDLL(ctypes.util.find_library("m")), 0x800
    qp = small_qp()
    libm.fesetround(upward)
    try:
        result, mode = solve(qp), float_mode()
    finally:
        libm.fesetround(0)
    assert mode == (True, True, False)
    assert_identical(result, solve(qp))


@pytest.mark.unsanitized
def test_memory_does_not_grow_over_10000_setups_and_solves():
    data, process = small_qp().data(), psutil.Process()

    def resident_after(rounds):
        for _ in range(rounds):
            solver = Solver(**data)
            result = solver.solve()
            solver.update(b=[100])
            assert solver.solve(result).certificate is not None
        return process.memory_info().rss

    before = resident_after(500)
    assert resident_after(10_000) - before < 300_000


@pytest.mark.unsanitized
def test_a_huge_factor_is_refused_before_its_memory_is_taken(ordering):
    n = 40_000
    links = sp.coo_array((np.ones(4 * n), np.random.default_rng(0).integers(n, size=(2, 4 * n))))
    links.resize(n, n)
    with pytest.raises(MemoryLimitError, match="GiB"):
        Solver(links + links.T + 100 * sp.eye(n), np.ones(n), ordering=ordering, memory_limit=2**28)


@pytest.mark.unsanitized
def test_importing_the_solver_needs_only_numpy_and_scipy():
    script = (
        "import sys, numpy, scipy.sparse; before = set(sys.modules); import solver_arrow;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) - sys.stdlib_module_names - {"numpy", "scipy"} == {"solver_arrow"}


def test_the_build_describes_itself():
    isas = solver_arrow.available_isas()
    assert Solver([[1]], [1]).isa == isas[0]
    assert isas[-1] == "portable"
    assert solver_arrow.build_info()["version"] == solver_arrow.__version__
