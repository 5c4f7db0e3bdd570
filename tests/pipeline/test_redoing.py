"""Which cases are timed again when the harness's own code changes."""

import shutil

import pytest

from arrowbench.files import PACKAGE
from arrowbench.planning import cases, plan, plugins

QPS = PACKAGE.parent / "tests/analysis/small.qps"


def test_all_that_times_is_measuring_code():
    expected = {f"timing/{path.name}" for path in (PACKAGE / "timing").glob("*.py")}
    assert expected | {"verify.py", "stages.py"} <= set(plan.MEASURING_CODE)


@pytest.mark.parametrize(
    ("added", "redone"),
    [
        ("plants/models/new.json", [True, True]),
        ("problem_files/new.py", [False, True]),
        ("plants/__pycache__/new.pyc", [False, False]),
    ],
)
def test_a_new_file_counts_by_its_folder(workspace, monkeypatch, added, redone):
    copy = shutil.copytree(PACKAGE, workspace.path / "copy")
    monkeypatch.setattr(cases, "PACKAGE", copy)
    config = {"solvers": "osqp", "problems": [{"family": "spring_mass", "M": 2}, {"files": QPS}]}
    before = workspace.plan(**config).jobs
    workspace.write(f"copy/{added}", "1")
    assert [name not in before for name in workspace.plan(**config).jobs] == redone


def test_an_adapter_counts_with_what_it_imports_and_no_other():
    files = plugins.code_files(PACKAGE / "adapters/osqp.py")
    assert {"osqp.py", "stacked.py"} <= {file.name for file in files}
    assert "arrow.py" not in {file.name for file in files}
