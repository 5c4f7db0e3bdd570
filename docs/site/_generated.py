"""Adds what plain Markdown cannot hold: the navigation, the C API and the command line's help."""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def _navigation(index: str) -> str:
    """One group for each section of the index, with the pages whose links start its rows."""
    groups = []
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        links = re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{page}>" for title, page in links)
        groups.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n")
    return "".join(groups)


def _c_header(path: Path) -> str:
    """The header's opening comment, and then each declaration under its comment."""
    opening, *parts = path.read_text(encoding="utf-8").split("/** ")[1:]
    text = [_prose(opening)]
    for part in parts:
        declaration = part.partition("*/\n")[2].partition("\n\n")[0]
        # A function's name is before its parenthesis, and another name is at the end.
        name = re.findall(r"(?i)\b(solver_arrow_\w+)(?:\(|;$| = )", declaration)[-1]
        text += [f"### {name}", f"```c\n{declaration}\n```", _prose(part)]
    return "\n\n".join(text)


def _prose(comment: str) -> str:
    return re.sub(r"(?m)^ \* ?", "", comment.partition("*/")[0])


def _command_line() -> str:
    typer = [sys.executable, "-m", "typer", "arrowbench.commands.cli"]
    command = [*typer, "utils", "docs", "--name", "arrowbench"]
    text = subprocess.check_output(command, encoding="utf-8")
    text = re.sub(r"(?:\*\*Options\*\*:\n\n)?\* `--help`.*\n", "", text)  # Every command has it.
    return text[text.index("\n## ") :]  # Before that is a summary in truncated lines.


def _extend(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += _navigation(source[0])
    elif page == "docs/c-api":
        source[0] = re.sub(
            r"\]\(\.\./(\S+\.h)\)\.$",
            lambda link: f"{link[0]}\n\n{_c_header(app.srcdir / link[1])}",
            source[0],
            flags=re.MULTILINE,
        )
    elif page == "docs/command-line":
        source[0] += _command_line()


def _keep_bars(*event: Any) -> None:
    """In a docstring |x| is a norm, which reStructuredText would take for a substitution."""
    lines = event[-1]
    lines[:] = [line.replace("|", "\N{DIVIDES}") for line in lines]


def _join_dashes(app: Sphinx, page: nodes.document) -> None:
    """Sphinx puts two hyphens after a parameter's name, and relies on smart quotes for the dash."""
    for text in list(page.findall(nodes.Text)):
        if text == " -- ":
            text.parent.replace(text, nodes.Text(" – "))


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _join_dashes)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("source-read", _extend)
