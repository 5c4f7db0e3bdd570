"""`arrowbench solve`: a problem file, with the answer checked apart from the solver."""

from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from arrowbench.errors import UserError

_BLOCK_RUNS_SHOWN = 12


def solve(
    file: Annotated[Path, typer.Argument(help="A .mat, .npz, .qps or .mps file.")],
    tolerance: Annotated[float, typer.Option(help="Absolute and relative tolerance.")] = 1e-6,
    ordering: Annotated[str, typer.Option(help="'auto', or 'given' to keep the order.")] = "auto",
    time_limit: Annotated[float | None, typer.Option(help="Stop after so many seconds.")] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print each iteration.")] = False,
) -> None:
    """Solve a problem file with arrow. Exits with 1 unless the answer is solved and verified."""
    verified = solve_file(
        file, tolerance, ordering=ordering, time_limit=time_limit, verbose=verbose
    )
    raise typer.Exit(0 if verified else 1)


def solve_file(path: Path, tolerance: float, **settings: Any) -> bool:
    """Print the status, residuals and structure. Returns whether the answer is verified."""
    from arrowbench.problem_files import read_problem
    from arrowbench.verify import verify

    qp = read_problem(path)
    import solver_arrow

    try:
        solver = solver_arrow.Solver(**qp.data(), eps_abs=tolerance, eps_rel=tolerance, **settings)
    except (ValueError, MemoryError) as error:
        raise UserError(f"cannot solve {path}: {error}") from None
    result = solver.solve()
    info, structure = result.info, solver.structure
    lines = {
        "problem": f"{qp.n} variables, {qp.b.size} equalities, {qp.h_u.size} inequalities",
        "status": f"{result.status} after {info.iterations} iterations",
    }
    verified = False
    if result.certificate is None and result.status != "non_convex":
        residuals = verify(qp, result.x, result.y, result.z, result.z_box)
        verified = result.status == "solved" and residuals.passes(tolerance)
        lines |= {
            "verified": "yes" if verified else "no",
            "objective": f"{residuals.objective:.10g}",
            "primal residual": f"{residuals.primal_residual:.1e}",
            "dual residual": f"{residuals.dual_residual:.1e}",
            "duality gap": f"{residuals.duality_gap:.1e}",
        }
    lines |= {
        "time": f"{1e3 * info.setup_time:.2f} ms set-up, {1e3 * info.solve_time:.2f} ms solve",
        "ordering": structure.ordering,
        "blocks": _describe_blocks([block.size for block in structure.blocks]),
        "arrow width": str(structure.arrow_width),
        "factorisation": f"{structure.flops:,.0f} flops, {structure.factor_bytes:,} bytes",
    }
    for name, text in lines.items():
        print(f"{name:<16} {text}")
    return verified


def _describe_blocks(sizes: list[int]) -> str:
    """Such as '16, of sizes 14 (×15), 10'."""
    runs = [(size, len(list(equal))) for size, equal in groupby(sizes)]
    if not runs:
        return "none"
    if len(runs) > _BLOCK_RUNS_SHOWN:
        return f"{len(sizes)}, of sizes {min(sizes)} to {max(sizes)}"
    listed = (f"{size} (×{count})" if count > 1 else str(size) for size, count in runs)
    return f"{len(sizes)}, of sizes {', '.join(listed)}"
