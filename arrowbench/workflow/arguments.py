"""Reads Snakemake's arguments with its own parser, before anything is written."""

import io
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr
from typing import Any

from arrowbench.errors import UserError

_ONLY_LOOK = (
    *("dryrun", "dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary", "lint"),
    *("list_rules", "list_target_rules", "list_changes", "list_untracked", "print_compilation"),
)


def parse(arguments: Sequence[str]) -> Namespace:
    from snakemake.cli import parse_args

    complaint = io.StringIO()
    try:
        with redirect_stderr(complaint):
            parsed: Namespace = parse_args(list(arguments))[1]
    except SystemExit as stop:
        if not stop.code:  # --help
            raise
        raise UserError(
            f"Snakemake: {complaint.getvalue().rpartition('error: ')[2].strip()}"
        ) from None
    except Exception as error:
        raise UserError(f"Snakemake: {' '.join(str(error).split())}") from None
    return parsed


def only_looks(parsed: Namespace) -> bool:
    """Whether it is a dry run, or asks for a listing or a graph."""
    return parsed.executor == "dryrun" or any(getattr(parsed, flag, None) for flag in _ONLY_LOOK)


def overrides(parsed: Namespace) -> dict[str, Any]:
    """The keys that `--config` sets."""
    from snakemake.cli import parse_config

    try:
        return dict(parse_config(parsed.config))
    except ValueError as error:
        raise UserError(f"Snakemake: {error}") from None
