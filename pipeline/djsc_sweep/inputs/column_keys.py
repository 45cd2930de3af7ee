"""Tell from its name alone whether a column or a variable is read, and find numbered columns.

The readers need this before `columns.py` has seen the table: to find the nodes among other data, to
leave unrelated variables unloaded, and to know how many rows a table may have.

A *wide* table has a row for each trial, and a numbered column for each node, such as
`comm_snr_db_1` and `comm_snr_db_2`. The header without its number is the columns' *base*.
"""

import re
from collections.abc import Iterator, Sequence

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError
from .headers import NAME, NODE_KEYS, SCALAR_KEYS, SERVICE, TRIAL, read_header, tidy_header
from .raw_table import MAX_ROWS, TableOptions

# A node's number in a header, with the brackets, separators and word that belong to it.
_NODE_NUMBER = re.compile(
    r"[\s_.:#-]*(?:(?<![a-z])(?:node|user|ue)[\s_#-]*)?"
    r"(?:\[(\d{1,9})\]|\((\d{1,9})\)|\{(\d{1,9})\}|(\d{1,9}))",
    re.IGNORECASE,
)

_DELIMITER = re.compile(r"[,;|\t]")


def node_key(name: str, options: TableOptions) -> str | None:
    """Return the key of the nodes that `name` is read as, by itself or by the user's mapping."""
    target = options.mapping_for(name)
    heading = read_header(name if target is None else target, NODE_KEYS)
    if heading is None:
        return target or None  # `columns.py` decides what such a mapping means.
    return heading.key


def is_node_parameter(name: str, options: TableOptions) -> bool:
    """Return whether `name` is read as a key of the nodes other than a name, service or trial."""
    return node_key(name, options) not in (None, NAME, SERVICE, TRIAL)


def is_scalar_key(name: str, options: TableOptions) -> bool:
    """Return whether `name` is a key of the whole system, by itself or by the user's mapping."""
    return read_header(options.mapping_for(name) or name, SCALAR_KEYS) is not None


def numbered_columns(headers: Sequence[str], options: TableOptions) -> dict[str, dict[int, int]]:
    """Return the groups of a wide table, or {} if the table is not wide.

    For each base, the result has the index of the column that has each number. A group has at least
    two columns. It does not count if its key also has a column without a number.
    """
    groups: dict[str, dict[int, int]] = {}
    plain_keys = set()
    for index, header in enumerate(headers):
        base, number = next(_bases_and_numbers(header, options), ("", 0))
        if not base:
            plain_keys.add(_key_unless_refused(header, options))
        elif groups.setdefault(base, {}).setdefault(number, index) != index:
            raise BadInputError(f"column {header!r} appears twice")
    return {
        base: columns
        for base, columns in groups.items()
        if len(columns) > 1 and node_key(base, options) not in plain_keys
    }


def is_numbered_header(header: str, options: TableOptions) -> bool:
    """Return whether `header` is a key of the nodes together with a number."""
    return any(_bases_and_numbers(header, options))


def splits_at_number(header: str) -> Iterator[tuple[str, int]]:
    """Yield each way to split `header` into a base and a number."""
    if _DELIMITER.search(header):  # It is a whole row, which was split at the wrong delimiter.
        return
    text = tidy_header(header)
    for match in _NODE_NUMBER.finditer(text):
        base = (text[: match.start()] + text[match.end() :]).strip(" _.:-")
        if base:
            yield base, int(match[match.lastindex or 0])


def row_limit(headers: Sequence[str], options: TableOptions) -> int:
    """Return how many rows a table may have. It may have more if it holds several trials."""
    has_trials = any(_key_unless_refused(header, options) == TRIAL for header in headers)
    return MAX_ROWS if has_trials or numbered_columns(headers, options) else MAX_NODES


def _bases_and_numbers(header: str, options: TableOptions) -> Iterator[tuple[str, int]]:
    """Yield each way to split `header` into a number and a base that names a parameter."""
    if options.mapping_for(header) is not None:
        return
    for base, number in splits_at_number(header):
        if _key_unless_refused(base, options) not in (None, NAME, TRIAL):
            yield base, number


def _key_unless_refused(header: str, options: TableOptions) -> str | None:
    """Return `node_key`, or None for a header that `columns.py` is going to refuse."""
    try:
        return node_key(header, options)
    except BadInputError:
        return None
