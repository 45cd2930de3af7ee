"""Starts a private Ray that stays on loopback, or connects to a cluster. Either way, tidies up."""

import contextlib
import logging
import os
import secrets
import shutil
import signal
import site
import socket
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import BadInputError, RunError
from ..usercode.code import Needs
from . import ray_internals
from .ray_cleanup import watching
from .resources import memory_advice, memory_is_short, usable_cpus

CONNECT_TIMEOUT_S = 3.0
OBJECT_STORE_BYTES_PER_WORKER = 128 * 1024**2
# Socket paths end at 103 bytes, and Ray appends up to 68.
MAX_TEMP_PATH = 35
HOME_VARIABLES = ("HOME", "USERPROFILE")  # Windows reads the second.

_ALWAYS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextlib.contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _init(**options: Any) -> None:
    """`ray.init`, without its taking over SIGTERM."""
    import ray

    usual = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(**_QUIET, **options)
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        if usual is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, usual)


def _short_temp_directory() -> str:
    usual = tempfile.gettempdir()
    fits = len(os.fsencode(usual)) + len("/djsc-12345678") <= MAX_TEMP_PATH or os.name == "nt"
    return tempfile.mkdtemp(prefix="djsc-", dir=usual if fits else "/tmp")


def _failure_to_start(error: Exception, scratch: str) -> RunError:
    kept = tempfile.mkdtemp(prefix="djsc-ray-logs-")
    Path(kept, "error.txt").write_text("".join(traceback.format_exception(error)), "utf-8")
    for logs in Path(scratch).glob("**/session_2*/logs"):
        with contextlib.suppress(OSError):
            shutil.copytree(logs, kept, dirs_exist_ok=True)
    reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:300]
    return RunError(
        f"Ray did not start ({reason}). Its logs are in {kept}. --workers 0 runs without it."
    )


def _check_needs(most: Needs) -> None:
    import ray

    here = ray.cluster_resources()
    if most.cpus > here.get("CPU", 0) or most.gpus > here.get("GPU", 0):
        raise BadInputError(
            f"a solver asks for {most.cpus:g} CPUs and {most.gpus:g} GPUs, but the "
            "workers here have "
            f"{here.get('CPU', 0):g} and {here.get('GPU', 0):g}"
        )


@contextlib.contextmanager
def _private(workers: int, most: Needs) -> Iterator[None]:
    if memory_is_short():
        raise RunError(f"Ray cannot work here. {memory_advice()}")
    scratch = _short_temp_directory()
    # Finding this file in its home, Ray asks no cloud metadata service where it is running.
    Path(scratch, "ray_bootstrap_config.yaml").write_text("{}\n")
    session = {
        **_ALWAYS,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    start = {
        **dict.fromkeys((*HOME_VARIABLES, "RAY_TMPDIR"), scratch),
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    }
    with watching(scratch), _environment(session), ray_internals.on_loopback():
        import ray

        try:
            ray_internals.forget_token()
            memory = min(max(workers, 2), 16) * OBJECT_STORE_BYTES_PER_WORKER
            options = {"num_cpus": workers, "num_gpus": None if most.gpus else 0}
            try:
                with _environment(start), ray_internals.without_api_server():
                    _init(
                        address="local",
                        include_dashboard=False,
                        object_store_memory=memory,
                        **options,
                    )
            except Exception as error:
                raise _failure_to_start(error, scratch) from None
            _check_needs(most)
            yield
        finally:
            ray.shutdown()
            ray_internals.forget_token()


def check_reachable(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise BadInputError(f"--address takes the head's HOST:PORT, or auto; not {address!r}")
    try:
        socket.create_connection((host.strip("[]"), int(port)), CONNECT_TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        raise BadInputError(f"cannot reach a Ray cluster at {address}: {error}") from None


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[None]:
    impatient = {"RAY_NUM_REDIS_GET_RETRIES": "2", "RAY_py_gcs_connect_timeout_s": "3"}
    with _environment(_ALWAYS | impatient | {"RAY_gcs_server_request_timeout_seconds": "10"}):
        import ray

        try:
            try:
                _init(address=address)
            except ray.exceptions.AuthenticationError:
                raise BadInputError(
                    f"the Ray cluster at {address} refused the token, or none was found. Set "
                    "RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the one it was started with."
                ) from None
            except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
                raise BadInputError(
                    f"cannot join a Ray cluster at {address}: {error}. This machine must be one of "
                    "its nodes, with the same versions of Ray and Python."
                ) from None
            yield
        finally:
            ray.shutdown()


def is_running() -> bool:
    return (
        "ray" in sys.modules
        and hasattr(sys.modules["ray"], "is_initialized")
        and sys.modules["ray"].is_initialized()
    )


def ray_session(
    workers: int | None, address: str | None, most: Needs | None = None
) -> contextlib.AbstractContextManager[None]:
    """A Ray that the calling program has already started is used as it is, and left running."""
    if is_running():
        return contextlib.nullcontext()
    # In a notebook it asks for ipywidgets, which only its own display needs.
    logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)
    return _cluster(address) if address else _private(workers or usable_cpus(), most or Needs())
