"""The columns of the stored tables. Every shard is written with an explicit schema."""

import functools
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from djsc_kernel import Status
from djsc_kernel.backend import ALPHA, CHOICES, OPTIONS, PARAMETERS, PER_NODE, P

from ..measures import MEASURES
from ..spec.distributions import Distribution, argument_unit
from ..spec.grid import OWN_PREFIX
from ..spec.sweep import GridPoint
from ..spec.system import FILES

FAILED = ("error", "timeout", "crashed")
UNPROVEN = ("work_limit", "time_limit", "ill_conditioned")
STATUSES = (*(status.value for status in Status), "infeasible", *FAILED)
TABLES = ("results", "frontier")

FLOAT, INT, TEXT, FLAG = pa.float64(), pa.int64(), pa.string(), pa.bool_()
EXTRAS = pa.map_(TEXT, FLOAT)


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
    *(Column(name, TEXT, "", choice.meaning) for name, choice in CHOICES.items()),
    *(Column(name, FLOAT, p.unit, p.meaning) for name, p in PARAMETERS.items()),
    *(Column(name, TEXT, "", meaning) for name, meaning in FILES.items()),
]
_KINDS = {float: FLOAT, int: INT, bool: FLAG, "number": FLOAT, "flag": FLAG, "text": TEXT}
_SOLVER = [
    Column("solver", TEXT, "", "Solver"),
    *(Column(o.name, _KINDS[o.kind], o.unit, o.meaning) for o in (ALPHA, P, *OPTIONS.values())),
    Column("solver_digest", TEXT, "", "Digest of a custom solver's code and files"),
]
_POINT = Column("point", INT, "", "Place on the trial's frontier, from 0, the most efficient")
_VERDICT = [
    Column("reference_certified", FLAG, "", "Whether exact proved the row's reference values"),
    Column("status", TEXT, "", "Why the solver stopped, or why there is no result"),
    Column("error", TEXT, "", "What went wrong, for an infeasible or failed row"),
    Column("allocation_hz", pa.list_(FLOAT), "Hz", "Each node's bandwidth"),
    Column("utilities", pa.list_(FLOAT), "bit/s", "Each node's utility"),
    Column("extras", EXTRAS, "", "The numbers that a custom solver returned beside its allocation"),
]


def extra_column(key: str) -> Column:
    """For `parameter.distribution`, a swept `parameter.argument`, or `options.name:type`."""
    if key.startswith(OWN_PREFIX):
        name, kind = key.removeprefix(OWN_PREFIX).split(":")
        return Column(f"options_{name}", _KINDS[kind], "", name.replace("_", " ").capitalize())
    name, argument = key.split(".")
    unit, meaning = PER_NODE[name].unit, PER_NODE[name].meaning
    if argument == "distribution":
        return Column(f"{name}_distribution", TEXT, "", meaning)
    return Column(
        f"{name}_{argument}", FLOAT, argument_unit(argument, unit), f"{meaning}, {argument}"
    )


@functools.cache
def grid_point_columns(extra: tuple[str, ...]) -> list[Column]:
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
    return [*_ROW, *grid_point_columns(extra), *point, *measured, *_VERDICT]


def as_schema(listed: list[Column]) -> pa.Schema:
    return pa.schema((column.name, column.type) for column in listed)


@functools.cache
def schema(table: str, extra: tuple[str, ...]) -> pa.Schema:
    return as_schema(columns(table, extra))


def _extra_value(grid_point: GridPoint, key: str) -> Any:
    if key.startswith(OWN_PREFIX):
        name, kind = key.split(":")
        value = grid_point.method.columns.get(name)
        if kind == "text":
            return value if value is None or isinstance(value, str) else json.dumps(value)
        return (
            value
            if isinstance(value, bool) == (kind == "flag") and not isinstance(value, str)
            else None
        )
    name, argument = key.split(".")
    value = grid_point.setup.system.values[name]
    if isinstance(value, Distribution):
        return str(value) if argument == "distribution" else dict(value.arguments).get(argument)
    if value is not None and argument in ("distribution", "value"):
        return value if argument == "value" else f"fixed({value:.15g})"
    return None


def grid_point_table(grid_points: Sequence[GridPoint], extra: tuple[str, ...]) -> pa.Table:
    """A row for each cell, with the columns that its rows share. A random parameter's is null."""
    systems, methods = (
        [grid_point.setup.system.values for grid_point in grid_points],
        [grid_point.method.columns for grid_point in grid_points],
    )
    values: dict[str, list[Any]] = {
        "experiment": [grid_point.setup.experiment for grid_point in grid_points],
        "system_id": [grid_point.setup.id for grid_point in grid_points],
        "cell_id": [grid_point.id for grid_point in grid_points],
        **{column.name: [method[column.name] for method in methods] for column in _SOLVER},
        **{
            extra_column(key).name: [_extra_value(grid_point, key) for grid_point in grid_points]
            for key in extra
        },
    }
    for name in ("nodes", *(column.name for column in _SYSTEM)):
        own = values[name] = [system[name] for system in systems]
        if f"{name}.distribution" in extra:
            values[name] = [None if isinstance(value, Distribution) else value for value in own]
    return pa.Table.from_pydict(values, as_schema(grid_point_columns(extra)))


def row_id_prefix(cell_id: int) -> str:
    return f"{cell_id:016x}-"
