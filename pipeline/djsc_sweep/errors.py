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


def is_input_error(error: BaseException) -> bool:
    """Whether the user's input is at fault. Any other ValueError is a bug, and is not to hide."""
    if isinstance(error, BadInputError):
        return True
    from djsc_kernel import InputError  # Slow to import, and `--help` does without.

    return isinstance(error, InputError)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place before the message of an input error."""
    try:
        yield
    except ValueError as error:
        if not is_input_error(error):
            raise
        raise BadInputError(f"{place}: {error}" if place else str(error)) from None


def listed(items: Iterable[object], most: int = 20) -> str:
    """`a, b and c`, with a count in place of those past `most`."""
    words = list(map(str, items))
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plural(word: str, count: int) -> str:
    return word if count == 1 else f"{word}s"
