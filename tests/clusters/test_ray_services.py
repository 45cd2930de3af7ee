"""Ray Jobs, and an autoscaler that starts from no workers."""

import json
import os
import subprocess
from pathlib import Path

from support import Pacer, assert_same_rows, command, run_spec, start, wait_until, write

LAUNCH = "launch", "spec.toml", "--no-report", "--address"
HEAD_ID = "f" * 56
FAKE = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"
SCALING = {
    "cluster_name": "fake",
    "max_workers": 1,
    "idle_timeout_minutes": 60,
    "provider": {
        "type": "external",
        "module": FAKE,
        "head_node_id": HEAD_ID,
        "gcs_address": "10.77.0.1:6379",
        **dict.fromkeys(
            (
                "use_node_id_as_ip",
                "disable_node_updaters",
                "disable_launch_config_check",
                "launch_multiple",
            ),
            True,
        ),
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {
            "resources": {"CPU": 1, "object_store_memory": 10**8},
            "node_config": {},
            "min_workers": 0,
            "max_workers": 1,
        },
    },
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    **{
        f"{step}_commands": []
        for step in (
            "initialization",
            "setup",
            "head_setup",
            "worker_setup",
            "head_start_ray",
            "worker_start_ray",
        )
    },
}


def ray(network, *arguments):
    done = subprocess.run(
        ["ray", *arguments],
        env=os.environ | network.env,
        capture_output=True,
        text=True,
        timeout=200,
    )
    return done.returncode, done.stdout + done.stderr


def test_a_job_writes_where_it_is_told_and_never_into_rays_own_folder(network, tmp_path):
    write("job/spec.toml", "trials = 20")
    run_spec("trials = 20", "expected")
    network.ray_start(f"--dashboard-host={network.head_ip}")
    submit = (
        "job",
        "submit",
        f"--address=http://{network.head_ip}:8265",
        "--working-dir=job",
        "--",
        "djsc-sweep",
        *LAUNCH,
        "auto",
    )
    code, said = ray(network, *submit, "--out", str(tmp_path / "run"))
    assert code == 0, said
    assert_same_rows("run", "expected")
    code, said = ray(network, *submit)
    assert code != 0 and "Give --out an absolute path" in said


def test_pending_work_makes_demand_and_a_killed_driver_leaves_none(network):
    pacer = Pacer(network.head_ip)
    fake = {
        "RAY_FAKE_CLUSTER": "1",
        "RAY_enable_autoscaler_v2": "1",
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
    }
    fake |= dict.fromkeys(("RAY_CLOUD_INSTANCE_ID", "RAY_OVERRIDE_NODE_ID_FOR_TESTING"), HEAD_ID)
    config = write("scaling.yaml", json.dumps(SCALING)).resolve()
    network.ray_start(
        "--include-dashboard=false", f"--autoscaling-config={config}", cpus=0, env=fake
    )

    def has_demand():
        code, said = ray(network, "status", f"--address={network.address}")
        assert code == 0 and "Pending Demands" in said, said
        return "'CPU'" in said.split("Pending Demands")[1]

    launch = start(*LAUNCH, network.address, "--out", "run", env=network.env)
    try:
        wait_until(lambda: pacer.hosts or launch.poll() is not None, 90)
        assert launch.poll() is None, launch.communicate()
        wait_until(has_demand, 30)
    finally:
        launch.kill()
        pacer.release()
    wait_until(lambda: not has_demand(), 60)
    assert Path("run").exists()
    command(*LAUNCH, network.address, "--out", "run", env=network.env)
    assert_same_rows("run", "expected")
