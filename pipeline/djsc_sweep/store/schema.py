"""The columns of the stored tables. Every shard of a run is written with the same schema."""

import functools
from typing import NamedTuple

import pyarrow as pa

from djsc_kernel.batch import STATUS_NAMES

from ..inputs.parameters import PER_NODE, SHARED
from ..spec.distributions import argument_unit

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
_POINT = [
    Column("efficiency", FLOAT, "bit/s", "The p-norm of the utilities"),
    Column("fairness", FLOAT, "bit/s", "The worst node's utility"),
    Column("pof", FLOAT, "", "Price of fairness: 1 − efficiency / best_efficiency"),
    Column("poe", FLOAT, "", "Price of efficiency: 1 − fairness / max_min_utility"),
    Column("jain", FLOAT, "", "Jain's index of the utilities"),
    Column("best_efficiency", FLOAT, "bit/s", "The instance's best efficiency, from exact"),
    Column("max_min_utility", FLOAT, "bit/s", "The instance's best fairness φ*"),
    Column("reference_certified", FLAG, "", "Whether exact proved the row's reference values"),
    Column("runtime_s", FLOAT, "s", "The row's own solve, without compilation, queueing or I/O"),
    Column("status", TEXT, "", "Why the solver stopped, or why there is no result"),
    Column("error", TEXT, "", "What went wrong, for an infeasible or failed row"),
    Column("allocation_hz", pa.list_(FLOAT), "Hz", "Each node's bandwidth"),
    Column("utilities", pa.list_(FLOAT), "bit/s", "Each node's data rate plus estimation rate"),
]
_OUTCOME = {
    "results": [
        Column("objective", FLOAT, "bit/s", "α·efficiency + (1 − α)·fairness"),
        Column("upper_bound", FLOAT, "bit/s", "The solver's proven bound on the optimum, if any"),
        Column("optimum", FLOAT, "bit/s", "The best objective, from exact"),
        Column("gap", FLOAT, "", "1 − objective / optimum"),
        Column("data_rate_bps", FLOAT, "bit/s", "Data rate, summed over the nodes"),
        Column("estimation_rate_bps", FLOAT, "bit/s", "Estimation rate, summed over the nodes"),
        *_POINT,
    ],
    "frontier": [
        Column("point", INT, "", "Place on the trial's frontier, from 0, the most efficient"),
        Column("upper_bound", FLOAT, "bit/s", "Proven bound on the efficiency at this fairness"),
        *_POINT,
    ],
}


def extra_column(key: str) -> Column:
    """The column for `parameter.distribution` or for a swept `parameter.argument`."""
    name, argument = key.split(".")
    unit, _, meaning = PER_NODE[name]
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
    return [*_ROW, *cell_columns(extra), *_OUTCOME[table]]


def as_schema(listed: list[Column]) -> pa.Schema:
    return pa.schema((column.name, column.type) for column in listed)


@functools.cache
def schema(table: str, extra: tuple[str, ...]) -> pa.Schema:
    return as_schema(columns(table, extra))


def row_id_prefix(cell_id: int) -> str:
    return f"{cell_id:016x}-"
