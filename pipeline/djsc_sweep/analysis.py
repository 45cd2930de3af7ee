"""`load`, `query` and `plot`: a run, from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .aggregate.query import catalogue, run_query
from .aggregate.summaries import read_summary
from .errors import BadInputError, suggestion
from .files import user_path
from .store.manifest import Manifest
from .store.node_rows import NODES, node_schema, read_node_rows, row_columns
from .store.reading import open_run, read_rows
from .store.schema import TABLES, as_schema

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Filters = Mapping[str, Any] | list[Any] | None
_ORDER = (
    "experiment",
    "nodes",
    "system_id",
    "solver",
    "alpha",
    "cell_id",
    "trial",
    "point",
    "node",
)


def _matching(name: str, value: Any) -> pc.Expression:
    if value is None:
        return pc.field(name).is_null()
    is_many = isinstance(value, list | tuple | set | range)
    return pc.field(name).isin(list(value)) if is_many else pc.field(name) == value


def _condition(filters: Filters, schema: pa.Schema) -> pc.Expression:
    try:
        wanted = pc.scalar(True)
        if isinstance(filters, Mapping):
            for name, value in filters.items():
                wanted &= _matching(name, value)
        elif filters:
            wanted = pq.filters_to_expression(filters)
        schema.empty_table().filter(wanted)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise BadInputError(f"cannot apply the filters: {str(error).splitlines()[0]}") from None
    return wanted


def _node_rows(
    directory: Path, manifest: Manifest, names: list[str], filters: Filters, wanted: pc.Expression
) -> pa.Table:
    schema, of_rows = node_schema(manifest, names), as_schema(row_columns(manifest.extra_columns))
    early = (
        {k: v for k, v in filters.items() if k in of_rows.names}
        if isinstance(filters, Mapping)
        else {}
    )
    parts = read_node_rows(directory, manifest, schema, _condition(early, of_rows))
    return pa.concat_tables([schema.empty_table(), *(part.filter(wanted) for part in parts)])


def _frame(rows: pa.Table) -> "pd.DataFrame":
    return rows.to_pandas(maps_as_pydicts="lossy")


def load(
    directory: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    table: str = "results",
) -> "pd.DataFrame":
    """One of a run's tables, in an order that depends on nothing but the rows.

    `table` is `results`, `nodes`, `frontier`, `tradeoff`, `runtime` or `comparison`. `filters`
    maps a column to a value or to a list of values, as in `{"solver": "fptas"}`, or is a list of
    conditions as pandas takes them, as in `[("nodes", ">=", 5)]`.
    """
    directory = user_path(directory)
    manifest = open_run(directory)
    if table not in (tables := catalogue(manifest)):
        raise BadInputError(f"there is no table {table!r}; {suggestion(table, tables)}")
    schema = as_schema(tables[table])
    chosen = [columns] if isinstance(columns, str) else list(columns or schema.names)
    for name in (*chosen, *(filters if isinstance(filters, Mapping) else ())):
        if name not in schema.names:
            raise BadInputError(f"there is no column {name!r}; {suggestion(name, schema.names)}")
    wanted = _condition(filters, schema)
    if table not in (*TABLES, NODES):
        return _frame(read_summary(directory, manifest, table).filter(wanted).select(chosen))
    keys = [name for name in _ORDER if name in schema.names]
    needed = [name for name in schema.names if name in (*chosen, *keys) or name in str(wanted)]
    if table == NODES:
        rows = _node_rows(directory, manifest, needed, filters, wanted)
    else:
        rows = read_rows(directory, manifest, table, needed, wanted)
    return _frame(rows.sort_by([(key, "ascending") for key in keys]).select(chosen))


def query(directory: str | os.PathLike[str], sql: str) -> "pd.DataFrame":
    """The answer to one SELECT, in DuckDB's SQL, over the tables that `load` names."""
    directory = user_path(directory)
    with run_query(directory, open_run(directory), sql) as reader:
        rows = reader.read_all()
    # DuckDB's sums of whole numbers arrive as decimals, which pandas would keep as objects.
    plain = [f.with_type(pa.float64()) if pa.types.is_decimal(f.type) else f for f in rows.schema]
    return _frame(
        pa.Table.from_arrays(
            [c.cast(f.type) for c, f in zip(rows.columns, plain, strict=True)], rows.column_names
        )
    )


def plot(
    directory: str | os.PathLike[str],
    x: str,
    y: str,
    ax: "Axes | None" = None,
    *,
    filters: Mapping[str, Any] | None = None,
    **figure: Any,
) -> "Axes":
    """Draw a figure of the report, and return its axes.

    The keywords are those of a spec's `[[figure]]`. Every other axis of the grid gives more lines,
    unless `filters` holds it at some values, as in `{"nodes": 10}`. Without `ax`, the figure is
    one IEEE column wide, and `ax.figure.savefig("a.pdf")` embeds its fonts as IEEE asks.
    """
    from .report.one_figure import draw_one

    return draw_one(user_path(directory), {"x": x, "y": y, **figure}, filters or {}, ax)
