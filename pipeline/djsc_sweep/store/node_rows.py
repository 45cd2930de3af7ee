"""This module builds the table `nodes`, which has a row for each row of `results` and each node.

The table is not stored. A random draw depends only on the seed, the trial and the node, so each
node's parameters are drawn again and put next to the stored allocation. `load` and `query` read the
table through `read_node_rows`.

In this module, a *result* is a row of the table `results`, and a *node row* is a row of `nodes`.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from djsc_kernel.backend import PER_NODE, SNR, ArrayRates

from ..inputs.headers import SERVICE
from ..inputs.node_table import NodeTable
from ..measures import NODE_MEASURES, spectral_efficiency
from ..spec.draws import DrawnTrials, draw_trials
from ..spec.gains import FADED_SNRS, at_power_share
from ..spec.system import System
from .backfill import ShardReader
from .inventory import shard_paths
from .manifest import Manifest
from .schema import (
    FLOAT,
    INT,
    ROW_KEY_COLUMNS,
    SERVICE_COLUMN,
    STATUS_COLUMN,
    TEXT,
    Column,
    as_schema,
    grid_point_columns,
    key_column,
    schema,
)

NODES_TABLE = "nodes"  # The name of the table.
# At most this many nodes, summed over the trials, are drawn at once. This limits the memory used.
MAX_NODES_DRAWN_AT_ONCE = 200_000
# In this table, `tau` and `nu` are the values of the instance, which include the fading. The SNRs
# do not include it, and every node has all of them, whichever keys its system states. With a power
# budget, all of these are values with the whole power, unlike the measures.
_AT_WHOLE_POWER = "With `total_power_w`, it is the value with the whole power."
_DEFINITIONS_IN_NODES = {
    "tau": (
        "The received power of the node's radio link divided by the noise power in one hertz, "
        f"after fading and shadowing. {_AT_WHOLE_POWER}"
    ),
    "nu": (
        "The estimation gain of the node's radar for each hertz, after fading and shadowing. "
        f"{_AT_WHOLE_POWER}"
    ),
    **{
        name: (
            f"The value of `faded_{name}` before fading and shadowing. Every node has it, even "
            f"if the spec does not state it. {_AT_WHOLE_POWER}"
        )
        for name in SNR
    },
}


def columns_from_results(extra: tuple[str, ...]) -> list[Column]:
    """Return the columns that a node row copies from its result.

    `extra` is the run's `Manifest.extra_columns`. The parameters of a node are not copied, because
    a node row has the value that was drawn for its node.
    """
    shared = [column for column in grid_point_columns(extra) if column.name not in PER_NODE]
    return [*ROW_KEY_COLUMNS, *shared, STATUS_COLUMN]


def node_columns(extra: tuple[str, ...]) -> list[Column]:
    """Return all columns of the table `nodes`. `extra` is the run's `Manifest.extra_columns`."""
    measures = [
        Column(measure.column, FLOAT, measure.stored_unit, measure.definition)
        for measure in NODE_MEASURES.values()
    ]
    parameters = [
        Column(name, FLOAT, parameter.unit, _DEFINITIONS_IN_NODES[name])
        if name in _DEFINITIONS_IN_NODES
        else key_column(name, FLOAT, parameter.unit, parameter)
        for name, parameter in PER_NODE.items()
    ]
    return [
        *columns_from_results(extra),
        Column("node", INT, "", "The number of the node within its instance, counted from 0."),
        Column(
            "name",
            TEXT,
            "",
            "The name that the node table gives to this node. A node without a name has its "
            "number here, as text.",
        ),
        SERVICE_COLUMN,
        *measures,
        *parameters,
    ]


def node_schema(manifest: Manifest, names: list[str] | None = None) -> pa.Schema:
    """Return the schema of the table `nodes`, or of the named columns if `names` is given."""
    full_schema = as_schema(node_columns(manifest.extra_columns))
    if not names:
        return full_schema
    return pa.schema([full_schema.field(name) for name in names])


def read_node_rows(
    directory: Path,
    manifest: Manifest,
    wanted: pa.Schema,
    row_filter: pc.Expression | None = None,
) -> Iterator[pa.Table]:
    """Yield the table `nodes` in pieces, so that it never has to be in memory as a whole.

    Args:
        directory: The run directory.
        manifest: The run's manifest.
        wanted: The columns of each piece, from `node_schema`.
        row_filter: A condition that selects results before their nodes are drawn. It may use only
            columns that are both in `columns_from_results` and in `wanted`.
    """
    sweep = manifest.sweep
    reader = ShardReader(manifest, "results", _result_columns_needed(manifest, wanted))
    system_by_setup_id = {
        grid_point.setup.id: grid_point.setup.system for grid_point in sweep.grid_points.values()
    }
    for path in shard_paths(directory, "results"):
        results = reader.read(path)
        if row_filter is not None:
            results = results.filter(row_filter)
        setup_ids = results["system_id"].to_numpy()
        for setup_id in np.unique(setup_ids).tolist():
            setup_results = results.filter(setup_ids == setup_id)
            system = system_by_setup_id[setup_id]
            yield from _node_rows_of_setup(setup_results, system, sweep.spec.seed, wanted)


def _result_columns_needed(manifest: Manifest, wanted: pa.Schema) -> list[str]:
    """Return the columns of `results` that have to be read to build the wanted node rows."""
    # `results` has columns with some of these names too, but they do not describe a single node.
    needed = set(wanted.names) - {*PER_NODE, *NODE_MEASURES}
    needed |= {"system_id", "trial", "allocation_hz", "power_w", "utilities"}
    stored = schema("results", manifest.extra_columns).names
    return [name for name in stored if name in needed]


def _node_rows_of_setup(
    results: pa.Table, system: System, seed: int, wanted: pa.Schema
) -> Iterator[pa.Table]:
    """Draw the trials of one setup's results again, a group at a time, and yield the node rows."""
    trials = results["trial"].to_numpy()
    trials_per_group = max(MAX_NODES_DRAWN_AT_ONCE // system.nodes, 1)
    group_of_result = trials // trials_per_group
    for group in np.unique(group_of_result):
        group_trials = trials[group_of_result == group]
        trial_range = range(group_trials.min(), group_trials.max() + 1)
        # If the trials differ in their number of nodes, each number is drawn separately.
        for drawn in draw_trials(system, seed, trial_range):
            is_drawn = np.isin(trials, drawn.trials)
            if is_drawn.any():
                yield _build_node_rows(results.filter(is_drawn), system, drawn, wanted)


def _build_node_rows(
    results: pa.Table, system: System, drawn: DrawnTrials, wanted: pa.Schema
) -> pa.Table:
    """Return a node row for each result and node. `drawn` must include the results' trials."""
    node_count = drawn.batch.node_count
    # Each result has an index into the drawn trials. The results of different solvers share one.
    drawn_index = np.searchsorted(drawn.trials, results["trial"].to_numpy())
    measures = _node_measures(results, system, drawn, drawn_index)
    parameters = drawn.columns()

    # The node rows are ordered by result, and within a result by node.
    node_of_row = np.tile(np.arange(node_count), len(results))
    result_of_row = pa.array(np.repeat(np.arange(len(results)), node_count))

    arrays = []
    for name in wanted.names:
        if name == "node":
            array = pa.array(node_of_row)
        elif name == "name":
            array = pa.array(_node_names(system, node_count)).take(node_of_row)
        elif name == SERVICE:
            array = _service_names(parameters, drawn_index, len(node_of_row))
        elif name in measures:
            array = _flatten(measures[name])
        elif name in parameters:
            array = _flatten(parameters[name][drawn_index])
        elif name in PER_NODE:  # This system does not use the parameter.
            array = pa.nulls(len(node_of_row), FLOAT)
        else:
            array = results[name].take(result_of_row)
        arrays.append(array)
    return pa.Table.from_arrays(arrays, schema=wanted)


def _node_measures(
    results: pa.Table, system: System, drawn: DrawnTrials, drawn_index: np.ndarray
) -> dict[str, np.ndarray]:
    """Compute those of `NODE_MEASURES` that depend on the allocation, each as [result, node].

    `drawn_index` holds the row of `drawn` for each result.
    """
    node_count = drawn.batch.node_count
    allocation_hz = _lists_to_matrix(results["allocation_hz"], node_count)
    power_w = _lists_to_matrix(results["power_w"], node_count)
    power_share = power_w / system.total_power_w if system.total_power_w else None
    rates = ArrayRates(drawn.batch.nodes[drawn_index])
    data_rate_bps = rates.data_rates(allocation_hz, power_share)
    measures = {
        "bandwidth_hz": allocation_hz,
        "share": allocation_hz / system.values["total_bandwidth_hz"],
        "power_w": power_w,
        "data_rate_bps": data_rate_bps,
        "estimation_rate_bps": rates.estimation_rates(allocation_hz, power_share),
        "utility_bps": _lists_to_matrix(results["utilities"], node_count),
        "spectral_efficiency": spectral_efficiency(data_rate_bps, allocation_hz),
    }
    if power_share is not None:
        at_whole_power = drawn.columns()
        for name in FADED_SNRS.values():
            measures[name] = at_power_share(at_whole_power[name][drawn_index], power_share)
    return measures


def _node_names(system: System, node_count: int) -> list[str]:
    """Return the names from the system's node table, or else the nodes' numbers as text."""
    if isinstance(system.table, NodeTable):
        return system.table.names
    return [str(node) for node in range(node_count)]


def _service_names(
    parameters: dict[str, np.ndarray], drawn_index: np.ndarray, row_count: int
) -> pa.Array:
    """Return the column `service`, which is null if the system has no services."""
    if SERVICE not in parameters:
        return pa.nulls(row_count, TEXT)
    return pa.array(parameters[SERVICE][drawn_index].ravel().tolist(), TEXT)


def _lists_to_matrix(lists: pa.ChunkedArray, node_count: int) -> np.ndarray:
    """Convert a column of lists to an array of the shape [result, node].

    An infeasible or failed result has null in place of a list, and gets NaN for every node.
    """
    matrix = np.full((len(lists), node_count), np.nan)
    has_list = lists.is_valid().to_numpy()
    matrix[has_list] = pc.list_flatten(lists).to_numpy().reshape(-1, node_count)
    return matrix


def _flatten(matrix: np.ndarray) -> pa.Array:
    """Convert an array of the shape [result, node] to a column of `nodes`, with null for NaN."""
    return pa.array(matrix.ravel(), FLOAT, from_pandas=True)
