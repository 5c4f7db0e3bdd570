"""The harness as the author of another solver meets it."""

import subprocess
from pathlib import Path

import pytest

from arrowbench.adapter import Clock
from arrowbench.errors import UserError
from arrowbench.planning import installs
from arrowbench.results import load_results
from arrowbench.workflow._provenance import provenance

SMALL = {"family": "spring_mass", "M": 2, "N": 3}
MINE = "from arrowbench.adapters.piqp import Piqp\nclass Mine(Piqp):\n"


def jobs(workspace, solver):
    return workspace.plan(problems=SMALL, solvers=solver).jobs


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    command = ["git", "-C", folder, *identity, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def commit(folder):
    for arguments in (["init", "-b", "work"], ["add", "."], ["commit", "-m", "Change"]):
        git(folder, *arguments)
    return git(folder, "rev-parse", "HEAD")


@pytest.mark.parametrize(
    ("file", "redone"),
    [
        ("solvers/libmine.so", True),
        ("solvers/build/libmine.so", True),
        ("solvers/_script.py", True),
        ("lib/libmine.so", True),
        ("lib/other.so", False),
        ("solvers/other.py", False),
        ("solvers/output.log", False),
    ],
)
def test_a_rebuilt_library_redoes_its_cases(workspace, file, redone):
    declares = "    script = '_script.py'\n    def data_files(self): return [self.options['lib']]\n"
    workspace.write("solvers/mine.py", MINE + declares)
    for name in ("lib/libmine.so", file):
        workspace.write(name, "fast")
    entry = {"solver": "mine", "options": {"lib": "lib/libmine.so"}}
    mine, peer = jobs(workspace, entry).keys(), jobs(workspace, "osqp").keys()
    workspace.write(file, "slow")
    assert (jobs(workspace, entry).keys() != mine) == redone
    assert jobs(workspace, "osqp").keys() == peer


def test_a_declared_file_must_exist(workspace):
    workspace.write("solvers/mine.py", MINE + "    def data_files(self): return 'lib.so'\n")
    with pytest.raises(UserError, match=r"solver mine: there is no data file lib\.so"):
        jobs(workspace, "mine")


LIBRARY = """
import ctypes
from arrowbench.adapters.piqp import Piqp

class Mine(Piqp):
    def solve(self, clock, start):
        clock.report(1e-3 * ctypes.CDLL("solvers/libmine.so").milliseconds())
        return super().solve(clock, start)
"""


def test_a_library_that_is_rebuilt_slower_fails_the_gate(workspace):
    workspace.write("solvers/mine.py", LIBRARY)
    workspace.configure(solvers="mine", problems=SMALL, instances=5)
    for milliseconds in (1, 1000):
        workspace.write("mine.c", f"int milliseconds(void) {{ return {milliseconds}; }}")
        subprocess.run(["cc", "-shared", "-fPIC", "mine.c", "-o", "solvers/libmine.so"], check=True)
        workspace.cli("run", "bench", "--", "--until", "collect")
    output = workspace.cli("compare", "results/bench/previous", "results/bench", code=1)
    assert "mine is slower overall" in output


EXECUTABLE = """
import subprocess
from arrowbench.adapters.piqp import Piqp

class Program(Piqp):
    def solve(self, clock, start):
        with clock:
            printed = subprocess.run(["echo", "2e-6"], capture_output=True).stdout
        clock.report(float(printed))
        return super().solve(clock, start)
"""


def test_an_executable_reports_its_own_time(workspace):
    workspace.write("solvers/program.py", EXECUTABLE)
    workspace.configure(solvers=["program", "piqp_sparse"], problems=SMALL, instances=2, replays=3)
    workspace.cli("run", "bench", "--", "--until", "collect")
    results = load_results("results/bench")
    assert list(results.runs.query("solver == 'program'").solve_time) == [2e-6, 2e-6]
    own, peer = results.environment["solvers"].values()
    assert (own["own_time"], peer["own_time"]) == (True, False)
    assert peer["pinned"] == [f"piqp=={peer['version']}"]
    assert results.subject == "program"


@pytest.mark.parametrize("seconds", [-1, float("nan"), float("inf")])
def test_an_own_time_is_a_time(seconds):
    with pytest.raises(ValueError, match="number of seconds"):
        Clock().report(seconds)


# A build backend with no requirements, so that pip needs no index.
BACKEND = """
import zipfile

def build_wheel(folder, *more, **named):
    with zipfile.ZipFile(f"{folder}/toy-1.2-py3-none-any.whl", "w") as wheel:
        wheel.write("toy.py")
        about = "Metadata-Version: 2.1\\nName: toy\\nVersion: 1.2"
        wheel.writestr("toy-1.2.dist-info/METADATA", about)
        wheel.writestr("toy-1.2.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr("toy-1.2.dist-info/RECORD", "toy.py,,")
    return "toy-1.2-py3-none-any.whl"
"""
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'


def test_a_git_requirement_is_recorded_with_its_commit(workspace):
    workspace.write("solvers/mine.py", MINE + "    package = 'toy'\n")
    workspace.write("toy source/backend.py", BACKEND)
    workspace.write("toy source/pyproject.toml", PROJECT)
    url = Path("toy source").resolve().as_uri()
    for speed in (1, 2):
        workspace.write("toy source/toy.py", f"SPEED = {speed}")
        head = commit("toy source")
        (job,) = jobs(workspace, {"solver": "mine", "requirement": f"git+{url}@work"}).values()
        (solver,) = job.solvers
        installs.install(installs.ROOT / solver.install, [solver.requirement])
        found = provenance(solver)
        assert (found["commit"], found["version"]) == (head, "1.2")
        assert found["pinned"] == [f"git+{url}@{head}"]


def test_a_declared_library_is_recorded_with_the_commit_around_it(workspace):
    declares = "    package = None\n    def data_files(self): return ['source/lib.so']\n"
    workspace.write("solvers/mine.py", MINE + declares)
    workspace.write("source/lib.so", "built")
    head = commit("source")
    (job,) = jobs(workspace, "mine").values()
    assert provenance(job.solvers[0])["commit"] == head


@pytest.mark.parametrize(
    ("config", "subject"),
    [
        ({"solvers": ["osqp", "arrow_cold", "arrow"]}, "arrow"),
        ({"solvers": ["osqp", "piqp_sparse"]}, "osqp"),
        ({"solvers": ["arrow", "osqp"], "subject": "OSQP"}, "osqp"),
    ],
)
def test_the_subject_is_named_or_arrow_or_the_first(workspace, config, subject):
    assert workspace.plan(problems=SMALL, **config).subject == subject


def test_the_subject_is_one_of_the_entries(workspace):
    with pytest.raises(UserError, match="unknown subject 'ospq': did you mean 'osqp'"):
        workspace.plan(problems=SMALL, solvers=["arrow", "osqp"], subject="ospq")
