"""Notice a table that holds several trials, but has no column `trial`.

Only a column `trial` divides a table into trials. Without one, the nodes of all drops would be
solved as one large network, and the result would look plausible. This module looks for signs of
that: a column with a header such as `drop`, and nodes that appear more than once.
"""

import re
from collections import Counter

from ..errors import BadInputError
from .headers import NAME, TRIAL, Heading, snake_case
from .raw_table import Gap, RawTable


def _numbering_header(words: str) -> re.Pattern[str]:
    """Return a pattern for a header that numbers one of `words`, as `drop` and `drop_id` do."""
    before = r"(i|n|no|nr|num|id|idx|mc|monte_?carlo|channel|sim|simulation)_?"
    after = r"_?(id|idx|ind|index|i|n|no|nr|num|number|label)"
    return re.compile(rf"({before})?({words})s?({after})?")


# Headers that mean a trial, headers that sometimes do, and headers that identify a node.
_TRIAL_HEADER = _numbering_header(
    "trial|trail|drop|run|reali[sz]ation|snapshot|snap|iteration|iter|repetition|rep|replication"
    "|replicate|episode|mc|monte_?carlo|sim|simulation"
)
_POSSIBLE_TRIAL_HEADER = _numbering_header(
    "seed|sample|draw|instance|experiment|scenario|case|round|epoch|batch|topology|layout"
    "|deployment|network|(sub)?frame|(time_?)?slot|tti|(time_?)?step|time(_?stamp)?(_m?s)?"
)
_NODE_HEADER = _numbering_header("id|node|ue|user|device|terminal")


def check_for_merged_trials(
    table: RawTable, headings: list[Heading], unknown_columns: list[int], notes: list[str]
) -> None:
    """Raise `BadInputError` if a table has trials but no `trial`, and add a note if it may have."""
    keys = [heading.key for heading in headings]
    if TRIAL in keys:
        return
    warning = _warning_about_labels(table, unknown_columns)
    if warning is None:
        node_columns = [index for index, key in enumerate(keys) if key == NAME]
        node_columns = node_columns or _columns_named(_NODE_HEADER, table, unknown_columns)
        warning = _warning_about_repeated_nodes(table, node_columns)
    if warning is not None:
        notes.append(warning)


def _warning_about_labels(table: RawTable, unknown_columns: list[int]) -> str | None:
    """Raise if a column clearly groups the rows into trials. Return a warning if one may."""
    trial_columns = _columns_named(_TRIAL_HEADER, table, unknown_columns)
    for index in trial_columns + _columns_named(_POSSIBLE_TRIAL_HEADER, table, unknown_columns):
        counts = _label_counts(table, index)
        if len(counts) < 2:
            continue
        header = table.headers[index]
        has_groups = max(counts.values()) > 1
        how_to_map = f'--column "{header}={TRIAL}", or with columns in a spec\'s node_table'
        if has_groups and index in trial_columns:
            raise BadInputError(
                f"the {table.column_word} {header!r} seems to divide the nodes into "
                f"{len(counts):,} trials, but only one named {TRIAL} does that. Rename it, or map "
                f"it with {how_to_map}. If all nodes are one network, map it to nothing"
            )
        if has_groups or index in trial_columns:
            return (
                f"{header!r} does not divide the nodes into trials. If it should, map it with "
                f"{how_to_map}."
            )
    return None


def _warning_about_repeated_nodes(table: RawTable, node_columns: list[int]) -> str | None:
    """Return a warning if one of the columns that identify the nodes has an entry twice."""
    for index in node_columns:
        for name, count in _label_counts(table, index).most_common(1):
            if count > 1:
                return (
                    f"{table.headers[index]} {name!r} appears {count:,} times, and each is read as "
                    f"another node of one network. If they belong to different drops, number those "
                    f"in a {table.column_word} {TRIAL}."
                )
    return None


def _columns_named(pattern: re.Pattern[str], table: RawTable, columns: list[int]) -> list[int]:
    """Return those of `columns` whose headers match `pattern`."""
    return [index for index in columns if pattern.fullmatch(snake_case(table.headers[index]))]


def _label_counts(table: RawTable, index: int) -> Counter[str]:
    """Count how often each entry of a column appears. Gaps and lines of comment are left out."""
    return Counter(
        str(row[index])
        for row in table.rows
        if not isinstance(row[index], Gap) and row[index] != "" and not _is_comment(row)
    )


def _is_comment(row: list[object]) -> bool:
    """Return whether a row begins with `#` and a text, rather than with a name such as `#1`."""
    return isinstance(row[0], str) and row[0].startswith("#") and not row[0][1:].isdigit()
