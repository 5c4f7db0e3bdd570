"""Private folders for solvers that name a pip requirement, so versions run side by side."""

import importlib.machinery
import importlib.util
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from arrowbench._processes import die_with_parent
from arrowbench.adapter import Unavailable
from arrowbench.files import digest, read_json, write_json

ROOT = Path(".arrowbench/installs")
RECORD = "install.json"
_GIT_URL = re.compile(r"git\+(?P<url>\w+://[^/]*/[^@#]*)(?:@(?P<ref>[^#\s]+))?")


def key(requirements: Sequence[str], workdir: Path) -> str:
    """Names the folder. It changes when a git branch moves or a local wheel or project does."""
    sources = [_source_state(requirement, workdir) for requirement in requirements]
    return digest([requirements, sources, sysconfig.get_config_var("SOABI")])


def _source_state(requirement: str, workdir: Path) -> Any:
    if git := _GIT_URL.search(requirement):
        ref = git["ref"] or "HEAD"
        if re.fullmatch("[0-9a-f]{40}", ref) or not shutil.which("git"):
            return None
        command = ["git", "ls-remote", "--", git["url"], ref]
        return subprocess.run(command, capture_output=True, text=True).stdout
    if "/" not in requirement and not requirement.endswith((".whl", ".tar.gz")):
        return None
    path = workdir / unquote(requirement.rpartition("file://")[2])
    # pip writes its by-products into a project's folder, and a run may write there too.
    generated = re.compile(r"(^|/)(\.[^/]*|build|results|figures|__pycache__|[^/]*\.egg-info)/")
    files = [file for file in path.rglob("*") if not generated.search(str(file.relative_to(path)))]
    return [file.stat().st_mtime_ns for file in sorted([path, *files]) if file.is_file()]


def install(folder: Path, requirements: Sequence[str]) -> None:
    """Install without dependencies, and record the outcome. A failure is a reason to skip."""
    site = folder / "site"
    shutil.rmtree(site, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    # An environment made by uv has no pip.
    use_uv = importlib.util.find_spec("pip") is None and shutil.which("uv")
    pip = [sys.executable, "-m", "pip", "install"]
    if use_uv:
        pip = ["uv", "pip", "install", "--python", sys.executable]
    done = subprocess.run(
        [*pip, "--no-deps", "--target", str(site), *requirements],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        preexec_fn=die_with_parent,
    )
    if done.returncode < 0:
        raise KeyboardInterrupt
    (folder / "pip.log").write_text(done.stdout)
    error = None
    if done.returncode:
        if (folder / RECORD).exists():
            return  # it failed again: leave the record's date, so that no case is timed again
        lines = [line.strip() for line in done.stdout.splitlines() if line.strip()]
        causes = [line for line in lines if line.lower().startswith(("error", "fatal"))] or lines
        error = f"cannot install {' '.join(requirements)}: {''.join(causes[-1:])}"
        error += f" (see {folder}/pip.log)"
    write_json(folder / RECORD, {"requirements": list(requirements), "error": error})


def failed(folder: Path) -> bool:
    return (folder / RECORD).exists() and bool(read_json(folder / RECORD)["error"])


def activate(folder: Path) -> Path:
    """Make this process import from the private folder first."""
    if failed(folder):
        raise Unavailable(read_json(folder / RECORD)["error"])
    site = (folder / "site").resolve()
    sys.path.insert(0, str(site))
    sys.meta_path.insert(0, _PrivateFinder(site))
    return site


class _PrivateFinder:
    """Goes ahead of an editable install's finder, which pays no heed to sys.path."""

    def __init__(self, site: Path) -> None:
        self.site = site

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        folders = [str(self.site)] if path is None else path
        private = [folder for folder in folders if Path(folder).is_relative_to(self.site)]
        spec = importlib.machinery.PathFinder.find_spec(name, private)
        return spec if spec is not None and spec.has_location else None
