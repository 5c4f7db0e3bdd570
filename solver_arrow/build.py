"""What this build of the solver can do on this processor."""

from solver_arrow import _core


def available_isas() -> tuple[str, ...]:
    """The instruction sets that the setting `isa` accepts on this processor, best first."""
    return tuple(_core.available_isas())


def build_info() -> dict[str, str]:
    """The solver's version, and the compiler that built it."""
    return {"version": _core.version, "compiler": _core.compiler}


def fma_peak(isa: str = "auto") -> float:
    """Measures this core's peak rate of multiply-adds with an instruction set, in FLOP/s."""
    return _core.fma_peak(isa)
