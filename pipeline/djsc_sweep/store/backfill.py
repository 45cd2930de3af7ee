"""This module fills in the columns that a shard lacks because it is older than they are.

A run gains columns when a release adds some, or when its spec starts to sweep something new. The
values for the old rows come from two places:

- A column that all rows of a grid point share is taken from the manifest.
- A measure is computed by its own SQL, which is `Measure.for_old_rows`.

Readers fill the columns in as they read, and change no file. A launch rewrites the old shards one
by one, so that they have the columns from then on.
"""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from ..measures import MEASURES
from .manifest import Manifest
from .schema import grid_point_table, schema
from .shard import read_shard, stored_columns

# The query from `backfill_sql` expects `all_grid_points` to be registered under this name.
GRID_POINTS_TABLE = "djsc_grid_points"


def all_grid_points(manifest: Manifest) -> pa.Table:
    """Return a row for each grid point of the run, with the columns that its rows share."""
    grid_points = list(manifest.sweep.grid_points.values())
    return grid_point_table(grid_points, manifest.extra_columns)


def backfill_sql(source: str, present: Sequence[str], wanted: Sequence[str]) -> str:
    """Return a query that selects the wanted columns, and fills in those that are not present.

    Args:
        source: The SQL that names the rows, as it would stand after FROM.
        present: The columns that the rows have.
        wanted: The columns of the answer, in order.
    """
    expressions = {
        measure.column: f"({measure.for_old_rows})::{'BIGINT' if measure.is_count else 'DOUBLE'}"
        for measure in MEASURES.values()
    }
    expressions["power_w"] = "NULL::DOUBLE[]"
    expressions["extras"] = "NULL::MAP(VARCHAR, DOUBLE)"
    expressions["traces"] = "NULL::MAP(VARCHAR, DOUBLE[])"

    from_rows = ["*"]
    from_grid_points = ["cell_id"]
    for name in wanted:
        if name in present:
            continue
        if name in expressions:
            from_rows.append(f"{expressions[name]} AS {name}")
        else:
            from_grid_points.append(name)

    quoted_names = ", ".join(f'"{name}"' for name in wanted)
    return f"""
        SELECT {quoted_names}
        FROM (SELECT {", ".join(from_rows)} FROM {source})
        LEFT JOIN (SELECT {", ".join(from_grid_points)} FROM {GRID_POINTS_TABLE}) USING (cell_id)"""


class ShardReader:
    """Read the shards of one table so that all of them have the run's current columns.

    Attributes:
        schema: The schema of everything that `read` returns. It has the `columns` that were asked
            for, or all columns of the table if none were.
    """

    def __init__(
        self, manifest: Manifest, table: str, columns: Sequence[str] | None = None
    ) -> None:
        self.schema = schema(table, manifest.extra_columns)
        if columns:
            self.schema = pa.schema([self.schema.field(name) for name in columns])
        self._manifest = manifest
        self._grid_points: pa.Table | None = None  # It is built when a shard first needs it.

    def lacks_columns(self, path: Path) -> bool:
        """Return whether some column of `schema` is not stored in the shard at this path."""
        return not set(self.schema.names).issubset(stored_columns(path))

    def read(self, path: Path) -> pa.Table:
        """Return the rows of the shard at this path, in the order in which they are stored."""
        if self.lacks_columns(path):
            rows = self._backfill(read_shard(path))
        else:
            rows = read_shard(path, self.schema.names)
        return rows.cast(self.schema)

    def _backfill(self, rows: pa.Table) -> pa.Table:
        """Return the rows with the columns of `schema`, filling in those that they lack."""
        from .database import open_database  # Only old shards need DuckDB.

        if self._grid_points is None:
            self._grid_points = all_grid_points(self._manifest)
        # A join may change the order of the rows, so they are numbered and sorted back.
        positions = pa.array(range(len(rows)), pa.int64())
        rows = rows.append_column("position_in_shard", positions)
        with open_database() as database:
            database.register("shard", rows)
            database.register(GRID_POINTS_TABLE, self._grid_points)
            sql = backfill_sql("shard", present=rows.column_names, wanted=self.schema.names)
            return database.sql(f"{sql} ORDER BY position_in_shard").to_arrow_table()
