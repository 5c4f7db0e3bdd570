"""The keys of a problem entry that are neither its own fields nor parameters of its family."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from pydantic import ValidationError

from arrowbench.errors import UserError, match_name
from arrowbench.planning import plugins
from arrowbench.planning.config import ProblemEntry, Settings
from arrowbench.planning.config_file import describe

SETTINGS = (
    "closed_loop",
    "accuracy",
    "u0_accuracy",
    "replays",
    "tuning_instances",
    "compiled",
    "test_set",
)
KEYS = (*SETTINGS, "group", "optional")
MAX_VARIANTS = 100
# The tolerances of qpbenchmark's three settings.
_TEST_SET_LEVELS = {"low": 1e-3, "middle": 1e-6, "high": 1e-9}


@dataclass(frozen=True)
class Extras:
    """`settings` has the config's with the entry's laid over them, once for each in a list."""

    settings: list[Settings]
    group: str | None
    optional: bool


def split(entry: ProblemEntry, settings: Settings, workdir: Path) -> tuple[ProblemEntry, Extras]:
    """A family that has a parameter of one of these names keeps it."""
    if entry.family is None:
        known = [*KEYS, *ProblemEntry.model_fields]
        taken = {key: match_name(key, known, "key") for key in entry.parameters}
    else:
        files = plugins.family_files(workdir)
        family = plugins.load_family(files[match_name(entry.family, files, "family")])
        free = set(KEYS) - {name.lower() for name in family.model_fields}
        names = {key: key.strip().lower().replace("-", "_") for key in entry.parameters}
        taken = {key: name for key, name in names.items() if name in free}
    extras = {name: entry.parameters[key] for key, name in taken.items()}
    group, optional = extras.pop("group", [None]), extras.pop("optional", [False])
    if entry.sequence is not None:
        # The config's closed loop is for families. A sequence has its own length.
        extras.setdefault("closed_loop", [None])
    if len(group) > 1 or optional not in ([True], [False]):
        raise UserError("a problem entry's group is one name, and its optional is true or false")
    if math.prod(map(len, extras.values())) > MAX_VARIANTS:
        raise UserError(f"a problem entry has over {MAX_VARIANTS} combinations of settings")
    try:
        own = [
            Settings(**settings.model_dump() | dict(zip(extras, values, strict=True)))
            for values in product(*extras.values())
        ]
    except ValidationError as error:
        raise UserError(
            f"{entry.family or entry.files or entry.sequence}: {describe(error)}"
        ) from None
    parameters = {key: values for key, values in entry.parameters.items() if key not in taken}
    name = None if group[0] is None else str(group[0])
    if any(one.test_set and (one.accuracy or one.closed_loop or entry.sequence) for one in own):
        raise UserError(
            "test_set: it solves each problem cold at three tolerances, so its entry needs "
            "`accuracy: none` and `closed_loop: none`, and cannot be a sequence"
        )
    if not settings.accuracy and any(one.u0_accuracy and not one.accuracy for one in own):
        raise UserError("u0_accuracy: it is a second accuracy, so it needs `accuracy` too")
    own = [level for one in own for level in _levels(one)]
    return entry.model_copy(update={"parameters": parameters}), Extras(own, name, optional[0])


def _levels(settings: Settings) -> list[Settings]:
    tolerances = _TEST_SET_LEVELS.values() if settings.test_set else [settings.tolerance]
    return [settings.model_copy(update={"tolerance": tolerance}) for tolerance in tolerances]


def _level(settings: Settings) -> str | None:
    """Low, middle or high in a test set."""
    levels = {tolerance: level for level, tolerance in _TEST_SET_LEVELS.items()}
    return levels[settings.tolerance] if settings.test_set else None


def names(label: str, variant: str, own: Settings, common: Settings) -> dict[str, str]:
    """A case's label and variant. They say how it is measured, if not in the config's way."""
    if own.test_set:
        words = f"at {_level(own)} accuracy"
        return {
            "label": f"{label} {words}",
            "variant": f"{variant} {words}".strip(),
            "problem": label,
        }
    kind = ""
    if bool(own.closed_loop) != bool(common.closed_loop):
        kind = " closed loop" if own.closed_loop else " cold"
    in_u0 = {}
    if own.accuracy and own.u0_accuracy:
        words = f"at {own.u0_accuracy:g} in u0"
        in_u0 = {"u0_label": f"{label}{kind} {words}", "u0_variant": f"{variant} {words}".strip()}
    if own.accuracy != common.accuracy:
        words = f"at {own.accuracy:g}" if own.accuracy else "at one tolerance"
        label, variant = f"{label} {words}", f"{variant} {words}".strip()
    return {"label": label + kind, "variant": variant, "problem": label + kind} | in_u0
