"""A run records the commits and targets of HPIPM and BLASFEO."""

import subprocess
from pathlib import Path

import pytest

from arrowbench.planning import catalog
from arrowbench.planning.config import SolverEntry
from arrowbench.workflow._provenance import provenance

BLASFEO = "#define TARGET_NEED_FEATURE_AVX2\n#define TARGET_X64_INTEL_HASWELL\n"


def builds(folder, solver="hpipm_speed"):
    entry = SolverEntry(solver=solver, options={"library": folder})
    found = provenance(catalog.resolve(entry, Path()))["builds"]
    return [(build["library"], build["commit"], build["target"]) for build in found]


def commit_all(folder):
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", "-A", "*.h"], ["commit", "-qm", "All"]):
        subprocess.run([*git, *command], check=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()


@pytest.fixture
def trees(workspace):
    """The two source trees side by side, as `make` leaves them."""
    for name, header in {"hpipm": "#define TARGET_AVX\n", "blasfeo": BLASFEO}.items():
        workspace.write(f"src/{name}/lib/lib{name}.so", "")
        workspace.write(f"src/{name}/include/{name}_common.h", "")
        workspace.write(f"src/{name}/include/{name}_target.h", header)
    return "src/hpipm/lib"


def test_a_checkout_gives_its_commit(trees):
    hpipm, blasfeo = commit_all("src/hpipm"), commit_all("src/blasfeo")
    assert builds(trees) == [("hpipm", hpipm, "AVX"), ("blasfeo", blasfeo, "X64_INTEL_HASWELL")]


def test_without_a_checkout_a_file_gives_it_and_no_repository_around_the_folder(workspace, trees):
    commit_all("src")
    workspace.write("src/hpipm/lib/libhpipm.commit", "87ef7a6\n")
    assert [commit for _, commit, _ in builds(trees)] == ["87ef7a6", None]


def test_a_build_of_acados_gives_the_commits_of_its_submodules(workspace):
    for name in ("hpipm", "blasfeo"):
        workspace.write(f"acados/lib/lib{name}.so", "")
        workspace.write(f"acados/external/{name}/include/{name}_common.h", "")
    workspace.write("acados/include/blasfeo/include/blasfeo_target.h", BLASFEO)
    hpipm = commit_all("acados/external/hpipm")
    commit_all("acados")
    assert builds("acados/lib") == [("hpipm", hpipm, None), ("blasfeo", None, "X64_INTEL_HASWELL")]


def test_every_library_that_is_tried_is_recorded(trees, hpipm):
    targets = [target for _, _, target in builds(trees, "hpipm_best")]
    assert targets == ["AVX", "X64_INTEL_HASWELL", None, "X64_INTEL_HASWELL"]
