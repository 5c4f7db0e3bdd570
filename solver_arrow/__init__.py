"""A solver for convex quadratic programs, above all those of model predictive control."""

from pkgutil import extend_path

# In a checkout this folder hides the installed one, which alone holds the compiled module.
__path__ = extend_path(__path__, __name__)

from solver_arrow._core import MemoryLimitError, NotPositiveDefiniteError
from solver_arrow._core import version as __version__
from solver_arrow._embedded.export import ExportReport
from solver_arrow.build import available_isas, build_info, fma_peak
from solver_arrow.cholesky import Cholesky
from solver_arrow.derivatives import Derivative, Gradient, MatrixGradient
from solver_arrow.result import Certificate, Info, Result, Status, WarmStart
from solver_arrow.solver import Solver, solve
from solver_arrow.stagewise._step import StepError, UnfinishedStepWarning
from solver_arrow.stagewise.mpc import LinearMpc
from solver_arrow.stagewise.result import MpcBatch, MpcResult, StagewiseResult
from solver_arrow.stagewise.solver import StagewiseSolver
from solver_arrow.stagewise.stage import Globals, Stage
from solver_arrow.structure import Block, Structure

__all__ = [
    "Block",
    "Certificate",
    "Cholesky",
    "Derivative",
    "ExportReport",
    "Globals",
    "Gradient",
    "Info",
    "LinearMpc",
    "MatrixGradient",
    "MemoryLimitError",
    "MpcBatch",
    "MpcResult",
    "NotPositiveDefiniteError",
    "Result",
    "Solver",
    "Stage",
    "StagewiseResult",
    "StagewiseSolver",
    "Status",
    "StepError",
    "Structure",
    "UnfinishedStepWarning",
    "WarmStart",
    "__version__",
    "available_isas",
    "build_info",
    "fma_peak",
    "solve",
]
