"""`arrowbench solvers`: the solvers that can run here."""

from rich.console import Console
from rich.table import Table
from rich.text import Text


def solvers() -> None:
    """List the solvers with their versions, and why any cannot run here."""
    from arrowbench.workflow.survey import survey_solvers

    table = Table("solver", "runs here", "version or reason", box=None)
    for name, runs, note in survey_solvers():
        table.add_row(Text(name), runs, Text(note))
    Console().print(table)
