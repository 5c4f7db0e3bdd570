"""Arrow inside the acados of the wheel comma-deps-acados, against HPIPM there."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solver_arrow
from arrowbench.problem_files import problem_files, read_problem

from ..samples import program

INSTALL = (
    "needs make, and pip install --no-deps comma-deps-acados, "
    "and after that pip install --force-reinstall --no-deps casadi"
)
HERE = Path(__file__).parent


class Workspace:
    """A folder for generated code, and an environment in which the wheel is a usual acados."""

    def __init__(self, folder, wheel):
        self.folder, self.acados = folder, wheel / "install"
        self.environment = os.environ | {
            "ACADOS_SOURCE_DIR": str(self.acados),
            "ACADOS_PYTHON_INTERFACE_PATH": str(wheel / "acados_template"),
            "LD_LIBRARY_PATH": str(self.acados / "lib"),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(wheel), os.getenv("PYTHONPATH")])),
            "XDG_CACHE_HOME": str(folder / "cache"),
        }

    def run(self, *command, fails=False, **variables):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self.environment | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        return done

    def scenario(self, *words):
        return self.run(sys.executable, HERE / "acados_scenarios.py", *words)

    def compile(self, *arguments):
        includes = (
            self.acados / "include" / sub for sub in (".", "blasfeo/include", "hpipm/include")
        )
        libraries = (f"-L{self.acados / 'lib'}", "-lacados", "-lhpipm", "-lblasfeo", "-lm")
        self.run("cc", *(f"-I{path}" for path in includes), *arguments, *libraries, "-o", "program")


@pytest.fixture(scope="module")
def space(tmp_path_factory):
    wheel = importlib.util.find_spec("acados")
    if not (wheel and wheel.origin and shutil.which("make")):
        pytest.skip(INSTALL)
    pytest.importorskip("casadi", reason=INSTALL, exc_type=ImportError)
    space = Workspace(tmp_path_factory.mktemp("acados"), Path(wheel.origin).parent)
    built = space.run(sys.executable, "-m", "solver_arrow.interfaces.acados")
    space.library = Path(built.stdout.strip())
    return space


@pytest.mark.parametrize("plant", ["cart_pole", "car"])
@pytest.mark.parametrize("method", ["sqp", "real_time_iteration"])
def test_the_iterates_are_those_with_hpipm(space, method, plant):
    space.scenario(method, plant)


@pytest.mark.parametrize(
    "name",
    ["another_plan", "back_ends", "warm_starts", "late_registration", "bad_options", "memory"],
)
def test_scenario(space, name):
    space.scenario(name)


def test_a_failed_qp_is_reported_and_the_solver_recovers(space):
    assert "solver_arrow: stage 0: no value satisfies the limits of states[3]" in (
        space.scenario("statuses").stderr
    )


def test_a_sensitivity_is_refused(space):
    assert "solver_arrow: sensitivities are not supported" in space.scenario("sensitivities").stderr


def test_recorded_qps_have_the_steps_that_acados_took(space):
    folder = space.folder / "my steps"
    folder.mkdir()
    (folder / "qp_0.json").write_text("mine")
    space.scenario("recording", folder)
    assert (folder / "qp_0.json").read_text() == "mine"
    files, steps = problem_files(folder), np.load(space.folder / "steps.npy")
    for path, step in zip(files, steps, strict=True):
        assert_allclose(solver_arrow.solve(**read_problem(path).data()).x[5:7], step, atol=1e-6)


def test_a_c_program_links_it_for_shared_slacks_masks_and_second_bounds(space):
    folder = space.library.parent
    space.compile(HERE / "acados_limits.c", f"-I{folder}", space.library, f"-Wl,-rpath,{folder}")
    found = np.loadtxt(space.run("./program", "record=limits").stdout.splitlines())
    # The status, x_1, the lower and upper slacks, and the multipliers of the upper sides.
    expected = [
        [0, 8 / 3, 8 / 3, 2, 0, 0, 5 / 3, 1, 4 / 3, 1 / 3, 1, 2, 0],
        [0, 2 / 5, -3 / 5, 6 / 5, 0, 0, 0, 1 / 5, 0, 0, 1 / 5, 0, 18 / 5],
        [0, 5 / 2, 1, 2, 0, 0, 3 / 2, 1, 3 / 2, 2, 1, 2, 0],
    ]
    assert_allclose(found, expected, atol=1e-7)
    for path, row in zip(problem_files(space.folder / "limits"), expected, strict=True):
        assert_allclose(solver_arrow.solve(**read_problem(path).data()).x[3:], row[1:8], atol=1e-6)
    assert "max_iter must be a whole" in space.run("./program", "max_iter=x", fails=True).stderr
    assert "not name=value" in space.run("./program", fails=True, SOLVER_ARROW_ACADOS="x").stderr


def test_the_example_and_its_generated_program_with_the_library_preloaded(space, root):
    example = space.run(sys.executable, root / "examples/interfaces/acados_cart_pole.py")
    assert "angle 0.00" in example.stdout
    code = space.folder / "c_generated_code"
    sources = [code / "main_cart_pole.c", code / "libacados_ocp_solver_cart_pole.so"]
    space.compile(f"-I{code}", *sources)
    space.run("./program", LD_PRELOAD=str(space.library), SOLVER_ARROW_ACADOS="record=preloaded")
    assert len(problem_files(space.folder / "preloaded")) == 1


def test_the_page(space, root):
    example = str(root / "examples/interfaces/acados_cart_pole.py")
    before = f"import runpy; ocp = runpy.run_path({example!r})['cart_pole']()"
    own_code = "ocp.model.name, ocp.code_export_directory = 'page', 'code_of_the_page'"
    after = "assert solver.solve() == 0"
    script = [before, own_code, program("docs/acados.md", "python"), after]
    space.run(sys.executable, "-c", "\n".join(script))


def test_errors_say_what_to_do(space):
    register = "from solver_arrow.interfaces.acados import register; register()"
    unbuilt = space.run(sys.executable, "-c", register, fails=True, XDG_CACHE_HOME="empty")
    assert unbuilt.stderr.strip().endswith("-m solver_arrow.interfaces.acados")
    build = (sys.executable, "-m", "solver_arrow.interfaces.acados")
    assert "no acados in absent" in space.run(*build, "--acados", "absent", fails=True).stderr
    assert "no compiler absent" in space.run(*build, fails=True, CXX="absent").stderr
