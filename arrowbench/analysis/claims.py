"""The paper's claims beside its published timings and what this run measured."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from arrowbench.analysis.statistics import geometric_mean
from arrowbench.analysis.tables import Row, Table, number
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

PAPER_HORIZON = 15
REPRODUCED_SHARE = 0.9

# The entries that can stand for each implementation, in order of preference.
_AUTHORS = ("piqp_multistage_avx2", "piqp_multistage", "piqp_multistage_avx512")
_ARROW = ("arrow_paper", "arrow", "arrow_avx2", "arrow_avx512")

Size = tuple[int, int]  # M and Ns, which is 0 outside the scenario family


@dataclass(frozen=True)
class Claim:
    """`slower`'s time over the multistage solver's: its largest on the grid, or else its mean."""

    text: str
    claimed: float
    family: str
    slower: str
    largest: bool = True
    published: bool = True


CLAIMS = (
    Claim("13× over PIQP sparse", 13, "spring_mass", "piqp_sparse"),
    Claim("up to 245× over OSQP", 245, "spring_mass", "osqp"),
    Claim("the same without OSQP's scaling", 245, "spring_mass", "osqp_unscaled", published=False),
    Claim("2× from SSE to AVX2", 2, "spring_mass", "piqp_multistage_sse"),
    Claim("at least level with HPIPM (BALANCE)", 1, "spring_mass", "hpipm_balance", largest=False),
    Claim("the same against SPEED", 1, "spring_mass", "hpipm_speed", False, published=False),
    Claim("up to 57% ahead of HPIPM (BALANCE)", 1.57, "input_coupled", "hpipm_balance"),
    Claim("the same against SPEED", 1.57, "input_coupled", "hpipm_speed", published=False),
    Claim("up to 7.9× over PIQP sparse", 7.9, "scenario", "piqp_sparse"),
)

_NOTE = (
    "As in the paper, a case's ratio is of mean solve times at one tolerance and default "
    f"settings, here on the instances that both solved, at N = {PAPER_HORIZON} and the paper's "
    "sizes only. 'Level' is the geometric mean over the grid; every other figure is the largest "
    f"on it. A claim reproduces when the measured figure is at least {REPRODUCED_SHARE:.0%} of the "
    "claimed one; it stays open when sizes that did not run could change that. PIQP multistage is "
    "the authors' implementation: its AVX2 build where that ran, as in the paper, and else its "
    "default. The bundled configs time arrow without polishing, which the paper's method "
    "lacks. The factor over OSQP comes from OSQP's default scaling, which suits this problem "
    "badly: the row without it shows what is left. The paper timed HPIPM in BALANCE mode only. "
    "Published figures are computed from the timings of Schwan, Kuhn and Jones "
    "(PREDICT-EPFL/piqp_multistage_benchmarks, March 2025), whose scenario and input-coupled "
    "problems differ slightly from ours."
)


def published_times() -> pd.DataFrame:
    """The authors' mean solve times in ms, by family, M and Ns."""
    path = Path(__file__).with_name("paper_times.csv")
    return pd.read_csv(path, comment="#", index_col=["family", "M", "Ns"])


def claims(results: Results) -> Table:
    timings = Timings.of_solves(results).only("variant", "").only("N", PAPER_HORIZON)
    published = published_times()
    rows: list[Row] = []
    for claim in CLAIMS:
        paper = pd.DataFrame(published.xs(claim.family))
        row: Row = {"family": claim.family, "claim": claim.text, "published": None}
        if claim.published:
            ratios = paper[claim.slower] / paper["piqp_multistage_avx2"]
            row["published"] = _describe(claim, dict(zip(paper.index, ratios, strict=True)))
        for who, (slower, faster) in _contestants(claim).items():
            measured = _measure(timings.only("family", claim.family), slower, faster)
            on_grid = {size: ratio for size, ratio in measured.items() if size in paper.index}
            row[who] = _describe(claim, on_grid)
            row[f"reproduces ({who})"] = _verdict(claim, on_grid, len(paper))
        rows.append(row)
    measured_any = any(row["PIQP multistage"] or row["arrow"] for row in rows)
    return Table("claims", "The paper's claims", _NOTE, rows if measured_any else [])


def _contestants(claim: Claim) -> dict[str, tuple[str, tuple[str, ...]]]:
    """For each implementation, the slower entry and the candidates for the faster one."""
    if claim.slower == "piqp_multistage_sse":
        return {
            "PIQP multistage": (claim.slower, ("piqp_multistage_avx2",)),
            "arrow": ("arrow_sse", ("arrow_avx2",)),
        }
    return {"PIQP multistage": (claim.slower, _AUTHORS), "arrow": (claim.slower, _ARROW)}


def _measure(timings: Timings, slower: str, candidates: tuple[str, ...]) -> dict[Size, float]:
    ratios = {}
    for case in timings.split("case"):
        faster = case.pick(candidates)
        if faster and len(both := case.paired(slower, faster)):
            M, Ns = case.rows[["M", "Ns"]].fillna(0).iloc[0]
            ratios[int(M), int(Ns)] = float(both[slower].mean() / both[faster].mean())
    return ratios


def _figure(claim: Claim, ratios: dict[Size, float]) -> float:
    return max(ratios.values()) if claim.largest else geometric_mean(list(ratios.values()))


def _describe(claim: Claim, ratios: dict[Size, float]) -> str | None:
    if not ratios:
        return None
    if claim.largest:
        M, Ns = max(ratios, key=ratios.__getitem__)
        where = f"M = {M}, Ns = {Ns}" if Ns else f"M = {M}"
    else:
        where = f"{number(min(ratios.values()))} to {number(max(ratios.values()))}"
    return f"{number(_figure(claim, ratios))}× ({where})"


def _verdict(claim: Claim, ratios: dict[Size, float], grid_size: int) -> str:
    if not ratios:
        return "not measured"
    reached = _figure(claim, ratios) >= REPRODUCED_SHARE * claim.claimed
    if len(ratios) == grid_size or (reached and claim.largest):
        return "yes" if reached else "no"
    return f"open: {len(ratios)} of {grid_size} sizes ran"
