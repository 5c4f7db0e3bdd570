"""`arrowbench recommend`: the best solver for a controller's logged QPs, with no config."""

from pathlib import Path
from typing import Annotated, Any

import typer

_STARTS = {"warm_start": ["result", "unshifted"]}
_ENTRIES: list[dict[str, Any]] = [
    {"name": "arrow", "solver": "arrow_default"},
    {"name": "arrow_tuned", "solver": "arrow_stagewise", "choose": _STARTS, "variant_of": "arrow"},
    {"solver": "hpipm_best"},
    {"solver": "daqp"},
    {"name": "piqp_multistage", "solver": "piqp_multistage_best"},
    {"name": "piqp_sparse", "solver": "piqp_sparse_best"},
    {"solver": "osqp", "choose": _STARTS},
]
_SETTINGS = {"instances": 5, "min_instances": 1, "time_budget": 0.5, "replays": 3, "timeout": 10}


def recommend(
    folder: Annotated[
        Path, typer.Argument(help="A folder with a QP file for each step of a closed loop.")
    ],
    accuracy: Annotated[float, typer.Option(help="The error in x that you can accept.")] = 1e-6,
    steps: Annotated[int, typer.Option(min=2, help="Read at most this many files.")] = 100,
    solvers: Annotated[
        list[str] | None, typer.Option("--solver", help="Try only this solver. May be repeated.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Time the same files again.")] = False,
) -> None:
    """Find the best solver for a sequence of QPs. Exits with 1 if none has the accuracy."""
    from arrowbench.analysis import _recommendation
    from arrowbench.planning import plugins
    from arrowbench.planning._sequence import FileSequence
    from arrowbench.planning.config_file import parse_config
    from arrowbench.results import load_results
    from arrowbench.workflow import launch

    FileSequence(path=folder, steps=steps).problems  # noqa: B018  # refuses a bad file at once
    known = {entry.get("name", entry["solver"]): entry for entry in _ENTRIES}
    known |= {name: {"solver": name} for name in plugins.own_adapter_files(Path())}
    entries = [known.get(name, {"solver": name}) for name in dict.fromkeys(solvers or known)]
    if solvers and "arrow" not in solvers:
        entries = [entry | {"variant_of": None} for entry in entries]
    problem = {"sequence": folder, "closed_loop": {"steps": steps}}
    data = _SETTINGS | {"accuracy": accuracy, "solvers": entries, "problems": problem}
    config = parse_config(data, f"recommend_{folder.resolve().name}")
    results = load_results(launch.run(config, fresh=fresh))

    ranked = _recommendation.ranking(results)
    failure = [f"No solver has the accuracy {accuracy:g} on nine steps in ten."]
    print("", *(_recommendation.sentences(ranked) if ranked else failure), sep="\n")
    print(f"Report: {Path('figures', results.folder.name, 'report.html')}")
    if not ranked:
        raise typer.Exit(1)
