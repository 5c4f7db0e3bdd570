"""Builds the MEX file as a user would, and runs the tests in octave/, the example and the page."""

import shutil
import subprocess

import pytest

from solver_arrow.interfaces._native import prefix

from ..samples import program

pytestmark = pytest.mark.skipif(
    not (shutil.which("octave-cli") and shutil.which("mkoctfile")),
    reason="needs Octave with its headers: apt install octave octave-dev",
)

# Octave's own qp on the example's last problem, and the limits over the whole loop.
CHECK_EXAMPLE = """
assert(result.x, qp(c, full(P), c, full(A), b, -limit, limit), 1e-6);
assert(state, [0; 0], 1e-3);
assert(max(abs(states(2, :))), 1, 1e-6);
"""


def test_the_interface(root, tmp_path):
    """One test, so that parallel workers do not each compile."""
    copy = shutil.copytree(
        root / "languages", tmp_path / "my languages", ignore=shutil.ignore_patterns("*.mex*")
    )
    tests = root / "tests/interfaces/octave"

    def octave(code):
        command = ["octave-cli", "--norc", "--no-history", "-p", copy / "matlab", "-p", tests]
        done = subprocess.run([*command, "--eval", code], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    octave("fail('solver_arrow.Solver(1, 1)', 'solver_arrow.build')")
    octave(f"fail('solver_arrow.build(''{tmp_path}'')', 'include/solver_arrow.h')")
    octave(f"solver_arrow.build('{prefix()}')")
    for name in ("solver.tst", "quadprog.tst"):
        octave(
            f"[good, count] = test('{name}', 'quiet', stdout); assert(good == count && count > 0)"
        )
    octave("kept = solver_arrow.Solver(1, 2); clear functions; assert(kept.solve().x, -2, 1e-8)")
    octave(f"run('{root}/examples/interfaces/matlab_cart.m');{CHECK_EXAMPLE}")
    octave(program("docs/matlab.md", "matlab"))
