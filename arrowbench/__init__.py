"""A harness that measures QP solvers: seeded problems, fair timings and verified answers."""

import sys

from arrowbench.moved import MovedModules

sys.meta_path.insert(0, MovedModules())
