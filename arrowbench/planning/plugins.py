"""Finds problem families and solver adapters by name: one file each, the workspace's first."""

import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from arrowbench.adapter import Adapter
from arrowbench.errors import UserError
from arrowbench.family import Family
from arrowbench.files import PACKAGE, bundled, digest, digest_files, source_files
from arrowbench.planning.helpers import Helpers

T = TypeVar("T")

BUILT_IN_ADAPTERS = ("arrow", "clarabel", "daqp", "hpipm", "osqp", "piqp", "qpalm", "qpsolvers")


_USERS_FILES: set[str] = set()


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


def code_files(path: Path) -> set[Path]:
    """A plug-in's file, with the helpers and built-in adapters that it imports."""
    return {path, *Helpers(path).files}


def _files_beside(path: Path) -> list[Path]:
    """What a user's plug-in may load or start: all in and under its folder, but for logs and for
    Python files that it does not name."""
    if path.is_relative_to(PACKAGE):
        return []
    code = b"".join(file.read_bytes() for file in code_files(path))
    return [
        file
        for file in source_files(path.parent)
        if file.suffix != ".log" and (file.suffix != ".py" or os.fsencode(file.name) in code)
    ]


def _data_files(path: Path, options: dict[str, Any]) -> list[Path]:
    """What an adapter declares. Its `__init__` is passed over, since that may import the solver."""
    adapter = object.__new__(load_adapter(path))
    adapter.options = dict(options)
    with users_code():
        declared = adapter.data_files()
        places = [declared] if isinstance(declared, str | Path) else declared
        return [Path(place).expanduser() for place in places]


def explain(error: BaseException) -> str:
    """One line: the last place in a user's plug-in or helper, the error's type and its message."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
        message = error.msg
    own = [(Path(file).absolute(), line) for file, line in places]
    own = [(file, line) for file, line in own if str(file) in _USERS_FILES]
    if isinstance(error, UserError) and not own:
        return message
    text = " ".join(f"{type(error).__name__}: {message}".removesuffix(": ").split())
    if not own:
        return text
    file, line = own[-1]
    shown = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
    return f"{shown}, line {line}: {text}"


@contextmanager
def users_code() -> Iterator[None]:
    """Turns whatever a plug-in raises into a UserError that says where."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise UserError(explain(error)) from error


def _files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("[!_.]*.py"))}


def _load(path: Path, base: type[T]) -> type[T]:
    """The one concrete subclass of `base` that the file defines."""
    source, helpers = path.read_bytes(), Helpers(path)
    helpers.allow()
    files = (helpers.plug_in, *helpers.files)
    _USERS_FILES.update(str(file) for file in files if not file.is_relative_to(PACKAGE))
    name = f"_arrowbench_plugin_{digest([str(path.resolve()), digest_files(files)])}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, helpers.plug_in)
        assert spec is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            with users_code():
                # Cached bytecode would miss an edit of the same length within one second.
                exec(compile(source, helpers.plug_in, "exec"), vars(module))
        except UserError:
            del sys.modules[name]
            raise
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
