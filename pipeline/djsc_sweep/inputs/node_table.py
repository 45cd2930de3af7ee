"""Read a file with a row for each node, in any of the supported formats.

`parse_node_table` is the entry point, for specs and for the commands that solve one instance. It
recognises the format, reads the file into a `RawTable`, and then applies the same steps to every
format. The result is a `NodeTable`, or `Drops` if the file gives each trial its own nodes.
"""

import functools
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import BadInputError, prefix_input_errors
from .caps import cap_hz
from .columns import read_headings
from .delimited_text import text_sheets
from .drops import Drops, group_by_trial, split_caps
from .entries import NodeValues, read_node_values, read_scalars, remove_comment_rows
from .headers import TRIAL
from .json_file import read_json_table
from .raw_table import RawTable, TableOptions, check_node_count
from .sheets import find_table
from .summary_rows import check_summary_rows
from .text import decode
from .values import ParameterValue

# The bytes with which the binary formats begin.
_XLSX_SIGNATURE = b"PK\x03\x04"
_OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1"

# Bytes 124 to 127 of a MATLAB file, which give its version and its byte order.
_MATLAB_SIGNATURES = (b"\0\1IM", b"\1\0MI", b"\0\2IM")

# The bytes that may come before or between the opening brackets of JSON: the zeros of UTF-16 and
# UTF-32, the bytes of byte-order marks, and white space.
_JSON_PADDING = b"\0\xef\xbb\xbf\xff\xfe \t\r\n"


@dataclass(frozen=True)
class NodeTable:
    """Nodes that are the same in every trial, with their values in the parameters' own units.

    The fields are stored in manifest.json under their names. Most fields and methods match those
    of `Drops`, so that a system can use either kind of table.
    """

    names: list[str]
    # For each key, a float for each node. Only `max_hz` may also hold text, for relative caps such
    # as `none` and `25 %`. The type cannot say that it depends on the key.
    columns: dict[str, list[Any]]
    # The values that the file states once, such as `total_bandwidth_hz`.
    scalars: dict[str, ParameterValue] = field(default_factory=dict)
    # The nodes that got the default cap, because the file states caps only for other nodes.
    default_caps: list[int] = field(default_factory=list)
    # Warnings about what was skipped or guessed in the file.
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.names:
            raise BadInputError("there are no nodes")

    @property
    def keys(self) -> list[str]:
        """Return the parameters for which the table has a column."""
        return list(self.columns)

    @property
    def nodes(self) -> int:
        """Return the number of nodes."""
        return len(self.names)

    @property
    def most_nodes(self) -> int:
        """Return the number of nodes in the largest trial, which here is that of every trial."""
        return self.nodes

    @functools.cached_property
    def _digest_cache(self) -> dict[tuple[str, ...], str]:
        """The cache of `digest_without`. It is no field, because the manifest stores all fields."""
        return {}

    def digest_without(self, ignored: tuple[str, ...]) -> str:
        """Return a short hash of the names and of all columns whose keys are not in `ignored`."""
        if ignored not in self._digest_cache:
            columns = {key: values for key, values in self.columns.items() if key not in ignored}
            content = json.dumps({"names": self.names, "columns": columns}, sort_keys=True)
            self._digest_cache[ignored] = hashlib.sha256(content.encode()).hexdigest()[:12]
        return self._digest_cache[ignored]

    def numeric_columns(self, total_hz: float) -> dict[str, list[float]]:
        """Return the columns with every cap in Hz, for a total bandwidth of `total_hz`."""
        columns = dict(self.columns)
        if "max_hz" in columns:
            columns["max_hz"] = [cap_hz(cap, total_hz) for cap in columns["max_hz"]]
        return columns


def parse_node_table(
    content: bytes, source: str, options: TableOptions | None = None
) -> NodeTable | Drops:
    """Return the nodes in the content of a file, or raise `BadInputError`.

    `source` is the file's name. It begins every message, and its suffix helps to tell the format.
    """
    options = options or TableOptions()
    notes: list[str] = []
    with prefix_input_errors(source), _notes_added_to_errors(notes):
        table = _read_file(content, source, options, notes)
        if isinstance(table, Drops):
            return table
        node_values = _read_nodes(table, options, notes)
        scalars = read_scalars(table, options)

        columns = node_values.columns
        trial_labels = columns.pop(TRIAL, [])
        if len(set(trial_labels)) > 1:
            return group_by_trial(
                trial_labels=np.array(trial_labels, float),
                columns=_as_arrays(columns),
                scalars=scalars,
                notes=notes,
                source=source,
            )
        return NodeTable(
            names=[name or str(index) for index, name in enumerate(node_values.names)],
            columns=columns,
            scalars=scalars,
            default_caps=node_values.default_caps,
            notes=[f"{source}: {note}" for note in notes],
        )


def is_json(content: bytes, source: str) -> bool:
    """Return whether a file is JSON, by its name or by its first characters in any encoding."""
    opening = content[:256].translate(None, delete=_JSON_PADDING)
    return source.lower().endswith(".json") or opening.startswith((b"{", b"[{"))


def _read_file(
    content: bytes, source: str, options: TableOptions, notes: list[str]
) -> RawTable | Drops:
    """Recognise the format of a file, and read it. Only Parquet can give `Drops` at this stage.

    The readers that need a large library are imported only when their format is met.
    """
    if content.startswith(_XLSX_SIGNATURE):
        from .workbook import read_worksheets

        return find_table(read_worksheets(content, options.sheet, notes), options, notes)

    if content.startswith(_OLD_WORKBOOK_SIGNATURE):
        raise BadInputError("is an old or encrypted workbook; save it as XLSX or CSV")

    if content[124:128] in _MATLAB_SIGNATURES or source.lower().endswith(".mat"):
        from .matlab import read_matlab_table

        return read_matlab_table(content, options, notes)

    if is_json(content, source):
        return read_json_table(decode(content, notes, options.encoding), options, notes)

    if options.sheet is not None:
        raise BadInputError(f"has no sheets, so there is no sheet {options.sheet!r}")

    # A text file could also begin with "PAR1", but it would have no zero byte.
    if content.startswith(_PARQUET_SIGNATURE) and b"\0" in content:
        from .parquet import read_parquet_table

        return read_parquet_table(content, source, options, notes)

    text = decode(content, notes, options.encoding)
    return find_table(text_sheets(text), options, notes)


def _read_nodes(table: RawTable, options: TableOptions, notes: list[str]) -> NodeValues:
    """Return the names and values of the nodes in a raw table, or raise all errors in them."""
    headings = read_headings(table, options, notes)
    remove_comment_rows(table, headings, notes)
    check_node_count(len(table.rows))
    node_values = read_node_values(table, headings, notes)
    # A summary row often has gaps, so it is looked for before the gaps are reported.
    if TRIAL not in node_values.columns:
        check_summary_rows(table, headings, node_values, notes)
    if node_values.errors:
        raise BadInputError("\n  ".join(node_values.errors))
    return node_values


def _as_arrays(columns: dict[str, list[ParameterValue]]) -> dict[str, np.ndarray]:
    """Return the columns as `Drops` holds them: as arrays of floats, with two for the caps."""
    arrays = {key: np.array(values, float) for key, values in columns.items() if key != "max_hz"}
    if "max_hz" in columns:
        arrays |= split_caps(columns["max_hz"])
    return arrays


@contextmanager
def _notes_added_to_errors(notes: list[str]) -> Iterator[None]:
    """Append `notes` to the message of a `BadInputError`.

    What was skipped on the way, such as a hidden sheet, may be the cause of the error.
    """
    try:
        yield
    except BadInputError as error:
        raise BadInputError("\n  Also: ".join([str(error), *notes])) from None
