"""Rows that were stored before one of the run's columns existed.

A column that all rows of a cell share is filled from the manifest, and a measure from its own
SQL. Readers do that as they go. A launch does it for good, shard by shard.
"""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ..measures import MEASURES
from .manifest import Manifest
from .schema import grid_point_table, schema
from .shard import read_shard, stored_columns

CELLS = "djsc_cells"  # The name under which `grown_sql` expects `all_grid_points`.


def all_grid_points(manifest: Manifest) -> pa.Table:
    return grid_point_table(list(manifest.sweep.grid_points.values()), manifest.extra_columns)


def grown_sql(source: str, present: Sequence[str], wanted: Sequence[str]) -> str:
    """A query for the columns `wanted` from rows that have those `present`."""
    backfill = {m.column: f"({m.for_old_rows})::DOUBLE" for m in MEASURES.values()}
    backfill["extras"] = "NULL::MAP(VARCHAR, DOUBLE)"
    absent = [name for name in wanted if name not in present]
    measured = "".join(f", {backfill[n]} AS {n}" for n in absent if n in backfill)
    shared = "".join(f", {name}" for name in absent if name not in backfill)
    return f"""
        SELECT {", ".join(f'"{name}"' for name in wanted)}
        FROM (SELECT *{measured} FROM {source})
        LEFT JOIN (SELECT cell_id{shared} FROM {CELLS}) USING (cell_id)"""


class ShardReader:
    """Reads one table's shards with the run's present columns."""

    def __init__(
        self, manifest: Manifest, table: str, columns: Sequence[str] | None = None
    ) -> None:
        whole = schema(table, manifest.extra_columns)
        self.schema = pa.schema(map(whole.field, columns)) if columns else whole
        self._manifest = manifest
        self._cells: pa.Table | None = None

    def read(self, path: Path) -> pa.Table:
        if {*self.schema.names} <= {*stored_columns(path)}:
            return read_shard(path, self.schema.names).cast(self.schema)
        from .database import open_database

        if self._cells is None:
            self._cells = all_grid_points(self._manifest)
        rows = read_shard(path)
        rows = rows.append_column("place", pa.array(range(len(rows)), pa.int64()))
        with open_database() as database:
            database.register("shard", rows)
            database.register(CELLS, self._cells)
            sql = grown_sql("shard", rows.column_names, self.schema.names)
            return database.sql(f"{sql} ORDER BY place").to_arrow_table().cast(self.schema)
