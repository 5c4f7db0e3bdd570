"""with_module.py MODULE [PYTEST ARGUMENTS]: runs pytest on another build of solver_arrow._core."""

import sys
from importlib.util import module_from_spec, spec_from_file_location

import pytest

NAME = "solver_arrow._core"

path, *arguments = sys.argv[1:]
spec = spec_from_file_location(NAME, path)
sys.modules[NAME] = module_from_spec(spec)
spec.loader.exec_module(sys.modules[NAME])

from solver_arrow import solver  # noqa: E402

assert solver._core.__file__ == path
sys.exit(pytest.main(arguments))
