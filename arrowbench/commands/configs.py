"""`arrowbench configs`: the configs that can be run by name here."""

from itertools import takewhile
from pathlib import Path
from textwrap import fill
from typing import Any

from arrowbench.errors import UserError
from arrowbench.files import encoding_of

_VALUES_SHOWN = 6


def configs() -> None:
    """List the bundled configs and this folder's, with their solvers and problems."""
    from arrowbench.planning.config_file import config_files, load_config

    for name, path in sorted(config_files().items()):
        print(name)
        lines = [_opening_comment(path)]
        try:
            config = load_config(path)
        except UserError as error:
            lines.append(f"error: {error}")
        else:
            lines.append(f"solvers: {', '.join(s.name or s.solver for s in config.solvers)}")
            for entry in config.problems:
                grid = (f"{key} = {_values(values)}" for key, values in entry.parameters.items())
                lines.append(f"{entry.family or entry.files}: {'; '.join(grid)}".removesuffix(": "))
        for line in filter(None, lines):
            print(fill(line, 100, initial_indent="    ", subsequent_indent="      "))


def _opening_comment(path: Path) -> str:
    content = path.read_bytes()
    lines = content.decode(encoding_of(content), errors="replace").splitlines()
    return " ".join(line.strip("# ") for line in takewhile(lambda x: x.startswith("#"), lines))


def _values(values: list[Any]) -> str:
    shown = values if len(values) <= _VALUES_SHOWN else [*values[:3], "…", values[-1]]
    return ", ".join(map(str, shown))
