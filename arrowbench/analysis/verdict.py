"""What a run found, in a sentence for each way in which it measured."""

from collections import Counter

from arrowbench.analysis import lead
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.summary import warm_steps
from arrowbench.analysis.tables import number
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

Leads = dict[str, tuple[str, Ratio]]
"""For each case, the closest rival, and its time over that of the solver in question."""


def verdict(results: Results) -> list[str]:
    timings = Timings.of(results)
    if not timings.rows["verified"].any():
        return ["No answer was verified." if len(timings.rows) else "No solver ran."]
    contests = [contest for contest in lead.contests(results) if contest.ours]
    judged = {contest.case for contest in contests}
    sentences = []
    for closed, steps in ((False, timings.cold()), (True, warm_steps(results))):
        where = " in closed loop" if closed else ""
        if own := [contest for contest in contests if contest.closed == closed]:
            leads = {c.case: (c.rival() or "", found) for c in own if (found := c.lead())}
            missed = sum(c.ours in c.out_of_reach() for c in own)
            sentences += _sentence(f"At equal accuracy{where}", own[0].ours, leads, missed)
        rest = steps.where(~steps.rows["case"].isin(judged))
        for protocol, part in (
            ("At equal accuracy", rest.at_equal_accuracy()),
            ("At one tolerance", rest.at_one_tolerance()),
        ):
            caveat = "" if "accuracy" in protocol else ", where errors differ between solvers"
            sentences += _by_times(f"{protocol}{where}{caveat}", part)
    return sorted(sentences, key=lambda sentence: not sentence.startswith("At equal"))


def _by_times(opening: str, timings: Timings) -> list[str]:
    """About arrow if it meets another solver, or else about the one that is fastest most often."""
    if not len(timings.times):
        return []
    means = timings.times.groupby("case").mean()
    ours = timings.pick(["arrow", *sorted(timings.arrows)])
    rivals = [name for name in timings.solvers if name not in timings.arrows]
    if ours is None or not _leads(timings, ours, rivals):
        ours = str(means.idxmin(axis=1).mode()[0])
        rivals = [name for name in timings.solvers if name != ours]
    if not (leads := _leads(timings, ours, rivals)):
        ms = 1e3 * timings.times[ours].groupby("case").median().dropna()
        span = " to ".join(dict.fromkeys(map(number, (ms.min(), ms.max()))))
        return [f"{ours} takes a median of {span} ms on {_cases(len(ms))}, with no rival's time."]
    missed = len(set(timings.only("solver", ours).cases) & set(means.index[means[ours].isna()]))
    return _sentence(opening, ours, leads, missed)


def _leads(timings: Timings, ours: str, rivals: list[str]) -> Leads:
    leads: Leads = {}
    for rival in rivals:
        for case, ratio in timings.ratios(rival, ours).items():
            if case not in leads or ratio.value < leads[case][1].value:
                leads[case] = rival, ratio
    return leads


def _sentence(opening: str, ours: str, leads: Leads, missed: int) -> list[str]:
    if not leads:
        return [f"{opening}, {ours} has no good answer on {_cases(missed)}."] if missed else []
    values = [ratio.value for _, ratio in leads.values()]
    mean = Ratio.over_cases([ratio for _, ratio in leads.values()]).value
    rivals = {rival for rival, _ in leads.values()}
    against = rivals.pop() if len(rivals) == 1 else "each case's fastest rival"
    text = f"{opening}, {ours} is {number(mean)}× as fast as {against}"
    if len(values) > 1:
        text += f", from {number(min(values))}× to {number(max(values))}× over {len(values)} cases"
    else:
        text += f" on {next(iter(leads))}"
    winners = Counter(rival for rival, ratio in leads.values() if ratio.value < 1)
    if winners and len(values) > 1:
        names = " and ".join(name for name, _ in winners.most_common())
        text += f". It loses {winners.total()} of them, to {names}"
    if missed:
        text += f". It has no good answer on a further {_cases(missed)}"
    return [f"{text}."]


def _cases(count: int) -> str:
    return f"{count} case{'s' * (count != 1)}"
