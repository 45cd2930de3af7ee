"""Tests the command `launch` as a real process, with a private Ray."""

import ipaddress
import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import psutil
import pytest

import djsc_sweep
from djsc_kernel import tau_and_nu
from djsc_sweep.spec.draws import uniforms
from support import (
    ROOT,
    assert_same_rows,
    command,
    finish,
    processes_marked,
    run_spec,
    start,
    wait_until,
    write,
)

LAUNCH = ("launch", "spec.toml", "--out", "run", "--no-report")
# While the file `hold` exists, rows of four nodes wait, so a test can act in mid-run.
GATED_SOLVER = """
import os, time
def allocate(instance, alpha, p):
    time.sleep(0.01)
    while len(instance) == 4 and os.path.exists("hold"):
        time.sleep(0.05)
    return instance.min_hz
"""
GATED_SPEC = "trials = 80\n[grid]\nnodes = [2, 3, 4]\nsolver = ['fptas', 'gated.py:allocate']"


def assert_nothing_left(directory):
    """Fail unless all processes of the test in `directory` end within 15 seconds."""
    wait_until(lambda: not processes_marked(str(directory)), 15)


def start_held(*flags):
    """Start a launch that cannot finish while the file `hold` exists, and wait for a shard."""
    write("gated.py", GATED_SOLVER)
    write("spec.toml", GATED_SPEC)
    write("hold", "")
    process = start(*LAUNCH, *flags)
    wait_until(
        lambda: Path("run/results/part-0000001.parquet").exists() or process.poll() is not None
    )
    return process


def addresses_in_use(pid):
    """Return the IP addresses at both ends of every socket of a process and its descendants."""
    parent = psutil.Process(pid)
    addresses = set()
    for process in [parent, *parent.children(recursive=True)]:
        for connection in process.net_connections():
            addresses.update(end.ip for end in (connection.laddr, connection.raddr) if end)
    return {ipaddress.ip_address(address.removeprefix("::ffff:")) for address in addresses}


def test_rows_are_the_same_for_any_number_of_workers(tmp_path):
    # Ray puts this folder first on a worker's path, so the worker must not import `pipeline`.
    write("pipeline.py", "raise SystemExit('the pipeline.py of a user')")
    spec = (
        "trials = 40\nfrontier.trials = 3\n[grid]\nnodes = [2, 7]\n"
        "solver = ['fptas', 'greedy', 'sqp', 'exact']"
    )
    run_spec(spec, "none")
    long_temp = tmp_path / ("long" * 20)  # Too long for the paths of Ray's sockets.
    long_temp.mkdir()
    for workers in (1, 2):
        arguments = "launch", "spec.toml", "--out", workers, "--workers", workers, "--no-report"
        out, err = command(*arguments, env={"TMPDIR": str(long_temp)})
        assert f"on {workers} Ray worker" in err
        assert "rows/s, ETA" in err
        assert "Speed-up" in out
        assert_same_rows("none", str(workers))
        assert_same_rows("none", str(workers), "frontier")
    assert_nothing_left(tmp_path)


def test_a_live_run_is_readable_protected_and_on_loopback(tmp_path, cli):
    process = start_held("--workers", 2)
    try:
        status = json.loads(cli("status", "run", "--json")[0])
        assert status["state"] == "running"
        assert status["done"] > 0
        assert status["remaining"] > 0
        assert len(pd.read_parquet("run/results")) > 0
        assert len(duckdb.read_parquet("run/results/*.parquet")) > 0
        assert json.loads(cli("query", "run", "FROM tradeoff", "--format", "json")[0])
        assert "another launch" in cli(*LAUNCH, expect=2)[1]
        addresses = addresses_in_use(process.pid)
        assert addresses
        assert all(address.is_loopback for address in addresses)
    finally:
        Path("hold").unlink()
        finish(process)
    assert_nothing_left(tmp_path)


@pytest.mark.parametrize(
    ("stop", "code"),
    [
        (lambda pid: os.killpg(pid, signal.SIGINT), 130),
        (lambda pid: os.kill(pid, signal.SIGTERM), 130),
        (lambda pid: os.kill(pid, signal.SIGKILL), -signal.SIGKILL),
    ],
    ids=["ctrl-c", "sigterm", "kill-9"],
)
def test_the_same_command_finishes_a_stopped_run(tmp_path, cli, stop, code):
    process = start_held("--workers", 2)
    stop(process.pid)
    finish(process, code)
    assert_nothing_left(tmp_path)
    status = json.loads(cli("status", "run", "--json")[0])
    assert status["state"] == "stopped"
    assert status["done"] > 0
    Path("hold").unlink()
    assert f"({status['remaining']} new)" in command(*LAUNCH, "--workers", 2)[0]
    run_spec(GATED_SPEC, "unbroken")
    assert_same_rows("run", "unbroken")


def test_a_write_that_fails_loses_nothing():
    spec = "trials = 3000\n[grid]\nsolver = ['greedy']"
    run_spec(spec, trials=5)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    _, err = command(*LAUNCH, "--workers", 0, expect=1, preexec_fn=limit_file_size)
    assert "cannot write" in err
    assert len(djsc_sweep.load("run")) == 5
    run_spec(spec)
    run_spec(spec, "unbroken")
    assert_same_rows("run", "unbroken")


def test_a_solver_that_raises_hangs_or_crashes_costs_only_its_own_row(tmp_path):
    # The solver misbehaves only in the trial whose first node has the best channel. The number of
    # nodes chooses how: it raises, hangs, hangs in C, is killed, or dies once and then succeeds.
    write("wild.py", """
import ctypes, os, signal, time
def allocate(instance, alpha, p):
    assert os.path.expanduser("~") == os.environ["USERS_HOME"]
    n = len(instance) if instance.tau[0] > float(os.environ["WILD_ABOVE"]) else 0
    if n == 2:
        raise RuntimeError("no luck")
    if n == 3:
        time.sleep(999)
    if n == 5:
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        ctypes.PyDLL(None).sleep(999)
    if n == 6:
        os.kill(os.getpid(), signal.SIGKILL)
    if n == 7 and not os.path.exists("died"):
        open("died", "w").close()
        os._exit(1)
    return instance.min_hz
""")  # fmt: skip
    write(
        "spec.toml",
        (
            "timeout_s = 1\ntrials = 8\n[grid]\nnodes = [2, 3, 5, 6, 7]\n"
            "solver = ['greedy', 'wild.py:allocate']"
        ),
    )
    gains = uniforms(0, "comm_channel", range(8), 1)[:, 0] / 2 + 0.5
    env = {
        "WILD_ABOVE": str(0.9999 * tau_and_nu(comm_channel=gains.max())[0]),
        "USERS_HOME": str(Path.home()),
    }
    command(*LAUNCH, "--workers", 2, expect=1, env=env)
    rows = djsc_sweep.load("run")
    failed = rows[rows["error"].notna()].set_index("nodes")
    assert len(rows) == rows["row_id"].nunique() == 80
    assert set(failed["trial"]) == {gains.argmax()}
    assert failed["status"].to_dict() == {2: "error", 3: "timeout", 5: "timeout", 6: "crashed"}
    assert len(failed) == 4
    assert "no luck" in failed["error"][2]
    assert "signal 9" in failed["error"][6]
    assert Path("died").exists()
    assert_nothing_left(tmp_path)


@pytest.mark.parametrize(
    "arguments", [["frontier"], ["solve", "--solver", "fptas", "--alpha", 0.2]]
)
def test_parallel_phi_gives_the_serial_answer(cli, arguments):
    arguments = [*arguments, ROOT / "sweeps/nodes.csv", "--epsilon", 0.01, "--json"]
    serial = json.loads(cli(*arguments)[0])
    parallel = json.loads(command(*arguments, "--workers", 2)[0])
    if arguments[0] == "solve":
        del serial["runtime_s"], parallel["runtime_s"]
    assert serial == parallel


def test_launch_spreads_a_lone_heavy_instance():
    run_spec(
        "trials = 1\n[grid]\nnodes = 40\nmax_hz = 9e5\nsolver = 'fptas'\nepsilon = 0.002", "serial"
    )
    assert "spreading their φ over 2 workers" in command(*LAUNCH, "--workers", 2)[1]
    assert_same_rows("run", "serial")


def test_a_program_can_launch_twice_and_keeps_its_environment(tmp_path):
    script = """
import os, ray, djsc_sweep
home = os.environ["HOME"]
for out in "ab":
    assert djsc_sweep.launch("quick", out, workers=1, trials=1, report=False).rows == 36
assert os.environ["HOME"] == home
assert not ray.is_initialized()
assert "RAY_AUTH_TOKEN" not in os.environ
"""
    (tmp_path / "home").mkdir()
    subprocess.run(
        [sys.executable, "-c", script],
        check=True,
        env=os.environ | {"HOME": str(tmp_path / "home")},
    )
    assert not (tmp_path / "home/.ray").exists()
    assert_same_rows("a", "b")
