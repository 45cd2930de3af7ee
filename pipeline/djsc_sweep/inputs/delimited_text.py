"""Split a text file, such as CSV or the output of `numpy.savetxt`, into rows of entries.

The delimiter is not guessed here. The text is offered once for each delimiter, and `sheets.py`
chooses the reading that gives the best header.
"""

import csv
import io
import re
from collections.abc import Iterator

from ..errors import BadInputError
from .raw_table import MAX_ROWS, check_row_count
from .sheet_rows import SPACE, Sheet, filled_rows

# The delimiters that are tried. If two give an equally good header, the earlier one is used.
_DELIMITERS = (";", "\t", ",", "|", SPACE)

# One entry of a line whose delimiter is white space. Group 1 is quoted text, and group 2 any other.
_SPACED_ENTRY = re.compile(
    r'"([^"]*)"'
    r"|("
    r"(?:[^\W\d]|[#%])\S*"  # Either a word, which may have a comment mark before it,
    r"\s+[(\[](?:1/)?[^\d()\[\]+-][^()\[\]]*[)\]]"  # with its unit in brackets, as in `tau (Hz)`,
    r"|\S+"  # or anything up to the next space.
    r")"
)

# A comment mark at the start of a line, with the spaces around it.
_LEADING_COMMENT_MARK = re.compile(r"^\s*([#%])\s+")

# The lines around a table that was copied from Markdown.
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def text_sheets(text: str) -> list[Sheet]:
    """Return a sheet for each possible delimiter. Its lines are split only as they are needed."""
    # Even with a comment and an empty line for each row, a longer text is past the limit.
    check_row_count(text.count("\n") // 3, MAX_ROWS)
    text = _CODE_FENCE.sub("", text)
    sheets = []
    for delimiter in _DELIMITERS:
        lines = _split_at_spaces(text) if delimiter == SPACE else _split_as_csv(text, delimiter)
        sheets.append(Sheet(rows=filled_rows(lines), delimiter=delimiter))
    return sheets


def _split_as_csv(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the entries of each row, by the quoting rules of CSV."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for entries in reader:
            yield reader.line_num, entries
    except csv.Error as error:
        raise BadInputError(f"row {reader.line_num}: {error}") from None


def _split_at_spaces(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the entries of each line, with white space as the delimiter."""
    for number, line in enumerate(io.StringIO(text), start=1):
        # A comment mark is joined to the first word, so that it does not become a column.
        joined = _LEADING_COMMENT_MARK.sub(r"\1", line)
        yield number, [quoted or unquoted for quoted, unquoted in _SPACED_ENTRY.findall(joined)]
