"""A run's rows, for those who only read."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import BadInputError, suggestion
from ..files import user_path
from .growth import ShardReader
from .inventory import shard_paths, take_inventory
from .manifest import Manifest, read_manifest
from .schema import TABLES, schema

if TYPE_CHECKING:
    import pandas as pd


def open_run(directory: Path) -> Manifest:
    """The manifest of a run whose shards are all whole. An unfinished run gets a warning."""
    manifest = read_manifest(directory)
    found = take_inventory(directory, manifest.sweep)
    for name, fault in found.faults.items():
        if (directory / name).exists() and fault != "is missing":
            raise BadInputError(f"{directory / name} {fault}; launch the sweep again to mend it")
    if found.rows < (total := manifest.sweep.rows()):
        lost = "".join(f" {name} {fault}." for name, fault in found.faults.items())
        logging.getLogger("djsc_sweep").warning(
            f"{directory} is not finished: it holds {found.rows:,} of {total:,} rows.{lost}"
        )
    return manifest


def read_rows(
    directory: Path, manifest: Manifest, table: str, columns: list[str] | None, wanted: Any
) -> pa.Table:
    """`columns` must include those that `wanted` looks at."""
    reader = ShardReader(manifest, table, columns)
    parts = (reader.read(path).filter(wanted) for path in shard_paths(directory, table))
    return pa.concat_tables([reader.schema.empty_table(), *parts])


def _matching(name: str, value: Any) -> pc.Expression:
    if value is None:
        return pc.field(name).is_null()
    is_many = isinstance(value, list | tuple | set | range)
    return pc.field(name).isin(list(value)) if is_many else pc.field(name) == value


def load(
    directory: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    filters: Mapping[str, Any] | list[Any] | None = None,
    table: str = "results",
) -> "pd.DataFrame":
    """A run's `results` or `frontier` rows, in an order that depends on nothing but the rows.

    `filters` maps a column to a value or to a list of values, as in `{"solver": "fptas"}`, or is
    a list of conditions as pandas takes them, as in `[("nodes", ">=", 5)]`.
    """
    import pyarrow.parquet

    if table not in TABLES:
        raise BadInputError(f"there is no table {table!r}; {suggestion(table, TABLES)}")
    directory = user_path(directory)
    manifest = open_run(directory)
    known = schema(table, manifest.extra_columns).names
    chosen = [columns] if isinstance(columns, str) else list(columns or known)
    for name in (*chosen, *(filters if isinstance(filters, Mapping) else ())):
        if name not in known:
            raise BadInputError(f"there is no column {name!r}; {suggestion(name, known)}")
    keys = ["experiment", "nodes", "system_id", "solver", "alpha", "cell_id", "trial"]
    if table == "frontier":
        keys.append("point")
    try:
        wanted = pc.scalar(True)
        if isinstance(filters, Mapping):
            for name, value in filters.items():
                wanted &= _matching(name, value)
        elif filters:
            wanted = pyarrow.parquet.filters_to_expression(filters)
        schema(table, manifest.extra_columns).empty_table().filter(wanted)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise BadInputError(f"cannot apply the filters: {str(error).splitlines()[0]}") from None
    looked_at = [name for name in known if name in str(wanted)]
    rows = read_rows(directory, manifest, table, list({*chosen, *keys, *looked_at}), wanted)
    return rows.sort_by([(key, "ascending") for key in keys]).select(chosen).to_pandas()
