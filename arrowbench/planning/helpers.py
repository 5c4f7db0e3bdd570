"""The modules that a plug-in imports from its workspace or from the built-in adapters.

They are found by reading import statements, so that whatever a plug-in can import is also hashed
into its cases, and no other file of the workspace can hide or stand in for a package.
"""

import ast
import importlib.util
import sys
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from arrowbench.files import PACKAGE, digest_files


class Helpers:
    """All that a plug-in imports, directly or not, from beside it or from the folder above."""

    def __init__(self, plug_in: Path) -> None:
        self.plug_in = plug_in = plug_in.absolute()
        self.files: set[Path] = set()
        self.tops: dict[str, Path] = {}
        waiting = [plug_in]
        while waiting:
            file = waiting.pop()
            for level, name in _imports(file.read_bytes()):
                new = set(self._resolve(file, level, name.split("."))) - self.files - {plug_in}
                self.files |= new
                waiting += new

    def _resolve(self, importer: Path, level: int, parts: list[str]) -> Iterator[Path]:
        if level:
            yield from _along(importer.parents[min(level, len(importer.parents)) - 1], parts)
        elif parts[:2] == ["arrowbench", "adapters"]:
            yield from _along(PACKAGE / "adapters", parts[2:])
        elif parts[0] != "arrowbench" and not importer.is_relative_to(PACKAGE):
            for folder in self.plug_in.parents[:2]:
                files = list(_along(folder, parts))
                # An adapter is often named after the package that it imports.
                if files and files[0] != self.plug_in:
                    self.tops[parts[0]] = _module(folder / parts[0]) or folder / parts[0]
                    yield from files
                    return

    def allow(self) -> None:
        """Make the helpers importable, in place of any earlier ones of the same names."""
        if _FINDER not in sys.meta_path:
            sys.meta_path.insert(0, _FINDER)
        for name, place in self.tops.items():
            if name in _FINDER.places and not _FINDER.is_current(name, place):
                for module in [m for m in sys.modules if m.partition(".")[0] == name]:
                    del sys.modules[module]
            _FINDER.places[name] = place
        _FINDER.hashes |= {file: digest_files([file]) for file in self.files}


@cache
def _imports(source: bytes) -> list[tuple[int, str]]:
    """Each import's number of leading dots, and the longest module name that it may mean."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # running the file says where
        return []
    found = []
    for node in nodes:
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            found += [(node.level, prefix + alias.name) for alias in node.names]
    return found


def _module(stem: Path) -> Path | None:
    files = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next((file for file in files if file.is_file()), None)


def _along(folder: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing a dotted name runs."""
    for part in parts:
        folder /= part
        if file := _module(folder):
            yield file


class _Finder:
    """An installed module goes before a helper, but a mere folder on sys.path does not."""

    def __init__(self) -> None:
        self.places: dict[str, Path] = {}
        self.hashes: dict[Path, str] = {}
        self.served: set[str] = set()

    def is_current(self, name: str, place: Path) -> bool:
        """Whether what has been imported under the name, if it came from here, is still right."""
        if name not in self.served:
            return True
        root = place.parent if place.name == "__init__.py" else place
        known = {file: old for file, old in self.hashes.items() if file.is_relative_to(root)}
        unchanged = all(f.is_file() and digest_files([f]) == old for f, old in known.items())
        return self.places[name] == place and unchanged

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        place = self.places.get(name)
        if place is None or not place.exists():
            return None
        others = (finder.find_spec(name, None) for finder in sys.meta_path if finder is not self)
        if any(spec and spec.origin and Path(spec.origin) != place for spec in others):
            return None
        self.served.add(name)
        if place.is_file():
            return importlib.util.spec_from_file_location(name, place)
        namespace = ModuleSpec(name, None, is_package=True)
        namespace.submodule_search_locations = [str(place)]
        return namespace


_FINDER = _Finder()
