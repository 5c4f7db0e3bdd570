"""Finds the libraries that installing arrowbench builds from its folder native/."""

import ctypes
import sys
from functools import cache
from pathlib import Path

from arrowbench.adapter import Unavailable
from arrowbench.files import PACKAGE


def library_files(name: str) -> list[Path]:
    """The one file, or none. An editable install keeps it apart from the sources."""
    # From the end, since a solver's private folder comes first and may hold another arrowbench.
    packages = [PACKAGE, *(Path(folder, "arrowbench") for folder in reversed(sys.path))]
    files = (package / "native" / f"{name}.so" for package in packages)
    return [file.absolute() for file in files if file.is_file()][:1]


@cache
def library(name: str) -> ctypes.CDLL:
    for file in library_files(name):
        return ctypes.CDLL(str(file))
    raise Unavailable(f"this install of arrowbench has no {name}.so: install it again")
