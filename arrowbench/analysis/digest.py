"""Tables short enough for a manual, over one or more runs. Each gives a whole range."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from arrowbench.analysis import _tuning, claims, kernel, lead
from arrowbench.analysis._contests import headlines
from arrowbench.analysis.statistics import Ratio, geometric_mean
from arrowbench.analysis.tables import Row, number
from arrowbench.analysis.timings import Timings
from arrowbench.results import Results

Digest = Callable[[Results], Iterable[Row]]


def runs(results: Results) -> Iterator[Row]:
    facts, rows = results.environment, Timings.of(results).rows
    cases = facts.get("cases", {}).values()
    commits = {(c.get("commit") or "")[:7] + "-dirty" * bool(c.get("dirty")) for c in cases}
    yield {
        "config": facts["name"],
        "date": facts.get("created", "")[:10],
        "commit": ", ".join(sorted(commits)),
        "cases": rows["case"].nunique(),
        "answers verified": f"{rows['verified'].sum():,} of {len(rows):,}",
        "minutes": round(sum(case.get("seconds", 0) for case in cases) / 60),
    }


def versions(results: Results) -> Iterator[Row]:
    facts = results.environment
    for machine in facts.get("machines", {}).values():
        parts = [machine["cpu"], f"{machine.get('cores')} cores", *machine.get("isas", [])]
        yield {"part": "machine", "version": ", ".join(parts)}
    solvers = facts.get("solvers", {})
    builds = {(entry["adapter"], entry.get("version")) for entry in solvers.values()}
    for case in facts.get("cases", {}).values():
        tuning = case.get("tuning", {})
        builds |= {(solvers[name]["adapter"], tuning[name]["build"]) for name in tuning}
    builds |= {("compiler", e.get("details", {}).get("compiler")) for e in solvers.values()}
    yield from ({"part": part, "version": v} for part, v in sorted(b for b in builds if b[1]))


def leads(results: Results) -> Iterator[Row]:
    for headline in headlines(results):
        found = [lead.value for lead in headline.leads.values()]
        causes = [f"{count} to {name}" for name, count in headline.winners.most_common()]
        causes += [f"{len(headline.missed)} on accuracy"] * bool(headline.missed)
        clocks = headline.clocks.items()
        yield {
            "work": headline.work,
            "cases": len(headline.contests),
            "lead": _mean(found),
            **{k: _mean([v.value]) if isinstance(v, Ratio) else v for k, v in clocks},
            "range": _span(found),
            "worst step": _mean(headline.worst_steps),
            "fastest peer": headline.fastest_peers,
            "cases lost": ", ".join(causes) or "none",
        }


def leads_by_rival(results: Results) -> Iterator[Row]:
    for work, contests in _works(results):
        for name in dict.fromkeys(name for contest in contests for name in contest.timings.peers):
            met = {c: ratio.value for c in contests if (ratio := c.ratio(name, c.ours))}
            found = list(met.values())
            python = {c: c.timings.from_python().ratio(name, c.ours) for c in met}
            bare = [ratio.value * c.share_in_solve(name) for c, ratio in python.items() if ratio]
            yield {
                "work": work,
                "peer": name,
                "cases": len(found),
                f"its time over {results.subject}'s": _mean(found),
                "range": _span(found),
                "range for its solve alone": _span(bare),
                "cases without the accuracy": sum(name in c.out_of_reach() for c in contests),
            }


def leads_by_case(results: Results) -> Iterator[Row]:
    kept = (
        "case",
        "lead",
        "from Python",
        "worst step",
        f"{results.subject} ms",
        "rival",
        "its settings",
    )
    return ({name: row[name] for name in kept} for row in lead.by_case(results).rows)


def worst_steps(results: Results) -> Iterator[Row]:
    for headline in headlines(results):
        if found := headline.worst_steps:
            yield {
                "work": headline.work,
                "cases": len(found),
                f"the best peer's worst step over {results.subject}'s": _mean(found),
                "range": _span(found),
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
} | {"tuning": _tuning.by_solver}


def rows_of(name: str, stored: Sequence[Results]) -> list[Row]:
    """The rows of each run in turn. One that several runs give stands once."""
    rows = (row for results in stored for row in DIGESTS[name](results))
    return list({repr(row): row for row in rows}.values())


def _works(results: Results) -> Iterator[tuple[str, list[lead.Contest]]]:
    contests = (contest for contest in lead.contests(results) if contest.ours)
    return ((work, list(group)) for work, group in groupby(contests, key=lambda c: c.work))


def _mean(ratios: Iterable[float]) -> str | None:
    values = list(ratios)
    return f"{number(geometric_mean(values))}×" if values else None


def _span(ratios: Iterable[float]) -> str | None:
    values = sorted(ratios)
    return " to ".join(dict.fromkeys(f"{number(v)}×" for v in values[:1] + values[-1:])) or None
