"""Hosts as network namespaces with disks of their own, joined by a bridge that leads nowhere."""

import contextlib
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from shlex import quote

import psutil
import pytest

from djsc_kernel.backend import compile_ahead, writable_directory
from support import ROOT, wait_until, write

NET = "10.77.0"


def shell(line):
    return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout


class Network:
    """This namespace is the host NET.1. Everything that it starts is ended with it."""

    head_ip = f"{NET}.1"
    address = f"{head_ip}:6379"

    def __init__(self):
        self.home = Path(tempfile.mkdtemp(prefix="djsc-", dir="/tmp"))
        write(self.home / "ray_bootstrap_config.yaml", "{}")
        self.started, self.hosts = [], {}
        self.env = {
            "HOME": str(self.home),
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
        }
        shell(
            f"ip link add lan0 type bridge && ip address add {self.head_ip}/24 dev lan0 "
            "&& ip link set lan0 up"
        )

    def add_host(self, number, own_disk=True):
        """Its /tmp lacks the tests' files. It has a copy of the cache, and our installation."""
        holder = self.spawn("unshare", "--net", "--mount", "--uts", "sleep", "infinity")
        wait_until(lambda: psutil.Process(holder.pid).name() == "sleep")
        self.hosts[number] = f"nsenter --target {holder.pid} --net --mount --uts".split()
        shell(f"ip link add wire{number} type veth peer name eth0 netns {holder.pid}")
        shell(f"ip link set wire{number} master lan0 up")
        steps = f"hostname host{number}; ip link set lo up; ip link set eth0 up"
        steps += f"; ip address add {NET}.{number}/24 dev eth0"
        if own_disk:
            disk = self.home / f"disk{number}"
            steps += f"; mkdir {disk}; mount -t tmpfs none {disk}"
            steps += f"; mkdir {disk}/cache {disk}/{self.home.name}"
            steps += f"; cp -r {quote(writable_directory())} {disk}/cache"
            for folder in sorted(Path(p).resolve() for p in (ROOT, sys.prefix, sys.base_prefix)):
                if folder.is_relative_to("/tmp"):
                    inside = quote(str(disk / folder.relative_to("/tmp")))
                    steps += f"; mkdir -p {inside}; mount --bind {quote(str(folder))} {inside}"
            steps += f"; mount --rbind {disk} /tmp"
        subprocess.run([*self.hosts[number], "sh", "-ec", steps], check=True)

    def spawn(self, *command, host=None, env=None):
        log = self.home / f"{len(self.started)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*self.hosts.get(host, ()), *map(str, command)], stdout=file, stderr=file,
                env=os.environ | self.env | {"PYTHONUNBUFFERED": "1"} | (env or {}),
                cwd="/", start_new_session=True,
            )  # fmt: skip
        process.log = log
        self.started.append(process)
        return process

    def ray_start(self, *options, host=None, cpus=1, env=None):
        role = (
            ["--head", f"--temp-dir={self.home}/ray"]
            if host is None
            else [f"--address={self.address}"]
        )
        env = (env or {}) | ({"NUMBA_CACHE_DIR": "/tmp/cache"} if host else {})
        node = self.spawn(
            "ray", "start", "--block", f"--num-cpus={cpus}", f"--node-ip-address={NET}.{host or 1}",
            "--object-store-memory=100000000", *role, *options, host=host, env=env,
        )  # fmt: skip
        wait_until(lambda: "block forever" in node.log.read_text() or node.poll() is not None, 90)
        assert node.poll() is None, node.log.read_text()
        return node

    def kill(self, process):
        if process.poll() is None:
            parent = psutil.Process(process.pid)
            for member in [parent, *parent.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()

    def close(self):
        for process in reversed(self.started):
            print(*process.args, process.log.read_text()[-1500:])
            self.kill(process)
        for link in ("lan0", *(f"wire{number}" for number in self.hosts)):
            subprocess.run(["ip", "link", "delete", link], capture_output=True)
        shutil.rmtree(self.home, ignore_errors=True)


@pytest.fixture
def network():
    is_isolated = [name for _, name in socket.if_nameindex()] == ["lo"] and os.getppid() == 1
    assert is_isolated and os.geteuid() == 0, "run these as root, by `make test-clusters`"
    compile_ahead(["exact", "fptas", "rows"])
    made = Network()
    try:
        yield made
    finally:
        made.close()
