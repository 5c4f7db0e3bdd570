"""A table of results, and its forms as text, Markdown, LaTeX and CSV."""

import csv
import io
import math
import re
from dataclasses import dataclass

from arrowbench.analysis import _latex
from arrowbench.analysis.statistics import Ratio

Cell = str | int | float | Ratio | None
Row = dict[str, Cell]

# Programs know these words in a row's keys and in the CSV files. Readers get the usual ones.
_HEADINGS = {"lead": "speed-up", "rival": "peer", "work": "problems", "clock": "timed"}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    note: str
    rows: list[Row]

    @property
    def columns(self) -> list[str]:
        """The columns in which any row has something to show."""
        names = dict.fromkeys(name for row in self.rows for name in row)
        return [name for name in names if any(show(row.get(name)) for row in self.rows)]

    @property
    def _headings(self) -> list[str]:
        return [re.sub(r"\w+", lambda w: _HEADINGS.get(w[0], w[0]), name) for name in self.columns]

    def is_numeric(self, column: str) -> bool:
        return not any(isinstance(row.get(column), str) for row in self.rows)

    def cells(self) -> list[list[str]]:
        columns = self.columns
        return [[show(row.get(name)) for name in columns] for row in self.rows]

    def grid(self) -> str:
        """Markdown without the title and the note."""
        columns = self.columns
        header, *body = (
            "| " + " | ".join(map(escape_markdown, cells)) + " |"
            for cells in (self._headings, *self.cells())
        )
        rule = "|" + "|".join("--:" if self.is_numeric(name) else "---" for name in columns) + "|"
        return "\n".join([header, rule, *body])

    def markdown(self) -> str:
        parts = (f"### {self.title}", self.grid(), escape_markdown(self.note))
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        """A tabular for the package booktabs, under the title and the note as comments."""
        columns = self.columns
        header, *body = (
            " & ".join(map(_latex.escape, cells)) + r" \\"
            for cells in (self._headings, *self.cells())
        )
        comments = (f"% {_latex.escape(text)}" for text in (self.title, self.note) if text)
        sides = "".join("r" if self.is_numeric(name) else "l" for name in columns)
        grid = (r"\toprule", header, r"\midrule", *body, r"\bottomrule")
        return "\n".join([*comments, rf"\begin{{tabular}}{{{sides}}}", *grid, "\\end{tabular}\n"])

    def csv(self) -> str:
        """Numbers at full length, and each interval's ends in columns of their own."""
        columns = self.columns
        rows = [
            {key: value for name in columns for key, value in _fields(name, row.get(name)).items()}
            for row in self.rows
        ]
        keys = [key for name in columns for key in (name, f"{name} low", f"{name} high")]
        text = io.StringIO()
        used = [key for key in keys if any(key in row for row in rows)]
        writer = csv.DictWriter(text, used, lineterminator="\n")
        writer.writerow({key: _inert(key) for key in used})
        writer.writerows(rows)
        return text.getvalue()


def show(cell: Cell) -> str:
    if isinstance(cell, Ratio):
        low, high = cell.interval()
        interval = "" if math.isnan(low) else f" ({number(low)}–{number(high)})"
        return f"{number(cell.value)}×{interval}"
    if isinstance(cell, float):
        return number(cell)
    return "" if cell is None else str(cell)


def number(value: float) -> str:
    """Three significant digits, with no exponent at ordinary sizes."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e9 else f"{value:#.3g}"


def escape_markdown(text: str) -> str:
    """Keep a user's name as text. An underscore inside a word is no markup and stays readable."""
    markup = r"[\\`*\[\]<>|~&$@#]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, r"\\\g<0>", " ".join(text.split()))


def _fields(name: str, cell: Cell) -> dict[str, str]:
    if isinstance(cell, Ratio):
        keys, values = (name, f"{name} low", f"{name} high"), (cell.value, *cell.interval())
        return {key: _fields(key, value)[key] for key, value in zip(keys, values, strict=True)}
    if isinstance(cell, float):
        return {name: "" if math.isnan(cell) else f"{cell:.6g}"}
    return {name: _inert(show(cell))}


def _inert(text: str) -> str:
    """A leading quote stops a spreadsheet from running the cell as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
