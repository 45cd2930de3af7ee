"""A user's SQL over a run."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from ..errors import BadInputError
from ..store.manifest import Manifest
from ..store.node_rows import NODES, node_columns, node_schema, read_node_rows
from ..store.schema import TABLES, Column, columns
from .statistics import SUMMARIES, summary_columns
from .summaries import read_summary
from .views import connect

BATCH_ROWS = 20_000


def catalogue(manifest: Manifest) -> dict[str, list[Column]]:
    extra = manifest.extra_columns
    stored = {table: columns(table, extra) for table in TABLES} | {NODES: node_columns(extra)}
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


def _with_nodes_if_needed(
    database: duckdb.DuckDBPyConnection, directory: Path, manifest: Manifest, sql: str
) -> duckdb.DuckDBPyRelation:
    """`nodes` is also a column, so only a failure to find the table tells that it is wanted."""
    try:
        if not re.search(r"show\s+(all\s+)?tables", sql, re.I):
            return database.sql(sql)
    except duckdb.CatalogException as error:
        if f"name {NODES} does not exist" not in str(error).lower():
            raise
    # DuckDB spills a table of its own to disk, so this may be larger than memory.
    wanted = node_schema(manifest)
    parts = (
        batch for part in read_node_rows(directory, manifest, wanted) for batch in part.to_batches()
    )
    database.from_arrow(pa.RecordBatchReader.from_batches(wanted, parts)).create(NODES)
    return database.sql(sql)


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
            reader = _with_nodes_if_needed(database, directory, manifest, sql).to_arrow_reader(
                BATCH_ROWS
            )
            yield pa.RecordBatchReader.from_batches(reader.schema, _batches(reader))
    except duckdb.Error as error:
        raise BadInputError(f"SQL: {str(error).strip()}") from None


def _batches(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    try:
        yield from reader
    except (OSError, pa.ArrowException) as error:  # How an error in a late row arrives.
        raise BadInputError(f"SQL: {str(error).strip()}") from None
