"""`compare --revisions` on a small repository, by the GitHub workflow's own command lines."""

import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
import yaml

from arrowbench.analysis.history import read_history
from arrowbench.results import load_results

HERE = Path(__file__).parent
WORKFLOW = HERE.parents[1] / ".github/workflows/compare.yml"


ADAPTER = """
import numpy as np
from arrowbench.adapter import Adapter, Answer, Point

class Mine(Adapter):
    package = "mine"

    def setup(self, problem, clock):
        self.qp = problem.qp

    def solve(self, clock, start):
        import mine

        with clock:
            x = mine.Solver(self.qp.P, self.qp.c).solve().x
        return Answer("solved", Point(x), 1)
"""


def commit():
    subprocess.run(["git", "add", "."], check=True)
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
    subprocess.run(["git", *author, "commit", "--no-gpg-sign", "-qm", "Change"], check=True)
    return subprocess.check_output(["git", "rev-parse", "HEAD"], text=True).strip()


def edit(file, old, new):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def configure(*solvers, problem=()):
    problems = {"files": "tiny.npz", **dict(problem)}
    config = {"instances": 3, "solvers": list(solvers), "problems": problems}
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
    configure("piqp_sparse", "arrow", problem={"solvers": "piqp_sparse"})
    assert "does not run arrow" in cli(*same, code=2)
    assert not Path(".arrowbench").exists()

    subprocess.run(["git", "bisect", "start"], check=True)
    assert "does not run arrow" in cli(*same, code=128)


@pytest.fixture
def benchmark(tmp_path, monkeypatch):
    """A user's benchmark, beside their solver's repository with its package in a folder."""
    monkeypatch.chdir(shutil.copytree(HERE / "stand_in", tmp_path / "mine/python").parent)
    edit("python/backend.py", "solver_arrow", "mine")
    subprocess.run(["git", "init", "-qb", "main"], check=True)
    first, requirement = commit(), f"git+{Path.cwd().as_uri()}@main#subdirectory=python"
    (tmp_path / "bench/solvers").mkdir(parents=True)
    with chdir("../bench"):
        Path("solvers/mine.py").write_text(ADAPTER)
        np.savez("tiny.npz", P=np.eye(2), q=[1, 2])
        configure({"solver": "mine", "requirement": requirement}, "osqp")
    return first


def test_git_bisect_finds_the_commit_past_one_that_cannot_be_built(benchmark):
    edit("python/solver.py", "-self.c", "self.c")
    wrong = commit()
    edit("python/backend.py", "import Path", "import Oops")
    unbuilt = commit()
    edit("python/backend.py", "import Oops", "import Path")
    Path("README").touch()
    commit()
    Path("LICENSE").touch()
    commit()

    subprocess.run(["git", "bisect", "start", "HEAD", benchmark], check=True)
    compare = f"{sys.executable} -m arrowbench compare --revisions {benchmark} HEAD"
    subprocess.run(["git", "bisect", "run", "sh", "-c", f"cd ../bench && {compare}"], check=True)
    log = subprocess.check_output(["git", "bisect", "log"], text=True)
    assert f"git bisect skip {unbuilt}" in log
    assert f"first bad commit: [{wrong}]" in log


def test_a_git_requirement_is_tracked_under_each_of_its_commits(benchmark, cli):
    def measure():
        with chdir("../bench"):
            cli("run", "configs/ci.yaml", "--", "--until", "collect")
            cli("track", "results/ci")
            return [entry.commit for entry in read_history(Path("history"))]

    measure()
    edit("python/solver.py", "right", "newer")
    assert [benchmark, commit()] == measure()
