"""The comparison table, for the terminal, the page and LaTeX."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from ..measures import MEASURES, Measure
from ..number_text import percent, times, with_unit
from ..safe_text import for_latex
from .cells import Cells


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    keys: int  # How many of the first columns say which cell a row is.


def _format(measure: Measure) -> tuple[str, Callable[[Any], str]]:
    digits = 4 if measure.unit == "bit/s" else 3
    show = functools.partial(with_unit, unit=measure.unit, digits=digits)
    return measure.heading or measure.label, percent if measure.unit == "%" else show


_FORMATS: dict[str, tuple[str, Callable[[Any], str]]] = {
    **{f"{name}_mean": _format(measure) for name, measure in MEASURES.items()},
    "median_s": _format(MEASURES["runtime"]),
    "count": ("Trials", "{:,}".format),
    "gap_worst": ("Worst gap", percent),
    "objective_gain_mean": ("Gain on sqp", percent),
    "median_speedup": ("Speed-up", times),
}
COMPARISON: tuple[str, ...] = (
    "count",
    "objective_mean",
    "unspent_hz_mean",
    "gap_mean",
    "gap_worst",
)
COMPARISON += ("objective_gain_mean", "median_s", "median_speedup")


def cell_table(cells: Cells, rows: pd.DataFrame, keys: list[str], shown: tuple[str, ...]) -> Table:
    """A line per cell. Measures that no cell has are left out, as is unspent bandwidth of 0."""
    shown = tuple(name for name in shown if rows[name].notna().any())
    if not rows["unspent_hz_mean"].any():
        shown = tuple(name for name in shown if name != "unspent_hz_mean")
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
