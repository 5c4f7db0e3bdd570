"""Miniature runs of the real pipeline."""

import os
import signal
import subprocess
import sys
import time
from itertools import groupby
from pathlib import Path

import psutil
import pytest

from arrowbench.files import bundled
from arrowbench.results import load_results

SMALL = {"family": "spring_mass", "M": 2, "N": 3}


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def interrupt(command, stop):
    """Stop the command once a solver hangs in it, and wait for all of its processes to end."""
    Path("hanging").unlink(missing_ok=True)
    process = subprocess.Popen(
        command,
        process_group=0,
        # A shell's background job, as CI may be, inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        wait_until(Path("hanging").exists)
        family = psutil.Process(process.pid).children(recursive=True)
        assert len(family) >= 3
        stop(process)
        assert process.wait(60) != 0
    finally:
        process.kill()
    wait_until(lambda: not any(map(alive, family)))


def test_a_new_workspace_runs_and_redoes_only_what_changes(workspace):
    workspace.cli("init")
    workspace.write("solvers/my_admm.py", edited := Path("solvers/my_admm.py").read_text() + "\n")
    assert "kept" in workspace.cli("init")
    assert Path("solvers/my_admm.py").read_text() == edited
    assert "my_admm" in workspace.cli("solvers")

    problems = "problems=[{family: portfolio, assets: 5}, "
    problems += "{family: scenario, M: %d, Ns: 2, solvers: arrow}]"
    run = ["run", "example", "--name", "bench", "--set", "instances=2"]
    run += ["--set", "structure={family: scenario, M: 2, N: 4, Ns: 2}", "--set"]
    assert "figures/bench/report.html" in workspace.cli(*run, problems % 2)
    results = load_results("results/bench")
    assert len(results.runs) == 10
    assert results.runs.verified.all()
    assert set(results.runs.machine) == set(results.environment["machines"])
    assert results.environment["solvers"]["arrow"]["details"]["compiler"]
    blocks = results.structure["orderings"]["given"]["blocks"]
    assert sum(block["size"] for block in blocks) == results.structure["n"]
    assert list(Path("figures/bench").glob("*.pdf"))

    timings, drawn = workspace.timings(), Path("figures/bench/report.html").stat().st_mtime_ns
    output = workspace.cli(*run, problems % 2)
    assert "Time over arrow" in output
    assert "figures/bench/report.html" in output
    assert "cases]" not in output
    assert Path("figures/bench/report.html").stat().st_mtime_ns == drawn

    assert "report.html" not in workspace.cli(*run, problems % 3, "--", "--until", "collect")
    assert workspace.timings().items() > timings.items()
    assert len(workspace.timings()) == 3
    assert set(load_results("results/bench").runs.M.dropna()) == {3}


def test_two_versions_take_turns_and_a_failed_install_is_a_skip(workspace):
    workspace.configure(
        solvers=[
            "piqp_sparse",
            {"name": "old; $(version)", "solver": "piqp_sparse", "requirement": "piqp==0.6.2"},
            {"name": "absent", "solver": "piqp_sparse", "requirement": "./no such.whl"},
        ],
        problems=SMALL,
        instances=2,
    )
    output = workspace.cli("run", "bench")
    results = load_results("results/bench")
    versions = {name: entry["version"] for name, entry in results.environment["solvers"].items()}
    assert versions["old; $(version)"] == "0.6.2" != versions["piqp_sparse"]
    assert list(results.runs.verified) == 4 * [True]
    assert [skip["solver"] for skip in results.environment["skipped"]] == ["absent"]
    assert "cannot install ./no such.whl" in " ".join(output.split())


def test_plain_snakemake_takes_one_config_and_never_overlaps_timings(workspace, misbehaving):
    solver = {"solver": "misbehaving", "options": {"act": "note_turn"}}
    workspace.configure(solvers=solver, problems=SMALL | {"M": [2, 3]}, instances=30)
    command = [sys.executable, "-m", "snakemake", "-s", bundled("Snakefile"), "-c4"]
    command += ["--until", "collect", "--configfile", "configs/bench.yaml"]
    runs = [subprocess.Popen([*command, *more]) for more in ([], ["--config", "name=other"])]
    assert [run.wait() for run in runs] == [0, 0]
    # Nothing of the default config has come along.
    assert load_results("results/bench").environment["config"]["time_budget"] is None
    jobs = [line.split()[1] for line in Path("turns").read_text().splitlines()]
    assert len(list(groupby(jobs))) == len(set(jobs)) == 4


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a killed process's children")
def test_a_run_resumes_after_ctrl_c_and_kill_and_leaves_no_process(workspace, misbehaving):
    hanging = {"solver": "misbehaving", "options": {"act": "hang_in_the_second_case"}}
    workspace.configure(
        solvers=["piqp_sparse", hanging], problems=SMALL | {"M": [2, 3]}, instances=2
    )
    run = ("run", "bench", "--", "--until", "collect")

    interrupt(workspace.command(*run), lambda process: os.killpg(process.pid, signal.SIGINT))
    kept = workspace.timings()
    assert len(kept) == 1
    interrupt(workspace.command(*run), subprocess.Popen.kill)
    assert workspace.timings() == kept

    workspace.cli(*run)
    assert workspace.timings().items() > kept.items()
    assert list(load_results("results/bench").runs.verified) == 8 * [True]


def test_bad_use_is_one_line_before_any_work(workspace):
    assert (
        workspace.cli("run", "qick", code=2)
        == "error: unknown config 'qick': did you mean 'quick'?\n"
    )
    assert not Path("results").exists()
