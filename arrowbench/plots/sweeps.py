"""Finds the series of cases along which one size varies."""

import math

from arrowbench.analysis.timings import Timings
from arrowbench.plots.looks import shorten

AXIS_LABELS = {
    "M": "masses M",
    "N": "horizon N",
    "Ns": "scenarios Ns",
    "n_g": "global variables n_g",
}


def sweeps(family: Timings, along: str) -> list[tuple[str, Timings]]:
    """Each titled series of two or more cases that differ in the size `along` alone."""
    found = []
    sized = family.where(family.rows[along] > 0)
    fixed = [size for size in ("M", "N", "Ns") if size != along]
    for part in sized.split(*fixed):
        # n_g may grow with M, as part of the family, or be a size of its own.
        tied = along == "n_g" or part.rows[along].nunique() == len(part.cases)
        for sweep in [part] if tied else part.split("n_g"):
            if sweep.rows[along].nunique() == len(sweep.cases) > 1:
                found.append((sized_title(sweep, fixed if tied else [*fixed, "n_g"]), sweep))
    return found


def sized_title(part: Timings, sizes: list[str]) -> str:
    values = [
        f"{size} = {part.first(size):g}" for size in sizes if not math.isnan(part.first(size))
    ]
    return ", ".join([shorten(part.title), *values])
