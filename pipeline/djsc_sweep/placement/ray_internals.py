"""Holds every use of Ray's private names, so that a new release of Ray can affect only this file.

If a release lacks one of the names, the function that uses it does nothing, and little is lost.
`without_api_server` only saves time. The other two functions matter only in a program that starts
Ray twice, or that has imported Ray before a launch sets Ray's environment variables.
"""

import contextlib
import pkgutil
from collections.abc import Iterator

# What Python raises for a module or a name that this release of Ray does not have.
_NAME_IS_ABSENT = (ImportError, AttributeError)


def forget_token() -> None:
    """Make Ray read its authentication token and mode from the environment again.

    Ray keeps the first token and mode that it reads, even after their cluster has stopped.
    """
    with contextlib.suppress(*_NAME_IS_ABSENT):
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        AuthenticationTokenLoader.instance().reset_cache()


def on_loopback() -> contextlib.AbstractContextManager[None]:
    """Return a context in which Ray listens only on the loopback address.

    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 does the same, but only if it is set before Ray is imported.
    """
    return _replaced("ray._private.ray_constants:", "ENABLE_RAY_CLUSTER", False)


def without_api_server() -> contextlib.AbstractContextManager[None]:
    """Return a context in which Ray starts without its API server.

    Ray waits over a second for that server, even if the dashboard is off. No task needs it.
    """
    return _replaced("ray._private.node:Node", "start_api_server", lambda *args, **kwargs: None)


@contextlib.contextmanager
def _replaced(owner_name: str, attribute: str, value: object) -> Iterator[None]:
    """Set an attribute for the length of a `with` statement, if the attribute exists.

    `owner_name` names a module as `module:`, or a class as `module:Class`.
    """
    with contextlib.ExitStack() as on_exit:
        with contextlib.suppress(*_NAME_IS_ABSENT):
            owner = pkgutil.resolve_name(owner_name)
            original = getattr(owner, attribute)
            on_exit.callback(setattr, owner, attribute, original)
            setattr(owner, attribute, value)
        yield
