"""For an emulated processor without AVX: the SSE build solves, and the others are refused."""

import numpy as np
import pytest

import solver_arrow

assert solver_arrow.available_isas() == ("sse", "portable")

rng = np.random.default_rng(0)
root, A, G = rng.normal(size=(40, 40)), rng.normal(size=(15, 40)), rng.normal(size=(21, 40))
P, c, x = root @ root.T, rng.normal(size=40), rng.uniform(-1, 1, 40)
for ordering in ("auto", "given"):
    solver = solver_arrow.Solver(P, c, A, A @ x, G, h_u=G @ x + 0.1, ordering=ordering)
    result = solver.solve(warm_start=solver.solve())
    assert (solver.isa, result.status) == ("sse", "solved")
    assert np.abs(P @ result.x + c + A.T @ result.y + G.T @ result.z).max() < 1e-5

for isa in ("avx2", "avx512"):
    with pytest.raises(ValueError, match=f"'{isa}' is not available on this CPU"):
        solver_arrow.Solver(P, c, isa=isa)
print("solved with SSE")
