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

from djsc_kernel.backend import shorten_signature

from .aggregate.query import columns_by_table, read_traces, run_query
from .aggregate.summaries import read_summary
from .aggregate.traces import TRACES_TABLE
from .errors import BadInputError, did_you_mean
from .files import user_path
from .spec.document import Figure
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
    """Return one table of a run as a pandas DataFrame.

    You can read a run while a launch is still writing to it. You then get the rows that are
    finished so far, and a warning.

    Parameters
    ----------
    directory : str, path or LaunchResult
        The directory of the run, or the result of `launch`.
    columns : list of str, optional
        The names of the columns to return, in this order. By default all columns are returned. The
        command ``djsc-sweep query DIRECTORY`` lists the columns with their meanings and units.
    filters : dict or list of tuple, optional
        The rows to return. A dict maps a column to the value that it must have, or to a list of
        allowed values, as in ``{"solver": "exact", "nodes": [2, 4]}``. The value None selects the
        rows in which the column is empty. A list holds conditions that must all be true, in the
        form that ``pandas.read_parquet`` takes, as in ``[("nodes", ">=", 5)]``. By default all rows
        are returned.
    table : str, default "results"
        The name of the table. A *grid point* is one combination of the values that the spec sweeps,
        including the solver.

        - ``"results"`` has a row for each trial of each grid point.
        - ``"nodes"`` has a row for each node of each row of ``results``.
        - ``"frontier"`` has a row for each point of each trial's efficiency–fairness frontier.
        - ``"traces"`` has a row for each step of each sequence that a solver of your own returned.
        - ``"tradeoff"`` has the means and the outage of each grid point.
        - ``"runtime"`` has the mean and some quantiles of the runtime of each grid point.
        - ``"comparison"`` compares each grid point with the optimum and with the baseline solver.

    Returns
    -------
    pandas.DataFrame
        The chosen rows and columns. Bandwidths are in Hz, rates are in bit/s, times are in seconds,
        and a share such as ``gap`` is 0.05 for 5 %. An entry of ``allocation_hz`` or ``utilities``
        is an array of shape (N,) for N nodes. The order of the rows does not depend on the order in
        which they were computed.

    Raises
    ------
    BadInputError
        If the directory is not a run, if one of its files is damaged, if the table or a column does
        not exist, or if a filter does not suit its column.

    Examples
    --------
    >>> from djsc_sweep import launch, load
    >>> spec = {"trials": 3, "grid": {"nodes": [2, 4], "solver": ["exact", "equal"]}}
    >>> run = launch(spec, "runs/to-load", workers=0, report=False)
    >>> load(run, ["trial", "status"], filters={"solver": "exact", "nodes": 4})
       trial   status
    0      0  optimal
    1      1  optimal
    2      2  optimal

    The table ``nodes`` shows what each node gets. Here two nodes share 10 MHz equally.

    >>> one_solve = {"solver": "equal", "nodes": 2, "trial": 0}
    >>> load(run, ["node", "bandwidth_hz"], filters=one_solve, table="nodes")
       node  bandwidth_hz
    0     0     5000000.0
    1     1     5000000.0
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
    """Answer an SQL query about a run, and return the answer as a pandas DataFrame.

    Use this function instead of `load` to group or join rows, or if a table is too large for the
    memory. Only the answer has to fit into the memory.

    Parameters
    ----------
    directory : str, path or LaunchResult
        The directory of the run, or the result of `launch`.
    sql : str
        One ``SELECT`` statement in the SQL of DuckDB. It can use the tables ``results``, ``nodes``,
        ``frontier``, ``traces``, ``tradeoff``, ``runtime`` and ``comparison``, which `load`
        describes. It cannot write anything, and it cannot read other files.

    Returns
    -------
    pandas.DataFrame
        The rows of the answer, in the same units as in `load`. Their order is fixed only if the
        statement has ``ORDER BY``.

    Raises
    ------
    BadInputError
        If the directory is not a run, if one of its files is damaged, or if the statement is not
        valid, tries to write, or fails.

    Examples
    --------
    Find the mean bandwidth of a node in MHz, for each size of the network.

    >>> from djsc_sweep import launch, query
    >>> spec = {"trials": 3, "grid": {"nodes": [2, 4], "solver": "exact"}}
    >>> run = launch(spec, "runs/to-query", workers=0, report=False)
    >>> sql = "SELECT nodes, avg(bandwidth_hz) / 1e6 AS mhz FROM nodes GROUP BY ALL ORDER BY nodes"
    >>> query(run, sql).round(2)
       nodes  mhz
    0      2  5.0
    1      4  2.5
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
    """Draw one figure of a run in the style of the report, and return its Matplotlib axes.

    In the usual figure, each point is a mean over the trials, and the band around a line is the
    95 % confidence interval of that mean. A runtime is drawn as its median instead, with a band up
    to the 95th percentile. An *axis of the grid* is a key for which the spec lists several values.
    Nothing is averaged across such an axis, so each of its values gets its own point or line.

    A *measure* is a column that describes the outcome of a solve, such as ``sum_rate_bps``.

    Parameters
    ----------
    directory : str, path or LaunchResult
        The directory of the run, or the result of `launch`.
    x : str
        What the horizontal axis shows. It is an axis of the grid, such as ``"nodes"``, or a measure
        as for ``y``. It can also be ``"1/epsilon"``, or ``"step"`` for the steps of a trace.
    y : str
        What the vertical axis shows. It is a measure of the table ``results``, such as
        ``"sum_rate_bps"`` or ``"gap"``, or it is ``"runtime"`` or ``"outage"``. It can also be the
        name of a number or a trace that a solver of your own returns. With ``"cdf"``, the figure
        shows the cumulative distribution of ``x``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made, which is 3.5 inches wide like one
        column of an IEEE paper.
    filters : dict, optional
        The part of the run to draw. It maps an axis of the grid to a value or to a list of values,
        as in ``{"nodes": 10}``. The keys ``"experiment"`` and ``"service"`` work too. If the run
        has several experiments, the filters must leave only one of them.
    series : str or list of str, optional
        Pass ``"service"`` to draw a line for each service. You can also name axes of the grid, as
        in a spec's ``[[figure]]``, but their values get separate lines even without this.
    along : str, optional
        The axis of the grid that changes along a line, if both ``x`` and ``y`` are measures. By
        default it is ``"alpha"`` if the spec sweeps α, and otherwise usually the first numeric
        axis.
    over : {"trials", "nodes"}, default "trials"
        Whether ``x`` and ``y`` describe whole trials or single nodes. With ``"nodes"``, they are
        columns of the table ``nodes``.
    x_scale : {"linear", "log"}, optional
        The scale of the horizontal axis. By default it is logarithmic for an axis of the grid or a
        runtime whose values span a factor of 30 or more, unless the values are in decibels.
    y_scale : {"linear", "log"}, optional
        The scale of the vertical axis. By default it is logarithmic only for a runtime.
    x_label : str, optional
        Your own label for the horizontal axis. If it names a unit, as ``"Bandwidth (kHz)"`` does,
        the values are drawn in that unit. Otherwise a suitable unit is added to the label.
    y_label : str, optional
        Your own label for the vertical axis. A unit in it is treated as in ``x_label``.
    labels : dict, optional
        Your own texts for the legend. It maps the name of a solver or of a line to its text, as in
        ``{"exact": "Optimum"}``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the figure, which you can change further. Save the figure with
        ``ax.figure.savefig("figure.pdf")``, which embeds the fonts as IEEE requires.

    Raises
    ------
    BadInputError
        If the directory is not a run, if a name, a filter or a label does not suit the run, or if
        no row has a value to draw.

    Examples
    --------
    >>> from djsc_sweep import launch, plot
    >>> spec = {"trials": 10, "grid": {"nodes": [2, 4, 8], "solver": ["exact", "equal"]}}
    >>> run = launch(spec, "runs/to-plot", workers=0, report=False)
    >>> ax = plot(run, x="nodes", y="sum_rate_bps", labels={"exact": "Optimum"})
    >>> ax.get_ylabel()
    'Sum rate (Mbit/s)'
    >>> ax.figure.savefig("sum-rate.pdf")
    """
    # Matplotlib is slow to import, and `load` and `query` do not need it.
    from .report.one_figure import draw_one_figure

    if not isinstance(filters, Mapping | None):
        raise BadInputError('the `filters` of a figure must be a dict, such as {"nodes": 10}')
    figure_keys = {"x": x, "y": y, **figure}
    return draw_one_figure(user_path(directory), figure_keys, filters or {}, ax)


shorten_signature(plot, {name: field.default for name, field in Figure.model_fields.items()})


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
