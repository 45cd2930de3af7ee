"""What the pipeline raises, and help with wording it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class BadInputError(ValueError):
    """A spec, file, option or directory cannot be used. Nothing was changed."""


class RunError(RuntimeError):
    """A run had to stop. What it had committed is kept, and the same command resumes it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    choices = list(known)
    near = [choice for choice in choices if choice.startswith(f"{word.lower()}_")]
    near = near or difflib.get_close_matches(word.lower(), choices, n=1)
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place before the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        raise BadInputError(f"{place}: {error}" if place else str(error)) from None
