"""This module opens a DuckDB connection that can read a run's shards and touch no other file.

In that connection, `results` and `frontier` are SQL views over the shards, so no rows are loaded
until a query asks for them. `traces` is a view over `results`. The summaries, the report and users'
queries all start from `connect`.
"""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from ..store.backfill import GRID_POINTS_TABLE, all_grid_points, backfill_sql
from ..store.database import open_database
from ..store.inventory import shard_paths
from ..store.manifest import Manifest
from ..store.schema import STORED_TABLES, schema
from ..store.shard import stored_columns
from .traces import TRACES_TABLE, traces_sql

# DuckDB's settings for computing the summaries. Past the memory limit, DuckDB moves its working
# data to disk, which it calls spilling. The memory that is used then does not grow with the run.
SUMMARY_LIMITS = {"memory_limit": "192MB", "threads": "2"}


@contextmanager
def connect(
    directory: Path, manifest: Manifest, limits: dict[str, str] | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Open a database in which `results` and `frontier` are views of the shards that exist now.

    Args:
        directory: The run directory.
        manifest: The run's manifest.
        limits: Settings of DuckDB, such as `SUMMARY_LIMITS`. Give them only for our own queries,
            and never for a user's. With limits, the settings stay open to change, because
            `query_with_memory_fallback` may have to lift a limit. Without, no query can change
            them.
    """
    with (
        tempfile.TemporaryDirectory(prefix="djsc-sql-") as scratch_folder,
        open_database(temp_directory=scratch_folder, **(limits or {})) as database,
    ):
        run_path = _path_for_duckdb(directory.resolve(), Path(scratch_folder))
        allowed_paths = []
        for table in STORED_TABLES:
            paths = shard_paths(run_path, table)
            _create_view(database, manifest, table, paths)
            allowed_paths += [str(path) for path in paths]
            allowed_paths += [_escape_wildcards(path) for path in paths]
        database.execute(f"CREATE VIEW {TRACES_TABLE} AS {traces_sql(manifest.extra_columns)}")
        database.execute("SET allowed_paths = ?::VARCHAR[]", [allowed_paths])
        database.execute("SET enable_external_access = false")
        if not limits:
            database.execute("SET lock_configuration = true")
        yield database


def query_with_memory_fallback(database: duckdb.DuckDBPyConnection, sql: str) -> pa.Table:
    """Run a query, and run it again without the memory limit if it runs out of memory.

    DuckDB cannot spill every kind of query to disk. The limit stays lifted for later queries.
    """
    try:
        return database.sql(sql).to_arrow_table()
    except duckdb.OutOfMemoryException:
        database.execute("SET memory_limit = '1TB'")
        return database.sql(sql).to_arrow_table()


def _create_view(
    database: duckdb.DuckDBPyConnection, manifest: Manifest, table: str, paths: list[Path]
) -> None:
    """Create the view of one table over its shards, and fill in the columns that old ones lack."""
    table_schema = schema(table, manifest.extra_columns)
    if not paths:
        database.register(table, table_schema.empty_table())
        return

    # The shards that have the same columns are read together, by one SELECT.
    paths_by_columns: dict[tuple[str, ...], list[Path]] = defaultdict(list)
    for path in paths:
        paths_by_columns[stored_columns(path)].append(path)

    wanted = table_schema.names
    selects = []
    for present, similar_paths in paths_by_columns.items():
        source = _read_parquet_sql(similar_paths)
        if set(wanted).issubset(present):
            quoted_names = ", ".join(f'"{name}"' for name in wanted)
            selects.append(f"SELECT {quoted_names} FROM {source}")
        else:
            database.register(GRID_POINTS_TABLE, all_grid_points(manifest))
            selects.append(backfill_sql(source, present, wanted))
    database.execute(f"CREATE VIEW {table} AS {' UNION ALL '.join(selects)}")


def _read_parquet_sql(paths: list[Path]) -> str:
    """Return the SQL that reads exactly these Parquet files as one table."""
    files = ", ".join(_sql_string(_escape_wildcards(path)) for path in paths)
    # With Hive partitioning, DuckDB would make a column out of a folder that is named like `a=1`.
    return f"read_parquet([{files}], hive_partitioning = false)"


def _sql_string(text: str) -> str:
    """Return the text as a string constant of SQL."""
    escaped = text.replace("'", "''")
    return f"'{escaped}'"


def _escape_wildcards(path: Path) -> str:
    """Return the path with brackets around `*`, `?` and `[`, which DuckDB takes as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))


def _path_for_duckdb(directory: Path, scratch_folder: Path) -> Path:
    """Return the directory, or a link to it in the scratch folder if DuckDB cannot take its name.

    That is so for a name that is not UTF-8 or not printable, and for one with a backslash on a
    system where the backslash does not separate folders.
    """
    name = str(directory)
    has_plain_backslash = "\\" in name and os.sep != "\\"
    if name.isprintable() and not has_plain_backslash:
        return directory
    link = scratch_folder / "run"
    link.symlink_to(directory)
    return link
