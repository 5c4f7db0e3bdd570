"""Finds problem families and solver adapters by name: one file each, the workspace's first."""

import importlib.util
import inspect
import sys
import traceback
from pathlib import Path
from typing import TypeVar

from arrowbench.adapter import Adapter
from arrowbench.errors import UserError
from arrowbench.family import Family
from arrowbench.files import PACKAGE, bundled, digest

T = TypeVar("T")

BUILT_IN_ADAPTERS = ("arrow", "clarabel", "hpipm", "osqp", "piqp", "qpalm", "qpsolvers")


def family_files(workdir: Path) -> dict[str, Path]:
    return _files(bundled("problems")) | _files(workdir / "problems")


def own_adapter_files(workdir: Path) -> dict[str, Path]:
    return _files(workdir / "solvers")


def adapter_files(workdir: Path) -> dict[str, Path]:
    built_in = {name: PACKAGE / "adapters" / f"{name}.py" for name in BUILT_IN_ADAPTERS}
    return built_in | own_adapter_files(workdir)


def load_family(path: Path) -> type[Family]:
    return _load(path, Family)  # type: ignore[type-abstract]


def load_adapter(path: Path) -> type[Adapter]:
    return _load(path, Adapter)  # type: ignore[type-abstract]


def _files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("[!_.]*.py"))}


def _load(path: Path, base: type[T]) -> type[T]:
    """The one concrete subclass of `base` that the file defines."""
    source = path.read_bytes()
    name = f"_arrowbench_plugin_{digest([str(path.resolve()), source.hex()])}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            # Cached bytecode would miss an edit of the same length within one second.
            exec(compile(source, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
            raise UserError(
                f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {error}"
            ) from error
    found = {
        member
        for _, member in inspect.getmembers(sys.modules[name], inspect.isclass)
        if issubclass(member, base) and member.__module__ == name and not inspect.isabstract(member)
    }
    if len(found) != 1:
        methods = " and ".join(sorted(getattr(base, "__abstractmethods__", ())))
        raise UserError(
            f"{path} needs one subclass of {base.__name__} with {methods}, not {len(found)}"
        )
    return found.pop()
