"""The rate of the factorisation, beside the core's peak and the paper's flop model."""

from dataclasses import replace

import pandas as pd

from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results


def kernel_runs(results: Results) -> Timings:
    """The rows that measured the FMA peak, with `rate` and `peak` in GFLOP/s."""
    timings = Timings.of(results).cold()
    rows = timings.rows.dropna(subset=["fma_peak", "block_size"])
    seconds = rows["factor_time"].where(rows["verified"] & (rows["factor_time"] > 0))
    rows = rows.assign(
        rate=rows["factor_flops"] * rows["factorizations"] / seconds / 1e9,
        peak=rows["fma_peak"] / 1e9,
        over_model=rows["factor_flops"] / rows["model_flops"],
    )
    return replace(timings, rows=rows)


def kernel_rates(results: Results) -> Table:
    rows: list[Row] = []
    for own in kernel_runs(results).split("case", "solver"):
        middle: pd.Series[float] = own.rows[["rate", "peak", "over_model"]].median()
        rows.append({
            "case": own.first("case"),
            "block size": int(own.first("block_size")),
            "solver": own.first("solver"),
            "GFLOP/s": float(middle["rate"]),
            "peak GFLOP/s": float(middle["peak"]),
            "% of peak": float(100 * middle["rate"] / middle["peak"]),
            "flops over the model's": float(middle["over_model"]),
        })  # fmt: skip
    note = (
        "Medians over verified instances. The rate is the solver's own flop count over its "
        "factorisation timer; the peak is measured for the same instruction set. The last column "
        "checks that count against the paper's formula."
    )
    return Table("kernel", "Factorisation rate", note, rows)
