"""Print text and tables on the terminal.

The text may come from a user's file, so its control characters are always escaped.
"""

import shutil
import textwrap
from collections.abc import Iterable, Sequence

from ..safe_text import for_terminal

COLUMN_SEPARATOR = "  "
# This line stands under every table that has one of the two abbreviations.
MEANING_OF_PRICES = "POF is the price of fairness, and POE is the price of efficiency."

# The width that is assumed if the output is no terminal, and the least width that is ever assumed.
_DEFAULT_WIDTH = 100
_MIN_WIDTH = 40


def terminal_width() -> int:
    """Return how many characters fit on a line. The environment variable COLUMNS overrides it."""
    size = shutil.get_terminal_size(fallback=(_DEFAULT_WIDTH, 0))
    return max(size.columns, _MIN_WIDTH)


def say(text: str = "") -> None:
    """Print text to stdout, with its control characters escaped."""
    print(for_terminal(text))


def say_wrapped(text: str) -> None:
    """Print a paragraph in lines that fit the terminal."""
    print(textwrap.fill(on_one_line(text), terminal_width(), break_on_hyphens=False))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int
) -> None:
    """Print a table in aligned columns. No entry is cut short or wrapped.

    The first `text_columns` columns hold text, and are aligned on the left. The others hold
    numbers, and are aligned on the right.
    """
    # This differs from `len` for some characters: a Chinese one is two places wide, for example.
    from rich.cells import cell_len as display_width

    lines = [[on_one_line(entry) for entry in row] for row in (headings, *rows)]
    widths = [max(map(display_width, column)) for column in zip(*lines, strict=True)]
    rule_below_headings = ["-" * width for width in widths]
    lines.insert(1, rule_below_headings)

    for line in lines:
        padded_entries = []
        for index, entry in enumerate(line):
            padding = " " * (widths[index] - display_width(entry))
            padded_entries.append(entry + padding if index < text_columns else padding + entry)
        print(COLUMN_SEPARATOR.join(padded_entries).rstrip())


def on_one_line(text: str) -> str:
    """Replace line breaks by spaces, and escape the other control characters."""
    return for_terminal(" ".join(text.splitlines()))
