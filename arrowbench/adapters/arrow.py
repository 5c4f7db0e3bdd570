"""solver_arrow, known to the harness only through its public interface."""

from functools import cached_property
from typing import Any

from arrowbench.adapter import Adapter, Answer, Clock, Point, Unavailable
from arrowbench.family import Problem

PEAK_TRIES = 3


class Arrow(Adapter):
    """Options: any setting of `solver_arrow.Solver`, and `measure_peak` for the FMA peak."""

    package = "solver_arrow"

    def __init__(self, options: dict[str, Any], tolerance: float) -> None:
        import solver_arrow

        super().__init__({"eps_abs": tolerance, "eps_rel": tolerance} | options, tolerance)
        self.module: Any = solver_arrow
        self.measure_peak = self.options.pop("measure_peak", False)
        if self.options.get("exact_finish") is False and not _has_exact_finish(solver_arrow):
            del self.options["exact_finish"]
        available = solver_arrow.available_isas()
        asked = self.options.get("isa", "auto")
        self.isa = available[0] if asked == "auto" else asked
        if self.isa not in available:
            raise Unavailable(f"this CPU or build has no {asked}, only {', '.join(available)}")

    def describe(self) -> dict[str, str]:
        compiler = self.module.build_info()["compiler"]
        return super().describe() | {"isa": self.isa, "compiler": compiler}

    def setup(self, problem: Problem, clock: Clock) -> None:
        arguments, create = problem.qp.data() | self.options, self.module.Solver
        with clock:
            self.solver = create(**arguments)
        self.flops: float | None = None

    def update(self, problem: Problem, changed: set[str], clock: Clock) -> None:
        data = {name: getattr(problem.qp, name) for name in changed}
        clock.run(lambda: self.solver.update(**data))

    update_matrices = update

    def solve(self, clock: Clock, start: Point | None) -> Answer:
        warm_start = None if start is None else self.module.WarmStart(**vars(start))
        result = clock.run(lambda: self.solver.solve(warm_start=warm_start))
        if self.flops is None:
            self.flops = self.solver.structure.flops
        info = result.info
        columns = {
            "factor_time": info.factor_time,
            "kkt_solve_time": info.kkt_solve_time,
            "factorizations": info.factorizations,
            "factor_flops": self.flops,
        }
        if self.measure_peak:
            columns["fma_peak"] = self.fma_peak
        point = Point(result.x, result.y, result.z, result.z_box)
        return Answer(str(result.status), point, info.iterations, columns)

    @cached_property
    def fma_peak(self) -> float:
        """The best of several tries, since a disturbed one would flatter the kernels."""
        return float(max(self.module.fma_peak(self.isa) for _ in range(PEAK_TRIES)))


def _has_exact_finish(module: Any) -> bool:
    """Releases without one need not be told to leave it out."""
    try:
        module.Solver(P=[[1.0]], c=[0.0], exact_finish=False)
    except TypeError:
        return False
    return True
