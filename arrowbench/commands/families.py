"""`arrowbench families`: the problem families that a config can name here."""

import inspect
from pathlib import Path
from textwrap import fill
from typing import Any, Literal, get_args, get_origin

from arrowbench.errors import UserError

_LIMITS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def families() -> None:
    """List the built-in problem families and this folder's, with their parameters."""
    from arrowbench.planning import plugins

    for name, path in sorted(plugins.family_files(Path()).items()):
        try:
            family = plugins.load_family(path)
        except UserError as error:
            print(f"{name}\n    error: {error}")
            continue
        print(name + " (has a closed loop)" * family.closed_loop)
        about = family.__doc__ or inspect.getmodule(family).__doc__ or ""
        lines = [" ".join(about.strip().partition("\n\n")[0].split())]
        lines += [f"{key}: {_describe(field)}" for key, field in family.model_fields.items()]
        for line in filter(None, lines):
            print(fill(line, 100, initial_indent="    ", subsequent_indent="      "))


def _describe(field: Any) -> str:
    """Such as 'int ≥ 1, default 15'."""
    kind = field.annotation
    if get_origin(kind) is Literal:
        text = " | ".join(map(str, get_args(kind)))
    else:
        text = kind.__name__ if type(kind) is type else str(kind).replace("typing.", "")
    for rule in field.metadata:
        text += "".join(f" {s} {getattr(rule, k)}" for k, s in _LIMITS.items() if hasattr(rule, k))
    if field.default_factory is None:
        text += ", required" if field.is_required() else f", default {field.default}"
    return f"{text}. {field.description}" if field.description else text
