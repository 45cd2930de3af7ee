"""Instances and independent answers that several test modules share."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
from scipy.optimize import minimize

import djsc_sweep
from djsc_kernel import Instance, tau_and_nu
from djsc_kernel.backend import instance_of
from djsc_sweep.spec import instance_file

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent
FAMILIES = ("paper", "physical", "capped", "sigmoid", "twins", "near_twins", "tiny", "extreme")


def cases(name):
    return [json.loads(line) for line in (DATA / f"{name}.jsonl").read_text().splitlines()]


CASES = cases("optima")


def case_instance(case):
    stored = dict(case["instance"])
    nodes = stored.pop("nodes")
    return Instance(**stored | {key: [node[key] for node in nodes] for key in nodes[0]})


def random_instance(family, n, rng):
    def spread(low, high, size=n):
        return 10 ** rng.uniform(low, high, size)

    if family in ("paper", "physical", "capped"):
        channels = {name: rng.uniform(0.5, 1, n) for name in ("comm_channel", "radar_channel")}
        tau, nu = tau_and_nu("paper" if family == "paper" else "physical", **channels)
        total = max(1e7, 1e6 * n)
        caps = rng.uniform(1, 3, n) * total / n if family == "capped" else total
        return Instance(tau, nu, 1e-5, total, 1e4, caps)
    if family == "sigmoid":
        return Instance(spread(5, 7), spread(-7, -3), 2e-5, 1e7, rng.choice([0.0, 1e3]))
    if family in ("twins", "near_twins"):
        jitter = 1 + (family == "near_twins") * 1e-3 * rng.normal(size=(2, n))
        return Instance(spread(5.5, 7.5, 1) * jitter[0], 1e-4 * jitter[1], 1e-4, 1e7, 1e3)
    if family == "tiny":
        return Instance(spread(-2, 1), spread(-2, 1), 2.0, 1.0, 1e-6)
    total = spread(-3, 10, 1)[0]
    tau, nu, low, room = (rng.random((4, n)) > 0.2) * [
        spread(-10, 22), spread(-15, 10), spread(-8, 0) * total / n, spread(-2, 0.5) * total
    ]  # fmt: skip
    return Instance(tau, nu, spread(-7, 1, 1)[0], total, low, low + room)


def plain_rates(instance, x, power_w=None):
    """The formulas as printed, sharing no code with the kernel."""
    share = 1.0 if power_w is None else power_w / instance.total_power_w
    bits_per_hz = np.log1p(instance.tau * share / np.where(x > 0, x, 1.0)) / np.log(2)
    data = x * np.minimum(bits_per_hz, instance.max_spectral_efficiency)
    return data, np.log1p(instance.nu * share * x) / (2 * instance.t_pri_s * np.log(2))


def plain_utilities(instance, x, power_w=None):
    data, estimation = plain_rates(instance, x, power_w)
    return instance.data_weight * data + instance.sensing_weight * estimation


def plain_objective(instance, x, alpha, p, power_w=None):
    u = plain_utilities(instance, x, power_w)
    peak = np.maximum(u.max(axis=-1), 1e-300)
    efficiency = peak * ((u / peak[..., None]) ** p @ instance.priority) ** (1 / p)
    return alpha * efficiency + (1 - alpha) * (u / instance.priority).min(axis=-1)


def feasible_grid(instance, steps):
    """Allocations on a grid over all nodes but the last, which takes what is left."""
    low, high, total = instance.min_hz, instance.max_hz, instance.total_bandwidth_hz
    spare = total - low.sum()
    axes = [
        np.linspace(a, min(b, a + spare), steps) for a, b in zip(low[:-1], high[:-1], strict=True)
    ]
    first = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    x = np.column_stack([first, np.minimum(total - first.sum(axis=1), high[-1])])
    return x[x[:, -1] >= low[-1]]


def multi_start(instance, alpha, p, rng, starts=6):
    """The best of several SLSQP runs with numerical gradients."""
    low, high, total = instance.min_hz, instance.max_hz, instance.total_bandwidth_hz
    scale, best = plain_utilities(instance, high).max(), 0.0

    def utilities(z):
        return plain_utilities(instance, np.clip(z[:-1] * total, low, high)) / scale

    for _ in range(starts):
        start = np.minimum(low + rng.dirichlet([0.3] * len(low)) * (total - low.sum()), high)
        z = minimize(
            lambda z: -alpha * np.linalg.norm(utilities(z), p) - (1 - alpha) * z[-1],
            np.append(start / total, 0.0),
            method="SLSQP",
            bounds=[*zip(low / total, high / total, strict=True), (0, 1)],
            constraints={
                "type": "ineq",
                "fun": lambda z: [*utilities(z) - z[-1], 1 - z[:-1].sum()],
            },
            options={"ftol": 1e-12, "maxiter": 60},
        ).x
        extra = np.clip(z[:-1] * total, low, high) - low
        x = low + extra * min(1.0, (total - low.sum()) / max(extra.sum(), 1e-300))
        best = max(best, plain_objective(instance, x, alpha, p))
    return best


def assert_feasible(instance, x):
    assert (x >= instance.min_hz).all() and (x <= instance.max_hz).all()
    assert x.sum() <= instance.total_bandwidth_hz * (1 + 1e-14)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


class Named(NamedTuple):
    instance: Instance
    names: list[str]


def read_instance(path, options=None, **given):
    _, drawn, names = instance_file.read_instance(Path(path), given, options)
    return Named(instance_of(drawn.batch, 0), names)


def run_spec(text, out="run", **options):
    """Launch a spec in this process, in the current directory."""
    options = {"workers": 0, "report": False, "progress": False, **options}
    return djsc_sweep.launch(write("spec.toml", text), out, **options)


def assert_same_rows(one, other, table="results"):
    frames = [djsc_sweep.load(run, table=table).drop(columns="runtime_s") for run in (one, other)]
    assert len(frames[0]) > 0
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def snapshot(directory):
    files = (path for path in Path(directory).rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files}


COMMAND = [sys.executable, "-P", "-m", "djsc_sweep"]


def start(*arguments, env=None, **options):
    """The command in its own process group, as a shell would start it."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # A background job; children inherit it.
        signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env={**os.environ, **(env or {})},
        **options,
    )


def finish(process, expect=0):
    try:
        out, err = process.communicate(timeout=400)
    finally:
        process.kill()
    assert process.returncode == expect, out + err
    assert "Traceback" not in err, err
    return out, err


def command(*arguments, expect=0, **options):
    return finish(start(*arguments, **options), expect)


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def processes_marked(mark):
    """The live processes that inherited DJSC_TEST_MARK=mark or work in that directory."""
    found = []
    for process in psutil.process_iter():
        try:
            inside = process.environ().get("DJSC_TEST_MARK") == mark or process.cwd() == mark
            if inside and process.pid != os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
        except psutil.Error:
            continue
    return found


PACED_SPEC = "trials = 400\ngrid.solver = ['fptas', 'paced.py:allocate']"
# It is slow until the test's server stops listening, which hosts with no common disk can see.
PACED_SOLVER = """
import pathlib, socket, time
SHARE = float(pathlib.Path(__file__).with_name("share.txt").read_text())
def allocate(instance, alpha, p, *, rng):
    try:
        with socket.create_connection(({ip!r}, {port}), 1) as line:
            line.sendall(socket.gethostname().encode())
        time.sleep(0.5)
    except OSError:
        pass
    return instance.min_hz * (1 + SHARE * rng.random())
"""


class Pacer:
    """Writes a sweep, computes it here into `expected`, and then slows it down until `release`."""

    def __init__(self, ip):
        self.server, self.hosts = socket.socket(), set()
        self.server.bind((ip, 0))
        write("share.txt", "0.5")
        write("paced.py", PACED_SOLVER.format(ip=ip, port=self.server.getsockname()[1]))
        run_spec(PACED_SPEC, "expected")
        self.server.listen()
        threading.Thread(target=self._hear, daemon=True).start()

    def _hear(self):
        with contextlib.suppress(OSError):
            while True:
                with self.server.accept()[0] as line, contextlib.suppress(OSError):
                    line.settimeout(1)
                    self.hosts.add(line.recv(99).decode())

    def release(self):
        self.server.shutdown(socket.SHUT_RDWR)
        self.server.close()
