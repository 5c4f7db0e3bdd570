"""Measures `track` on synthetic histories: python measure_track.py [HISTORIES]

Where ruptures, asv or apache-otava is installed, its change points take the place of ours under
the same rules. This is a benchmark, and pytest collects only its use in test_change_points.py.
"""

import math
import sys
from functools import partial
from importlib.util import find_spec

import numpy as np

from arrowbench.analysis import _change_points
from arrowbench.analysis.gate import THRESHOLD

RUNS = 30
STALL_SHARE = 0.05
NOISES = (0.01, 0.02, 0.04)
COMMITS = np.arange(RUNS)
SHAPES = {
    "no change": lambda at: np.zeros(RUNS),
    "a step of 10%": lambda at: (at <= COMMITS) * math.log(1.10),
    "a step of 20%": lambda at: (at <= COMMITS) * math.log(1.20),
    "2% at every commit": lambda at: COMMITS * math.log(1.02),
    "0.5% at every commit": lambda at: COMMITS * math.log(1.005),
    "6% at every sixth": lambda at: COMMITS // 6 * math.log(1.06),
}


def history(shape, noise, rng):
    """Logarithms of ratios. One run in twenty stalls by 10% to 200%, but no two in a row."""
    at = rng.integers(3, RUNS - 3)
    stalled = rng.random(RUNS) < STALL_SHARE
    stalled[1:] &= ~stalled[:-1]
    stalls = stalled * rng.uniform(math.log(1.1), math.log(3), RUNS)
    return at, SHAPES[shape](at) + stalls + noise * rng.standard_normal(RUNS)


def is_right(shape, at, found):
    """Nothing on a flat history, one step within two runs of its place, or half of a drift."""
    found = [change for change in found if change.confirmed]
    if shape == "no change":
        return not found
    if shape.startswith("a step"):
        near = [c for c in found if c.start - 2 < at <= c.end + 2 and c.since > c.before]
        return len(near) == len(found) == 1
    return sum(change.since - change.before for change in found) > SHAPES[shape](at)[-1] / 2


def wrong_share(shape, noise, count, fit=_change_points.fit):
    rng = np.random.default_rng([list(SHAPES).index(shape), round(1000 * noise)])
    wrong = 0
    for _ in range(count):
        at, values = history(shape, noise, rng)
        wrong += not is_right(shape, at, _change_points.changes(values, math.log1p(THRESHOLD), fit))
    return wrong / count


def levels(values, cuts):
    return [np.full(len(part), np.median(part)) for part in np.split(values, cuts) if len(part)]


def by_ruptures(values, noise, model, penalty):
    import ruptures

    search = ruptures.Pelt(model, min_size=1, jump=1).fit(values / noise)
    return levels(values, search.predict(pen=penalty * math.log(len(values))))


def by_asv(values, noise):
    from asv.step_detect import detect_steps

    return levels(values, [step[1] for step in detect_steps(list(np.exp(values)))])


def by_otava(values, noise):
    from otava.analysis import compute_change_points

    points, _ = compute_change_points(list(np.exp(values)))
    return levels(values, [point.index for point in points])


def main(count=300):
    fits = {"ours": _change_points.fit}
    if find_spec("ruptures"):
        fits["ruptures, L2"] = partial(by_ruptures, model="l2", penalty=3)
        fits["ruptures, L1"] = partial(by_ruptures, model="l1", penalty=1.5)
    fits |= {name: fit for name, fit in (("asv", by_asv), ("otava", by_otava)) if find_spec(name)}
    print("% wrong at a noise of", ", ".join(f"{noise:.0%}" for noise in NOISES))
    for name, fit in fits.items():
        for shape in SHAPES:
            shares = (f"{100 * wrong_share(shape, n, int(count), fit):5.1f}" for n in NOISES)
            print(f"{name:14}{shape:22}", *shares, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
