"""Starts a private Ray that stays on loopback, or connects to a cluster. Either way, tidies up."""

import contextlib
import logging
import os
import secrets
import signal
import site
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import BadInputError, RunError
from .janitor import watching

CONNECT_TIMEOUT_S = 3.0
OBJECT_STORE_BYTES_PER_WORKER = 128 * 1024**2
# Socket paths end at 103 bytes, and Ray appends up to 64.
MAX_TEMP_PATH = 39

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


def _forget_token() -> None:
    """Ray keeps the first token it reads, which would outlive the Ray it was made for."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    AuthenticationTokenLoader.instance().reset_cache()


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


@contextlib.contextmanager
def _private(workers: int) -> Iterator[None]:
    scratch = _short_temp_directory()
    # Finding this file in its home, Ray asks no cloud metadata service where it is running.
    Path(scratch, "ray_bootstrap_config.yaml").write_text("{}\n")
    session = {
        **_ALWAYS,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    start = {
        "HOME": scratch,
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    }
    with watching(scratch), _environment(session):
        import ray
        from ray._private import ray_constants

        # Ray reads the variable on import, which may have been long before.
        was_cluster, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
        try:
            _forget_token()
            memory = min(max(workers, 2), 16) * OBJECT_STORE_BYTES_PER_WORKER
            options = {"num_cpus": workers, "object_store_memory": memory, "_temp_dir": scratch}
            try:
                with _environment(start):
                    _init(address="local", include_dashboard=False, num_gpus=0, **options)
            except Exception as error:
                raise RunError(
                    f"Ray did not start ({error}). --workers 0 runs without it."
                ) from None
            yield
        finally:
            ray.shutdown()
            _forget_token()
            ray_constants.ENABLE_RAY_CLUSTER = was_cluster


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


def ray_session(
    workers: int | None, address: str | None
) -> contextlib.AbstractContextManager[None]:
    """A Ray that the calling program has already started is used as it is, and left running."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        return contextlib.nullcontext()
    return _cluster(address) if address else _private(workers or usable_cpus())


def usable_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
