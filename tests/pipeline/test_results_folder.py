"""Nothing that was measured is lost, and no failure is hidden."""

import subprocess
import sys
from pathlib import Path

import pytest

from arrowbench.analysis.paper import is_users_own
from arrowbench.errors import UserError
from arrowbench.files import bundled, write_json
from arrowbench.planning.config_file import load_config
from arrowbench.planning.folders import folder_for
from arrowbench.results import load_results
from arrowbench.workflow import collect, launch, progress, status
from arrowbench.workflow.results_folder import replacing_table, sole_writer

SMALL = {"family": "spring_mass", "M": 2, "N": 3}
NO_FIGURES = ("--", "--until", "collect")


def snapshot(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


def take(name):
    folder = folder_for(name, Path())
    with sole_writer(Path("results", folder), name):
        return folder


def test_two_names_never_share_a_folder(workspace):
    names = ["v1.2", "v1_2", "v1 2", "v1/2", "a=1", "a1", "x" * 70, "x" * 71]
    folders = [take(name) for name in names]
    assert folders[:2] == ["v1.2", "v1_2"]
    assert len(set(folders)) == len(names)
    assert [take(name) for name in names] == folders


def test_a_folder_of_the_first_release_is_resumed_and_a_renamed_one_too(workspace):
    write_json(Path("results/v1_2/environment.json"), {"name": "v1_2"})
    assert folder_for("v1_2", Path()) == "v1_2"
    assert take("v1.2") == take("v1.2") == "v1_2"
    assert take("v1_2") != "v1_2"
    Path("results/v1_2").rename("results/kept")
    assert take("kept") == "kept"


def test_a_table_is_replaced_only_by_a_whole_one_and_then_kept(tmp_path):
    def replace(text, fail=False):
        with replacing_table(tmp_path) as new:
            (new / "runs.csv").write_text(text)
            if fail:
                raise OSError("the disk is full")
            (new / "environment.json").write_text(text)

    def stored():
        files = [*tmp_path.glob("*.*"), *tmp_path.glob("previous/*")]
        return sorted((f.parent == tmp_path, f.read_text()) for f in files if f.is_file())

    replace("first")
    with pytest.raises(OSError, match="full"):
        replace("second", fail=True)
    assert stored() == 2 * [(True, "first")]
    for _ in range(2):
        replace("second")
        assert stored() == 2 * [(False, "first")] + 2 * [(True, "second")]


def test_only_a_real_run_of_the_one_writer_changes_the_folder(workspace, capfd):
    workspace.configure(solvers="piqp_sparse", problems=SMALL, instances=2)
    config = load_config("bench")
    __import__("piqp")  # which hides most of its files from this process's hash of it
    launch.run(config, snakemake_args=NO_FIGURES[1:])
    output = "".join(capfd.readouterr())
    assert "[1/1 cases] spring_mass M=2 N=3: 2 of 2 answers verified" in output
    assert "Building DAG" not in output
    assert "Building DAG" in Path("results/bench/logs/snakemake.log").read_text()

    other = load_config("bench", {"seed": 1})
    plain = [sys.executable, "-m", "snakemake", "-s", bundled("Snakefile"), "-c1"]
    plain += ["--configfile", "configs/bench.yaml", "--config", "seed=1"]
    with sole_writer(Path("results/bench"), "bench"):
        before = snapshot()
        launch.run(other, fresh=True, snakemake_args=["--dry-run"])
        assert "time_case" in capfd.readouterr().out
        with pytest.raises(UserError, match="unrecognized arguments: --dyr-run"):
            launch.run(other, fresh=True, snakemake_args=["--dyr-run"])
        with pytest.raises(UserError, match=r"another run \(process \d+ .* results/bench"):
            launch.run(other, fresh=True)
        assert snapshot() == before

        before = snapshot("results")
        runs = [subprocess.run([*plain, *flags], capture_output=True) for flags in (["-n"], [])]
        assert [run.returncode for run in runs] == [0, 2]
        assert b"another run" in runs[1].stderr
        assert snapshot("results") == before

    timings, table = workspace.timings(), Path("results/bench/runs.csv").read_bytes()
    with pytest.raises(UserError, match="No rule to produce nothing"):
        launch.run(config, fresh=True, snakemake_args=["--until", "collect", "-k", "nothing"])
    assert workspace.timings() == timings

    launch.run(config, fresh=True, snakemake_args=["-k", "results/bench/runs.csv"], verbose=True)
    output = "".join(capfd.readouterr())
    assert "Building DAG" in output
    assert "kept in results/bench/previous" in output
    assert workspace.timings() != timings
    assert Path("results/bench/previous/runs.csv").read_bytes() == table
    assert load_results("results/bench/previous").runs.verified.all()
    assert is_users_own(load_results("results/bench"))


def test_a_run_without_a_verified_answer_exits_with_1_and_a_crash_names_its_case(workspace):
    source = "from arrowbench.family import Family\nclass Own(Family):\n"
    source += "    def instances(self, rng):\n        "
    workspace.write("problems/own.py", source + "return 1 / 0")
    workspace.configure(solvers="piqp_sparse", problems="own", structure="own")
    output = " ".join(workspace.cli("run", "bench", *NO_FIGURES, code=1).split())
    assert "no problem to solve: problems/own.py, line 4: ZeroDivisionError" in output
    assert "warning: no sparsity figure: problems/own.py, line 4" in output
    assert "no answer was verified" in output

    table = Path("results/bench/runs.csv").read_bytes()
    workspace.write("problems/own.py", source + "__import__('os').abort()")
    with pytest.raises(UserError, match=r"timing own failed: its process crashed.*logs/own"):
        launch.run(load_config("bench", {"structure": None}), fresh=True)
    logs = Path("results/bench/logs").glob("own*.log")
    assert any('own.py", line 4' in log.read_text() for log in logs)
    assert Path("results/bench/runs.csv").read_bytes() == table
    assert workspace.timings()


def test_a_bundled_config_is_known_under_any_name(workspace):
    assert collect._is_bundled(load_config("paper", {"name": "monday", "instances": 2}))
    assert not collect._is_bundled(load_config("paper", {"problems": SMALL}))


def test_a_failed_step_leaves_its_cause(workspace):
    step = [sys.executable, "-m", "arrowbench.workflow.steps", "--log", "logs/collect.log"]
    assert subprocess.run([*step, "collect", "absent.json"]).returncode == 1
    (failed,) = status.unfinished(Path("logs"))
    assert failed.failure().startswith("collecting the table failed: FileNotFoundError")
    assert "Traceback" in Path("logs/collect.log").read_text()


def test_the_time_left_weighs_cases_by_their_last_times(workspace, monkeypatch, capsys):
    plan = workspace.plan(solvers="osqp", problems=SMALL | {"M": [2, 3]})
    short, _ = plan.jobs
    cases = {
        job.case.label: {"seconds": s} for job, s in zip(plan.jobs.values(), (9, 89), strict=True)
    }
    write_json(plan.results / "environment.json", {"cases": cases})
    now = [0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    shown = progress.RunProgress(plan, Path(), fresh=False, bar=False)
    plan.logs.mkdir()
    status.Status(plan.logs / f"{short}.log", "").tell("timing")
    shown.update()
    now[0] = 20
    write_json(plan.work / "timings" / f"{short}.json", {"rows": []})
    shown.update()
    assert "[1/2 cases, about 3 min left]" in capsys.readouterr().err
