"""Solved rows as an Arrow table with the run's schema."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..measures import MEASURES
from ..spec.sweep import GridPoint
from ..store.schema import EXTRAS, STATUSES, grid_point_table, row_id_prefix, schema
from .solving import REFERENCES, Solved
from .user_rows import Extras


def _numbers(values: np.ndarray, missing: np.ndarray, kind: pa.DataType) -> pa.Array:
    """Null where `missing`, and wherever a value is not finite."""
    missing = missing | ~np.isfinite(values)
    if kind != pa.float64():
        values = np.where(missing, 0, values).astype(bool if kind == pa.bool_() else np.int64)
    return pa.array(values, kind, mask=missing if missing.any() else None)


def _lists(matrices: list[np.ndarray], missing: np.ndarray) -> pa.Array:
    lengths = np.concatenate([np.full(len(matrix), matrix.shape[1]) for matrix in matrices])
    values = np.concatenate([matrix.ravel() for matrix in matrices])
    if missing.any():
        values, lengths = values[np.repeat(~missing, lengths)], np.where(missing, 0, lengths)
    offsets = pa.array(np.append(0, np.cumsum(lengths)), pa.int32())
    return pa.ListArray.from_arrays(offsets, pa.array(values), mask=pa.array(missing))


def _measured(grid_point: GridPoint, part: Solved) -> dict[str, np.ndarray]:
    records, allocation_hz, utilities = part.results
    values: dict[str, Any] = {name: records[name] for name in records.dtype.names or ()}
    values |= dict(zip(REFERENCES, part.references.T, strict=True))
    system = grid_point.setup.system
    usable_hz = (
        blocks.total_hz if (blocks := system.blocks) else system.values["total_bandwidth_hz"]
    )
    values |= {"allocation_hz": allocation_hz, "utilities": utilities, "usable_hz": usable_hz}
    values["nodes"] = np.full(len(records), utilities.shape[1])
    computed = {m.column: m.compute(values) for m in MEASURES.values() if m.compute}
    return values | computed | {"point": part.points}


def to_table(solved: Sequence[tuple[GridPoint, list[Solved]]], extra: tuple[str, ...]) -> pa.Table:
    stored = schema(solved[0][0].method.table, extra)
    parts = [part for _, own in solved for part in own]
    measured = [_measured(grid_point, part) for grid_point, own in solved for part in own]
    status = np.concatenate([own["status"] for own in measured])
    errors, extras, failed, start = [], Extras(), np.zeros(len(status), bool), 0
    for part in parts:
        for row, failure in sorted(part.failures.items()):
            status[start + row], failed[start + row] = STATUSES.index(failure.status), True
            errors.append(failure.message)
        extras |= {start + row: own for row, own in part.extras.items()}
        start += len(part.trials)

    counts = [sum(len(part.trials) for part in own) for _, own in solved]
    grid_point_of_row = pa.array(np.repeat(np.arange(len(solved)), counts))
    shared = grid_point_table([grid_point for grid_point, _ in solved], extra).take(
        grid_point_of_row
    )
    arrays = dict(zip(shared.column_names, shared.columns, strict=True))
    prefixes = pa.array([row_id_prefix(grid_point.id) for grid_point, _ in solved]).take(
        grid_point_of_row
    )
    arrays["trial"] = pa.array(np.concatenate([part.trials for part in parts]), pa.int64())
    arrays["row_id"] = pc.binary_join_element_wise(prefixes, arrays["trial"].cast(pa.string()), "")
    arrays["status"] = pa.array(STATUSES).take(status)
    arrays["error"] = pa.array(errors, pa.string()).take(
        pa.array(np.cumsum(failed) - 1, mask=~failed)
    )
    arrays["allocation_hz"] = _lists([part.results.allocation_hz for part in parts], failed)
    arrays["utilities"] = _lists([part.results.utilities for part in parts], failed)
    arrays["nodes"] = pa.array(np.concatenate([own["nodes"] for own in measured]), pa.int64())
    listed = [extras.get(row) for row in range(len(status))] if extras else None
    arrays["extras"] = pa.array(listed, EXTRAS) if listed else pa.nulls(len(status), EXTRAS)
    for name in set(stored.names) - arrays.keys():
        values = np.concatenate([own[name] for own in measured])
        arrays[name] = _numbers(values, failed, stored.field(name).type)
    return pa.Table.from_arrays([arrays[name] for name in stored.names], schema=stored)
