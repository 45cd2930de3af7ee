"""A DuckDB connection that can read a run's shards and touch no other file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ..store.inventory import shard_paths
from ..store.schema import TABLES, schema

# The summaries spill to disk past this, so their memory does not grow with the run.
SUMMARY_LIMITS = {"memory_limit": "192MB", "threads": "2"}


def _literal(path: Path) -> str:
    """DuckDB would read * ? and [ in a path as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))


@contextmanager
def connect(
    directory: Path, extra: tuple[str, ...], limits: dict[str, str] | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """`results` and `frontier` are views of the shards that exist now."""
    with tempfile.TemporaryDirectory(prefix="djsc-sql-") as spill:
        offline = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}
        own = {"temp_directory": spill, "python_enable_replacements": "false"}
        with duckdb.connect(config={**offline, **own, **(limits or {})}) as database:
            database.execute("SET enable_progress_bar = false")
            allowed = []
            for table in TABLES:
                paths = shard_paths(directory.resolve(), table)
                allowed += [*map(str, paths), *map(_literal, paths)]
                if paths:
                    shards = database.read_parquet(
                        list(map(_literal, paths)), hive_partitioning=False
                    )
                    shards.create_view(table)
                else:
                    database.register(table, schema(table, extra).empty_table())
            database.execute("SET allowed_paths = ?::VARCHAR[]", [allowed])
            database.execute("SET enable_external_access = false; SET lock_configuration = true")
            yield database
