"""Run in an environment that got `pip install ./solver_arrow` and nothing else."""

import platform
import sys
from importlib.metadata import distributions, version

import numpy as np

import solver_arrow

installed = {package.name.replace("-", "_") for package in distributions()}
assert installed == {"numpy", "scipy", "solver_arrow"}, installed
assert solver_arrow.__file__.startswith(sys.prefix)
assert solver_arrow.__version__ == version("solver_arrow")
assert np.allclose(solver_arrow.LinearMpc(1, 1, 1, 1, horizon=1).solve([2]).u, -1)
assert "cart_step" in solver_arrow.LinearMpc(1, 1, 1, 1, horizon=1).c_header("cart")
# This build emulates AVX-512, so that the tests run those kernels on any machine.
assert platform.machine() != "x86_64" or solver_arrow.available_isas()[0] == "avx512"
