"""A DuckDB connection that can read a run's shards and touch no other file."""

import json
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from ..store.backfill import CELLS, all_grid_points, grown_sql
from ..store.database import open_database
from ..store.inventory import shard_paths
from ..store.manifest import Manifest
from ..store.schema import TABLES, schema
from ..store.shard import stored_columns

# The summaries spill to disk past this, so their memory does not grow with the run.
SUMMARY_LIMITS = {"memory_limit": "192MB", "threads": "2"}


def _literal(path: Path) -> str:
    """DuckDB would read * ? and [ in a path as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))


def _nameable(directory: Path, scratch: Path) -> Path:
    """The directory, or a link to it if DuckDB cannot take its name: it is not UTF-8, say."""
    if str(directory).isprintable() and (os.sep == "\\" or "\\" not in str(directory)):
        return directory
    (scratch / "run").symlink_to(directory)
    return scratch / "run"


def _create_view(
    database: duckdb.DuckDBPyConnection, manifest: Manifest, table: str, paths: list[Path]
) -> None:
    """Shards that lack some of the run's columns get them on the way."""
    wanted, parts = schema(table, manifest.extra_columns), []
    if not paths:
        database.register(table, wanted.empty_table())
        return
    alike = defaultdict(list)
    for path in paths:
        alike[stored_columns(path)].append("'" + _literal(path).replace("'", "''") + "'")
    for present, files in alike.items():
        source = f"read_parquet([{', '.join(files)}], hive_partitioning = false)"
        if {*wanted.names} <= {*present}:
            parts.append(f"SELECT {', '.join(map(json.dumps, wanted.names))} FROM {source}")
        else:
            database.register(CELLS, all_grid_points(manifest))
            parts.append(grown_sql(source, present, wanted.names))
    database.execute(f"CREATE VIEW {table} AS {' UNION ALL '.join(parts)}")


@contextmanager
def connect(
    directory: Path, manifest: Manifest, limits: dict[str, str] | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """`results` and `frontier` are views of the shards that exist now."""
    with (
        tempfile.TemporaryDirectory(prefix="djsc-sql-") as spill,
        open_database(temp_directory=spill, **(limits or {})) as database,
    ):
        allowed, directory = [], _nameable(directory.resolve(), Path(spill))
        for table in TABLES:
            paths = shard_paths(directory, table)
            allowed += [*map(str, paths), *map(_literal, paths)]
            _create_view(database, manifest, table, paths)
        database.execute("SET allowed_paths = ?::VARCHAR[]", [allowed])
        database.execute("SET enable_external_access = false")
        if not limits:  # Only our own queries have limits, and they may have to lift them.
            database.execute("SET lock_configuration = true")
        yield database


def answer_in_any_case(database: duckdb.DuckDBPyConnection, sql: str) -> pa.Table:
    """Not every plan can spill. One that cannot gets the memory that it needs."""
    try:
        return database.sql(sql).to_arrow_table()
    except duckdb.OutOfMemoryException:
        database.execute("SET memory_limit = '1TB'")
        return database.sql(sql).to_arrow_table()
