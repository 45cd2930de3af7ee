"""The comparison table, for the terminal, the page and LaTeX."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from ..number_text import percent, times, with_unit
from ..safe_text import for_latex
from .cells import Cells


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    keys: int  # How many of the first columns say which cell a row is.


_FORMATS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "count": ("Trials", "{:,}".format),
    "objective_mean": ("Objective", lambda value: with_unit(value, "bit/s", 4)),
    "pof_mean": ("POF", percent),
    "poe_mean": ("POE", percent),
    "gap_mean": ("Mean gap", percent),
    "gap_worst": ("Worst gap", percent),
    "objective_gain_mean": ("Gain on sqp", percent),
    "speedup": ("Speed-up", times),
    "median_s": ("Runtime", lambda value: with_unit(value, "s", 3)),
}
COMPARISON = ("count", "objective_mean", "gap_mean", "gap_worst", "objective_gain_mean", "speedup")


def cell_table(cells: Cells, rows: pd.DataFrame, keys: list[str], shown: tuple[str, ...]) -> Table:
    """A line per cell. Measures that no cell has are left out."""
    shown = tuple(name for name in shown if rows[name].notna().any())
    lines = [
        [cells.value(key, row[key]) for key in keys]
        + ["–" if pd.isna(row[name]) else _FORMATS[name][1](row[name]) for name in shown]
        for row in rows.to_dict("records")
    ]
    return Table(
        [*map(cells.heading, keys), *(_FORMATS[name][0] for name in shown)], lines, len(keys)
    )


def comparison_table(cells: Cells, shown: tuple[str, ...]) -> Table:
    keys = [column for axis in cells.axes for column in axis]
    return cell_table(cells, cells.rows, keys if "solver" in keys else [*keys, "solver"], shown)


def latex(table: Table) -> str:
    """A tabular that needs no package."""
    lines = [" & ".join(map(for_latex, row)) + r" \\" for row in (table.headings, *table.rows)]
    alignment = "l" * table.keys + "r" * (len(table.headings) - table.keys)
    body = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", lines[0], r"\hline", *lines[1:]]
    return "\n".join([*body, r"\hline", r"\end{tabular}", ""])
