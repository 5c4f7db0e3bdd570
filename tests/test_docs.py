"""The manual's samples run, and its references are complete. `make docs` checks its links.

The samples that need the C library run in tests/native, and those for other tools in
tests/interfaces.
"""

import inspect
import re
import subprocess
from pathlib import Path

import pytest

import solver_arrow

from .samples import PAGES, ROOT, run_python, samples

FOR_OTHER_TOOLS = {f"docs/{tool}.md" for tool in ("acados", "casadi", "cvxpy", "qpsolvers")}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if samples(page, "python") and page not in FOR_OTHER_TOOLS]
)
def test_the_python_samples(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    run_python(page)


def test_the_tutorial_in_c(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    page = "docs/first-controller.md"
    run_python(page)
    (source,), (commands,) = samples(page, "c"), samples(page, "sh")
    Path("controller/main.c").write_text(source)
    assert subprocess.check_output(["sh", "-ec", commands], text=True) == "position 2.000\n"


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    own = page.partition("## Interfaces to other tools")[0]
    assert {*re.findall(r"\.\. auto\w+:: (\w+)", own), "__version__"} == {*solver_arrow.__all__}


@pytest.mark.parametrize("name", ["solver_arrow.h", "solver_arrow_stages.h"])
def test_every_c_declaration_has_a_comment_for_the_reference(name):
    paragraphs = (ROOT / "solver_arrow/core/c" / name).read_text(encoding="utf-8").split("\n\n")
    declarations = [paragraph for paragraph in paragraphs if ";" in paragraph]
    assert declarations
    assert [text for text in declarations if not text.startswith("/** ")] == []


@pytest.mark.parametrize("name", ["Block", "Info", "MpcBatch", "Result", "Status", "Structure"])
def test_every_field_is_described_for_the_reference(name):
    record = getattr(solver_arrow, name)
    fields = record.__members__ if name == "Status" else record.__dataclass_fields__
    described = re.findall(r"^    (\w+): ", inspect.getdoc(record), re.MULTILINE)
    assert described == [field for field in fields if not field.startswith("_")]
