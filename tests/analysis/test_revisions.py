"""`compare --revisions` on a small repository, by the GitHub workflow's own command lines."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import yaml

from arrowbench.results import load_results

HERE = Path(__file__).parent
WORKFLOW = HERE.parents[1] / ".github/workflows/compare.yml"


def commit():
    subprocess.run(["git", "add", "."], check=True)
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
    subprocess.run(["git", *author, "commit", "--no-gpg-sign", "-qm", "Change"], check=True)


def configure(*solvers):
    config = {"instances": 3, "solvers": list(solvers), "problems": {"files": "tiny.npz"}}
    Path("configs").mkdir(exist_ok=True)
    Path("configs/ci.yaml").write_text(yaml.safe_dump(config))


@pytest.fixture
def repository(monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "stand_in", Path.cwd() / "my solver"))
    np.savez("tiny.npz", P=np.eye(2), q=[1, 2])
    configure("arrow", "piqp_sparse")
    subprocess.run(["git", "init", "-q"], check=True)
    commit()


def test_the_workflow_catches_a_commit_that_breaks_the_solver(repository):
    source = Path("solver.py")
    source.write_text(source.read_text().replace("-self.c", "self.c").replace("right", "wrong"))
    commit()
    source.write_text("not committed")

    steps = yaml.safe_load(WORKFLOW.read_text())["jobs"]["compare"]["steps"]
    install, *commands = (step["run"] for step in steps if "run" in step)
    assert install == "pip install ."  # as for the environment that runs this test
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "GITHUB_STEP_SUMMARY": "summary.md"}
    codes = [subprocess.run(["bash", "-ec", line], env=env).returncode for line in commands]

    assert codes == [1, 0]
    summary = Path("summary.md").read_text()
    assert "arrow newly fails on tiny.npz, 3 of its instances" in summary
    assert "Uncommitted changes are in neither revision" in summary
    solvers = load_results("results/revisions_ci").environment["solvers"]
    versions = {name: entry["version"] for name, entry in solvers.items()}
    assert versions == {"arrow base": "right", "arrow new": "wrong"}
    assert all(Path(folder).is_dir() for folder in steps[-1]["with"]["path"].split())


def test_bad_use_is_refused_before_any_build(repository, cli, tmp_path):
    assert "has no commit 'mian'" in cli("compare", "--revisions", "mian", "HEAD", code=2)
    same = ("compare", "--revisions", "HEAD", "HEAD")
    assert "is no git repository" in cli(*same, "--repository", tmp_path / "absent", code=2)
    configure("piqp_sparse")
    assert "does not run arrow" in cli(*same, code=2)
    assert not Path(".arrowbench").exists()
