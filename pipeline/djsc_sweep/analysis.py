"""Read a run from Python, with the public functions `load`, `query` and `plot`.

`load` returns one table of the run, `query` answers SQL over all its tables, and `plot` draws a
figure.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .aggregate.query import columns_by_table, read_traces, run_query
from .aggregate.summaries import read_summary
from .aggregate.traces import TRACES_TABLE
from .errors import BadInputError, did_you_mean
from .files import user_path
from .store.manifest import Manifest
from .store.node_rows import NODES_TABLE, columns_from_results, node_schema, read_node_rows
from .store.reading import open_run, read_rows
from .store.schema import STORED_TABLES, as_schema

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A column, an operator and a value, such as ("nodes", ">=", 5).
Comparison = tuple[str, str, object]
# The forms in which `load` takes its filters:
# - a mapping from a column to the value, or the values, that it must have;
# - a list of comparisons, which must all hold;
# - a list of such lists, of which at least one must hold.
Filters = Mapping[str, object] | list[Comparison] | list[list[Comparison]] | None

# `load` sorts the rows by those of these columns that the table has. The order of the rows then
# does not depend on the order in which they were computed.
_SORT_COLUMNS = (
    "experiment",
    "nodes",
    "system_id",
    "solver",
    "alpha",
    "cell_id",
    "trial",
    "point",
    "node",
    "name",
    "step",
)


def load(
    directory: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    table: str = "results",
) -> "pd.DataFrame":
    """Return one table of a run as a DataFrame.

    The order of the rows depends only on their values, and not on how the run was computed.

    Args:
        directory: The run directory.
        columns: The columns to return. By default, all are returned.
        filters: The rows to return. This maps a column to a value or to a list of values, as in
            `{"solver": "fptas"}`. It can also be a list of conditions as `pandas.read_parquet`
            takes them, as in `[("nodes", ">=", 5)]`.
        table: One of `results`, `nodes`, `frontier`, `traces`, `tradeoff`, `runtime` and
            `comparison`.
    """
    directory = user_path(directory)
    manifest = open_run(directory)
    schema = _schema_of_table(manifest, table)

    requested_columns = [columns] if isinstance(columns, str) else list(columns or schema.names)
    _check_columns_exist(requested_columns, schema)
    if isinstance(filters, Mapping):
        _check_columns_exist(filters.keys(), schema)
    row_filter = _filter_expression(filters, schema)

    is_summary = table not in (*STORED_TABLES, NODES_TABLE, TRACES_TABLE)
    if is_summary:
        rows = read_summary(directory, manifest, table).filter(row_filter)
        return _to_data_frame(rows.select(requested_columns))

    sort_columns = [name for name in _SORT_COLUMNS if name in schema.names]
    columns_to_read = _columns_to_read(schema, [*requested_columns, *sort_columns], row_filter)
    if table == NODES_TABLE:
        rows = _read_nodes_table(directory, manifest, columns_to_read, filters, row_filter)
    elif table == TRACES_TABLE:
        rows = read_traces(directory, manifest, columns_to_read, row_filter)
    else:
        rows = read_rows(directory, manifest, table, columns_to_read, row_filter)
    rows = rows.sort_by([(name, "ascending") for name in sort_columns])
    return _to_data_frame(rows.select(requested_columns))


def query(directory: str | os.PathLike[str], sql: str) -> "pd.DataFrame":
    """Run one SELECT statement over the tables of a run, and return the answer as a DataFrame.

    The statement is in DuckDB's SQL. The tables have the same names as in `load`.
    """
    directory = user_path(directory)
    manifest = open_run(directory)
    with run_query(directory, manifest, sql) as reader:
        rows = reader.read_all()
    return _to_data_frame(_decimals_to_floats(rows))


def plot(
    directory: str | os.PathLike[str],
    x: str,
    y: str,
    ax: "Axes | None" = None,
    *,
    filters: Mapping[str, object] | None = None,
    **figure: object,
) -> "Axes":
    """Draw one figure of a run as the report would, and return its Matplotlib axes.

    Args:
        directory: The run directory.
        x: What the horizontal axis shows, as in a spec's `[[figure]]`. With "step", the figure
            shows the mean of the trace `y`.
        y: What the vertical axis shows, as in a spec's `[[figure]]`.
        ax: The axes to draw on. Without them, a new figure is made that is one IEEE column wide.
            In both cases, the figure's `savefig("a.pdf")` embeds the fonts as IEEE asks.
        filters: Every other axis of the sweep's grid gives more lines, unless this holds the axis
            at some values, as in `{"nodes": 10}`.
        **figure: The other keys of a spec's `[[figure]]`.

    Raises:
        BadInputError: A name or a label does not suit the run, or there is nothing to draw.
    """
    # Matplotlib is slow to import, and `load` and `query` do not need it.
    from .report.one_figure import draw_one_figure

    if not isinstance(filters, Mapping | None):
        raise BadInputError('the `filters` of a figure must be a dict, such as {"nodes": 10}')
    figure_keys = {"x": x, "y": y, **figure}
    return draw_one_figure(user_path(directory), figure_keys, filters or {}, ax)


def _schema_of_table(manifest: Manifest, table: str) -> pa.Schema:
    """Return the schema of a table, or raise `BadInputError` if the run has no such table."""
    tables = columns_by_table(manifest)
    if table not in tables:
        raise BadInputError(f"there is no table {table!r}; {did_you_mean(table, tables)}")
    return as_schema(tables[table])


def _check_columns_exist(names: Iterable[str], schema: pa.Schema) -> None:
    """Raise `BadInputError` if one of the names is not a column of the schema."""
    for name in names:
        if name not in schema.names:
            advice = did_you_mean(str(name), schema.names)
            raise BadInputError(f"there is no column {name!r}; {advice}")


def _column_matches(name: str, value: object) -> pc.Expression:
    """Return the condition that a column has this value, or one of them if there are several."""
    column = pc.field(name)
    if value is None:
        return column.is_null()
    if isinstance(value, list | tuple | set | range):
        return column.isin(list(value))
    return column == value


def _filter_expression(filters: Filters, schema: pa.Schema) -> pc.Expression:
    """Turn the user's filters into one Arrow expression, which is true for the rows to keep.

    Raise `BadInputError` if the filters cannot be applied to a table of this schema.
    """
    try:
        expression = pc.scalar(True)
        if isinstance(filters, Mapping):
            for name, value in filters.items():
                expression &= _column_matches(name, value)
        elif filters:
            expression = pq.filters_to_expression(filters)
        # Arrow checks names and types only when it applies an expression, so try it on no rows.
        schema.empty_table().filter(expression)
    except (pa.ArrowException, TypeError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise BadInputError(f"cannot apply the filters: {reason}") from None
    return expression


def _columns_to_read(schema: pa.Schema, needed: list[str], row_filter: pc.Expression) -> list[str]:
    """Return the `needed` columns and those that the filter looks at, in the schema's order.

    The filter's columns are found by searching its text for their names. That can find a column
    too many, which does no harm.
    """
    filter_text = str(row_filter)
    return [name for name in schema.names if name in needed or name in filter_text]


def _read_nodes_table(
    directory: Path,
    manifest: Manifest,
    columns: list[str],
    filters: Filters,
    row_filter: pc.Expression,
) -> pa.Table:
    """Return the rows of the table `nodes` that pass `row_filter`, the expression of `filters`.

    This table is not stored, but is built from the rows of `results`. To save work, the filters on
    columns that come from `results` are applied before the building as well.
    """
    schema = node_schema(manifest, columns)
    results_schema = as_schema(columns_from_results(manifest.extra_columns))
    filters_on_results = {}
    if isinstance(filters, Mapping):
        filters_on_results = {
            name: value for name, value in filters.items() if name in results_schema.names
        }
    results_filter = _filter_expression(filters_on_results, results_schema)

    pieces = read_node_rows(directory, manifest, schema, results_filter)
    filtered_pieces = [piece.filter(row_filter) for piece in pieces]
    return pa.concat_tables([schema.empty_table(), *filtered_pieces])


def _decimals_to_floats(rows: pa.Table) -> pa.Table:
    """Convert each column of decimals to floats.

    DuckDB's sums of whole numbers arrive as decimals, which pandas would keep as Python objects.
    """
    columns = [
        column.cast(pa.float64()) if pa.types.is_decimal(column.type) else column
        for column in rows.columns
    ]
    return pa.Table.from_arrays(columns, rows.column_names)


def _to_data_frame(rows: pa.Table) -> "pd.DataFrame":
    """Convert an Arrow table to a DataFrame, in which a map such as `extras` becomes a dict."""
    return rows.to_pandas(maps_as_pydicts="lossy")
