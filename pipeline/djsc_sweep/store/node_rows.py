"""The table `nodes`: a row for each `row_id` and node.

It is not stored. A draw depends only on the seed, the trial and the node, so the values are drawn
again and set beside the stored allocations.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from djsc_kernel.backend import PER_NODE, data_rates, estimation_rates

from ..inputs.node_table import NodeTable
from ..measures import NODE_MEASURES
from ..spec.draws import DrawnTrials, draw_trials
from ..spec.system import System
from .backfill import ShardReader
from .inventory import shard_paths
from .manifest import Manifest
from .schema import FLOAT, INT, TEXT, Column, as_schema, columns, schema

NODES = "nodes"
DRAWN_AT_ONCE = 200_000  # Nodes.
_AFTER_FADING = {"tau": "τ after fading", "nu": "ν after fading"}


def row_columns(extra: tuple[str, ...]) -> list[Column]:
    """Those that it takes from `results`."""
    listed = columns("results", extra)
    last = [column.name for column in listed].index("cell_id")
    return [
        c
        for place, c in enumerate(listed)
        if (place <= last and c.name not in PER_NODE) or c.name == "status"
    ]


def node_columns(extra: tuple[str, ...]) -> list[Column]:
    return [
        *row_columns(extra),
        Column("node", INT, "", "The node, from 0"),
        Column("name", TEXT, "", "Its name in the node table"),
        *(Column(m.column, FLOAT, m.stored_unit, m.meaning) for m in NODE_MEASURES.values()),
        *(Column(n, FLOAT, p.unit, _AFTER_FADING.get(n, p.meaning)) for n, p in PER_NODE.items()),
    ]


def _matrix(lists: pa.ChunkedArray, width: int) -> np.ndarray:
    """NaN for a row that has no result."""
    matrix = np.full((len(lists), width), np.nan)
    matrix[lists.is_valid().to_numpy()] = pc.list_flatten(lists).to_numpy().reshape(-1, width)
    return matrix


def _joined(rows: pa.Table, system: System, drawn: DrawnTrials, wanted: pa.Schema) -> pa.Table:
    """`rows` are of the trials that were drawn."""
    count, places = drawn.batch.size, np.searchsorted(drawn.trials, rows["trial"].to_numpy())
    x, nodes = _matrix(rows["allocation_hz"], count), drawn.batch.nodes[places]
    measured = {
        "bandwidth_hz": x,
        "share": x / system.values["total_bandwidth_hz"],
        "data_rate_bps": data_rates(nodes, x),
        "estimation_rate_bps": estimation_rates(nodes, x),
        "utility_bps": _matrix(rows["utilities"], count),
    }
    values, node = drawn.columns(), np.tile(np.arange(count), len(rows))
    names = (
        system.table.names if isinstance(system.table, NodeTable) else list(map(str, range(count)))
    )
    repeated, arrays = pa.array(np.repeat(np.arange(len(rows)), count)), list[Any]()
    for field in wanted:
        if field.name in ("node", "name"):
            arrays.append(pa.array(node) if field.name == "node" else pa.array(names).take(node))
        elif field.name in measured or field.name in values:
            numbers = measured[field.name] if field.name in measured else values[field.name][places]
            arrays.append(pa.array(numbers.ravel(), FLOAT, from_pandas=True))
        else:
            arrays.append(
                pa.nulls(len(node), FLOAT)
                if field.name in PER_NODE
                else rows[field.name].take(repeated)
            )
    return pa.Table.from_arrays(arrays, schema=wanted)


def _of_system(rows: pa.Table, system: System, seed: int, wanted: pa.Schema) -> Iterator[pa.Table]:
    trials = rows["trial"].to_numpy()
    stretch = trials // max(DRAWN_AT_ONCE // system.nodes, 1)
    for one in np.unique(stretch):
        inside = trials[stretch == one]
        for drawn in draw_trials(system, seed, range(inside.min(), inside.max() + 1)):
            if (own := np.isin(trials, drawn.trials)).any():
                yield _joined(rows.filter(own), system, drawn, wanted)


def node_schema(manifest: Manifest, names: list[str] | None = None) -> pa.Schema:
    whole = as_schema(node_columns(manifest.extra_columns))
    return pa.schema(map(whole.field, names)) if names else whole


def read_node_rows(
    directory: Path, manifest: Manifest, wanted: pa.Schema, row_filter: Any = None
) -> Iterator[pa.Table]:
    """In parts. `row_filter` may look only at `row_columns` that are among those wanted."""
    stored = schema("results", manifest.extra_columns).names
    needed = {"system_id", "trial", "allocation_hz", "utilities", *wanted.names} - {
        *PER_NODE,
        *NODE_MEASURES,
    }
    reader = ShardReader(manifest, "results", [name for name in stored if name in needed])
    systems = {
        grid_point.setup.id: grid_point.setup.system
        for grid_point in manifest.sweep.grid_points.values()
    }
    for path in shard_paths(directory, "results"):
        rows = reader.read(path)
        rows = rows if row_filter is None else rows.filter(row_filter)
        ids = rows["system_id"].to_numpy()
        for site in np.unique(ids).tolist():
            yield from _of_system(
                rows.filter(ids == site), systems[site], manifest.sweep.spec.seed, wanted
            )
