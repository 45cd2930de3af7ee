"""This module turns solved rows into an Arrow table with the columns that a run stores.

The table is built column by column from NumPy arrays. Its rows are those of each grid point in
turn, and within a grid point those of each group of `SolvedRows` in turn. A row without a result
has nulls in place of its measures. `store/schema.py` declares the columns.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..measures import MEASURES
from ..spec.grid_point import GridPoint
from ..store.schema import (
    BELOW_FLOOR,
    EXTRAS,
    STATUSES,
    TRACES,
    grid_point_table,
    row_id_prefix,
    schema,
)
from ..usercode.messages import Failure, Traces
from .solved_rows import REFERENCE_COLUMNS, GridPointRows, SolvedRows, UserOutcome


def to_table(solved: Sequence[GridPointRows], extra_columns: tuple[str, ...]) -> pa.Table:
    """Return the rows of some grid points as one table.

    Either all the grid points are frontiers or none is, since frontiers have columns of their own.
    `extra_columns` names the columns that this run has in addition to the usual ones.
    """
    table_schema = schema(solved[0].grid_point.method.table_name, extra_columns)
    groups = [group for rows in solved for group in rows.groups]
    group_values = [
        _numeric_values(rows.grid_point, group) for rows in solved for group in rows.groups
    ]

    def concatenated(name: str) -> np.ndarray:
        return np.concatenate([values[name] for values in group_values])

    status_codes = concatenated("status")
    status_codes[concatenated("nodes_below_floor") > 0] = STATUSES.index(BELOW_FLOOR)
    failures = _failures_by_table_row(groups)
    has_failed = np.zeros(len(status_codes), bool)
    for row, failure in failures.items():
        has_failed[row] = True
        status_codes[row] = STATUSES.index(failure.status)

    columns = _identifying_columns(solved, extra_columns)
    # This replaces the system's number of nodes, since a node table can differ from trial to trial.
    columns["nodes"] = pa.array(concatenated("nodes"), pa.int64())
    columns["status"] = pa.array(STATUSES).take(status_codes)
    columns["error"] = _error_column(failures, has_failed)
    columns |= _extras_and_traces(groups, row_count=len(status_codes))
    for name in ("allocation_hz", "utilities"):
        columns[name] = _list_column([values[name] for values in group_values], has_failed)
    columns["power_w"] = _power_column(groups, has_failed)
    for name in set(table_schema.names) - columns.keys():
        arrow_type = table_schema.field(name).type
        columns[name] = _number_column(concatenated(name), has_failed, arrow_type)
    return pa.Table.from_arrays([columns[name] for name in table_schema.names], schema=table_schema)


def _numeric_values(grid_point: GridPoint, group: SolvedRows) -> dict[str, np.ndarray]:
    """Return a group's results, its references and the measures computed from them, by name."""
    results = group.results
    system = grid_point.setup.system
    usable_hz = system.blocks.total_hz if system.blocks else system.values["total_bandwidth_hz"]
    row_count, node_count = results.utilities.shape

    values = {name: results.records[name] for name in results.records.dtype.names or ()}
    values.update(zip(REFERENCE_COLUMNS, group.references.T, strict=True))
    values["allocation_hz"] = results.allocation_hz
    values["utilities"] = results.utilities
    values["usable_hz"] = np.asarray(usable_hz)
    values["nodes"] = np.full(row_count, node_count)
    values["point"] = group.point_numbers
    values["nodes_below_floor"] = np.zeros(row_count)
    values["repaired_hz"] = np.zeros(row_count)
    values["repaired_w"] = np.zeros(row_count)
    for row, outcome in group.user_outcomes.items():
        values["nodes_below_floor"][row] = len(outcome.nodes_below_floor)
        values["repaired_hz"][row] = outcome.repaired_hz
        values["repaired_w"][row] = outcome.repaired_w
    measures = {
        measure.column: measure.compute(values) for measure in MEASURES.values() if measure.compute
    }
    return values | measures


def _identifying_columns(
    solved: Sequence[GridPointRows], extra_columns: tuple[str, ...]
) -> dict[str, pa.Array]:
    """Return `row_id`, `trial`, and the columns that are the same in all rows of a grid point."""
    grid_points = [rows.grid_point for rows in solved]
    row_counts = [sum(len(group.trials) for group in rows.groups) for rows in solved]
    grid_point_of_row = pa.array(np.repeat(np.arange(len(grid_points)), row_counts))

    shared = grid_point_table(grid_points, extra_columns).take(grid_point_of_row)
    columns = dict(zip(shared.column_names, shared.columns, strict=True))

    trials = np.concatenate([group.trials for rows in solved for group in rows.groups])
    columns["trial"] = pa.array(trials, pa.int64())

    prefixes = pa.array([row_id_prefix(grid_point.id) for grid_point in grid_points])
    separator = ""
    columns["row_id"] = pc.binary_join_element_wise(
        prefixes.take(grid_point_of_row), columns["trial"].cast(pa.string()), separator
    )
    return columns


def _failures_by_table_row(groups: list[SolvedRows]) -> dict[int, Failure]:
    """Return the failures of all the groups by their row in the whole table, in rising order."""
    failures = {}
    first_row = 0
    for group in groups:
        for row in sorted(group.failures):
            failures[first_row + row] = group.failures[row]
        first_row += len(group.trials)
    return failures


def _error_column(failures: dict[int, Failure], has_failed: np.ndarray) -> pa.Array:
    """Return the message of each failed row, and null for the others. `failures` is in order."""
    messages = pa.array([failure.message for failure in failures.values()], pa.string())
    # The n-th failed row takes the n-th message, and a null index gives a null.
    message_of_row = pa.array(np.cumsum(has_failed) - 1, mask=~has_failed)
    return messages.take(message_of_row)


def _extras_and_traces(groups: list[SolvedRows], row_count: int) -> dict[str, pa.Array]:
    """Return the columns `extras` and `traces`, which are null where a solver gave none."""
    if not any(group.user_outcomes for group in groups):
        return {"extras": pa.nulls(row_count, EXTRAS), "traces": pa.nulls(row_count, TRACES)}
    outcomes: list[UserOutcome | None] = [
        group.user_outcomes.get(row) for group in groups for row in range(len(group.trials))
    ]
    extras = [outcome.extras if outcome else None for outcome in outcomes]
    traces = [_with_nan_for_infinity(outcome.traces) if outcome else None for outcome in outcomes]
    # With `from_pandas`, Arrow stores NaN as null.
    return {
        "extras": pa.array(extras, EXTRAS),
        "traces": pa.array(traces, TRACES, from_pandas=True),
    }


def _with_nan_for_infinity(traces: Traces | None) -> Traces | None:
    """Return a row's traces with NaN for each number that is not finite, or None if it has none."""
    if not traces:
        return None
    return {name: np.where(np.isfinite(trace), trace, np.nan) for name, trace in traces.items()}


def _power_column(groups: list[SolvedRows], has_failed: np.ndarray) -> pa.Array:
    """Return the nodes' powers for each row, and null if it failed or has no power budget."""
    matrices = [
        np.empty((len(group.trials), 0)) if group.results.power_w is None else group.results.power_w
        for group in groups
    ]
    lacks_powers = np.repeat(
        [group.results.power_w is None for group in groups], [len(matrix) for matrix in matrices]
    )
    return _list_column(matrices, has_failed | lacks_powers)


def _list_column(matrices: list[np.ndarray], is_null: np.ndarray) -> pa.Array:
    """Return a list of the nodes' values for each row, except for the rows that are to be null.

    `matrices` has one array [row, node] for each group. Arrow stores a column of lists as all the
    values in one array, with the offset at which each list begins.
    """
    lengths = np.concatenate([np.full(len(matrix), matrix.shape[1]) for matrix in matrices])
    values = np.concatenate([matrix.ravel() for matrix in matrices])
    if is_null.any():
        is_kept = np.repeat(~is_null, lengths)
        values = values[is_kept]
        lengths = np.where(is_null, 0, lengths)
    offsets = pa.array(np.append(0, np.cumsum(lengths)), pa.int32())
    return pa.ListArray.from_arrays(offsets, pa.array(values), mask=pa.array(is_null))


def _number_column(values: np.ndarray, has_failed: np.ndarray, arrow_type: pa.DataType) -> pa.Array:
    """Return a column of numbers or flags, with null where a row failed or is not finite."""
    is_null = has_failed | ~np.isfinite(values)
    if arrow_type != pa.float64():
        numpy_type = bool if arrow_type == pa.bool_() else np.int64
        values = np.where(is_null, 0, values).astype(numpy_type)  # NaN cannot be converted.
    return pa.array(values, arrow_type, mask=is_null if is_null.any() else None)
