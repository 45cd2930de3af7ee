"""Define the two errors that the pipeline raises, and help to word their messages.

The `djsc-sweep` command prints both errors as a message without a traceback.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .spelling import close_names

# The most names that one message suggests.
_MAX_SUGGESTIONS = 3


class BadInputError(ValueError):
    """A spec, file, option or directory cannot be used. Nothing was changed."""


class RunError(RuntimeError):
    """A run had to stop. Its committed rows are kept, and the same command resumes the run."""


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
