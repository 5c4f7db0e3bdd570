"""Errors that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """Bad input. The command line prints the message without a traceback and exits with 2."""


def match_name(name: object, known: Iterable[str], kind: str) -> str:
    """The known name that `name` spells in any letter case, or an error with the nearest one."""
    names = list(known)
    if name in names:
        return str(name)
    by_folded = {_fold(candidate): candidate for candidate in names}
    folded = _fold(str(name))
    if folded in by_folded:
        return by_folded[folded]
    nearest = get_close_matches(folded, by_folded, n=1, cutoff=0.5)
    hint = f"did you mean '{by_folded[nearest[0]]}'?" if nearest else f"use {', '.join(names)}"
    raise UserError(f"unknown {kind} {name!r}: {hint}")


def _fold(name: str) -> str:
    return name.strip().casefold().replace("-", "_").replace(" ", "_")
