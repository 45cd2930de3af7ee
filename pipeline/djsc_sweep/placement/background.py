"""Lets a launch do two slow things at once, such as starting Ray and compiling the solvers."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import ParamSpec

_Arguments = ParamSpec("_Arguments")


@contextlib.contextmanager
def in_background(
    function: Callable[_Arguments, object], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> Iterator[Callable[[], None]]:
    """Call `function` with these arguments in a thread, while the body of the `with` runs.

    At the end of the body, wait for the function, and raise any error that it has raised. If the
    body itself raises, as after Ctrl-C, the function is not waited for. The body can also wait
    earlier, by calling the value of the `with`.
    """
    errors: list[BaseException] = []

    def call_and_keep_error() -> None:
        try:
            function(*args, **kwargs)
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=call_and_keep_error, daemon=True)
    thread.start()
    yield thread.join
    thread.join()
    if errors:
        raise errors[0]
