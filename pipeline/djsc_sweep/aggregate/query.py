"""This module runs a user's SQL query over the tables of a run.

The command `query`, the function `djsc_sweep.query` and the report all come through `run_query`.
A query may only read. The summaries and the table `nodes` can take long to compute, so they are
added to the database only if the query seems to need them.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import BadInputError
from ..store.manifest import Manifest
from ..store.node_rows import NODES_TABLE, node_columns, node_schema, read_node_rows
from ..store.schema import STORED_TABLES, Column, as_schema, columns, grid_point_columns
from .statistics import SUMMARIES, summary_columns
from .summaries import read_summary
from .traces import TRACES_TABLE, trace_columns
from .views import connect

BATCH_ROWS = 20_000  # An answer is streamed in pieces of at most this many rows.

# The columns by which a reader most easily knows a row, with the most useful first.
_MAIN_KEYS = ("solver", "experiment", "nodes", "alpha", "p")
# The columns that tell the rows of one grid point apart.
_KEYS_WITHIN_GRID_POINT = ("trial", "point", "node", "name", "service", "step")
# These columns tell grid points apart too, but their values mean nothing to a reader.
_IDENTIFIERS = ("system_id", "cell_id", "solver_digest")


def columns_by_table(manifest: Manifest) -> dict[str, list[Column]]:
    """Return the columns of every table that a query can use, by the name of the table."""
    extra = manifest.extra_columns
    tables = {table: columns(table, extra) for table in STORED_TABLES}
    tables[NODES_TABLE] = node_columns(extra)
    tables[TRACES_TABLE] = trace_columns(extra)
    for name in SUMMARIES:
        tables[name] = summary_columns(name, extra)
    return tables


def key_column_names(manifest: Manifest) -> list[str]:
    """Return the columns that can tell a reader which row is which, with the most useful first."""
    described_by = [column.name for column in grid_point_columns(manifest.extra_columns)]
    names = dict.fromkeys([*_MAIN_KEYS, *_KEYS_WITHIN_GRID_POINT, *described_by])
    return [name for name in names if name not in _IDENTIFIERS]


@contextmanager
def run_query(directory: Path, manifest: Manifest, sql: str) -> Iterator[pa.RecordBatchReader]:
    """Run one SELECT statement, and provide its answer as a stream.

    The stream has to be read inside the `with` statement, since the database is closed after it.

    Raises:
        BadInputError: The SQL is invalid, could write, or fails. A failure in a late row is raised
            only when the stream gets to that row.
    """
    is_utf8 = sql == sql.encode(errors="replace").decode()
    if not is_utf8:
        raise BadInputError("SQL: the query is not UTF-8")
    try:
        with connect(directory, manifest) as database:
            if not _only_reads(database, sql):
                raise BadInputError("a query only reads: give one SELECT statement")
            for name in _summaries_mentioned(sql):
                database.register(name, read_summary(directory, manifest, name))
            relation = _prepare_query(database, directory, manifest, sql)
            reader = relation.to_arrow_reader(BATCH_ROWS)
            yield pa.RecordBatchReader.from_batches(reader.schema, _read_batches(reader))
    except duckdb.Error as error:
        raise _sql_error(error) from None


def read_traces(
    directory: Path, manifest: Manifest, names: list[str], wanted: pc.Expression
) -> pa.Table:
    """Return the rows of the table `traces` that meet a condition, in no particular order.

    `names` are the columns to read. They must include those that `wanted` uses.
    """
    full_schema = as_schema(trace_columns(manifest.extra_columns))
    schema = pa.schema([full_schema.field(name) for name in names])
    quoted_names = ", ".join(f'"{name}"' for name in names)
    with connect(directory, manifest) as database:
        relation = database.sql(f"SELECT {quoted_names} FROM {TRACES_TABLE}")
        batches = relation.to_arrow_reader(BATCH_ROWS)
        pieces = [pa.table(batch).cast(schema).filter(wanted) for batch in batches]
    return pa.concat_tables([schema.empty_table(), *pieces])


def _only_reads(database: duckdb.DuckDBPyConnection, sql: str) -> bool:
    """Return whether the SQL is a single statement that cannot write anything.

    DuckDB may write to any file that it may read, which includes the shards. The type of a
    statement does not tell whether it writes: a SELECT can hold a COPY in its WITH clause, and
    anything with a PIVOT has the type MULTI. So we accept a statement if it does not have the
    keyword COPY and would be valid as a subquery.
    """
    if len(database.extract_statements(sql)) != 1:
        return False

    sql_bytes = bytearray(sql.encode())  # DuckDB gives the position of a token in bytes.
    for start, token_type in duckdb.tokenize(sql):
        is_keyword = token_type == duckdb.token_type.keyword
        if is_keyword and sql_bytes[start : start + len(b"COPY")].upper() == b"COPY":
            return False
        if sql_bytes[start] == ord(";"):  # A statement may end with one, but a subquery may not.
            sql_bytes[start] = ord(" ")

    try:
        # The line break keeps a comment at the end from hiding the closing parenthesis.
        database.extract_statements(f"FROM ({sql_bytes.decode()}\n)")
    except duckdb.ParserException:
        return False
    return True


def _summaries_mentioned(sql: str) -> list[str]:
    """Return the summaries that the query may use, judging by its text alone."""
    text = sql.lower()
    if "tables" in text:  # A query such as SHOW TABLES has to see all of them.
        return list(SUMMARIES)
    text = text.replace("runtime_s", "")  # This is a column, and not the summary `runtime`.
    return [name for name in SUMMARIES if name in text]


def _prepare_query(
    database: duckdb.DuckDBPyConnection, directory: Path, manifest: Manifest, sql: str
) -> duckdb.DuckDBPyRelation:
    """Hand the query to DuckDB, and create the table `nodes` if the query needs it.

    `nodes` is also the name of a column, so the text does not tell whether the table is needed.
    The query is therefore tried without the table first, unless it asks for the list of tables.
    """
    lists_tables = re.search(r"show\s+(all\s+)?tables", sql, re.IGNORECASE)
    if not lists_tables:
        try:
            return database.sql(sql)
        except duckdb.CatalogException as error:
            if f"name {NODES_TABLE} does not exist" not in str(error).lower():
                raise
    _create_nodes_table(database, directory, manifest)
    return database.sql(sql)


def _create_nodes_table(
    database: duckdb.DuckDBPyConnection, directory: Path, manifest: Manifest
) -> None:
    """Stream the rows of `nodes` into a table of the database.

    DuckDB moves a table of its own to disk when needed, so `nodes` may be larger than memory.
    """
    schema = node_schema(manifest)
    pieces = read_node_rows(directory, manifest, schema)
    batches = (batch for piece in pieces for batch in piece.to_batches())
    stream = pa.RecordBatchReader.from_batches(schema, batches)
    database.from_arrow(stream).create(NODES_TABLE)


def _read_batches(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    """Yield the pieces of an answer, and raise BadInputError if the query fails on the way."""
    try:
        yield from reader
    except (OSError, pa.ArrowException) as error:
        # An error in a late row arrives through Arrow, and not as an error of DuckDB.
        raise _sql_error(error) from None


def _sql_error(error: Exception) -> BadInputError:
    return BadInputError(f"SQL: {str(error).strip()}")
