"""Read a raw table that has a row for each trial and a column for each node.

Either the columns are numbered, as in `comm_snr_db_1, comm_snr_db_2`, or the table is a bare matrix
without headers, whose key the user names. Any other column has one value for all nodes of its row.
"""

import dataclasses
import re
from collections import Counter

from ..errors import BadInputError, join_with_and
from .array_table import ArrayTable
from .column_keys import is_node_parameter, node_key, numbered_columns, splits_at_number
from .entries import remove_comment_rows
from .headers import NAME, TRIAL, Heading
from .matrices import (
    HOW_TO_TRANSPOSE,
    UNNAMED_MATRIX,
    matrix_mapping_advice,
    matrix_shape,
    matrix_table,
    name_for_unnamed_matrix,
    orientation_note,
    read_matrix_headings,
)
from .numerals import is_counting
from .raw_table import RawTable, TableOptions, entry_array
from .stored_units import attached_unit, with_unit_attached
from .summary_rows import is_summary_word

# For each base, the index of the column that has each node's number.
Groups = dict[str, dict[int, int]]

# What a spreadsheet exports for a formula that failed, such as `#DIV/0!` or `#N/A`.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def find_node_columns(table: RawTable, source: str, options: TableOptions) -> Groups:
    """Return the groups of columns that each form a matrix, or {} if the table is not wide."""
    groups = numbered_columns(table.headers, options)
    by_number = _columns_under_numbers(table.headers)
    if groups or not by_number:
        return {_base_with_unit(base, group, table): group for base, group in groups.items()}
    name = name_for_unnamed_matrix(source, options)
    has_own_column = any(options.mapping_for(header) is not None for header in table.headers)
    if name is None or not is_node_parameter(name, options) or has_own_column:
        return {}
    _check_for_numbering(table, by_number, name)
    return {_base_with_unit(name, by_number, table): by_number}


def advice_on_matrix(table: RawTable, options: TableOptions) -> str | None:
    """Return how to read the table as a matrix, if it looks like one and the user maps nothing."""
    if options.columns:
        return None
    if len(_columns_under_numbers(table.headers)) > 1:
        return matrix_mapping_advice(UNNAMED_MATRIX)
    bases = Counter(base for header in table.headers for base, _ in splits_at_number(header))
    for base, count in bases.most_common(1):
        if count > 1 and 2 * count >= len(table.headers):
            return matrix_mapping_advice(base)
    return None


def wide_table(
    table: RawTable, groups: Groups, options: TableOptions, notes: list[str]
) -> ArrayTable:
    """Return the array form of a table in which each of `groups` is a matrix."""
    node_numbers = _common_numbers(groups)
    grouped = {index for group in groups.values() for index in group.values()}
    # The columns of the table that each header of the narrow table stands for.
    parts = [
        (header, [index]) for index, header in enumerate(table.headers) if index not in grouped
    ]
    parts += [(base, [group[number] for number in node_numbers]) for base, group in groups.items()]
    parts.sort(key=lambda part: min(part[1]))
    _check_rows_are_trials(table, options)

    # The first column of each group decides its meaning, and which rows are units or comments.
    narrow = dataclasses.replace(
        table,
        headers=[header for header, _ in parts],
        rows=[[row[min(indices)] for _, indices in parts] for row in table.rows],
    )
    headings = read_matrix_headings(narrow, options, notes)
    if len(narrow.rows) < len(table.rows):
        _check_same_units(table, groups)
    _check_row_labels(narrow, headings)
    remove_comment_rows(narrow, headings, notes)

    kept_numbers = set(narrow.row_numbers)
    numbered_rows = zip(table.row_numbers, table.rows, strict=True)
    rows = [row for number, row in numbered_rows if number in kept_numbers]
    subject = join_with_and(groups)
    shape = matrix_shape(subject, (len(rows), len(node_numbers)), options)
    notes.append(orientation_note(subject, shape, options))

    entries = entry_array(entry for row in rows for entry in row).reshape(len(rows), -1)
    matrices = [entries[:, indices] for _, indices in parts]
    if options.transpose:
        matrices = [matrix.T for matrix in matrices]

    def locate(header: str, array_row: int) -> str:
        trial, node = divmod(array_row, shape.nodes)
        row, column = (node, trial) if options.transpose else (trial, node)
        place = f"row {narrow.row_numbers[row]}"
        return f"number {node_numbers[column]} in {place}" if header in groups else place

    return matrix_table(narrow, headings, matrices, shape, locate, notes)


def _columns_under_numbers(headers: list[str]) -> dict[int, int]:
    """Return the index of each column whose header is a number, by that number.

    A file without headers has such columns, and pandas writes them for a matrix.
    """
    return {int(header): index for index, header in enumerate(headers) if header.isdecimal()}


def _base_with_unit(base: str, group: dict[int, int], table: RawTable) -> str:
    """Return the base of a group with the unit that the file keeps for all of its columns."""
    units = {attached_unit(table.headers[index]) for index in group.values()}
    if len(units) > 1:
        raise BadInputError(f"the file keeps different units for the columns of {base!r}")
    unit = units.pop()
    return with_unit_attached(base, unit) if unit else base


def _check_for_numbering(table: RawTable, by_number: dict[int, int], name: str) -> None:
    """Raise `BadInputError` if the first row or column of a bare matrix may only number it."""
    if len(by_number) < len(table.headers) or len(by_number) < 2 or len(table.rows) < 2:
        return
    remedy = (
        f"If so, remove it. If it holds values, put headers such as {name}_1, {name}_2 above the "
        "columns"
    )
    first_row, second_row = table.rows[:2]
    may_lack_header = min(by_number) == 1
    if may_lack_header and is_counting(first_row) and first_row != second_row:
        raise BadInputError(f"row {table.row_numbers[0]} may only number the columns. {remedy}")
    has_fractions = any("." in str(entry) for entry in first_row[1:])
    if (len(table.rows) > 2 or has_fractions) and is_counting(table.column(0)):
        raise BadInputError(f"the first column may only number the rows. {remedy}")


def _common_numbers(groups: Groups) -> list[int]:
    """Return the numbers of the nodes in rising order, or raise unless all groups have the same."""
    numbers = sorted({number for group in groups.values() for number in group})
    for base, group in groups.items():
        missing = [number for number in numbers if number not in group]
        if missing:
            raise BadInputError(
                f"the numbered columns must be complete, but {base!r} has none with the number "
                f"{join_with_and(missing)}"
            )
    return numbers


def _check_rows_are_trials(table: RawTable, options: TableOptions) -> None:
    """Raise `BadInputError` if a column of labels shows that the table is the other way round."""
    keys = {node_key(header, options) for header in table.headers if header.isalpha()}
    if options.transpose and TRIAL in keys:
        raise BadInputError("it has a trial column, so each row is a trial; do not transpose it")
    if not options.transpose and NAME in keys and TRIAL not in keys:
        raise BadInputError(
            "its numbered columns would be nodes, but its rows have names as nodes do. If each row "
            f"is a node and each number a trial, use {HOW_TO_TRANSPOSE}. If each row is a trial, "
            "remove the names"
        )


def _check_same_units(table: RawTable, groups: Groups) -> None:
    """Raise `BadInputError` unless the row of units has one unit for each group."""
    for base, group in groups.items():
        if len({str(table.rows[0][index]) for index in group.values()}) > 1:
            raise BadInputError(
                f"row {table.row_numbers[0]}: the columns of {base!r} must each have a value, or "
                "all have the same unit"
            )


def _check_row_labels(narrow: RawTable, headings: list[Heading]) -> None:
    """Raise `BadInputError` if a row is a summary, or would wrongly be skipped as a comment."""
    for number, entry in zip(narrow.row_numbers, narrow.column(0), strict=True):
        if _SPREADSHEET_ERROR.fullmatch(str(entry)):
            raise BadInputError(f"row {number}: {entry!r} is not a number")

    unread_columns = [index for index, heading in enumerate(headings) if not heading.holds_numbers]
    for index in unread_columns:
        for number, entry in zip(narrow.row_numbers, narrow.column(index), strict=True):
            if isinstance(entry, str) and not entry.startswith("#") and is_summary_word(entry):
                raise BadInputError(f"row {number} looks like a total or an average; remove it")
