"""The interface itself is tested in tests/solver, which also runs under the sanitizers."""

import pytest

from ..samples import run_python


def test_the_page():
    pytest.importorskip("cvxpy", reason="needs CVXPY: pip install cvxpy")
    run_python("docs/cvxpy.md")
