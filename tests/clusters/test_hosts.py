"""Separate hosts that join, die, fall silent and return, and a head that restarts."""

import subprocess
import time

from support import Pacer, assert_same_rows, command, finish, start, wait_until

LAUNCH = "launch", "spec.toml", "--out", "run", "--no-report", "--address"


def test_no_row_is_lost_or_doubled(network):
    pacer = Pacer(network.head_ip)
    network.env["RAY_gcs_rpc_server_reconnect_timeout_s"] = "20"
    head = network.ray_start("--include-dashboard=false", cpus=0)
    for number in (2, 3):
        network.add_host(number)
    launch = start(*LAUNCH, network.address, env=network.env)
    try:
        nodes = {number: network.ray_start(host=number) for number in (2, 3)}
        wait_until(lambda: {"host2", "host3"} <= pacer.hosts or launch.poll() is not None, 90)
        network.kill(nodes[2])
        subprocess.run(["ip", "link", "set", "wire3", "down"], check=True)
        time.sleep(45)
        status = command("status", "run")[0]
        assert "silent" in status or "free CPU" in status
        time.sleep(15)
        subprocess.run(["ip", "link", "set", "wire3", "up"], check=True)
        network.kill(
            nodes[3]
        )  # Ray ends a node that it has given up on, and its service restarts it.
        pacer.hosts.clear()
        nodes[3] = network.ray_start(host=3)
        wait_until(lambda: "host3" in pacer.hosts or launch.poll() is not None, 120)
        network.kill(head)
        _, err = finish(launch, expect=1)
    finally:
        launch.kill()
        pacer.release()
    assert "lost work will be done again" in err and "same command" in err
    network.kill(nodes[3])
    network.ray_start("--include-dashboard=false", cpus=0)
    network.ray_start(host=3)
    command(*LAUNCH, network.address, env=network.env)
    assert_same_rows("run", "expected")
