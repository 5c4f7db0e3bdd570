"""The solver as CasADi's QP plug-in "arrow".

`python -m solver_arrow.interfaces.casadi` builds it once for the installed CasADi, and
`register()` loads it.
"""

import argparse
import ctypes
import functools
import os
import re
import sys
import tarfile
import tempfile
from pathlib import Path

import casadi

from solver_arrow.interfaces import _native

__all__ = ["build", "register"]

_BASE_CLASS = "casadi/core/conic_impl.hpp"


def build(source: str | os.PathLike[str] | None = None) -> Path:
    """Compiles the plug-in for the installed CasADi, and returns its path.

    CasADi's wheel lacks the headers of a plug-in's base class. They come from `source`, the folder
    or the archive of CasADi's source in the same version, which pip downloads if it is left out.
    """
    folder = Path(casadi.__file__).parent
    library = folder / "libcasadi.so"
    if not (library.is_file() and (folder / "include" / "casadi" / "config.h").is_file()):
        raise RuntimeError(
            f"{folder} lacks CasADi's library or headers: pip install --force-reinstall casadi"
        )
    flags = [flag for flag in casadi.CasadiMeta.compiler_flags().split() if flag.startswith("-D")]
    # Older wheels have libstdc++'s old strings, and then no name in them has the new ones' tag.
    flags.append(f"-D_GLIBCXX_USE_CXX11_ABI={int(b'8solvers_B5cxx11' in library.read_bytes())}")
    with tempfile.TemporaryDirectory() as scratch:
        headers = _headers(_download(Path(scratch)) if source is None else Path(source), scratch)
        flags += [f"-isystem{folder / 'include'}", f"-isystem{headers}"]
        return _plugin().compile(flags, [str(library), "-Xlinker", f"-rpath={folder}"])


@functools.cache
def register() -> None:
    """Adds the QP solver "arrow" to CasADi, in this process. Calling it again changes nothing."""
    if not casadi.has_conic("arrow"):
        ctypes.CDLL(str(_plugin().built())).casadi_load_conic_arrow()


def _plugin() -> _native.Plugin:
    meta = casadi.CasadiMeta
    tool_build = (meta.version(), meta.git_revision(), meta.compiler_flags(), casadi.__file__)
    return _native.Plugin("casadi", "libcasadi_conic_arrow.so", os.fsencode(repr(tool_build)))


def _download(folder: Path) -> Path:
    wanted = f"casadi=={casadi.CasadiMeta.version()}"
    options = ["--quiet", "--no-deps", "--no-binary", "casadi", "--dest", str(folder)]
    _native.run(
        [sys.executable, "-m", "pip", "download", *options, wanted],
        f"pip could not get the source of {wanted}: get it yourself, and name it with --source",
    )
    return next(folder.glob("*.tar.gz"))


def _headers(source: Path, scratch: str) -> Path:
    """The root of a source tree, once it is known to be of the installed version."""
    root = source if source.is_dir() else _unpack(source, Path(scratch, "source"))
    if not ((root / _BASE_CLASS).is_file() and (root / "CMakeLists.txt").is_file()):
        raise RuntimeError(f"{source} is not CasADi's source: it has no {_BASE_CLASS}")
    text = (root / "CMakeLists.txt").read_text(encoding="utf-8")
    found = ".".join(re.findall(r"set\(CASADI_(?:MAJOR|MINOR|PATCH)_VERSION (\d+)\)", text))
    if found != (installed := casadi.CasadiMeta.version().rstrip("+")):
        raise RuntimeError(f"{source} is CasADi {found}, but {installed} is installed")
    return root


def _unpack(archive: Path, root: Path) -> Path:
    wanted = re.compile(r"[^/]+/(CMakeLists\.txt|casadi/core/(\w+/)*\w+\.h(pp)?)")
    try:
        with tarfile.open(archive) as members:
            for member in members:
                match = wanted.fullmatch(member.name)
                if match and member.isfile() and (file := members.extractfile(member)):
                    (root / match[1]).parent.mkdir(parents=True, exist_ok=True)
                    (root / match[1]).write_bytes(file.read())
    except (tarfile.TarError, EOFError):
        raise RuntimeError(f"{archive} is damaged, or is not a .tar.gz file") from None
    return root


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m solver_arrow.interfaces.casadi",
        description='Builds the QP plug-in "arrow" for the installed CasADi, and prints its path.',
    )
    parser.add_argument("--source", help="CasADi's source folder or .tar.gz; default: from pip")
    _native.print_built(functools.partial(build, parser.parse_args().source))
