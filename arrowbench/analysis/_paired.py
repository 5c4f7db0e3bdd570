"""The one way from paired solves to a case's ratio, so that a summary and `compare` agree."""

import pandas as pd

from arrowbench.analysis.statistics import Ratio

TRIM = 0.2  # a stall can multiply one solve's time, so the extreme ratios are left out
PLACE = ["episode", "step", "accuracy"]

RULE = (
    "A case's ratio is a geometric mean over the instances that both solved, without an episode's "
    f"first step. At one tolerance it leaves out the top and bottom {TRIM:.0%}, so that a stall "
    "does not move it. At equal accuracy every instance counts, and an episode as its summed steps."
)


def ratios_by_case(pairs: pd.DataFrame) -> dict[str, Ratio]:
    """`pairs` has a case, an instance, its PLACE, a ratio, and the time `under` that ratio."""
    pairs = pairs.dropna(subset="ratio")
    return {str(case): _ratio(own) for case, own in pairs.groupby("case", sort=False)}


def _ratio(pairs: pd.DataFrame) -> Ratio:
    if (pairs["step"] > 0).any():
        pairs = pairs[pairs["step"] > 0]
    if pairs["accuracy"].isna().all():
        return Ratio.of(pairs["ratio"], TRIM)
    # Sums, so that a loop's many easy steps do not outweigh its hard ones.
    episodes = pairs["episode"].fillna(pairs["instance"])
    over, under = pairs["ratio"] * pairs["under"], pairs["under"]
    return Ratio.of(over.groupby(episodes).sum() / under.groupby(episodes).sum())
