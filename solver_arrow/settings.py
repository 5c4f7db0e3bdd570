"""Checks the names and types of settings. The core checks their values."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import TypedDict

import numpy as np

MEMORY_LIMIT = 4 * 2**30


class Settings(TypedDict, total=False):
    """The keyword settings of `Solver`, for functions that pass them on."""

    eps_abs: float
    eps_rel: float
    max_iter: int
    time_limit: float | None
    verbose: bool
    isa: str
    ordering: str
    threads: int
    memory_limit: float | None
    fixed_pattern: bool
    exact_finish: bool
    keep_scaling: bool
    active_set_first: bool
    keep_factor: bool
    eliminate_states: bool


def reject_unknown(names: Iterable[str], known: Iterable[str], kind: str) -> None:
    for name in names:
        choices = list(known)
        nearest = get_close_matches(name, choices, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
        raise TypeError(f"unknown {kind} {name!r}: {hint}")


def check_names(options: Iterable[str], also: Iterable[str] = ()) -> None:
    """Refuses names that are no settings. `also` are more names that a typo may have meant."""
    known = Settings.__annotations__
    reject_unknown((name for name in options if name not in known), (*known, *also), "setting")


def number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def limit(value: object, name: str) -> float:
    """None is no limit."""
    return float("inf") if value is None else number(value, name)


def count(value: object, name: str) -> int:
    whole = isinstance(value, (int, Integral)) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    return int(min(max(number(value, name), -(2**31)), 2**31 - 1))


def flag(value: object, name: str) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def factor_settings(
    isa: object, ordering: object, threads: object, memory_limit: object
) -> tuple[str, str, int, float]:
    if not isinstance(isa, str):
        raise TypeError(f"isa must be a string, not {isa!r}")
    if not isinstance(ordering, str):
        raise TypeError(f"ordering must be a string, not {ordering!r}")
    return isa, ordering, count(threads, "threads"), limit(memory_limit, "memory_limit")
