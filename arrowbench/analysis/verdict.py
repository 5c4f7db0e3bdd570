"""What a run found, in a sentence for each way in which it measured."""

from collections import Counter

from arrowbench.analysis import _test_set
from arrowbench.analysis.statistics import Ratio
from arrowbench.analysis.summary import warm_steps
from arrowbench.analysis.tables import number
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

Leads = dict[str, tuple[str, Ratio]]
"""For each case, the fastest peer, and its time over the subject's."""


def verdict(results: Results) -> list[str]:
    timings = Timings.of(results)
    if not timings.rows["verified"].any():
        return ["No answer was verified." if len(timings.rows) else "No solver ran."]
    sentences, cold = _test_set.sentences(results), timings.cold()._without_test_set()
    several = timings.at_equal_accuracy().rows.groupby(["accuracy_in", "accuracy"]).ngroups > 1
    for where, steps in (("", cold), (" in closed loop", warm_steps(results))):
        caveat = ", where errors differ between solvers"
        for part in steps.at_equal_accuracy().split("accuracy_in", "accuracy"):
            which = f" of {part.first('accuracy'):g} in {part.first('accuracy_in')}" * several
            sentences += _about(f"At equal accuracy{which}{where}", part)
        sentences += _about(f"At one tolerance{where}{caveat}", steps.at_one_tolerance())
    if not timings.ours:
        sentences.append(f"{timings.subject}, the subject of this run, did not run.")
    return sorted(sentences, key=lambda sentence: not sentence.startswith("At equal"))


def _about(opening: str, timings: Timings) -> list[str]:
    if not (ours := timings.ours):
        return []
    ms = 1e3 * timings.only("solver", ours).rows.groupby("case")["time"].median()
    leads, missed = timings.speedups(ours), int(ms.isna().sum())
    if leads or missed == len(ms):
        return [_sentence(opening, timings, leads, missed)]
    span = " to ".join(dict.fromkeys(map(number, (ms.min(), ms.max()))))
    return [
        f"{ours} takes a median of {span} ms on {_cases(len(ms) - missed)}, with no peer's time."
    ]


def _sentence(opening: str, timings: Timings, leads: Leads, missed: int) -> str:
    ours = timings.ours
    if not leads:
        return f"{opening}, {ours} has no verified answer on {_cases(missed)}."
    values = [ratio.value for _, ratio in leads.values()]
    text = f"{opening}, {ours} is {_mean(leads)} as fast as {_against(leads)}"
    if len(values) > 1:
        text += f", from {number(min(values))}× to {number(max(values))}× over {len(values)} cases"
    else:
        text += f" on {next(iter(leads))}"
    winners = Counter(peer for peer, ratio in leads.values() if ratio.value < 1)
    if winners and len(values) > 1:
        names = " and ".join(name for name, _ in winners.most_common())
        text += f". It loses {winners.total()} of them, to {names}"
    if missed:
        text += f". It has no verified answer on a further {_cases(missed)}"
    own = timings.only("solver", ours).only("case", *leads).rows
    if failed := int((~own["verified"]).sum()):
        text += f". That leaves out the {failed} of its {len(own)} answers that failed"
    from_python = timings.from_python().speedups(ours)
    if [ratio.value for _, ratio in from_python.values()] != values:
        text += f". With times from Python in place of compiled code's, it is {_mean(from_python)}"
        if _against(from_python) != _against(leads):
            text += f" as fast as {_against(from_python)}"
    return f"{text}."


def _against(leads: Leads) -> str:
    peers = {peer for peer, _ in leads.values()}
    return peers.pop() if len(peers) == 1 else "each case's fastest peer"


def _mean(leads: Leads) -> str:
    return f"{number(Ratio.over_cases([ratio for _, ratio in leads.values()]).value)}×"


def _cases(count: int) -> str:
    return f"{count} case{'s' * (count != 1)}"
