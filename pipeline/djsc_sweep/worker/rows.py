"""Solved rows as an Arrow table with the run's schema."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from djsc_kernel import metrics
from djsc_kernel.batch import FIELDS

from ..spec.distributions import Distribution
from ..spec.sweep import Cell
from ..store.schema import STATUSES, cell_columns, extra_column, row_id_prefix, schema
from .blocks import Solved


def cell_values(cell: Cell, extra: Sequence[str]) -> dict[str, Any]:
    """The columns that all rows of a cell share. A random parameter's own column is null."""
    system = cell.site.system.values
    values = {name: None if isinstance(v, Distribution) else v for name, v in system.items()}
    for key in extra:
        name, argument = key.split(".")
        value = system[name]
        if isinstance(value, Distribution):
            described = {"distribution": str(value), **dict(value.arguments)}
        else:
            described = (
                {} if value is None else {"distribution": f"fixed({value:.15g})", "value": value}
            )
        values[extra_column(key).name] = described.get(argument)
    ids = {"experiment": cell.site.experiment, "system_id": cell.site.id, "cell_id": cell.id}
    return values | cell.method.columns | ids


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


def _measured(parts: Sequence[Solved]) -> dict[str, np.ndarray]:
    values = {name: np.concatenate([part.results[name] for part in parts]) for name in FIELDS}
    best, fairest, optimum, certified = np.concatenate([part.references for part in parts]).T
    return values | {
        "best_efficiency": best,
        "max_min_utility": fairest,
        "optimum": optimum,
        "reference_certified": certified,
        "pof": metrics.price_of_fairness(values["efficiency"], best),
        "poe": metrics.price_of_efficiency(values["fairness"], fairest),
        "gap": metrics.relative_loss(values["objective"], optimum),
        "jain": np.concatenate([metrics.jain_index(part.results.utilities) for part in parts]),
        "point": np.concatenate([part.points for part in parts]),
    }


def to_table(solved: Sequence[tuple[Cell, list[Solved]]], extra: tuple[str, ...]) -> pa.Table:
    stored = schema(solved[0][0].method.table, extra)
    parts = [part for _, own in solved for part in own]
    measured = _measured(parts)
    status = np.nan_to_num(measured.pop("status")).astype(np.int64)
    errors, failed, start = [], np.zeros(len(status), bool), 0
    for part in parts:
        for row, failure in sorted(part.failures.items()):
            status[start + row], failed[start + row] = STATUSES.index(failure.status), True
            errors.append(failure.message)
        start += len(part.trials)

    counts = [sum(len(part.trials) for part in own) for _, own in solved]
    cell_of_row = pa.array(np.repeat(np.arange(len(solved)), counts))
    shared = [cell_values(cell, extra) for cell, _ in solved]
    arrays = {
        column.name: pa.array([values[column.name] for values in shared], column.type).take(
            cell_of_row
        )
        for column in cell_columns(extra)
    }
    prefixes = pa.array([row_id_prefix(cell.id) for cell, _ in solved]).take(cell_of_row)
    arrays["trial"] = pa.array(np.concatenate([part.trials for part in parts]), pa.int64())
    arrays["row_id"] = pc.binary_join_element_wise(prefixes, arrays["trial"].cast(pa.string()), "")
    arrays["status"] = pa.array(STATUSES).take(status)
    arrays["error"] = pa.array(errors, pa.string()).take(
        pa.array(np.cumsum(failed) - 1, mask=~failed)
    )
    arrays["allocation_hz"] = _lists([part.results.allocation_hz for part in parts], failed)
    arrays["utilities"] = _lists([part.results.utilities for part in parts], failed)
    for name in measured.keys() & set(stored.names):
        arrays[name] = _numbers(measured[name], failed, stored.field(name).type)
    return pa.Table.from_arrays([arrays[name] for name in stored.names], schema=stored)
