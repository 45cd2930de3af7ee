"""The columns of the stored tables. Every shard is written with an explicit schema."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from djsc_kernel.batch import STATUS_NAMES
from djsc_kernel.parameters import PER_NODE, SHARED

from ..measures import MEASURES
from ..spec.distributions import Distribution, argument_unit
from ..spec.sweep import Cell

FAILED = ("error", "timeout", "crashed")
STATUSES = (*STATUS_NAMES, "infeasible", *FAILED)
TABLES = ("results", "frontier")

FLOAT, INT, TEXT, FLAG = pa.float64(), pa.int64(), pa.string(), pa.bool_()


class Column(NamedTuple):
    name: str
    type: pa.DataType
    unit: str
    meaning: str


_ROW = [
    Column("row_id", TEXT, "", "The cell and the trial: a stable function of the row's inputs"),
    Column("trial", INT, "", "Monte Carlo trial, from 0"),
]
_SYSTEM = [
    Column("link_budget", TEXT, "", "Link budget"),
    *(Column(name, FLOAT, p.unit, p.meaning) for name, p in {**SHARED, **PER_NODE}.items()),
    Column("node_table", TEXT, "", "Node table"),
]
_SOLVER = [
    Column("solver", TEXT, "", "Solver"),
    Column("alpha", FLOAT, "", "Weight of efficiency α"),
    Column("p", FLOAT, "", "Norm p"),
    Column("epsilon", FLOAT, "", "Accuracy ε"),
    Column("refine", FLAG, "", "Whether fptas climbs to a local optimum"),
    Column("tolerance", FLOAT, "", "Relative gap at which exact stops"),
    Column("work_limit", INT, "", "Work limit of exact"),
    Column("solver_digest", TEXT, "", "Digest of a custom solver's source"),
]
_POINT = Column("point", INT, "", "Place on the trial's frontier, from 0, the most efficient")
_VERDICT = [
    Column("reference_certified", FLAG, "", "Whether exact proved the row's reference values"),
    Column("status", TEXT, "", "Why the solver stopped, or why there is no result"),
    Column("error", TEXT, "", "What went wrong, for an infeasible or failed row"),
    Column("allocation_hz", pa.list_(FLOAT), "Hz", "Each node's bandwidth"),
    Column("utilities", pa.list_(FLOAT), "bit/s", "Each node's data rate plus estimation rate"),
]


def extra_column(key: str) -> Column:
    """The column for `parameter.distribution` or for a swept `parameter.argument`."""
    name, argument = key.split(".")
    unit, meaning = PER_NODE[name].unit, PER_NODE[name].meaning
    if argument == "distribution":
        return Column(f"{name}_distribution", TEXT, "", meaning)
    return Column(
        f"{name}_{argument}", FLOAT, argument_unit(argument, unit), f"{meaning}, {argument}"
    )


def cell_columns(extra: tuple[str, ...]) -> list[Column]:
    """The columns that are the same in all rows of a cell."""
    return [
        Column("experiment", TEXT, "", "Experiment"),
        Column("nodes", INT, "", "Number of nodes N"),
        *_SOLVER,
        *_SYSTEM,
        *map(extra_column, extra),
        Column("system_id", INT, "", "Rows with the same system_id and trial share one instance"),
        Column("cell_id", INT, "", "The system together with the solver's settings"),
    ]


def columns(table: str, extra: tuple[str, ...]) -> list[Column]:
    measured = [
        Column(measure.column, FLOAT, measure.stored_unit, measure.meaning)
        for measure in MEASURES.values()
        if table in measure.tables
    ]
    point = [_POINT] if table == "frontier" else []
    return [*_ROW, *cell_columns(extra), *point, *measured, *_VERDICT]


def as_schema(listed: list[Column]) -> pa.Schema:
    return pa.schema((column.name, column.type) for column in listed)


@functools.cache
def schema(table: str, extra: tuple[str, ...]) -> pa.Schema:
    return as_schema(columns(table, extra))


def _cell_values(cell: Cell, extra: Sequence[str]) -> dict[str, Any]:
    """The columns that all rows of a cell share. A random parameter's own column is null."""
    system = cell.site.system.values
    values = {name: None if isinstance(v, Distribution) else v for name, v in system.items()}
    for key in extra:
        name, argument = key.split(".")
        value = system[name]
        if isinstance(value, Distribution):
            described = {"distribution": str(value), **dict(value.arguments)}
        else:
            described = (
                {} if value is None else {"distribution": f"fixed({value:.15g})", "value": value}
            )
        values[extra_column(key).name] = described.get(argument)
    ids = {"experiment": cell.site.experiment, "system_id": cell.site.id, "cell_id": cell.id}
    return values | cell.method.columns | ids


def cell_table(cells: Sequence[Cell], extra: tuple[str, ...]) -> pa.Table:
    """A row for each cell, with the columns that its rows share."""
    rows = [_cell_values(cell, extra) for cell in cells]
    return pa.Table.from_pylist(rows, as_schema(cell_columns(extra)))


def row_id_prefix(cell_id: int) -> str:
    return f"{cell_id:016x}-"
