"""Detect rows that summarise the nodes, such as a total, so that they do not become nodes.

The evidence is a row's label and its numbers. A row is refused if

- its label is a word such as "Total" or "Average";
- it has a word that may also be a name, such as "Max", and its numbers are statistics of the rows;
- it has no name although its neighbour has one, and its numbers are the rows' sums or means; or
- it has no name, and is exactly the sums or means of columns so different that this is no chance.

With weaker evidence the row is read as a node, and a note tells the user.
"""

import re
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError
from .entries import NodeValues
from .headers import NAME, SKIPPED, Heading, snake_case
from .names import name_text
from .numerals import is_numeral
from .raw_table import RawTable

# Words for a total or an average in several languages, in snake case. No node is called so.
_SUMMARY_WORD = re.compile(
    "(grand_|sub_?)?(totals?|totale|totaal|sum|summe|suma|soma|somme|gesamt|итого|всего|合计|合計|总计"
    "|합계|averages?|avg|mean|median|mittelwert|durchschnitt|moyenne|promedio|среднее|平均值?|평균)"
)

# Text that contains such a word or another statistic. It may be a node's name, so the numbers
# of the row decide.
_POSSIBLE_SUMMARY_TEXT = re.compile(
    rf"(.*_)?({_SUMMARY_WORD.pattern}"
    r"|all|overall|m[eé]dia|min(imum)?|max(imum)?|std(ev|_dev)?|sd|σ|count)(_.*)?"
)

# The relative tolerances within which a number equals a statistic. A summary is often saved as it
# was shown, with three digits. Where only the numbers are evidence, they must match exactly.
_ROUNDED = 5e-3
_EXACT = 1e-9

# The statistics with which a row may be compared, by their names in `_column_statistics`.
_SUM = ("sum",)
_SUM_OR_MEAN = ("sum", "mean")
_ANY_STATISTIC = ("sum", "mean", "median", "min", "max", "std", "sample_std", "count")

# Each comparison costs a pass over the table. So after `_MAX_SUSPECTS` suspect rows, a suspect is
# examined only if it has a summary word or is among the last `_END_ROWS` rows.
_MAX_SUSPECTS = 100
_END_ROWS = 11


class _RowLabel(NamedTuple):
    """What the text in one row says about whether the row is a summary."""

    has_name: bool
    lacks_expected_name: bool  # It has no name, but the row above has one (for row 0: below).
    is_summary_word: bool  # Its name, or else its first text, is a word such as "Total".
    may_be_summary: bool  # One of its texts contains such a word, or one such as "Max".


def check_summary_rows(
    table: RawTable, headings: list[Heading], node_values: NodeValues, notes: list[str]
) -> None:
    """Raise `BadInputError` if a row is a summary, and add a note for each row that may be one.

    A table from JSON, MATLAB or Parquet is checked only if it has names.
    """
    names = _row_names(table, headings)
    if not table.rows or not (table.is_sheet or any(names)):
        return

    labels = [_row_label(table, names, row) for row in range(len(table.rows))]
    numbers = _number_matrix(node_values)
    has_independent_columns = _count_independent_columns(numbers) > 1
    exact_statistics = _SUM_OR_MEAN if has_independent_columns else _SUM
    last_row = len(table.rows) - 1
    for row in _suspect_rows(labels):
        label = labels[row]
        location = f"{table.row_word} {table.row_numbers[row]}"
        matches_exactly = _matches_statistics(numbers, row, exact_statistics, _EXACT)

        is_summary_by_numbers = matches_exactly and has_independent_columns and not label.has_name
        if is_summary_by_numbers or _is_summary_by_label(label, numbers, row):
            raise BadInputError(
                f"{location} looks like a total or an average, not a node; "
                "remove it, or give it a node's name"
            )
        if matches_exactly and (has_independent_columns or not label.has_name):
            notes.append(f"{location} equals the others' sum or mean, but is read as a node.")
        elif label.lacks_expected_name and row == last_row:
            notes.append(f"{location} has no name, but is read as a node.")


def is_summary_word(text: str) -> bool:
    """Return whether `text` is a word such as "Total" or "Average"."""
    return bool(_SUMMARY_WORD.fullmatch(snake_case(text)))


def _row_names(table: RawTable, headings: list[Heading]) -> list[str]:
    """Return each row's name. Without a `name` column, a skipped first column stands in for it."""
    keys = [heading.key for heading in headings]
    if NAME in keys:
        name_column = keys.index(NAME)
    elif headings and headings[0] == SKIPPED:
        name_column = 0
    else:
        return [""] * len(table.rows)
    return [name_text(entry) for entry in table.column(name_column)]


def _row_label(table: RawTable, names: list[str], row: int) -> _RowLabel:
    """Return the evidence in the text of one row. `names` has the name of every row."""
    texts = [entry for entry in table.rows[row] if isinstance(entry, str) and not is_numeral(entry)]
    words = [snake_case(text) for text in [names[row], *texts] if text]
    has_name = names[row] != ""
    neighbour = row - 1 if row > 0 else 1
    neighbour_has_name = neighbour < len(names) and names[neighbour] != ""
    return _RowLabel(
        has_name=has_name,
        lacks_expected_name=neighbour_has_name and not has_name,
        is_summary_word=bool(words) and is_summary_word(words[0]),
        may_be_summary=any(map(_POSSIBLE_SUMMARY_TEXT.fullmatch, words)),
    )


def _number_matrix(node_values: NodeValues) -> Floats:
    """Return the values in the shape (rows, keys), with NaN for gaps, text and absent limits."""
    columns = [
        [np.nan if isinstance(value, str) or value == np.inf else value for value in column]
        for column in node_values.columns.values()
    ]
    return np.array(columns).reshape(len(columns), len(node_values.names)).T


def _suspect_rows(labels: list[_RowLabel]) -> list[int]:
    """Return the rows to examine: the first, the last, and those whose label is suspicious."""
    last_row = len(labels) - 1
    suspects = [
        row
        for row, label in enumerate(labels)
        if label.may_be_summary or label.lacks_expected_name or row in (0, last_row)
    ]
    later_suspects = [
        row
        for row in suspects[_MAX_SUSPECTS:]
        if labels[row].is_summary_word or row > last_row - _END_ROWS
    ]
    return suspects[:_MAX_SUSPECTS] + later_suspects


def _is_summary_by_label(label: _RowLabel, numbers: Floats, row: int) -> bool:
    """Return whether the label marks a summary, alone or together with the row's numbers."""
    if label.is_summary_word:
        return True
    if label.may_be_summary:
        return _matches_statistics(numbers, row, _ANY_STATISTIC, _ROUNDED)
    if label.lacks_expected_name:
        return _matches_statistics(numbers, row, _SUM_OR_MEAN, _ROUNDED)
    return False


def _matches_statistics(
    numbers: Floats, row: int, statistic_names: tuple[str, ...], tolerance: float
) -> bool:
    """Return whether each number in a row is one of the named statistics of its column.

    The statistics are those of the rows above it, or for the first row, of the rows below it.
    Columns with a gap are left out.
    """
    other_rows = numbers[:row] if row > 0 else numbers[1:]
    is_complete = ~np.isnan(numbers[row]) & ~np.isnan(other_rows).any(axis=0)
    if len(other_rows) < 2 or not is_complete.any():
        return False
    row_values = numbers[row, is_complete]
    other_values = other_rows[:, is_complete]
    if (row_values == other_values).all():  # Identical nodes equal their own mean.
        return False

    statistics = _column_statistics(other_values)
    expected = [statistics[name] for name in statistic_names]
    is_close = np.isclose(expected, row_values, rtol=tolerance, atol=0.0)
    return bool(is_close.any(axis=0).all())


def _column_statistics(values: Floats) -> dict[str, np.ndarray]:
    """Return each statistic that a summary may show, with a value for each column."""
    row_count, column_count = values.shape
    return {
        "sum": values.sum(axis=0),
        "mean": values.mean(axis=0),
        "median": np.median(values, axis=0),
        "min": values.min(axis=0),
        "max": values.max(axis=0),
        "std": values.std(axis=0),
        "sample_std": values.std(axis=0, ddof=1),
        "count": np.full(column_count, row_count),
    }


def _count_independent_columns(numbers: Floats) -> int:
    """Return how many columns vary, where columns that are proportional count as one.

    A column such as 1, 2, 3 ends in its own sum by chance, and then so does any multiple of it.
    """
    patterns = set()
    for column in numbers.T:
        if not np.isnan(column).any() and np.ptp(column) > 0:
            scaled = column / np.abs(column).max()
            patterns.add(scaled.round(9).tobytes())
    return len(patterns)
