"""`arrowbench init`: a folder for a user's configs and plug-ins."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from arrowbench.files import PACKAGE, write_atomic

TEMPLATES = {
    "configs/example.yaml": "example.yaml",
    "problems/portfolio.py": "portfolio.py",
    "solvers/my_admm.py": "my_admm.py",
    ".gitignore": "gitignore",
}


def init(folder: Annotated[Path, typer.Argument(help="Where to make it.")] = Path()) -> None:
    """Make a workspace with an example config, problem family and solver adapter."""
    for path, created in create(folder):
        print("created" if created else "kept   ", path)
    print(f"Next, in {folder.resolve()}: arrowbench run example")


def create(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Each file of a workspace, and whether it was created. No file is overwritten."""
    for name, template in TEMPLATES.items():
        path = folder / name
        absent = not path.exists()
        if absent:
            write_atomic(path, (PACKAGE / "templates" / template).read_bytes())
        yield path, absent
