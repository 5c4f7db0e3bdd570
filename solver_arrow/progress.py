"""The iteration table of `verbose=True`."""

from solver_arrow.result import Result

_COLUMNS = ("primal", "dual", "gap", "mu", "rho", "delta", "step x", "step z")


def print_iteration(iteration: int, objective: float, *figures: float) -> None:
    if iteration == 0:
        print(f"iter {'objective':>14}", *(f"{name:>8}" for name in _COLUMNS))
    print(f"{iteration:4d} {objective:14.7e}", *(f"{value:8.2e}" for value in figures), flush=True)


def print_outcome(result: Result) -> None:
    info = result.info
    print(f"{result.status} after {info.iterations} iterations in {1e3 * info.solve_time:.3f} ms")
