"""Finds the series of cases along which one size or parameter varies."""

import pandas as pd

from arrowbench.analysis.parameters import PREFIX
from arrowbench.analysis.timings import Timings
from arrowbench.plots.looks import readable, shorten

AXIS_LABELS = {
    "M": "masses M",
    "N": "horizon N",
    "Ns": "scenarios Ns",
    "n_g": "global variables",
}


def parameters(timings: Timings) -> list[str]:
    """The columns of the swept parameters that these cases have."""
    names = (name for name in timings.rows.columns if name.startswith(PREFIX))
    return [name for name in names if timings.rows[name].notna().any()]


def sweeps(family: Timings, along: str) -> list[tuple[str, Timings]]:
    """Each titled series of two or more cases that differ in the column `along` alone."""
    found = []
    column = family.rows[along]
    sized = family.where(column > 0 if along in AXIS_LABELS else column.notna())
    fixed = [size for size in ("M", "N", "Ns", *parameters(family)) if size != along]
    for part in sized.split(*fixed):
        # n_g may grow with M, as part of the family, or be a size of its own.
        tied = along == "n_g" or part.rows[along].nunique() == len(part.cases)
        for sweep in [part] if tied else part.split("n_g"):
            if sweep.rows[along].nunique() == len(sweep.cases) > 1:
                found.append((sized_title(sweep, fixed if tied else [*fixed, "n_g"]), sweep))
    return found


def sized_title(part: Timings, sizes: list[str], width: int = 44) -> str:
    values = [
        f"{size.removeprefix(PREFIX)} = "
        + (shorten(value, 24) if isinstance(value, str) else f"{value:g}")
        for size in sizes
        if not pd.isna(value := part.first(size))
    ]
    return readable(", ".join([part.title, *values]), width)
