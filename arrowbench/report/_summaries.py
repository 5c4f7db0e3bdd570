"""The manual's text about several stored runs at once, so that no sentence can outlive them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from arrowbench.analysis import _tuning
from arrowbench.analysis._overview import AtAccuracy, by_accuracy, losses_in_words
from arrowbench.analysis.digest import _mean, _span
from arrowbench.analysis.tables import Row, Table, escape_markdown, number
from arrowbench.plots.looks import readable, short_label
from arrowbench.results import FORMAT_VERSION, Results

_WIDEST = {"avx512": " with AVX-512", "avx2": " with AVX2"}


def conditions(runs: Sequence[Results]) -> str:
    """How the runs were measured, and a warning if an earlier release measured them."""
    subject, sentences = runs[0].subject, []
    if old := [r for r in runs if r.environment["format_version"] < FORMAT_VERSION]:
        names = ", ".join(f"`{results.environment['name']}`" for results in old)
        which = "These runs are" if len(old) == len(runs) else f"Some of these runs ({names}) are"
        sentences.append(f"**{which} of an earlier version of {subject}.**")
    machines = dict.fromkeys(
        machine["cpu"] + next((_WIDEST[i] for i in _WIDEST if i in machine.get("isas", [])), "")
        for results in runs
        for machine in results.environment.get("machines", {}).values()
    )
    sentences += [_timing(runs), _who_is_tuned(runs)]
    sentences.append(f"The processor is {escape_markdown(' or '.join(machines))}.")
    return " ".join(filter(None, sentences))


def _timing(runs: Sequence[Results]) -> str:
    kinds = [kind for part in by_accuracy(runs) for kind in part.kinds]
    compiled = [pair.compiled for kind in kinds for pair in kind.pairs.values()]
    if not any(compiled):
        return "The times are measured from Python."
    if all(compiled):
        return "The times are measured in compiled code."
    return (
        f"The times are measured in compiled code, except in {compiled.count(False)} of the "
        f"{len(compiled)} comparisons, where they are from Python."
    )


def _who_is_tuned(runs: Sequence[Results]) -> str:
    subject = runs[0].subject
    rows = [row for run in runs for row in _tuning.by_solver(run) if row["solver"] == subject]
    if not rows:
        return ""
    if any(row["tuned"] != "no" for row in rows):
        return f"For each case, {subject} was tuned too, so it did not run at its defaults."
    return f"The settings of {subject} were not tuned."


def headline(runs: Sequence[Results]) -> str:
    """A table of the mean and the worst step at each accuracy, over all cases."""
    rows = [row for part in by_accuracy(runs) for row in _headline_rows(part)]
    return Table("headline", "", "", rows).grid() if rows else "None."


def _headline_rows(part: AtAccuracy) -> Iterator[Row]:
    for step, speedups in (("mean", part.mean_steps), ("worst", part.worst_steps)):
        missed = part.missed if step == "mean" else []
        if speedups or missed:
            values = [one.value for one in speedups]
            winners = Counter(short_label(one.peer) for one in part.lost(speedups))
            yield {
                "accuracy": part.accuracy,
                "step": step,
                "cases": len({*(one.case for one in speedups), *missed}),
                "speed-up": _mean(values),
                "range": _span(values),
                "cases lost": losses_in_words(winners, len(missed)),
            }


def losses(runs: Sequence[Results]) -> str:
    """A list item for each peer that beats the subject's mean step anywhere."""
    parts, subject = by_accuracy(runs), runs[0].subject
    lost = [one for part in parts for one in part.lost(part.mean_steps)]
    items = []
    for peer, _ in Counter(short_label(one.peer) for one in lost).most_common():
        own = [one for one in lost if short_label(one.peer) == peer]
        groups = Counter(one.problems.rpartition(", ")[0] for one in own)
        worst = min(own, key=lambda one: one.value)
        items.append(
            f"{peer} is faster than {subject} on some cases of these kinds: "
            f"{'; '.join(group for group, _ in groups.most_common())}. It is at most "
            f"{number(1 / worst.value)}× as fast ({_case(worst.case)})."
        )
    if missed := [case for part in parts for case in part.missed]:
        cases = "; ".join(map(_case, missed))
        items.append(f"Over one in ten of {subject}'s answers miss the accuracy on: {cases}.")
    listed = "\n".join(f"- {escape_markdown(item)}" for item in items)
    return listed or f"No peer has a shorter mean step than {subject} on any case."


def _case(label: str) -> str:
    return readable(label.replace("linear_mpc model=", ""), width=200)


SUMMARIES: dict[str, Callable[[Sequence[Results]], str]] = {
    summary.__name__: summary for summary in (conditions, headline, losses)
}
