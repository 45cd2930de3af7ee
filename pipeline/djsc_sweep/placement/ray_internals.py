"""The only module that uses private names of Ray. A release that lacks one does without it.

The first two matter only in a program that starts Ray twice, or imported it before we set its
variables. The last only saves time.
"""

import contextlib
from collections.abc import Iterator

_ABSENT = ImportError, AttributeError


def forget_token() -> None:
    """Ray keeps the first token and mode that it reads, which would outlive their cluster."""
    with contextlib.suppress(*_ABSENT):
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def on_loopback() -> Iterator[None]:
    """What RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 does if it is set before Ray is imported."""
    try:
        from ray._private import ray_constants

        before = ray_constants.ENABLE_RAY_CLUSTER
    except _ABSENT:
        yield
        return
    ray_constants.ENABLE_RAY_CLUSTER = False
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = before


@contextlib.contextmanager
def without_api_server() -> Iterator[None]:
    """Even with no dashboard, Ray waits over a second for that server. No task needs it."""
    try:
        from ray._private.node import Node

        usual = Node.start_api_server
    except _ABSENT:
        yield
        return
    Node.start_api_server = lambda *arguments, **options: None  # type: ignore[method-assign]
    try:
        yield
    finally:
        Node.start_api_server = usual  # type: ignore[method-assign]
