"""The manual's text about several stored runs at once, so that no sentence can outlive them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from arrowbench.analysis import _tuning
from arrowbench.analysis._contests import Headline
from arrowbench.analysis._overview import (
    AtAccuracy,
    Speedup,
    by_accuracy,
    losses_in_words,
    mean_steps,
    worst_steps,
)
from arrowbench.analysis.digest import _commit, _mean, _span
from arrowbench.analysis.tables import Row, Table, escape_markdown, number
from arrowbench.plots.looks import readable, short_label
from arrowbench.results import FORMAT_VERSION, Results

_WIDEST = {"avx512": " with AVX-512", "avx2": " with AVX2"}


def conditions(runs: Sequence[Results]) -> str:
    """What was measured and how, with a warning if an earlier release was."""
    sentences = [_age(runs), _commits(runs), _timing(runs), _who_is_tuned(runs)]
    return " ".join(filter(None, [*sentences, _processor(runs), _own_hpipm(runs)]))


def _age(runs: Sequence[Results]) -> str:
    old = [results for results in runs if results.environment["format_version"] < FORMAT_VERSION]
    names = ", ".join(f"`{results.environment['name']}`" for results in old)
    which = "These figures" if len(old) == len(runs) else f"The figures of {names}"
    return f"**{which} are of an earlier version of {runs[0].subject}.**" if old else ""


def _commits(runs: Sequence[Results]) -> str:
    """The subject's own commit where the run knows it, and else that of the workspace."""
    commits: dict[str, None] = {}
    for results in runs:
        entry = results.environment.get("solvers", {}).get(results.subject, {})
        origins = [entry] if entry.get("commit") else results.environment.get("cases", {}).values()
        commits |= dict.fromkeys(_commit(origin) for origin in origins if origin.get("commit"))
    noun = "commits" if len(commits) > 1 else "commit"
    return f"The solver was measured at {noun} {_listed(list(commits))}." if commits else ""


def _timing(runs: Sequence[Results]) -> str:
    kinds = [kind for part in by_accuracy(runs) for kind in part.kinds]
    compiled = [pair.compiled for kind in kinds for pair in kind.pairs.values()]
    if not compiled:
        return ""
    if not any(compiled):
        return (
            "The times are from Python, which works against DAQP: the overhead is most of a small "
            "step, and its new matrices are condensed in NumPy."
        )
    if all(compiled):
        return "The times are those of compiled code."
    return (
        f"The times are those of compiled code, except in {compiled.count(False)} of the "
        f"{len(compiled)} comparisons, where they are from Python."
    )


def _processor(runs: Sequence[Results]) -> str:
    machines = dict.fromkeys(
        machine["cpu"] + next((_WIDEST[i] for i in _WIDEST if i in machine.get("isas", [])), "")
        for results in runs
        for machine in results.environment.get("machines", {}).values()
    )
    return f"The processor was {escape_markdown(' or '.join(machines))}." if machines else ""


def _own_hpipm(runs: Sequence[Results]) -> str:
    builds = dict.fromkeys(
        f"{build['library'].upper()} {_commit(build) or 'of an unknown commit'}"
        + (f" for `{build['target']}`" if build["target"] else "")
        for results in runs
        for entry in results.environment.get("solvers", {}).values()
        for build in entry.get("builds", [])
        if build["folder"]
    )
    return f"The peers included a build of {_listed(list(builds))}." if builds else ""


def _who_is_tuned(runs: Sequence[Results]) -> str:
    subject = runs[0].subject
    rows = [row for run in runs for row in _tuning.by_solver(run) if row["solver"] == subject]
    if not rows:
        return ""
    if any(row["tuned"] != "no" for row in rows):
        return (
            f"Like its peers, {subject} was tuned for each case, so it did not run at its defaults."
        )
    entries = [run.environment.get("solvers", {}).get(subject, {}) for run in runs]
    if all(entry.get("options", {}).get("defaults") for entry in entries):
        return f"In every case, {subject} ran at its default settings and tolerance."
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


def fastest(runs: Sequence[Results]) -> str:
    """A table that counts, for each kind of problem, the cases in which each solver is fastest."""
    rows: dict[str, Row] = {}
    for part in by_accuracy(runs):
        for kind in part.kinds:
            row = rows.setdefault(kind.problems, {"work": kind.problems, "variables": _sizes(kind)})
            for step, speedups in (("mean", mean_steps(kind)), ("worst", worst_steps(kind))):
                row[f"{step} step, {part.accuracy}"] = _winners(kind, list(speedups), step)
    return Table("fastest", "", "", list(rows.values())).grid() if rows else "None."


def _winners(kind: Headline, speedups: Sequence[Speedup], step: str) -> str:
    winners = Counter(
        short_label(one.peer if one.value < 1 else kind.solver)
        for one in speedups
        if one.case not in kind.missed
    )
    if kind.missed and (speedups or step == "mean"):
        winners[f"a peer, as {kind.solver} is inaccurate"] = len(kind.missed)
    return ", ".join(f"{name} ({count})" for name, count in winners.most_common())


def _sizes(kind: Headline) -> str:
    sizes = sorted(n for contest in kind.contests if (n := contest.timings.first("n")) > 0)
    return " to ".join(dict.fromkeys(f"{n:,.0f}" for n in sizes[:1] + sizes[-1:]))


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
            f"{peer} has a shorter mean step than {subject} on some cases in "
            f"{_listed([f'“{group}”' for group, _ in groups.most_common()])}. It is up to "
            f"{number(1 / worst.value)}× as fast, on the case “{_case(worst.case)}”."
        )
    if missed := [case for part in parts for case in part.missed]:
        cases = "; ".join(map(_case, missed))
        items.append(f"Over one in ten of {subject}'s answers miss the accuracy on: {cases}.")
    listed = "\n".join(f"- {escape_markdown(item)}" for item in items)
    return listed or f"No peer has a shorter mean step than {subject} on any case."


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _case(label: str) -> str:
    return readable(label.replace("linear_mpc model=", ""), width=200)


SUMMARIES: dict[str, Callable[[Sequence[Results]], str]] = {
    summary.__name__: summary for summary in (conditions, headline, fastest, losses)
}
