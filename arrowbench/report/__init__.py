"""What a run ends with: figures, tables, an HTML page and a table in the terminal."""

from arrowbench.report.publishing import publish, redraw
from arrowbench.report.terminal import print_summary

__all__ = ["print_summary", "publish", "redraw"]
