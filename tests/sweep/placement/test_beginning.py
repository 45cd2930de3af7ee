"""Tests how users' functions run before Ray is started, and when a launch would start it."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

import djsc_sweep
from djsc_kernel.backend import SOLVERS
from djsc_sweep import RunError
from djsc_sweep.placement import computing
from djsc_sweep.usercode.process import UserProcess, UserProcesses
from djsc_sweep.worker.activity import TaskAbandoned
from support import assert_same_rows, run_spec, wait_until, write

SPEC = "trials = 6\ngrid.solver = 'mine.py:allocate'\n"


def write_solver(*statements):
    """Write `mine.py`, whose solver runs these statements before it gives a valid answer."""
    body = "".join(f"    {statement}\n" for statement in statements)
    answer = "    return instance.min_hz * (1 + rng.random())\n"
    write("mine.py", f"import os, time\ndef allocate(instance, alpha, p, *, rng):\n{body}{answer}")


@pytest.fixture
def ray_starts(monkeypatch):
    """Give the machine four CPUs, let each start of Ray fail, and return a list of the attempts."""
    attempts = []

    def fail(*arguments):
        attempts.append(arguments)
        Path("ray-was-tried").touch()
        raise RunError("Ray is absent")

    monkeypatch.setattr(computing, "usable_cpus", lambda: 4)
    monkeypatch.setattr(computing, "ray_session", fail)
    return attempts


def test_a_short_sweep_of_users_functions_needs_no_ray(ray_starts):
    write_solver(f"assert os.getpid() != {os.getpid()}")
    write("utility.py", "def linear(instance, bandwidth_hz):\n    return bandwidth_hz")
    spec = "trials = 6\nsystem = { blocks = 10, utility = 'utility.py:linear' }\n"
    assert run_spec(spec, "utility", workers=None).failed == 0
    assert run_spec(SPEC, workers=None).failed == 0
    run_spec(SPEC, "expected")
    assert_same_rows("run", "expected")
    assert ray_starts == []


def test_a_crash_and_a_hang_cost_only_their_rows_without_ray(ray_starts, monkeypatch):
    monkeypatch.setattr(computing, "WORTH_RAY_S", 1000.0)
    write_solver("if len(instance) == 2: os._exit(3)", "if len(instance) == 3: time.sleep(999)")
    spec = "trials = 1\ntimeout_s = 0.5\ngrid = { solver = 'mine.py:allocate', nodes = [2, 3, 4] }"
    rows = djsc_sweep.load(run_spec(spec, workers=None))
    assert rows["status"].tolist() == ["crashed", "timeout", "heuristic"]
    assert ray_starts == []


def test_output_goes_to_the_log_and_no_debugger_waits(ray_starts, monkeypatch, capfd):
    # The process that has loaded the function for its inspection must switch to the log.
    kept_open = []
    close = UserProcesses.close
    monkeypatch.setattr(UserProcesses, "close", lambda processes: kept_open.append(processes))
    write_solver("print('on stdout')", "os.write(2, b'on stderr')", "breakpoint()")
    assert run_spec(SPEC, workers=None).failed == 0
    close(kept_open[0])
    log = Path("run/workers.log").read_text("utf-8")
    assert log.count("on stdout") == log.count("on stderr") >= 6
    assert "on std" not in "".join(capfd.readouterr())


def test_a_slow_first_call_does_not_start_ray(ray_starts, monkeypatch):
    monkeypatch.setattr(computing, "WORTH_RAY_S", 100.0)
    write_solver("if not os.path.exists('warm'): open('warm', 'w'); time.sleep(0.6)")
    assert run_spec(SPEC, trials=400, workers=None).failed == 0
    assert ray_starts == []


def test_ray_is_started_during_a_long_call_and_its_failure_loses_nothing(ray_starts, monkeypatch):
    monkeypatch.setattr(computing, "WORTH_RAY_S", 0.1)
    write_solver("while not os.path.exists('ray-was-tried'): time.sleep(0.02)")
    result = run_spec(SPEC + "timeout_s = 30", workers=None)
    assert (result.rows, result.failed, len(ray_starts)) == (6, 0, 1)


@pytest.mark.parametrize(("trials", "cpus"), [(1, 1), (3, 3)], ids=["one row", "one task fits"])
def test_ray_is_not_started_where_it_could_do_nothing_at_once(
    ray_starts, monkeypatch, trials, cpus
):
    monkeypatch.setattr(computing, "WORTH_RAY_S", 0.0)
    write_solver("time.sleep(0.25)")
    run_spec(SPEC + f"solvers.'mine.py:allocate'.cpus = {cpus}", trials=trials, workers=None)
    assert ray_starts == []


@pytest.mark.parametrize("needs", ["gpus = 1", "cpus = 5"])
def test_ray_judges_the_needs_that_this_process_cannot_grant(ray_starts, needs):
    write_solver()
    with pytest.raises(RunError, match="Ray is absent"):
        run_spec(SPEC + f"solvers.'mine.py:allocate'.{needs}", workers=None)


def test_an_interrupt_ends_a_function_that_hangs(ray_starts):
    write_solver("open('id', 'w').write(str(os.getpid()))", "time.sleep(999)")
    id_file = Path("id").absolute()

    def interrupt():
        wait_until(lambda: id_file.exists() and id_file.read_text())
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run_spec(SPEC, workers=None)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not psutil.pid_exists(int(id_file.read_text()))


def test_replies_to_an_abandoned_request_are_not_taken_for_later_rows(monkeypatch):
    write_solver()
    run_spec(SPEC, "expected")
    original_answers = UserProcess.answers

    def abandon_at_second_row(row):
        if row == 1:
            raise TaskAbandoned

    def answers_after_abandoned_request(process, request, timeout_s, report_row):
        if len(request.trials) > 1:
            with pytest.raises(TaskAbandoned):
                list(original_answers(process, request, timeout_s, abandon_at_second_row))
        return original_answers(process, request, timeout_s, report_row)

    monkeypatch.setattr(UserProcess, "answers", answers_after_abandoned_request)
    monkeypatch.setattr("djsc_sweep.worker.task.STEP_S", 1000.0)
    run_spec(SPEC)
    assert_same_rows("run", "expected")


@pytest.mark.parametrize("cpus", [1, 3])
def test_thread_pools_have_the_size_of_a_functions_cpus(monkeypatch, cpus):
    for name in ("NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"):
        monkeypatch.setenv(name, "7")
    write("mine.py", """
import numba, polars
def allocate(instance, alpha, p):
    return instance.min_hz, {"numba": numba.get_num_threads(), "polars": polars.thread_pool_size()}
""")  # fmt: skip
    run_spec(SPEC + f"solvers.'mine.py:allocate'.cpus = {cpus}", trials=1)
    assert djsc_sweep.load("run")["extras"].tolist() == [{"numba": cpus, "polars": cpus}]


def test_no_row_on_blocks_waits_for_code_that_was_not_compiled_ahead():
    solvers = [name for name, solver in SOLVERS.items() if solver.optimises_blocks]
    script = f"""
import djsc_sweep, sys
from djsc_kernel.backend import compile_ahead
from djsc_sweep.worker import task

def compiled():
    modules = [module for name, module in list(sys.modules.items()) if "djsc_kernel" in name]
    values = [value for module in modules for value in vars(module).values()]
    dispatchers = [getattr(value, "dispatcher", None) for value in values]
    return {{one.__name__ for one in dispatchers if getattr(one, "signatures", None)}}

def compile_and_note(parts):
    assert set(parts) == {{"rows", "blocks"}}, parts
    compile_ahead(parts)
    ahead.append(compiled())

ahead = []
task.compile_ahead = compile_and_note
spec = dict(trials=3, system=dict(blocks=30), grid=dict(solver={solvers}))
assert djsc_sweep.launch(spec, "run", workers=0, report=False).failed == 0
assert ahead[0] and compiled() == ahead[0], compiled() - ahead[0]
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
