"""released_names.txt lists each module of the releases with the public names that it defined."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line.split()[0])
def test_a_released_module_keeps_its_names(line):
    module, *names = line.split()
    assert set(names) <= set(dir(import_module(module)))


def test_an_old_name_is_the_same_module():
    from arrowbench import turns
    from arrowbench.timing import turns as moved

    assert turns is moved
    assert moved.__spec__.name == "arrowbench.timing.turns"


def test_a_moved_module_still_runs_as_a_script(workspace):
    workspace.write("job.json", "null")
    command = [sys.executable, "-m", "arrowbench.steps", "structure", "job.json", "found.json"]
    subprocess.run(command, check=True)
    assert Path("found.json").read_text() == "null\n"
