"""Tests what happens when a private Ray does not start. No Ray is started here."""

import contextlib
import os
import re
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from djsc_sweep import RunError
from djsc_sweep.placement import ray_session
from support import write

RAYS_ERROR = "The current node timed out during startup. The GCS has become overloaded."
FATAL = "[2026-01-01 10:00:00,052 C 67 67] (raylet) node_manager.cc:3595:  Report this bug. "
LATE_AGENT = FATAL + "Check failed: ok() Timed out waiting for file /a/metrics_agent_port_14\n***"
FULL_DISK = FATAL + "Check failed: No space left on device\n*** StackTrace Information ***"


@pytest.fixture
def start_ray(monkeypatch, tmp_path):
    """Return a function that opens a session whose attempts leave these texts in raylet.err."""
    events = []
    ray = SimpleNamespace(shutdown=lambda: None, cluster_resources=lambda: {"CPU": 1})
    monkeypatch.setitem(sys.modules, "ray", ray)
    monkeypatch.setattr(ray_session, "ray_internals", SimpleNamespace(
        on_loopback=contextlib.nullcontext,
        without_api_server=contextlib.nullcontext,
        forget_token=lambda: None,
    ))  # fmt: skip
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def start(*raylet_errors):
        remaining = list(raylet_errors)

        def init(**options):
            events.append("attempt")
            if remaining:
                logs = Path(os.environ["RAY_TMPDIR"], "ray/session_2026/logs")
                write(logs / "raylet.err", remaining.pop(0))
                raise Exception(RAYS_ERROR)

        ray.init = init
        with ray_session.ray_session(1, None, before_retry=lambda: events.append("wait")):
            events.append("work")

    start.events = events
    return start


def test_a_start_that_times_out_is_tried_again_after_waiting(start_ray, caplog):
    start_ray(LATE_AGENT)
    assert start_ray.events == ["attempt", "wait", "attempt", "work"]
    assert "busy machine" in caplog.text


@pytest.mark.parametrize(
    ("raylet_error", "reason", "attempts"),
    [(LATE_AGENT, "agents took too long", 2), (FULL_DISK, "(No space left on device)", 1)],
    ids=["late agent", "full disk"],
)
def test_the_error_gives_the_raylets_reason(start_ray, raylet_error, reason, attempts):
    with pytest.raises(RunError, match=re.escape(reason)) as caught:
        start_ray(raylet_error, raylet_error)
    assert start_ray.events.count("attempt") == attempts
    log_folder = re.search(r"logs are in (\S+)\. ", str(caught.value))[1]
    assert Path(log_folder, "raylet.err").read_text() == raylet_error
