"""Read a file with a row for each node, in any of the supported formats.

`parse_node_table` is the entry point, for specs and for the commands that solve one instance. It
lets `formats.py` read the file, and then applies the same steps to every format. The result is a
`NodeTable`, or `Drops` if the file gives each trial its own nodes.
"""

import functools
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from djsc_kernel.backend import MAX_NODES

from ..errors import BadInputError, prefix_input_errors
from .array_table import ArrayTable, long_table, read_drops
from .caps import cap_hz
from .columns import read_headings
from .drops import Drops, group_by_trial, split_caps
from .entries import read_node_values, read_scalars, remove_comment_rows
from .formats import read_file
from .headers import TRIAL, Heading
from .raw_table import RawTable, TableOptions, check_node_count
from .stored_units import unit_of_array
from .summary_rows import check_summary_rows
from .trial_labels import exact_labels
from .values import ParameterValue
from .variables import table_from_variables, variable_of
from .wide_table import advice_on_matrix, find_node_columns, wide_table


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
        return _read_table(read_file(content, source, options, notes), source, options, notes)


def node_table_from_arrays(
    arrays: Mapping[str, object], source: str, options: TableOptions
) -> NodeTable | Drops:
    """Return the nodes in arrays that are already in memory, as if a file had held them."""
    notes: list[str] = []
    with prefix_input_errors(source), _notes_added_to_errors(notes):
        variables = {
            name: variable_of(value)._replace(unit=unit_of_array(value))
            for name, value in arrays.items()
        }
        return _read_table(table_from_variables(variables, options, notes), source, options, notes)


def _read_table(
    table: RawTable | ArrayTable, source: str, options: TableOptions, notes: list[str]
) -> NodeTable | Drops:
    """Decide what the rows and columns of a table are, and read its entries."""
    if isinstance(table, RawTable):
        groups = find_node_columns(table, source, options)
        if groups:
            table = wide_table(table, groups, options, notes)
    if options.transpose:
        _check_transposed(table)

    if isinstance(table, RawTable):
        headings = _read_headings(table, options, notes)
        remove_comment_rows(table, headings, notes)
        has_trials = any(heading.key == TRIAL for heading in headings)
        if len(table.rows) <= MAX_NODES or not has_trials:
            return _read_entries(table, headings, source, options, notes)
        table = long_table(table, headings)
    return read_drops(table, read_scalars(table.sample, options), source, notes)


def _check_transposed(table: RawTable | ArrayTable) -> None:
    """Raise `BadInputError` unless the table was transposed, as the user has asked."""
    is_matrix = isinstance(table, ArrayTable) and table.trials is not None
    if not is_matrix and not (isinstance(table, RawTable) and table.is_transposed):
        raise BadInputError(
            "it has no matrix, and no headers down its first column, so transpose would have no "
            "effect"
        )


def _read_headings(table: RawTable, options: TableOptions, notes: list[str]) -> list[Heading]:
    """Return the headings. If they are refused and the table may be a matrix, say so too."""
    try:
        return read_headings(table, options, notes)
    except BadInputError as error:
        advice = advice_on_matrix(table, options)
        if advice is None:
            raise
        raise BadInputError(f"{error}\n{advice}") from None


def _read_entries(
    table: RawTable, headings: list[Heading], source: str, options: TableOptions, notes: list[str]
) -> NodeTable | Drops:
    """Read a table entry by entry, or raise all errors in its entries."""
    check_node_count(len(table.rows))
    node_values = read_node_values(table, headings, notes)
    # A summary row often has gaps, so it is looked for before the gaps are reported.
    if TRIAL not in node_values.columns:
        check_summary_rows(table, headings, node_values, notes)
    if node_values.errors:
        raise BadInputError("\n  ".join(node_values.errors))
    scalars = read_scalars(table, options)

    columns = node_values.columns
    trial_labels = np.array(columns.pop(TRIAL, []), float)
    if len(trial_labels) > 0:
        trial_entries = table.column([heading.key for heading in headings].index(TRIAL))
        trial_labels = exact_labels(trial_entries, trial_labels, notes)
    if len(set(trial_labels.tolist())) > 1:
        return group_by_trial(
            trial_labels=trial_labels,
            columns=_as_arrays(columns),
            scalars=scalars,
            notes=notes,
            source=source,
            default_cap_rows=node_values.default_caps,
        )
    return NodeTable(
        names=[name or str(index) for index, name in enumerate(node_values.names)],
        columns=columns,
        scalars=scalars,
        default_caps=node_values.default_caps,
        notes=[f"{source}: {note}" for note in notes],
    )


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
