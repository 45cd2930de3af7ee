"""The script that `init slurm` writes, under a real Slurm with two nodes."""

import os
import re
import secrets
import shlex
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from support import Pacer, assert_same_rows, command, wait_until, write

CONFIG = """
ClusterName=test
SlurmctldHost={host}(10.77.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/control.pid
SlurmdPidFile={home}/%n.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=one NodeAddr=10.77.0.1 NodeHostname={host} CPUs=2
NodeName=two NodeAddr=10.77.0.2 NodeHostname=host2 CPUs=3
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def slurm(network):
    home = network.home
    network.env["SLURM_CONF"] = str(
        write(home / "slurm.conf", CONFIG.format(home=home, host=socket.gethostname()))
    )
    del network.env["RAY_AUTH_TOKEN"]
    write(home / "key", secrets.token_hex(64)).chmod(0o400)
    files = (f"--{name}-file={home}/{name}" for name in ("key", "pid", "seed", "log"))
    network.spawn("munged", "--foreground", "--force", f"--socket={home}/munge", *files)
    wait_until((home / "munge").exists, 20)
    network.add_host(2, own_disk=False)
    network.spawn("slurmctld", "-D")
    network.spawn("slurmd", "-D", "-N", "one")
    network.spawn("slurmd", "-D", "-N", "two", host=2)

    def call(*words):
        return subprocess.run(
            words, env=os.environ | network.env, capture_output=True, text=True, timeout=120
        ).stdout.strip()

    wait_until(lambda: call("sinfo", "--noheader", "--format=%D %t") == "2 idle", 30)
    command("init", "slurm")
    return call


def exit_code(slurm, job):
    wait_until(lambda: not slurm("squeue", "--noheader", "--jobs", job), 120)
    print(Path(f"slurm-{job}.out").read_text())
    return int(re.search(r"ExitCode=(\d+)", slurm("scontrol", "show", "job", job))[1])


def cpus_by_node(job):
    """Return how many CPUs the job has said that it gives to Ray on each node."""
    output = Path(f"slurm-{job}.out").read_text()
    return {node: int(cpus) for node, cpus in re.findall(r"CPUs for Ray on (\w+): (\d+)", output)}


def run_on_both_nodes(network, slurm, *options):
    """Submit a sweep that goes on until both nodes have worked on it, and return the ended job."""
    pacer = Pacer(network.head_ip)
    job = slurm("sbatch", "--parsable", *options, "sweep.sbatch", "spec.toml", "run", "--no-report")
    try:
        wait_until(lambda: len(pacer.hosts) == 2 or not slurm("squeue", "--noheader"), 150)
    finally:
        pacer.release()
    assert exit_code(slurm, job) == 0
    assert len(pacer.hosts) == 2
    assert_same_rows("run", "expected")
    return job


@pytest.mark.parametrize(
    "cpus_line", ["", "#SBATCH --cpus-per-task=1\n"], ids=["alone", "with-cpus"]
)
def test_an_exclusive_job_uses_every_cpu_of_unequal_nodes(network, slurm, cpus_line):
    script = Path("sweep.sbatch").read_text()
    write("sweep.sbatch", script.replace("#SBATCH --cpus-per-task=8\n", cpus_line))
    job = run_on_both_nodes(network, slurm, "--exclusive")
    assert cpus_by_node(job) == {"one": 2, "two": 3}
    assert re.search("on 5 Ray workers|grown to 5 CPUs", Path(f"slurm-{job}.out").read_text())


def test_a_job_that_inherits_no_environment_finds_its_programs(network, slurm):
    # The test's home keeps Ray from asking for a cloud's metadata. The PATH is not passed on.
    kept = {"HOME": network.env["HOME"], "PYTHONPATH": os.environ.get("PYTHONPATH", "")}
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in kept.items())
    script = Path("sweep.sbatch").read_text().replace("set -euo", exports + "set -euo")
    write("sweep.sbatch", script)
    options = ("--export=NONE", "--cpus-per-task=1")
    assert cpus_by_node(run_on_both_nodes(network, slurm, *options)) == {"one": 1, "two": 1}

    write("sweep.sbatch", re.sub("(?m)^installed_in=.*", "installed_in=/absent", script))
    job = slurm("sbatch", "--parsable", *options, "sweep.sbatch", "spec.toml", "run")
    assert exit_code(slurm, job) == 2
    assert "Set installed_in" in Path(f"slurm-{job}.out").read_text()


def test_a_job_uses_both_nodes_resumes_and_passes_on_its_exit_code(network, slurm):
    def raylets():
        return [
            p
            for p in psutil.process_iter(["name", "status"])
            if p.info["name"] == "raylet" and p.info["status"] != "zombie"
        ]

    pacer = Pacer(network.head_ip)
    network.ray_start("--include-dashboard=false", env={"RAY_AUTH_TOKEN": "of-another-user"})
    bystanders, sbatch = raylets(), ("sbatch", "--parsable", "--cpus-per-task=1", "sweep.sbatch")
    recompute = ("--recompute", "fptas", "--recompute=paced.py:allocate")
    job = slurm(*sbatch, "spec.toml", "run", *recompute, "--no-report")
    try:
        wait_until(lambda: len(pacer.hosts) == 2 or not slurm("squeue", "--noheader"), 90)
        slurm("scancel", "--batch", "--signal=USR1", job)  # As Slurm does before the time limit.
        wait_until(lambda: "Restarts=0" not in slurm("scontrol", "show", "job", job), 60)
    finally:
        pacer.release()
        print(Path(f"slurm-{job}.out").read_text())
    assert exit_code(slurm, job) == 0 and "queued again" in Path(f"slurm-{job}.out").read_text()
    assert Path(f"slurm-{job}.out").read_text().count("--recompute is not applied again") == 2
    assert_same_rows("run", "expected")
    assert not Path("run/report").exists()  # The other options were still passed on.
    assert exit_code(slurm, slurm(*sbatch, "absent.toml", "other")) == 2
    wait_until(lambda: raylets() == bystanders, 20)
    assert len(bystanders) == 1 and not list(Path("/tmp").glob(f"djsc-{job}-*"))
