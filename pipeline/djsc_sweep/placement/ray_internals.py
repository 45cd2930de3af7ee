"""The only module that uses private names of Ray. A release that lacks one does without it.

`without_api_server` only saves time. The others matter only in a program that starts Ray twice, or
imported it before we set its variables.
"""

import contextlib
import pkgutil
from collections.abc import Iterator

_ABSENT = ImportError, AttributeError


def forget_token() -> None:
    """Ray keeps the first token and mode that it reads, which would outlive their cluster."""
    with contextlib.suppress(*_ABSENT):
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _replacing(owner: str, name: str, value: object) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(*_ABSENT):
            found = pkgutil.resolve_name(owner)
            stack.callback(setattr, found, name, getattr(found, name))
            setattr(found, name, value)
        yield


def on_loopback() -> contextlib.AbstractContextManager[None]:
    """What RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 does if it is set before Ray is imported."""
    return _replacing("ray._private.ray_constants:", "ENABLE_RAY_CLUSTER", False)


def without_api_server() -> contextlib.AbstractContextManager[None]:
    """Even with no dashboard, Ray waits over a second for that server. No task needs it."""
    return _replacing("ray._private.node:Node", "start_api_server", lambda *_, **__: None)
