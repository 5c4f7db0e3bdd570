"""How the install gets DAQP's source. pip sees only folders that the tests make."""

import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NEEDS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
(VERSION,) = (need.removeprefix("daqp==") for need in NEEDS if need.startswith("daqp"))


@pytest.fixture
def configure(tmp_path):
    (tmp_path / "build").mkdir()
    (tmp_path / "index").mkdir()
    cmake = shutil.which("cmake", path=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    if cmake is None:
        pytest.skip("CMake is not installed")
    env = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": (tmp_path / "index").as_uri()}

    def run(*defines):
        script = ROOT / "arrowbench/native/daqp_source.cmake"
        command = [cmake, f"-DPython_EXECUTABLE={sys.executable}", *defines, "-P", script]
        done = subprocess.run(
            command, cwd=tmp_path / "build", env=env, capture_output=True, text=True
        )
        return done.returncode, " ".join(done.stderr.split())

    return run


def source(tmp_path, version=VERSION):
    folder = tmp_path / f"daqp-{version}"
    (folder / "csrc/include").mkdir(parents=True)
    (folder / "csrc/include/api.h").touch()
    (folder / "PKG-INFO").write_text(f"Metadata-Version: 2.4\nName: daqp\nVersion: {version}\n")
    return folder


def pack(folder, into):
    into.mkdir(exist_ok=True)
    with tarfile.open(into / f"{folder.name}.tar.gz", "w:gz") as archive:
        archive.add(folder, folder.name)
    (into / "index.html").write_text(f'<a href="{folder.name}.tar.gz">source</a>')


def test_without_a_download_the_install_warns_and_goes_on(configure):
    code, said = configure()
    assert code == 0
    assert "DAQP will have no compiled time" in said


def test_another_archive_on_the_users_index_is_not_built(configure, tmp_path):
    pack(source(tmp_path), tmp_path / "index/daqp")
    _, said = configure()
    assert "DO NOT MATCH THE HASHES" in said
    assert "DAQP will have no compiled time" in said


def test_another_archive_in_the_build_folder_is_refused(configure, tmp_path):
    pack(source(tmp_path), tmp_path / "build")
    code, said = configure()
    assert code != 0
    assert "wrong SHA-256" in said


def test_a_named_source_must_be_the_wheels_version(configure, tmp_path):
    assert configure(f"-DDAQP_SOURCE={source(tmp_path)}") == (0, "")
    for folder in source(tmp_path, "0.1.0"), tmp_path / "nowhere":
        code, said = configure(f"-DDAQP_SOURCE={folder}")
        assert code != 0
        assert f"not the unpacked source distribution of DAQP {VERSION}" in said


def test_a_run_says_that_the_source_was_missing(workspace):
    workspace.write(
        "solvers/bare.py",
        "from arrowbench.adapters import _daqp_compiled, daqp\n"
        "class Bare(daqp.Daqp):\n"
        "    def describe(self):\n"
        "        _daqp_compiled.library_files = lambda name: []\n"
        "        return super().describe()\n",
    )
    outcome = workspace.time({"family": "spring_mass", "M": 2, "N": 3}, ["bare"])
    assert all(row["verified"] and "compiled_time" not in row for row in outcome.rows)
    (note,) = outcome.notes
    assert "bare has no compiled time: arrowbench was installed without DAQP's source" in note
