"""`R CMD check` runs the package's own tests. The example and the page then use what it built."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import solver_arrow
from solver_arrow.interfaces._native import prefix

from ..samples import program

HAS_PACKAGES = "quit(status = !all(nzchar(Map(system.file, package = c('Matrix', 'Rcpp')))))"


@pytest.fixture
def run(tmp_path):
    if not shutil.which("R") or subprocess.run(["Rscript", "-e", HAS_PACKAGES]).returncode:
        pytest.skip("needs R, Matrix and Rcpp: apt install r-base-core r-cran-matrix r-cran-rcpp")
    # The check asks a repository about dependencies. An empty one keeps it off the network.
    (tmp_path / "src/contrib").mkdir(parents=True)
    (tmp_path / "src/contrib/PACKAGES").touch()
    (tmp_path / "profile").write_text(f"options(repos = c(CRAN = '{tmp_path.as_uri()}'))\n")
    (tmp_path / "makevars").write_text("CXX17FLAGS = -O0 -Wall\n")
    environment = os.environ | {
        "SOLVER_ARROW_PREFIX": str(prefix()),
        "R_PROFILE_USER": str(tmp_path / "profile"),
        "R_MAKEVARS_USER": str(tmp_path / "makevars"),
        "R_LIBS": str(tmp_path / "solverarrow.Rcheck"),
    }

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def falling_trend(flow, weight):
    """The example's trend, as least squares in its first value and its steps, which are ≤ 0."""
    sums = np.tri(flow.size)
    rows = np.vstack([sums, np.sqrt(weight) * np.diff(sums, 2, axis=0)])
    upper = np.r_[np.inf, np.zeros(flow.size - 1)]
    right = np.r_[flow, np.zeros(flow.size - 2)]
    return sums @ lsq_linear(rows, right, (-np.inf, upper), method="bvls", tol=1e-13).x


def test_the_package(run, root, tmp_path):
    """One test, so that parallel workers do not each compile."""
    run("R", "CMD", "build", root / "languages/r")
    # The name also shows that DESCRIPTION has the solver's version.
    report = run(
        "R", "CMD", "check", "--no-manual", f"solverarrow_{solver_arrow.__version__}.tar.gz"
    )
    assert report.split()[-2:] == ["Status:", "OK"], report

    example = f"source('{root}/examples/interfaces/r_trend.R')"
    printed = run("Rscript", "-e", example, "-e", "cat(sprintf('%.12g', c(flow, result$x)))")
    flow, trend = np.array(printed.splitlines()[-1].split(), float).reshape(2, -1)
    assert_allclose(trend, falling_trend(flow, 10000), rtol=1e-7)

    (tmp_path / "page.R").write_text(program("docs/r.md", "r"))
    run("Rscript", "page.R")
