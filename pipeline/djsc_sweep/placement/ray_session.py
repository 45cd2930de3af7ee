"""Starts a private Ray or joins a cluster, for the length of a `with` statement.

A private Ray listens only on the loopback address, demands a token, contacts nothing outside this
machine, and leaves no process or file behind.

Ray reads many of its settings from environment variables when it is first imported. Each function
here therefore imports Ray by itself, after those variables have been set.
"""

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
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import BadInputError, RunError
from ..usercode.code import Resources
from . import ray_internals
from .ray_cleanup import cleaning_up
from .ray_failure import StartFailure
from .resources import memory_advice, memory_is_short, usable_cpus

# How long the head of a cluster gets to accept a first connection.
CONNECT_TIMEOUT_S = 3.0
MAX_PORT = 65535
# The object store of a private Ray grows with its workers, between these two numbers of workers.
OBJECT_STORE_BYTES_PER_WORKER = 128 * 1024**2
OBJECT_STORE_MIN_WORKERS = 2
OBJECT_STORE_MAX_WORKERS = 16
# The longest path for Ray's directory, in bytes. The path of a socket may have 103 bytes, and Ray
# appends up to 68 to its directory.
MAX_DIRECTORY_BYTES = 35
# The variables that name the home folder. Windows reads the second.
HOME_VARIABLES = ("HOME", "USERPROFILE")

# In every session, Ray sends no usage statistics and does not start its workers through `uv run`.
_COMMON_VARIABLES = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
# These make Ray give up soon on a cluster that does not answer.
_SHORT_TIMEOUTS = {
    "RAY_NUM_REDIS_GET_RETRIES": "2",
    "RAY_py_gcs_connect_timeout_s": "3",
    "RAY_gcs_server_request_timeout_seconds": "10",
}

log = logging.getLogger("djsc_sweep")


def ray_session(
    workers: int | None,
    address: str | None,
    largest_needs: Resources | None = None,
    before_retry: Callable[[], object] = lambda: None,
) -> contextlib.AbstractContextManager[None]:
    """Return a context in which Ray can be used.

    If the calling program has already started Ray, that Ray is used as it is and left running.
    Otherwise the cluster at `address` is joined. Without an address, a private Ray is started,
    which has `workers` workers, or by default one for each usable CPU. `largest_needs` is the most
    that one task will ask of the private Ray. If that Ray times out while it starts,
    `before_retry` is called before the second attempt, and can wait for the machine to be free.
    """
    if is_ray_running():
        return contextlib.nullcontext()
    # In a notebook, Ray asks the user to install ipywidgets, which only its own display needs.
    logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)
    if address:
        return _cluster_session(address)
    return _private_session(workers or usable_cpus(), largest_needs or Resources(), before_retry)


def is_ray_running() -> bool:
    """Return whether this process is connected to Ray, without importing Ray."""
    ray = sys.modules.get("ray")
    return ray is not None and hasattr(ray, "is_initialized") and ray.is_initialized()


def check_reachable(address: str) -> None:
    """Raise BadInputError if `address` is malformed, or if nothing answers there.

    Ray itself would go on trying for minutes.
    """
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > MAX_PORT:
        raise BadInputError(f"--address takes the head's HOST:PORT, or auto; not {address!r}")
    host = host.strip("[]")  # An IPv6 address is written in brackets.
    try:
        socket.create_connection((host, int(port)), CONNECT_TIMEOUT_S).close()
    except (OSError, UnicodeError) as error:
        raise BadInputError(f"cannot reach a Ray cluster at {address}: {error}") from None


@contextlib.contextmanager
def _cluster_session(address: str) -> Iterator[None]:
    """Join the cluster at `address`, and leave it at the end. The cluster keeps running."""
    with _environment(_COMMON_VARIABLES | _SHORT_TIMEOUTS):
        import ray

        try:
            _join_cluster(address)
            yield
        finally:
            ray.shutdown()


def _join_cluster(address: str) -> None:
    """Connect to a cluster, or raise BadInputError with advice if that fails."""
    import ray

    try:
        _init_ray(address=address)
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


@contextlib.contextmanager
def _private_session(
    workers: int, largest_needs: Resources, before_retry: Callable[[], object]
) -> Iterator[None]:
    """Start a private Ray, and at the end stop it and remove its files.

    A start that times out is tried once more.
    """
    if memory_is_short():
        raise RunError(f"Ray cannot work here. {memory_advice()}")
    for is_last_attempt in (False, True):
        with _private_surroundings() as ray_directory:
            failure = _start_private_ray(workers, largest_needs, ray_directory)
            if failure is None:
                _check_needs_can_be_met(largest_needs)
                yield
                return
            if is_last_attempt or not failure.has_timed_out:
                raise failure.as_run_error()
        log.warning("Ray did not start (%s). Trying once more.", failure.reason)
        before_retry()


@contextlib.contextmanager
def _private_surroundings() -> Iterator[str]:
    """Prepare for one private Ray, and yield its directory. At the end, remove all that is left."""
    ray_directory = _make_ray_directory()
    variables = {
        **_COMMON_VARIABLES,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Keeps Ray on loopback, on any system.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    with cleaning_up(ray_directory), _environment(variables), ray_internals.on_loopback():
        import ray

        try:
            ray_internals.forget_token()
            yield ray_directory
        finally:
            ray.shutdown()
            ray_internals.forget_token()


def _make_ray_directory() -> str:
    """Make the temporary directory that a private Ray uses for its files, and as its home."""
    parent = tempfile.gettempdir()
    path_bytes = len(os.fsencode(parent)) + len("/djsc-12345678")
    if path_bytes > MAX_DIRECTORY_BYTES and os.name != "nt":
        parent = "/tmp"
    ray_directory = tempfile.mkdtemp(prefix="djsc-", dir=parent)
    # If Ray finds this file in its home, it does not ask a cloud's metadata service where it runs.
    Path(ray_directory, "ray_bootstrap_config.yaml").write_text("{}\n")
    return ray_directory


def _start_private_ray(
    workers: int, largest_needs: Resources, ray_directory: str
) -> StartFailure | None:
    """Start Ray's processes with `ray_directory` as their home. Return the failure, if any."""
    variables = {
        **dict.fromkeys(HOME_VARIABLES, ray_directory),
        "RAY_TMPDIR": ray_directory,
        # The user's packages and caches must still be found in the real home.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    }
    counted_workers = min(max(workers, OBJECT_STORE_MIN_WORKERS), OBJECT_STORE_MAX_WORKERS)
    try:
        with _environment(variables), ray_internals.without_api_server():
            _init_ray(
                address="local",
                include_dashboard=False,
                object_store_memory=counted_workers * OBJECT_STORE_BYTES_PER_WORKER,
                num_cpus=workers,
                num_gpus=None if largest_needs.gpus else 0,  # With None, Ray counts the GPUs.
            )
    except Exception as error:
        return StartFailure(error, ray_directory)
    return None


def _check_needs_can_be_met(needs: Resources) -> None:
    """Raise BadInputError if the private Ray has fewer CPUs or GPUs than one task needs."""
    import ray

    resources = ray.cluster_resources()
    cpus = resources.get("CPU", 0)
    gpus = resources.get("GPU", 0)
    if needs.cpus > cpus or needs.gpus > gpus:
        raise BadInputError(
            f"a solver asks for {needs.cpus:g} CPUs and {needs.gpus:g} GPUs, but the "
            f"workers here have {cpus:g} and {gpus:g}"
        )


def _init_ray(**options: Any) -> None:
    """Call `ray.init` quietly with these options, and undo its takeover of SIGTERM."""
    import ray

    sigterm_handler = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    except SystemExit:  # Ray's handler raises this if SIGTERM arrives during the start.
        raise KeyboardInterrupt from None
    finally:
        is_main_thread = threading.current_thread() is threading.main_thread()
        if sigterm_handler is not None and is_main_thread:
            signal.signal(signal.SIGTERM, sigterm_handler)


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for the length of a `with` statement."""
    originals = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in originals.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
