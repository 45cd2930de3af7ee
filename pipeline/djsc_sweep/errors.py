"""Define the two errors that the pipeline raises, and help to word their messages.

The `djsc-sweep` command prints both errors as a message without a traceback.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .spelling import close_names

# The most names that one message suggests.
_MAX_SUGGESTIONS = 3


class BadInputError(ValueError):
    """A spec, a file, an argument or a directory cannot be used.

    The message says what is wrong, and often what to write instead. Nothing has been changed when
    this error is raised. It is a kind of ``ValueError``.

    Examples
    --------
    >>> from djsc_sweep import BadInputError, launch
    >>> try:
    ...     launch({"grid": {"alpha": [0.5, 2]}}, "runs/refused", workers=0)
    ... except BadInputError as error:
    ...     print(error)
    alpha must be a finite number from 0 to 1, not 2
    """


class RunError(RuntimeError):
    """A launch had to stop before it was finished.

    The cause lies outside the spec. For example, the disk is full, Ray cannot start, or workers are
    lost again and again. The finished rows are kept, so remove the cause and make the same call
    again. This error is a kind of ``RuntimeError``.

    A single row that fails does not raise this error. `LaunchResult` counts such rows.

    Examples
    --------
    >>> from djsc_sweep import RunError, launch
    >>> spec = {"trials": 3, "grid": {"solver": "exact"}}
    >>> try:
    ...     run = launch(spec, "runs/guarded", workers=0, report=False)
    ... except RunError as error:
    ...     print(f"The sweep stopped, and can be resumed: {error}")
    ... else:
    ...     print(f"All {run.rows} rows are done.")
    All 3 rows are done.
    """


def is_input_error(error: BaseException) -> bool:
    """Return whether the error says that the user's input is at fault.

    Such errors are the pipeline's `BadInputError` and the kernel's `InputError`. Both are kinds of
    `ValueError`. Any other `ValueError` is a bug, and must not be reported as bad input.
    """
    if isinstance(error, BadInputError):
        return True
    # The kernel is slow to import, and `--help` does not need it.
    from djsc_kernel import InputError

    return isinstance(error, InputError)


@contextmanager
def prefix_input_errors(place: str) -> Iterator[None]:
    """Put `place` before the message of any input error raised inside the `with` statement.

    `place` tells the user where to look: it is a file name, a spec key or a flag, and may be empty.
    The error is raised again as a `BadInputError`. All other errors pass unchanged.
    """
    try:
        yield
    except ValueError as error:
        if not is_input_error(error):
            raise
        message = f"{place}: {error}" if place else str(error)
        raise BadInputError(message) from None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return advice on what to write instead of an unknown `word`, to end an error message.

    The advice names the `known` words that are really close to `word`. If there are none, or too
    many, it lists all known words. A wrong suggestion is worse than none, because users follow it.
    """
    choices = list(known)
    close = close_names(word, choices)
    if 0 < len(close) <= _MAX_SUGGESTIONS:
        return f"did you mean {' or '.join(map(repr, close))}?"
    return f"choose from {', '.join(choices)}"


def join_with_and(items: Iterable[object], max_items: int = 20) -> str:
    """Join the items as in a sentence: "a, b and c".

    Only the first `max_items` items are named, and the others are counted: "a, b and 5 more".
    """
    words = [str(item) for item in items]
    if len(words) > max_items:
        words = [*words[:max_items], f"{len(words) - max_items:,} more"]
    if not words:
        return ""
    all_but_last = ", ".join(words[:-1])
    last = words[-1]
    return " and ".join(text for text in (all_but_last, last) if text)


def plural(word: str, count: int) -> str:
    """Return the word with an "s" added, unless `count` is 1."""
    return word if count == 1 else f"{word}s"
