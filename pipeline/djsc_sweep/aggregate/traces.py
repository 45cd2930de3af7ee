"""This module declares the table `traces`, which has a row for each step of each trace.

A *trace* is a sequence of numbers that a user's solver returns among its extras, such as its
objective after each iteration. A row of `results` stores its traces as lists, which is compact.
The table `traces` is not stored. It is an SQL view that unfolds those lists.
"""

from ..store.node_rows import columns_from_results
from ..store.schema import FLOAT, INT, TEXT, Column

TRACES_TABLE = "traces"  # The name of the table.


def trace_columns(extra: tuple[str, ...]) -> list[Column]:
    """Return all columns of the table `traces`. `extra` is the run's `Manifest.extra_columns`."""
    return [
        *columns_from_results(extra),
        Column("name", TEXT, "", "The name under which your solver returned the sequence."),
        Column("step", INT, "", "The position in the sequence, counted from 0."),
        Column(
            "value",
            FLOAT,
            "",
            "The number that the sequence has at this step. It is null if the solver returned "
            "NaN, an infinite number or None there.",
        ),
    ]


def traces_sql(extra: tuple[str, ...]) -> str:
    """Return the query that makes the table `traces` from the table `results`."""
    keys = ", ".join(f'"{column.name}"' for column in columns_from_results(extra))
    return f"""
        SELECT
            {keys},
            trace.key AS name,
            unnest(range(len(trace.value))) AS step,
            unnest(trace.value) AS value
        FROM (SELECT {keys}, unnest(map_entries(traces)) AS trace FROM results)"""
