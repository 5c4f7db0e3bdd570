"""Reads the code samples of the manual. A page is named by its path in the repository."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]


def samples(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def program(page, language):
    """A page's samples in one language build on each other, so they make one program."""
    assert samples(page, language), f"{page} has no sample in {language}"
    return "\n".join(samples(page, language))


def run_python(page):
    exec(compile(program(page, "python"), page, "exec"), {"__name__": "__main__"})
