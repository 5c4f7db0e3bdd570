"""`arrowbench solve`: problem files, with each answer checked apart from the solver."""

import sys
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from arrowbench._own_solver import import_solver
from arrowbench.errors import UserError

_BLOCK_RUNS_SHOWN = 12


def solve(
    file: Annotated[list[Path], typer.Argument(help="Problem files, or folders of them.")],
    tolerance: Annotated[float, typer.Option(help="Absolute and relative tolerance.")] = 1e-6,
    ordering: Annotated[str, typer.Option(help="auto, riccati, cholesky or given.")] = "auto",
    time_limit: Annotated[float | None, typer.Option(help="Stop after so many seconds.")] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print each iteration.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Save x, y, z and z_box as .npz, .mat or .json. For several problems: a folder, "
            "or a name that holds {name}.",
        ),
    ] = None,
) -> None:
    """Solve problem files with arrow. Exits with 1 unless every answer is solved and verified."""
    from arrowbench.problem_files.solutions import destinations

    places = [file] if isinstance(file, Path) else file
    paths = list(dict.fromkeys(path for place in places for path in _files_in(place)))
    several = len(places) > 1 or places[0].is_dir()
    outputs = destinations(output, paths, several=several) if output else [None] * len(paths)
    settings = {"ordering": ordering, "time_limit": time_limit, "verbose": verbose}
    codes = []
    for path, saved in zip(paths, outputs, strict=True):
        if several:
            print(f"{'file':<16} {path}", flush=True)
        try:
            codes.append(0 if solve_file(path, tolerance, output=saved, **settings) else 1)
        except UserError as error:
            if not several:
                raise
            print(f"error: {error}", file=sys.stderr, flush=True)
            codes.append(2)
        if several:
            print()
    if several:
        print(f"{codes.count(0)} of {len(codes)} solved and verified")
    raise typer.Exit(max(codes))


def _files_in(place: Path) -> list[Path]:
    from arrowbench.problem_files import problem_files

    if not place.is_dir():
        return [place]
    if not (paths := problem_files(place)):
        raise UserError(f"{place} holds no problem files")
    return paths


def solve_file(
    path: Path, tolerance: float, *, output: Path | None = None, **settings: Any
) -> bool:
    """Print the status, residuals and structure. Returns whether the answer is verified."""
    from arrowbench.problem_files import read_with_notes
    from arrowbench.problem_files.solutions import write_solution
    from arrowbench.verify import verify

    qp, notes = read_with_notes(path)
    solver_arrow = import_solver()
    try:
        solver = solver_arrow.Solver(**qp.data(), eps_abs=tolerance, eps_rel=tolerance, **settings)
    except (ValueError, MemoryError) as error:
        raise UserError(f"cannot solve {path}: {error}") from None
    result = solver.solve()
    info, structure = result.info, solver.structure
    lines = {
        "problem": f"{qp.n} variables, {qp.b.size} equalities, {qp.h_u.size} inequalities",
        **notes,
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
    if output is not None:
        solution = {name: getattr(result, name) for name in ("x", "y", "z", "z_box")}
        write_solution(
            output, solution | {"status": str(result.status), "verified": bool(verified)}
        )
        lines["saved"] = str(output)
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
