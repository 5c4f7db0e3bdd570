"""The speed-up: the fastest peer's time over the subject's, at equal measured error."""

import pandas as pd

from arrowbench.analysis import _tuning
from arrowbench.analysis._contests import Contest, contests, headlines
from arrowbench.analysis._tuning import choices
from arrowbench.analysis.one_tolerance import (  # release 0.1.0 had these here
    footprint,
    lead_by_case,
    lead_by_family,
    leads,
    stage_time,
)
from arrowbench.analysis.statistics import Ratio, geometric_mean
from arrowbench.analysis.summary import INTERVAL_RULE
from arrowbench.analysis.tables import Row, Table
from arrowbench.analysis.timings import _CLOCK_RULE, TIME_RULE, Timings
from arrowbench.results import Results

__all__ = [
    "Contest",
    "by_case",
    "by_work",
    "choices",
    "contests",
    "footprint",
    "lead_by_case",
    "lead_by_family",
    "leads",
    "stage_time",
    "worst_steps",
]

_RULE = (
    "The speed-up is the fastest peer's time divided by the subject's, so below 1 the subject is "
    "slower. It is a geometric mean over the instances on which both have the accuracy. In a "
    f"closed loop, each episode counts as the total time of its steps after the first. {TIME_RULE} "
    f"{_CLOCK_RULE}"
)
_WORST_RULE = (
    "The speed-up on the worst step compares the slowest steps, against the peer whose slowest "
    "step is shortest."
)


def by_work(results: Results) -> Table:
    rows: list[Row] = []
    for headline in headlines(results, variants=True):
        leads, worst = headline.leads, headline.worst_steps
        ranked = sorted(leads, key=lambda case: leads[case].value)
        rows.append({
            "work": headline.work,
            "solver": headline.solver,
            "cases": len(headline.contests),
            "geometric mean": Ratio.over_cases(list(leads.values())) if leads else None,
            **headline.clocks,
            "least": leads[ranked[0]] if leads else None,
            "at": ranked[0] if leads else None,
            "most": leads[ranked[-1]] if leads else None,
            "worst step": geometric_mean(worst) if worst else None,
            "least on the worst step": min(worst, default=None),
            "cases lost": len(headline.missed) + headline.winners.total(),
            "cases without the accuracy": len(headline.missed) or None,
            "fastest peers": headline.fastest_peers,
        })  # fmt: skip
    in_x = Timings.of(results).only("accuracy_in", "x").rows["accuracy"].unique()
    note = [
        f"The accuracy is {in_x[0]:g} in all of x, unless a row names one."
        if len(in_x) == 1
        else "",
        f"{_RULE} {_WORST_RULE} A case also counts as lost if over one answer in ten fails.",
        *_tuning.sentences(results),
        INTERVAL_RULE,
    ]
    title = f"Speed-up of {results.subject} over the fastest peer, at equal accuracy"
    return Table("lead", title, " ".join(note).strip(), rows)


def by_case(results: Results) -> Table:
    rows: list[Row] = []
    subject, has_compiled = results.subject, _has_compiled(results)
    for contest in contests(results):
        if not (ours := contest.ours) or not contest.timings.peers:
            continue
        peer, worst = contest.rival(), contest._worst_step(ours)
        pair = contest._pair(peer or ours, ours)
        both = pd.DataFrame({"over": pair.over, "under": pair.under}).dropna()
        others = contest.timings.where(contest.timings.rows["solver"] != peer)
        second, over_second = others.speedups(ours).get(contest.case, (None, None))
        rows.append({
            "case": contest.case,
            "lead": contest.lead(),
            "clock": _clock(pair.compiled) if has_compiled else None,
            "from Python": contest._lead_from_python(ours) if has_compiled else None,
            "worst step": worst.lead if worst else None,
            "rival": peer,
            "its settings": contest.settings(peer),
            f"{subject} ms": float(1e3 * both["under"].mean()),
            "rival ms": float(1e3 * both["over"].mean()) if peer else None,
            f"{subject}'s settings": contest.settings(ours),
            "next peer": second,
            "lead over it": over_second,
            "without the accuracy": ", ".join(filter(contest._misses, contest.timings.solvers)),
        })  # fmt: skip
    note = f"{_RULE} The peer named is the fastest. {_WORST_RULE} {INTERVAL_RULE}"
    return Table("lead_by_case", f"Speed-up of {subject} on each case", note, rows)


def worst_steps(results: Results) -> Table:
    rows: list[Row] = []
    subject, has_compiled = results.subject, _has_compiled(results)
    for contest in contests(results):
        if not contest.closed or not (ours := contest.ours):
            continue
        worst = contest._worst_step(ours)
        steps = worst.steps if worst else contest._pair(ours, ours)
        warm_over_cold, worst_over_cold = contest.against_cold()
        rows.append({
            "case": contest.case,
            f"{subject}'s worst ms": float(1e3 * pd.Series(steps.under).max()),
            "rival": worst.peer if worst else None,
            "its worst ms": 1e3 * worst.seconds[0] if worst else None,
            f"rival's over {subject}'s": worst.lead if worst else None,
            f"{subject}'s over that step cold": worst_over_cold,
            f"{subject}'s loop over a cold one": warm_over_cold,
        })  # fmt: skip
        rows[-1] |= {"clock": _clock(steps.compiled)} if has_compiled else {}
    note = (
        "The worst step is the slowest verified step, leaving out each episode's first. The peer "
        "named is the one whose worst step is shortest, though its options were chosen for the "
        f"mean. {_CLOCK_RULE}"
    )
    return Table("worst_steps", "The worst step of each closed loop", note, rows)


def _has_compiled(results: Results) -> bool:
    return bool(results.runs["compiled_time"].notna().any())


def _clock(compiled: bool) -> str:
    return "compiled" if compiled else "Python"
