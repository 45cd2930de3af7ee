"""A user's SQL over a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from ..errors import BadInputError
from ..store.manifest import Manifest
from ..store.schema import TABLES, Column, columns
from .database import connect
from .statistics import SUMMARIES, summary_columns
from .summaries import read_summary

BATCH_ROWS = 20_000


def catalogue(manifest: Manifest) -> dict[str, list[Column]]:
    extra = manifest.extra_columns
    stored = {table: columns(table, extra) for table in TABLES}
    return stored | {name: summary_columns(name, extra) for name in SUMMARIES}


def _check_statements(database: duckdb.DuckDBPyConnection, sql: str) -> None:
    """PIVOT arrives as a CREATE of a type in memory, and then a SELECT."""
    kinds = [statement.type for statement in database.extract_statements(sql)]
    if kinds[-1:] != [duckdb.StatementType.SELECT] or {*kinds[:-1]} - {duckdb.StatementType.CREATE}:
        raise BadInputError("a query only reads: give one SELECT statement")


@contextmanager
def run_query(directory: Path, manifest: Manifest, sql: str) -> Iterator[pa.RecordBatchReader]:
    """The answer as a stream, which has to be read inside the block."""
    try:
        with connect(directory, manifest.extra_columns) as database:
            _check_statements(database, sql)
            for name in SUMMARIES:
                if name in sql.lower().replace("runtime_s", "") or "tables" in sql.lower():
                    database.register(name, read_summary(directory, manifest, name))
            reader = database.sql(sql).to_arrow_reader(BATCH_ROWS)
            yield pa.RecordBatchReader.from_batches(reader.schema, _batches(reader))
    except duckdb.Error as error:
        raise BadInputError(f"SQL: {str(error).strip()}") from None


def _batches(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    try:
        yield from reader
    except (OSError, pa.ArrowException) as error:  # How an error in a late row arrives.
        raise BadInputError(f"SQL: {str(error).strip()}") from None
