import sys
from pathlib import Path

import numpy as np
import pytest

from arrowbench.commands.cli import main
from arrowbench.files import write_json
from arrowbench.results import FORMAT_VERSION, load_results, write_runs


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(monkeypatch, capfd):
    """Runs a command line in this process, checks its exit code and gives its output."""

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["arrowbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        output = "".join(capfd.readouterr())
        assert stop.value.code == code, output
        return output

    return run


@pytest.fixture
def solves():
    """Makes up the rows of one case from each solver's time in ms, with seeded noise."""
    rng = np.random.default_rng(0)

    def make(times, family="spring_mass", M=2, N=15, instances=12, noise=0.0, **columns):
        label = f"{family} M={M} N={N}" + (f" Ns={columns['Ns']}" if "Ns" in columns else "")
        case = {"family": family, "case": f"{label} {columns.get('variant', '')}".strip()}
        case |= {"M": M, "N": N, "status": "solved", "verified": True, "iterations": 8}
        return [
            case
            | {"solver": solver, "instance": instance, "machine": "m1", "update_time": 0.0}
            | {"solve_time": float(1e-3 * ms * np.exp(noise * rng.standard_normal()))}
            | columns
            for solver, ms in times.items()
            for instance in range(instances)
        ]

    return make


@pytest.fixture
def store():
    """Writes rows as a results folder and loads it. `rebuilt` solvers get another fingerprint."""

    def write(folder, rows, rebuilt=(), **environment):
        solvers = {
            name: {"adapter": name.partition("_")[0], "fingerprint": str(name in rebuilt)}
            for name in (row["solver"] for row in rows)
        }
        machines = {row["machine"]: {"cpu": f"CPU {row['machine']}"} for row in rows}
        usual = {"format_version": FORMAT_VERSION, "name": "bench", "config": {"seed": 0}}
        usual |= {"solvers": solvers, "machines": machines}
        write_runs(Path(folder, "runs.csv"), rows)
        write_json(Path(folder, "environment.json"), usual | environment)
        return load_results(folder)

    return write
