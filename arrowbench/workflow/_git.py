"""What git knows about a folder."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any


def revision(folder: Path = Path()) -> dict[str, Any]:
    """The commit of the repository around a folder, and whether tracked files differ from it."""
    commit = git(folder, "rev-parse", "--verify", "HEAD")
    changes = git(folder, "status", "--porcelain", "--untracked-files=no") if commit else None
    return {"commit": commit, "dirty": None if changes is None else bool(changes)}


def git(folder: Path, *arguments: str) -> str | None:
    if not shutil.which("git"):
        return None
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    done = subprocess.run(command, capture_output=True)
    return None if done.returncode else os.fsdecode(done.stdout).strip()
