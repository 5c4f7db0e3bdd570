"""The Slurm profile on a real one-node Slurm, in a network namespace that has only loopback.

Opt in with ARROWBENCH_SLURM=1, as root, with Debian's slurm-wlm, munge and iproute2 installed.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from arrowbench.results import load_results

pytestmark = pytest.mark.skipif(
    os.environ.get("ARROWBENCH_SLURM") != "1", reason="starts Slurm: set ARROWBENCH_SLURM=1"
)

SLURM_CONF = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000
PartitionName=main Nodes=localhost State=UP
"""

# glibc resolves no IPv4 address while 127.0.0.1 is the only one, hence the second.
# The plug-in clears SLURM_CONF inside a job, hence a private /etc/slurm.
NAMESPACE = """\
hostname localhost
ip link set lo up
ip addr add 127.0.0.2/8 dev lo
mount --bind {folder} /etc/slurm
touch {folder}/ready
exec sleep 600
"""


def wait_for(condition, what):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, f"no {what} after 30 s"
        time.sleep(0.2)


@pytest.fixture
def cluster():
    """Starts munged, slurmctld and slurmd, and gives a function that runs a command beside them."""
    with ExitStack() as stack:
        # pytest's own folders can be too long for a socket's path.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "slurm.conf").write_text(SLURM_CONF.format(folder=folder))
        (folder / "munge.key").touch(mode=0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        env = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, env=env))
            stack.callback(process.terminate)
            return process

        private = ["--net", "--uts", "--mount"]
        holder = start("unshare", *private, "sh", "-ec", NAMESPACE.format(folder=folder))
        wait_for((folder / "ready").exists, "network namespace")
        inside = ["nsenter", f"--target={holder.pid}", *private]

        def run(*command, cwd=folder):
            options = {"env": env, "stdout": subprocess.PIPE, "text": True, "timeout": 300}
            return subprocess.run([*inside, f"--wdns={cwd}", *command], **options)

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        files.append(f"--socket={folder}/munge.socket")
        start(*inside, "munged", "--foreground", "--force", *files)
        wait_for((folder / "munge.socket").exists, "munge socket")
        start(*inside, "slurmctld", "-D")
        start(*inside, "slurmd", "-D")
        stack.callback(run, "scancel", "--partition=main")
        wait_for(lambda: run("sinfo", "-h", "-o%t").stdout.strip() == "idle", "idle node")
        yield run


def test_each_case_is_one_exclusive_job(cluster, tmp_path):
    config = {
        "instances": 3,
        "solvers": ["arrow", "piqp_sparse"],
        "problems": {"family": "spring_mass", "M": [2, 3]},
    }
    (tmp_path / "small.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "arrowbench", "run", "small.yaml", "--profile", "slurm", "--"]
    command += ["--default-resources", "slurm_partition=main"]
    command += ["--slurm-status-command=squeue"]  # this cluster keeps no accounts
    command += ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]

    assert cluster(*command, cwd=tmp_path).returncode == 0

    listing = cluster("scontrol", "show", "jobs", "--oneliner").stdout.splitlines()
    jobs = [dict(field.partition("=")[::2] for field in line.split()) for line in listing]
    # A job that asks for one CPU holds all four only if it is exclusive.
    assert [(job["JobState"], job["NumCPUs"]) for job in jobs] == [("COMPLETED", "4")] * 2
    results = load_results(tmp_path / "results/small")
    assert results.runs["verified"].sum() == 2 * 2 * 3
    assert [case["hostname"] for case in results.environment["cases"].values()] == ["localhost"] * 2
    assert set(results.runs["machine"]) == set(results.environment["machines"])
    assert (tmp_path / "figures/small/report.html").exists()
