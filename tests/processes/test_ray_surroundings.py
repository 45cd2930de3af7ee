"""Tests what a private Ray inherits, what it leaves behind, and when it takes over."""

import json
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import djsc_sweep
from support import assert_same_rows, command, finish, run_spec, start, wait_until, write

LAUNCH = ("launch", "spec.toml", "--out", "run", "--no-report")
LONG_SPEC = "trials = 20000\ngrid.solver = ['fptas', 'greedy']"


def run_python(script):
    """Run a script in a new Python process, and return all that it printed."""
    arguments = [sys.executable, "-c", script]
    process = subprocess.run(arguments, capture_output=True, text=True, timeout=400)
    assert process.returncode == 0, process.stderr
    return process.stdout + process.stderr


def test_ray_has_a_token_whatever_is_inherited_and_grants_the_cpus_asked_for():
    write("mine.py", """
import os
def allocate(instance, alpha, p):
    guarded = os.environ["RAY_AUTH_MODE"] == "token" and len(os.environ["RAY_AUTH_TOKEN"]) > 30
    return instance.min_hz, {"guarded": float(guarded)}
""")  # fmt: skip
    write(
        "spec.toml",
        "trials = 2\ngrid.solver = 'mine.py:allocate'\nsolvers.'mine.py:allocate'.cpus = 2",
    )
    assert "asks for 2 CPUs" in command(*LAUNCH, "--workers", 1, expect=2)[1]
    command(*LAUNCH, "--workers", 2, env={"RAY_AUTH_MODE": "disabled"})
    assert [dict(extras) for extras in djsc_sweep.load("run")["extras"]] == [{"guarded": 1.0}] * 2


@pytest.mark.parametrize("workers", [0, 2])
def test_sigterm_leaves_no_temporary_folder(workers):
    write("mine.py", "import time\ndef allocate(*_):\n    open('began', 'w')\n    time.sleep(99)")
    write("spec.toml", "trials = 2\ngrid.solver = 'mine.py:allocate'")
    with tempfile.TemporaryDirectory(dir="/tmp") as temp:  # Short enough for Ray to use it.
        process = start(*LAUNCH, "--workers", workers, env={"TMPDIR": temp})
        wait_until(lambda: Path("began").exists() or process.poll() is not None)
        ray_folders = list(Path(temp).glob("djsc-*"))
        process.send_signal(signal.SIGTERM)
        finish(process, 130)
        assert bool(ray_folders) == (workers > 0)
        wait_until(lambda: not list(Path(temp).iterdir()), 10)


def test_a_start_that_fails_names_its_logs(tmp_path):
    write("spec.toml", "trials = 1")
    broken = {"RAY_object_spilling_config": "nonsense"}
    _, err = command(*LAUNCH, "--workers", 1, expect=1, env=broken | {"TMPDIR": str(tmp_path)})
    log_folder = Path(re.search(r"Its logs are in (\S+)\. --workers 0", " ".join(err.split()))[1])
    assert "Traceback" in (log_folder / "error.txt").read_text("utf-8")


def test_a_long_sweep_begins_here_and_goes_on_with_ray():
    run_spec(LONG_SPEC, "here")
    output = run_python("""
import dataclasses, logging, time, djsc_sweep
from djsc_sweep.placement import computing, pool
logging.basicConfig(level=logging.INFO)

class SlowPool(pool.InProcessPool):
    "Computes so few rows that some are left when Ray is up."
    def submit(self, task):
        super().submit(dataclasses.replace(task, time_budget_s=0))
    def collect(self):
        time.sleep(0.2)
        return super().collect()

computing.InProcessPool = SlowPool
computing.WORTH_RAY_S = 0.0
computing.usable_cpus = lambda: 2
djsc_sweep.launch("spec.toml", "run", report=False, progress=False)
""")
    assert "in this process" in output
    assert "Going on with" in output
    assert json.loads(Path("run/manifest.json").read_text("utf-8"))["launches"][-1]["workers"] > 0
    assert_same_rows("run", "here")


def test_workers_that_see_only_a_copy_of_the_run_send_their_shards():
    run_spec(LONG_SPEC, "here")
    run_python("""
import pathlib, shutil, djsc_sweep
from djsc_sweep.placement import ray_session
with ray_session.ray_session(1, None):
    from djsc_sweep.placement.ray_pool import RayPool
    original_init = RayPool.__init__
    def init_with_a_copy(self, launch, *args, **kwargs):
        original_init(self, launch, *args, **kwargs)
        copy = pathlib.Path(shutil.copytree("run", "copy")).absolute()
        self._launch = launch._replace(staging_area=launch.staging_area._replace(directory=copy))
    RayPool.__init__ = init_with_a_copy
    djsc_sweep.launch("spec.toml", "run", report=False, progress=False)
""")
    assert list(Path("copy").glob(".staged*"))
    assert "now go through Ray" in Path("run/workers.log").read_text("utf-8")
    assert_same_rows("run", "here")


def test_a_randomised_solver_gives_the_same_rows_on_any_workers():
    write("mine.py", "def draw(one, alpha, p, *, rng):\n    return one.min_hz * (1 + rng.random())")
    run_spec("trials = 300\ngrid.solver = 'mine.py:draw'", "here")
    command(*LAUNCH, "--workers", 2)
    assert djsc_sweep.load("run")["allocation_hz"].str[0].nunique() == 300
    assert_same_rows("run", "here")


def test_ray_takes_over_a_function_that_is_in_a_long_call():
    # Without Ray the function would never return, so its answers cannot be checked here afterwards.
    # On Ray it must see the real home.
    write("mine.py", f"""
import os, time
def allocate(instance, alpha, p, *, rng):
    while "RAY_JOB_ID" not in os.environ and os.path.exists("hold"):
        time.sleep(0.05)
    assert os.path.expanduser("~") == {str(Path.home())!r}
    return instance.min_hz * (1 + rng.random())
""")  # fmt: skip
    run_spec("trials = 20\ngrid.solver = ['equal', 'mine.py:allocate']", "here")
    write("hold", "")
    output = run_python("""
import logging, djsc_sweep
from djsc_sweep.placement import computing
logging.basicConfig(level=logging.INFO)
computing.WORTH_RAY_S = computing.HANDOVER_S = 0.1
computing.usable_cpus = lambda: 2
djsc_sweep.launch("spec.toml", "run", report=False, progress=False, check_answers=False)
""")
    assert "in this process" in output
    assert "Going on with" in output
    assert_same_rows("run", "here")


def test_a_function_sees_the_gpu_of_its_own_task():
    write("mine.py", """
import os
def allocate(instance, alpha, p):
    return instance.min_hz, {"gpu": int(os.environ["CUDA_VISIBLE_DEVICES"])}
""")  # fmt: skip
    write(
        "spec.toml",
        "trials = 2\ngrid.solver = 'mine.py:allocate'\nsolvers.'mine.py:allocate'.gpus = 1",
    )
    # The only worker does one row in each task. Between the two, its GPU is taken by other work.
    run_python("""
import dataclasses, os, djsc_sweep
from djsc_sweep.placement import ray_session
os.environ.pop("CUDA_VISIBLE_DEVICES", None)
init_ray = ray_session._init_ray
ray_session._init_ray = lambda **options: init_ray(**options | {"num_gpus": 2})
with ray_session.ray_session(1, None):
    import ray, time
    from djsc_sweep.placement.ray_pool import RayPool
    submit = RayPool.submit
    def submit_one_row(self, task):
        if task.rows == 1:
            while ray.available_resources().get("GPU") != 2:
                time.sleep(0.05)
            ray.util.placement_group([{"GPU": 1}]).wait(60)
        submit(self, dataclasses.replace(task, time_budget_s=0))
    RayPool.submit = submit_one_row
    djsc_sweep.launch("spec.toml", "run", workers=1, report=False, progress=False)
""")
    assert [extras["gpu"] for extras in djsc_sweep.load("run")["extras"]] == [0, 1]
