"""What several runs at equal accuracy say together: the headline, and where the subject loses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from arrowbench.analysis._contests import Headline, headlines
from arrowbench.results import Results


@dataclass(frozen=True)
class Speedup:
    """One case's, on its mean step or on its worst."""

    problems: str
    case: str
    peer: str
    value: float


@dataclass(frozen=True)
class AtAccuracy:
    accuracy: str
    kinds: list[Headline]

    @property
    def mean_steps(self) -> list[Speedup]:
        return [speedup for kind in self.kinds for speedup in mean_steps(kind)]

    @property
    def worst_steps(self) -> list[Speedup]:
        return [speedup for kind in self.kinds for speedup in worst_steps(kind)]

    @property
    def missed(self) -> list[str]:
        """The cases that are lost because too few of the subject's answers have the accuracy."""
        return [case for kind in self.kinds for case in kind.missed]

    def lost(self, speedups: Sequence[Speedup]) -> list[Speedup]:
        """Those below 1, without the cases that are lost on accuracy."""
        missed = set(self.missed)
        return [one for one in speedups if one.value < 1 and one.case not in missed]


def by_accuracy(runs: Sequence[Results]) -> list[AtAccuracy]:
    found: dict[str, list[Headline]] = {}
    for results in runs:
        for kind in headlines(results):
            found.setdefault(kind.accuracy, []).append(kind)
    return [AtAccuracy(accuracy, kinds) for accuracy, kinds in found.items()]


def mean_steps(kind: Headline) -> Iterator[Speedup]:
    for case, ratio in kind.leads.items():
        yield Speedup(kind.problems, case, kind.peers[case], ratio.value)


def worst_steps(kind: Headline) -> Iterator[Speedup]:
    for case, step in kind.slowest.items():
        yield Speedup(kind.problems, case, step.peer, step.lead)


def losses_in_words(winners: Counter[str], missed: int) -> str:
    causes = [f"{count} to {name}" for name, count in winners.most_common()]
    return ", ".join(causes + [f"{missed} on accuracy"] * bool(missed)) or "none"
