"""The solver as the QP solver of acados.

`python -m solver_arrow.interfaces.acados` builds the library once. After `register()`, each new
`AcadosOcpSolver` solves its QPs with it.
"""

import argparse
import ctypes
import functools
import importlib
import importlib.util
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

from solver_arrow import settings as _settings
from solver_arrow.interfaces import _native
from solver_arrow.solver import Solver

__all__ = ["build", "register", "unregister"]

# The methods of AcadosOcpSolver, in any version, that may ask for HPIPM's factor.
_ON_THE_FACTOR = (
    "eval_param_sens",
    "eval_solution_sensitivity",
    "eval_adjoint_solution_sensitivity",
    "get_from_qp_in",
)

_library: ctypes.CDLL | None = None
_is_registered = False


def build(acados: str | os.PathLike[str] | None = None) -> Path:
    """Compiles the library against the acados that is installed in a folder, and returns its path.

    Without a folder, that is `ACADOS_SOURCE_DIR`, or else the acados that Python imports.
    """
    folder = _installation(acados)
    includes = (folder / "include" / sub for sub in (".", "blasfeo/include", "hpipm/include"))
    path = _plugin(folder).compile((f"-isystem{include}" for include in includes), ["-ldl"])
    shutil.copy(_native.SOURCES / "solver_arrow_acados.h", path.parent)
    return path


def register(
    *,
    acados: str | os.PathLike[str] | None = None,
    record: str | os.PathLike[str] | None = None,
    warm_start: bool = True,
    **settings: Unpack[_settings.Settings],
) -> None:
    """Makes arrow the QP solver of every `AcadosOcpSolver` that is created from now on.

    Args:
        acados: the folder that `build` was given, if any.
        record: a folder in which to save each QP.
        warm_start: whether to start each QP from the active set of the last one.
        settings: those of `Solver`. They override acados's tolerances and its iteration limit.
    """
    global _library, _is_registered
    _settings.check_names(settings, also=("acados", "record", "warm_start"))
    # It has the clearest errors for a wrong type or value.
    Solver([[1, 0], [0, 1]], [1, 1], [[1, 1]], [1], **settings)
    options = {name: _text(value) for name, value in settings.items()}
    options["warm_start"] = _text(_settings.flag(warm_start, "warm_start"))
    if record is not None:
        options["record"] = os.fspath(record)
    if _library is None:
        arguments = () if acados is None else ("--acados", os.fspath(acados))
        _library = _load(_plugin(_installation(acados)).built(*arguments))
    texts = [os.fsencode(f"{name}={value}") for name, value in options.items()]
    if reason := _library.solver_arrow_acados_register(
        (ctypes.c_char_p * (len(texts) + 1))(*texts)
    ):
        raise ValueError(os.fsdecode(reason))
    _is_registered = True


def unregister() -> None:
    """Lets solvers created from now on use their own `qp_solver`. Existing ones keep arrow."""
    global _is_registered
    if _library is not None:
        _library.solver_arrow_acados_unregister()
    _is_registered = False


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "inf" if value is None else f"{float(value):.17g}"


def _installation(given: str | os.PathLike[str] | None) -> Path:
    if named := given or os.environ.get("ACADOS_SOURCE_DIR"):
        places = [Path(named)]
    else:
        places = [
            Path(spec.origin).parent / relative
            for name, relative in (("acados_template", "../../.."), ("acados", "install"))
            if (spec := importlib.util.find_spec(name)) and spec.origin
        ]
    for place in places:
        if (place / "lib" / "libacados.so").is_file() and (place / "include" / "acados_c").is_dir():
            return place.resolve()
    raise RuntimeError(
        f"there is no acados{f' in {named}' if named else ''}: set ACADOS_SOURCE_DIR to the "
        "folder that has its lib/libacados.so and include/acados_c"
    )


def _plugin(folder: Path) -> _native.Plugin:
    # BLASFEO's target decides how its matrices are laid out.
    parts = ("lib/libacados.so", "include/blasfeo/include/blasfeo_target.h")
    contents = b"".join((folder / part).read_bytes() for part in parts)
    return _native.Plugin("acados", "libsolver_arrow_acados.so", contents)


def _load(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path), mode=ctypes.RTLD_GLOBAL)
    library.solver_arrow_acados_register.restype = ctypes.c_char_p
    library.solver_arrow_acados_take_refusal.restype = ctypes.c_char_p
    library.solver_arrow_acados_serves.argtypes = [ctypes.c_void_p]
    for name in ("acados_template", "acados.acados_template"):
        try:
            solver_class = importlib.import_module(name).AcadosOcpSolver
        except ImportError:
            continue
        solver_class.__init__ = _checking_takeover(solver_class.__init__, library)
        for method in filter(vars(solver_class).__contains__, _ON_THE_FACTOR):
            setattr(solver_class, method, _raising_refusals(getattr(solver_class, method), library))
    return library


def _checking_takeover(init: Callable[..., None], library: ctypes.CDLL) -> Callable[..., None]:
    @functools.wraps(init)
    def checked(solver: Any, *args: Any, **kwargs: Any) -> None:
        init(solver, *args, **kwargs)
        if _is_registered and not library.solver_arrow_acados_serves(solver.nlp_config):
            solver.__del__()  # A traceback that held it would keep that code loaded.
            solver.solver_created = False
            raise RuntimeError(
                "a solver created before register() still uses this model's generated code with "
                "acados's own QP solver: delete it first, or give the new solver another "
                "code_export_directory"
            )

    return checked


def _raising_refusals(method: Callable[..., Any], library: ctypes.CDLL) -> Callable[..., Any]:
    """The library can only answer with NaN and a message. This makes that an exception."""

    @functools.wraps(method)
    def guarded(solver: Any, *args: Any, **kwargs: Any) -> Any:
        if not library.solver_arrow_acados_serves(solver.nlp_config):
            return method(solver, *args, **kwargs)
        fields = (value for value in (*args, *kwargs.values()) if isinstance(value, str))
        if any(field.startswith(("pcond_", "fcond_")) for field in fields):
            raise NotImplementedError("solver_arrow: acados does not condense the QP for arrow")
        library.solver_arrow_acados_take_refusal()
        answer = method(solver, *args, **kwargs)
        if reason := library.solver_arrow_acados_take_refusal():
            raise NotImplementedError(f"solver_arrow: {reason.decode()}")
        return answer

    return guarded


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m solver_arrow.interfaces.acados",
        description="Builds the library that makes Arrow the QP solver of acados; prints its path.",
    )
    parser.add_argument("--acados", metavar="FOLDER", help="default: ACADOS_SOURCE_DIR")
    _native.print_built(functools.partial(build, parser.parse_args().acados))
