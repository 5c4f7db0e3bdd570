"""One file a command. Each imports its work only when it runs, so that `--help` is quick."""

import typer

from arrowbench.commands._recommend import recommend
from arrowbench.commands._rerun import rerun
from arrowbench.commands.compare import compare
from arrowbench.commands.configs import configs
from arrowbench.commands.families import families
from arrowbench.commands.init import init
from arrowbench.commands.redraw import redraw
from arrowbench.commands.refresh import refresh
from arrowbench.commands.run import run
from arrowbench.commands.solve import solve
from arrowbench.commands.solvers import solvers
from arrowbench.commands.track import track

__all__ = [
    "compare",
    "configs",
    "families",
    "init",
    "redraw",
    "refresh",
    "register",
    "run",
    "solve",
    "solvers",
    "track",
]


def register(app: typer.Typer) -> None:
    running = (run, rerun, recommend, init, configs, families, solvers)
    for command in (*running, compare, track, solve, redraw, refresh):
        app.command()(command)
