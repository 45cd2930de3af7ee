"""A real Ray cluster of several nodes, all on loopback."""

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


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self):
        self.home = Path(tempfile.mkdtemp(prefix="djsc-", dir="/tmp"))
        write(self.home / "ray_bootstrap_config.yaml", "{}")
        self.address, self.nodes = f"127.0.0.1:{free_port()}", []
        self.env = {
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{free_port()}",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_health_check_period_ms": "500",
            "RAY_health_check_initial_delay_ms": "1000",
        }

    def add_node(self, **env):
        role = [f"--address={self.address}"]
        if not self.nodes:
            role = ["--head", f"--port={self.address.split(':')[1]}", "--include-dashboard=false"]
            role += [f"--temp-dir={self.home}"]
        # Ray's own switch for loopback also forbids joining, so a node that joins patches it.
        entry = "import ray.scripts.scripts as s, ray._private.services as v; "
        entry += "s.ray_constants.ENABLE_RAY_CLUSTER = True; "
        entry += "v.node_ip_address_from_perspective = lambda *_: '127.0.0.1'; s.main()"
        log = self.home / f"node-{len(self.nodes)}.log"
        with log.open("w") as file:
            node = subprocess.Popen(
                [sys.executable, "-u", "-c", entry, "start", "--block", "--num-cpus=1", *role,
                 "--node-ip-address=127.0.0.1", "--object-store-memory=100000000",
                 "--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"],
                env=os.environ | self.env | {"HOME": str(self.home), "DJSC_TEST_MARK": ""} | env,
                cwd=self.home, stdout=file, stderr=file, start_new_session=True,
            )  # fmt: skip
        self.nodes.append(node)
        wait_until(lambda: "block forever" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        return node

    def kill(self, node):
        if node.poll() is None:
            for process in [
                psutil.Process(node.pid),
                *psutil.Process(node.pid).children(recursive=True),
            ]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            node.wait()


@pytest.fixture
def cluster():
    made = Cluster()
    try:
        made.add_node(NODE="head")
        yield made
    finally:
        for node in reversed(made.nodes):
            made.kill(node)
        shutil.rmtree(made.home, ignore_errors=True)


def test_nodes_join_and_die_in_mid_run(cluster, tmp_path):
    write("mine.py", f"""
import os, pathlib, time
def allocate(instance, alpha, p):
    folder = pathlib.Path({str(tmp_path)!r})
    node = os.environ.get("NODE", "driver")
    (folder / ("seen-" + node)).touch()
    time.sleep(999 if node == "doomed" else 0.3 * (folder / "slow").exists())
    return instance.min_hz
""")  # fmt: skip
    spec = "trials = 2000\ngrid.solver = ['fptas', 'mine.py:allocate']"
    run_spec(spec, "expected")
    write("slow", "")
    process = start(*LAUNCH, "--address", cluster.address, env=cluster.env)
    try:
        wait_until(lambda: Path("seen-head").exists() or process.poll() is not None)
        Path("mine.py").unlink()  # Workers have only what was shipped to them.
        doomed = cluster.add_node(NODE="doomed")
        wait_until(lambda: Path("seen-doomed").exists() or process.poll() is not None)
        cluster.kill(doomed)
    finally:
        Path("slow").unlink()
        _, err = finish(process)
    assert "grown to 2 CPUs" in err and "A task was lost" in err
    assert_same_rows("run", "expected")
    arguments = "frontier", ROOT / "sweeps/nodes.csv", "--json"  # The cluster is still there.
    assert (
        command(*arguments, "--address", cluster.address, env=cluster.env)[0]
        == command(*arguments)[0]
    )


def test_a_wrong_token_or_package_gets_a_clear_message(cluster, tmp_path):
    write("spec.toml", "trials = 1")
    launch = *LAUNCH, "--address", cluster.address
    assert (
        "refused the token"
        in command(*launch, expect=2, env=cluster.env | {"RAY_AUTH_TOKEN": "wrong"})[1]
    )
    for name, source, message in (
        ("old", "__version__ = '0.0.1'", "has djsc-sweep 0.0.1"),
        ("broken", "import absent", "does not have"),
    ):
        folder = write(tmp_path / name / "djsc_kernel/__init__.py", source).parent.parent
        node = cluster.add_node(PYTHONPATH=str(folder))
        assert message in command(*launch, expect=2, env=cluster.env)[1]
        node.terminate()
        node.wait()


def test_an_unreachable_address(cli):
    address = f"127.0.0.1:{free_port()}"
    assert (
        f"cannot reach a Ray cluster at {address}"
        in cli("launch", "quick", "--address", address, expect=2)[1]
    )
    assert not Path("runs").exists()
