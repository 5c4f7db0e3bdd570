"""Tables short enough for a manual, over one or more runs. Each gives a whole range."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from arrowbench.analysis import _tuning, claims, kernel, lead
from arrowbench.analysis._contests import headlines
from arrowbench.analysis._overview import losses_in_words
from arrowbench.analysis._paired import Pair
from arrowbench.analysis.statistics import Ratio, geometric_mean
from arrowbench.analysis.tables import Row, number
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

Digest = Callable[[Results], Iterable[Row]]


def runs(results: Results) -> Iterator[Row]:
    facts, rows = results.environment, Timings.of(results).rows
    cases = facts.get("cases", {}).values()
    commits = set(map(_commit, cases))
    yield {
        "config": facts["name"],
        "date": facts.get("created", "")[:10],
        "commit": ", ".join(sorted(commits)),
        "cases": rows["case"].nunique(),
        "answers verified": f"{rows['verified'].sum():,} of {len(rows):,}",
        "minutes": round(sum(case.get("seconds", 0) for case in cases) / 60),
    }


def versions(results: Results) -> Iterator[Row]:
    """The machine, and each solver's version, commit and build target, as far as the run knows."""
    facts = results.environment
    for machine in facts.get("machines", {}).values():
        parts = [machine["cpu"], f"{machine.get('cores')} cores", *machine.get("isas", [])]
        yield _build("machine", ", ".join(parts))
    for name, entry in facts.get("solvers", {}).items():
        adapter, details = entry["adapter"], entry.get("details", {})
        for build in entry.get("builds", []):
            yield _build(build["library"], build["version"], build, build["target"])
        if not entry.get("builds"):
            target = details.get("isa") or details.get("compiled", "").removeprefix(f"{adapter}_")
            tuning = (case.get("tuning", {}).get(name) for case in facts.get("cases", {}).values())
            chosen = [entry.get("version"), *(record["build"] for record in tuning if record)]
            yield from (_build(adapter, v, entry, target) for v in dict.fromkeys(chosen) if v)
        if compiler := details.get("compiler"):
            yield _build("compiler", compiler)


def _build(part: str, version: str, origin: Any = None, target: str | None = None) -> Row:
    commit = _commit(origin) if origin and origin.get("commit") else None
    commit = commit or ("not recorded" if version == "own build" else None)
    return {"part": part, "version": version, "commit": commit, "built for": target or None}


def _commit(origin: dict[str, Any]) -> str:
    return str(origin.get("commit") or "")[:7] + "-dirty" * bool(origin.get("dirty"))


def leads(results: Results) -> Iterator[Row]:
    for headline in headlines(results):
        found, clocks = [lead.value for lead in headline.leads.values()], headline.clocks
        from_python, pairs = clocks["from Python"], headline.pairs.values()
        yield {
            "work": headline.work,
            "cases": len(headline.contests),
            **_times(results.subject, [pair.seconds for pair in pairs]),
            "lead": _mean(found),
            "range": _span(found),
            "from Python": _mean([from_python.value] if isinstance(from_python, Ratio) else []),
            "in compiled code": None
            if all(p.compiled for p in pairs)
            else clocks["in compiled code"],
            "worst step": _mean(headline.worst_steps),
            "fastest peer": headline.fastest_peers,
            "cases lost": losses_in_words(headline.winners, len(headline.missed)),
        }


def leads_by_rival(results: Results) -> Iterator[Row]:
    for work, contests in _works(results):
        for name in dict.fromkeys(name for contest in contests for name in contest.timings.peers):
            met = {c: ratio.value for c in contests if (ratio := c.ratio(name, c.ours))}
            found, pairs = list(met.values()), [c._pair(name, c.ours) for c in met]
            # From Python, a peer's update may be our own NumPy code.
            python = (c for c, pair in zip(met, pairs, strict=True) if not pair.compiled)
            bare = [met[contest] * contest.share_in_solve(name) for contest in python]
            yield {
                "work": work,
                "peer": name,
                "cases": len(found),
                "clock": _clocks(pairs),
                **_times(results.subject, [pair.seconds for pair in pairs]),
                f"its time over {results.subject}'s": _mean(found),
                "range": _span(found),
                "range for its solve alone": _span(bare),
                "cases without the accuracy": sum(name in c.out_of_reach() for c in contests),
            }


def _against(adapter: str, results: Results) -> Iterator[Row]:
    """The mean and the worst step beside those of one solver, in its fastest entry on each case."""
    entries, subject, label = (
        results.environment.get("solvers", {}),
        results.subject,
        adapter.upper(),
    )
    for work, contests in _works(results):
        met = []
        for c in contests:
            own = (
                name for name in c.timings.peers if entries.get(name, {}).get("adapter") == adapter
            )
            if ratios := {name: r.value for name in own if (r := c.ratio(name, c.ours))}:
                met.append((c, min(ratios, key=ratios.__getitem__), min(ratios.values())))
        if met:
            steps = [s for c, peer, _ in met if (s := c._worst_step_against(peer, c.ours))]
            means = [c._pair(peer, c.ours).seconds for c, peer, _ in met]
            yield {
                "work": work,
                "cases": len(met),
                **_times(subject, means, label),
                "lead": _mean(ratio for *_, ratio in met),
                "range": _span(ratio for *_, ratio in met),
                **_times(f"{subject} worst", [step.seconds for step in steps], f"{label} worst"),
                "lead on the worst": _mean(step.lead for step in steps),
            }


def leads_by_case(results: Results) -> Iterator[Row]:
    subject = results.subject
    kept = ("case", "lead", "from Python", "worst step", f"{subject} ms", "rival", "its settings")
    return ({name: row[name] for name in kept} for row in lead.by_case(results).rows)


def _times_by_case(results: Results) -> Iterator[Row]:
    """Each solver's mean step and, in brackets, its worst, in µs. † marks a time from Python in a
    run that has compiled ones, and * a solver with the accuracy on under nine answers in ten."""
    has_compiled = results.runs["compiled_time"].notna().any()
    for contest in lead.contests(results):
        size = contest.timings.first("n")
        row: Row = {"case": contest.case, "variables": None if math.isnan(size) else int(size)}
        for name in contest.timings.solvers:
            own, text = contest._pair(name, name), ""
            if own.ratio():
                text = number(1e6 * own.seconds[0])
                text += f" ({number(1e6 * np.nanmax(own.over))})" * contest.closed
                text += " †" * bool(has_compiled and not own.compiled)
            row[name] = text + " *" * contest._misses(name)
        yield row


def worst_steps(results: Results) -> Iterator[Row]:
    for headline in headlines(results):
        if found := headline.worst_steps:
            steps = headline.slowest.values()
            yield {
                "work": headline.work,
                "cases": len(found),
                **_times(results.subject, [step.seconds for step in steps]),
                f"the best peer's worst step over {results.subject}'s": _mean(found),
                "range": _span(found),
                "cases lost": losses_in_words(Counter(s.peer for s in steps if s.lead < 1), 0),
            }


def _lost_cases(results: Results) -> Iterator[Row]:
    for headline in headlines(results):
        for case, ratio in headline.leads.items():
            if ratio.value < 1:
                yield {
                    "case": case,
                    "rival": headline.peers[case],
                    **_times(results.subject, [headline.pairs[case].seconds]),
                    "lead": ratio,
                }


def other_arrows(results: Results) -> Iterator[Row]:
    """The time of each of the subject's variants over its own."""
    for contest in (contest for contest in lead.contests(results) if contest.ours):
        others = sorted(set(contest.timings.arrows) - {contest.ours})
        ratios = {name: contest.ratio(name, contest.ours) for name in others}
        if cells := {name: _mean([ratio.value] if ratio else []) for name, ratio in ratios.items()}:
            yield {"case": contest.case, **cells}


def paper_claims(results: Results) -> list[Row]:
    return claims.claims(results).rows


def at_one_tolerance(results: Results) -> Iterator[Row]:
    for family in Timings.of(results).cold().at_one_tolerance().families():
        if found := [ratio.value for _, ratio in family.speedups(family.ours).values()]:
            yield {
                "config": results.environment["name"],
                "family": family.title,
                "cases": len(found),
                "ratio": _mean(found),
                "range": _span(found),
            }


def set_up(results: Results) -> Iterator[Row]:
    timings = Timings.of(results).cold()
    times, memory = (
        timings.rows.groupby(["case", "solver"])[column].max().unstack()
        for column in ("setup_time", "peak_memory")
    )
    if (subject := timings.ours) not in times:
        return
    for name in timings.peers:
        slower, larger = (
            (table[name] / table[subject].where(table[subject] > 0)).where(table[name] > 0).dropna()
            for table in (times, memory)
        )
        yield {
            "peer": name,
            "cases": len(slower),
            f"its set-up over {subject}'s": _mean(slower),
            "range of set-up": _span(slower),
            f"its peak memory over {subject}'s": _mean(larger),
            "range of memory": _span(larger),
        }


def threads(results: Results) -> Iterator[Row]:
    timings = Timings.of(results).cold()
    gains = timings.ratios(results.subject, f"{results.subject}_threads2")
    for case in (case for case in timings.cases if case in gains):
        yield {"case": case, "speed-up of two threads": gains[case]}


def kernels(results: Results) -> Iterator[Row]:
    for own in kernel.kernel_runs(results).split("solver"):
        shares = 100 * own.rows["rate"] / own.rows["peak"]
        by_size = shares.groupby(own.rows["block_size"]).median().dropna()
        if len(by_size):
            yield {
                "solver": own.first("solver"),
                "block sizes": f"{by_size.index[0]:.0f} to {by_size.index[-1]:.0f}",
                "% of the FMA peak": f"{by_size.min():.0f} to {by_size.max():.0f}",
                "% at the largest": round(by_size.iloc[-1]),
            }


def failures(results: Results) -> Iterator[Row]:
    for own in Timings.of(results).split("solver"):
        failed = own.rows[~own.rows["verified"]]
        statuses = failed["status"].replace("solved", "refused by the check").value_counts()
        if len(failed):
            yield {
                "config": results.environment["name"],
                "solver": own.first("solver"),
                "answers": f"{len(failed):,} of {len(own.rows):,}",
                "cases": failed["case"].nunique(),
                "why": ", ".join(f"{status} ({n:,})" for status, n in statuses.items()),
            }


DIGESTS: dict[str, Digest] = {
    digest.__name__: digest
    for digest in (
        *(runs, versions, leads, leads_by_rival, leads_by_case, worst_steps, paper_claims),
        *(at_one_tolerance, set_up, threads, kernels, failures, other_arrows),
    )
} | {
    "tuning": _tuning.by_solver,
    "times_by_case": _times_by_case,
    "lost_cases": _lost_cases,
    "against_hpipm": partial(_against, "hpipm"),
    "against_daqp": partial(_against, "daqp"),
}


def rows_of(name: str, stored: Sequence[Results]) -> list[Row]:
    """The rows of one run after another. One that several runs give stands once."""
    rows = (row for results in stored for row in DIGESTS[name](results))
    return list({repr(row): row for row in rows}.values())


def _works(results: Results) -> Iterator[tuple[str, list[lead.Contest]]]:
    contests = (contest for contest in lead.contests(results) if contest.ours)
    return ((work, list(group)) for work, group in groupby(contests, key=lambda c: c.work))


def _times(subject: str, seconds: Sequence[tuple[float, float]], peer: str = "peer") -> Row:
    """Geometric means of the peer's and the subject's times, over the same cases."""
    theirs, ours = [1e6 * geometric_mean(own) for own in zip(*seconds, strict=True)] or (None, None)
    return {f"{subject} µs": ours, f"{peer} µs": theirs}


def _clocks(pairs: Sequence[Pair]) -> str:
    return " or ".join(sorted({lead._clock(pair.compiled) for pair in pairs}))


def _mean(ratios: Iterable[float]) -> str | None:
    values = list(ratios)
    return f"{number(geometric_mean(values))}×" if values else None


def _span(ratios: Iterable[float]) -> str | None:
    values = sorted(ratios)
    return " to ".join(dict.fromkeys(f"{number(v)}×" for v in values[:1] + values[-1:])) or None
