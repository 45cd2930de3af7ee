"""A user's SQL over a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from ..errors import BadInputError
from ..store.manifest import Manifest
from ..store.schema import TABLES, Column, columns
from .statistics import SUMMARIES, summary_columns
from .summaries import read_summary
from .views import connect

BATCH_ROWS = 20_000


def catalogue(manifest: Manifest) -> dict[str, list[Column]]:
    extra = manifest.extra_columns
    stored = {table: columns(table, extra) for table in TABLES}
    return stored | {name: summary_columns(name, extra) for name in SUMMARIES}


def _only_reads(database: duckdb.DuckDBPyConnection, sql: str) -> bool:
    """DuckDB may write any file that it may read, and a statement's type does not tell if it will:
    a SELECT can hold a COPY in its WITH clause, and anything with a PIVOT has the type MULTI."""
    if len(database.extract_statements(sql)) != 1:
        return False
    text = bytearray(sql.encode())  # Tokens are placed by byte.
    for start, kind in duckdb.tokenize(sql):
        if kind == duckdb.token_type.keyword and text[start : start + 4].upper() == b"COPY":
            return False
        if text[start] == ord(";"):
            text[start] = ord(" ")
    try:
        database.extract_statements(f"FROM ({text.decode()}\n)")
    except duckdb.ParserException:
        return False
    return True


@contextmanager
def run_query(directory: Path, manifest: Manifest, sql: str) -> Iterator[pa.RecordBatchReader]:
    """The answer as a stream, which has to be read inside the block."""
    if sql != sql.encode(errors="replace").decode():
        raise BadInputError("SQL: the query is not UTF-8")
    try:
        with connect(directory, manifest) as database:
            if not _only_reads(database, sql):
                raise BadInputError("a query only reads: give one SELECT statement")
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
