import json
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from arrowbench.planning import catalog, installs
from arrowbench.planning.config_file import parse_config
from arrowbench.planning.plan import make_plan
from arrowbench.timing import machine
from arrowbench.timing.rounds import time_case


class Workspace:
    """The current folder of a test, with shortcuts for what a user does there."""

    def __init__(self, path):
        self.path = path

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text)

    def configure(self, name="bench", **config):
        self.write(f"configs/{name}.yaml", yaml.safe_dump(config))

    def plan(self, **config):
        return make_plan(parse_config(config, "bench"))

    def time(self, problem, solvers, **settings):
        """One case with real workers, without Snakemake."""
        plan = self.plan(problems=problem, solvers=solvers, **{"instances": 2} | settings)
        (job,) = plan.jobs.values()
        return time_case(job, self.path / "log", lambda done: None)

    def command(self, *arguments):
        return [sys.executable, "-m", "arrowbench", *arguments]

    def cli(self, *arguments, code=0):
        done = subprocess.run(self.command(*arguments), capture_output=True, text=True)
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    def timings(self, name="bench"):
        """When each case's record was written."""
        files = (self.path / "results" / name / ".work" / "timings").glob("*.json")
        return {file.name: file.stat().st_mtime_ns for file in files}


@pytest.fixture(scope="session")
def private_installs(tmp_path_factory):
    return tmp_path_factory.mktemp("private")


@pytest.fixture
def workspace(tmp_path, monkeypatch, private_installs):
    path = tmp_path / "my bench"
    path.mkdir()
    (path / ".arrowbench").symlink_to(private_installs)
    monkeypatch.chdir(path)
    return Workspace(path)


@pytest.fixture
def hpipm(workspace):
    """The folder with libhpipm.so, installed once a session."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        pytest.skip("the HPIPM wheel is tested on x86-64 Linux")
    if "avx2" not in machine.cpu_isas():
        pytest.skip("the HPIPM wheel needs AVX2")
    requirements = [catalog.HPIPM_REQUIREMENT]
    folder = installs.ROOT / installs.key(requirements, Path())
    if not (folder / installs.RECORD).exists():
        installs.install(folder, requirements)
    return folder / "site/acados/install/lib"


@pytest.fixture
def misbehaving(workspace):
    """Adds the solver `misbehaving` to the workspace."""
    (workspace.path / "solvers").mkdir()
    shutil.copy(Path(__file__).with_name("misbehaving.py"), workspace.path / "solvers")


@pytest.fixture
def spy(workspace):
    """Adds the solver `spy`, and gives a function for the calls of one kind that it has had."""
    workspace.write("solvers/spy.py", Path(__file__).with_name("spy.py").read_text())

    def calls(kind):
        lines = map(json.loads, Path("calls").read_text().splitlines())
        return [line for line in lines if line["call"] == kind]

    return calls
