"""Tests launches on a real Ray cluster of several nodes, which are all on loopback."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from support import ROOT, assert_same_rows, command, finish, run_spec, start, wait_until, write

LAUNCH = ("launch", "spec.toml", "--out", "run", "--no-report")
# The command `ray`, kept on loopback. Ray's own switch for that also forbids joining a cluster, so
# this script allows joining again and fixes the address by itself.
RAY_COMMAND = """
from ray._private import services
from ray.scripts import scripts
scripts.ray_constants.ENABLE_RAY_CLUSTER = True
services.node_ip_address_from_perspective = lambda *_: "127.0.0.1"
scripts.main()
"""
NODE_FLAGS = (
    "--block",
    "--num-cpus=1",
    "--node-ip-address=127.0.0.1",
    "--object-store-memory=100000000",
    "--min-worker-port=0",
    "--max-worker-port=0",
    "--dashboard-agent-listen-port=0",
)


def free_port():
    """Return a port of the loopback address on which nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    """A Ray cluster whose nodes are processes of this machine. The first node is the head."""

    def __init__(self):
        self.home = Path(tempfile.mkdtemp(prefix="djsc-", dir="/tmp"))
        # With this file in its home, Ray does not ask a cloud's metadata service where it runs.
        write(self.home / "ray_bootstrap_config.yaml", "{}")
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.nodes = []
        self.env = {
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{free_port()}",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_health_check_period_ms": "500",
            "RAY_health_check_initial_delay_ms": "1000",
        }

    def add_node(self, **env):
        """Start a node with these environment variables, and return its process once it is up."""
        if self.nodes:
            role = [f"--address={self.address}"]
        else:
            role = [
                "--head",
                f"--port={self.port}",
                "--include-dashboard=false",
                f"--temp-dir={self.home}",
            ]
        log = self.home / f"node-{len(self.nodes)}.log"
        with log.open("w") as file:
            node = subprocess.Popen(
                [sys.executable, "-u", "-c", RAY_COMMAND, "start", *NODE_FLAGS, *role],
                env=os.environ | self.env | {"HOME": str(self.home), "DJSC_TEST_MARK": ""} | env,
                cwd=self.home,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        self.nodes.append(node)
        wait_until(lambda: "block forever" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        return node

    def kill(self, node):
        """Kill a node with all its processes, as if its machine had failed."""
        if node.poll() is not None:
            return
        parent = psutil.Process(node.pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        node.wait()


@pytest.fixture
def cluster():
    """Yield a cluster that has only its head, and remove the whole cluster after the test."""
    cluster = Cluster()
    try:
        cluster.add_node(NODE="head")
        yield cluster
    finally:
        for node in reversed(cluster.nodes):
            cluster.kill(node)
        shutil.rmtree(cluster.home, ignore_errors=True)


def test_nodes_join_and_die_in_mid_run(cluster, tmp_path):
    # The solver notes on which node it runs. It hangs on the second node, and on the others it is
    # slow while the file `slow` exists.
    write("mine.py", f"""
import os, pathlib, time
def allocate(instance, alpha, p):
    folder = pathlib.Path({str(tmp_path)!r})
    node = os.environ.get("NODE", "driver")
    (folder / ("seen-" + node)).touch()
    time.sleep(999 if node == "second" else 0.3 * (folder / "slow").exists())
    return instance.min_hz
""")  # fmt: skip
    spec = "trials = 2000\ngrid.solver = ['fptas', 'mine.py:allocate']"
    run_spec(spec, "expected")
    write("slow", "")
    process = start(*LAUNCH, "--address", cluster.address, env=cluster.env)
    try:
        wait_until(lambda: Path("seen-head").exists() or process.poll() is not None)
        Path("mine.py").unlink()  # Workers have only what was shipped to them.
        second_node = cluster.add_node(NODE="second")
        wait_until(lambda: Path("seen-second").exists() or process.poll() is not None)
        cluster.kill(second_node)
    finally:
        Path("slow").unlink()
        _, err = finish(process)
    assert "grown to 2 CPUs" in err
    assert "A task was lost" in err
    assert_same_rows("run", "expected")

    # The launch has left the cluster running, so another command can use it.
    frontier = "frontier", ROOT / "sweeps/nodes.csv", "--json"
    on_cluster, _ = command(*frontier, "--address", cluster.address, env=cluster.env)
    in_process, _ = command(*frontier)
    assert on_cluster == in_process


def test_a_wrong_token_or_package_gets_a_clear_message(cluster, tmp_path):
    write("spec.toml", "trials = 1")
    launch = *LAUNCH, "--address", cluster.address
    _, err = command(*launch, expect=2, env=cluster.env | {"RAY_AUTH_TOKEN": "wrong"})
    assert "refused the token" in err

    for name, source, message in (
        ("old", "__version__ = '0.0.1'", "has djsc-sweep 0.0.1"),
        ("broken", "import absent", "does not have"),
    ):
        write(tmp_path / name / "djsc_kernel/__init__.py", source)
        node = cluster.add_node(PYTHONPATH=str(tmp_path / name))
        _, err = command(*launch, expect=2, env=cluster.env)
        assert message in err
        node.terminate()
        node.wait()


def test_an_unreachable_address(cli):
    address = f"127.0.0.1:{free_port()}"
    _, err = cli("launch", "quick", "--address", address, expect=2)
    assert f"cannot reach a Ray cluster at {address}" in err
    assert not Path("runs").exists()
