"""Tests how a launch reacts to its machine's limits, to its libraries, and to other launches."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

import djsc_sweep
from djsc_sweep import BadInputError, RunError
from djsc_sweep.placement import ray_internals, resources
from djsc_sweep.store import lock
from support import run_spec, write


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        ("0::/job/step", {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000"}, 1),
        (
            "3:cpu,cpuacct:/job",
            {"cpu/job/cpu.cfs_quota_us": "300000", "cpu/job/cpu.cfs_period_us": "100000"},
            3,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_workers_follow_the_cgroup_quota(monkeypatch, membership, files, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(resources, "MEMBERSHIP_FILE", write("membership", membership))
    monkeypatch.setattr(resources, "CGROUP_ROOT", Path("groups"))
    for name, text in files.items():
        write(f"groups/{name}", text)
    assert resources.usable_cpus() == cpus


def test_a_full_machine_gets_one_message_with_the_figures(monkeypatch):
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.0001")
    with pytest.raises(RunError, match=r"uses [\d.]+ of [\d.]+ GiB.*workers=0"):
        run_spec("trials = 1", workers=1)


def test_a_small_sweep_needs_no_ray_and_says_that_ray_address_is_unused(monkeypatch, caplog):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:9")
    monkeypatch.setitem(sys.modules, "ray", None)  # Any import of Ray then fails.
    assert run_spec("trials = 3", workers=None).rows == 3
    assert "RAY_ADDRESS" in caplog.text


@pytest.mark.parametrize("absent", ["modules", "names"])
def test_a_ray_without_the_private_names_is_left_as_it_is(monkeypatch, absent):
    empty_module = SimpleNamespace()
    monkeypatch.setitem(sys.modules, "ray", empty_module)
    for name in ("ray._private", "ray._private.node", "ray._private.ray_constants", "ray._raylet"):
        # Importing a module whose entry is None raises ImportError.
        monkeypatch.setitem(sys.modules, name, None if absent == "modules" else empty_module)
    with ray_internals.on_loopback(), ray_internals.without_api_server():
        ray_internals.forget_token()
        assert vars(empty_module) == {}
    assert vars(empty_module) == {}


def test_ray_reads_a_new_token_only_after_it_has_forgotten_the_old_one():
    script = """
import os
os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN="first")
from ray._raylet import AuthenticationTokenLoader
from djsc_sweep.placement.ray_internals import forget_token
loader = AuthenticationTokenLoader.instance()
assert loader.get_raw_token() == "first"
os.environ["RAY_AUTH_TOKEN"] = "second"
assert loader.get_raw_token() == "first"
forget_token()
assert loader.get_raw_token() == "second"
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_rays_private_names_are_replaced_and_put_back():
    script = """
from ray._private import node, ray_constants
from djsc_sweep.placement.ray_internals import on_loopback, without_api_server
ray_constants.ENABLE_RAY_CLUSTER = True
original = node.Node.start_api_server
with on_loopback(), without_api_server():
    assert ray_constants.ENABLE_RAY_CLUSTER is False
    assert node.Node.start_api_server is not original
assert ray_constants.ENABLE_RAY_CLUSTER is True
assert node.Node.start_api_server is original
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_other_library_versions_are_warned_of(caplog):
    run_spec("trials = 1")
    manifest = json.loads(Path("run/manifest.json").read_text("utf-8"))
    manifest["launches"][0]["versions"]["scipy"] = "1.0"
    write("run/manifest.json", json.dumps(manifest))
    run_spec("trials = 2")
    assert "scipy 1.0" in caplog.text
    assert "last digits" in caplog.text


@pytest.fixture
def other_host(monkeypatch):
    """Return the run lock of another host, on a file system that has no `flock`."""
    run_spec("trials = 1")
    monkeypatch.setattr(lock, "_try_flock", lambda file: None)
    monkeypatch.setattr(lock, "STALE_AFTER_S", 1.0)
    run_lock = lock.RunLock(Path("run"))
    run_lock._identity |= {"host": "node7", "place": "node7"}
    run_lock.write()
    return run_lock


def test_a_dead_hosts_lock_is_named_and_taken_over(other_host, caplog):
    assert run_spec("trials = 2").computed == 1
    assert ".lock is held by" in caplog.text
    assert "node7" in caplog.text
    with pytest.raises(RunError, match="only one writer"):
        other_host.check()


def test_a_live_hosts_lock_is_respected(other_host, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_INTERVAL_S", 0.05)
    monkeypatch.setattr(lock, "STALE_AFTER_S", 60.0)
    done = threading.Event()
    threading.Thread(target=other_host.send_heartbeats, args=(done,)).start()
    try:
        with pytest.raises(BadInputError, match=r"on node7.*\.lock"):
            run_spec("trials = 2")
    finally:
        done.set()
    assert len(djsc_sweep.load("run")) == 1
