"""Builds the table that compares grid points, with every entry already turned into text.

The report's page and comparison.tex show all grid points of an experiment. The summary that
`launch` prints in the terminal shows a few of them.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..measures import MEASURES, OUTAGE, Measure
from ..number_text import format_ratio, percent, with_unit
from ..safe_text import for_latex
from .experiment_table import ExperimentTable

# The statistics that the comparison table shows, from left to right. Each needs an entry in
# `_FORMATS`.
COMPARISON_COLUMNS = (
    "count",
    "outage",
    "objective_mean",
    "unspent_hz_mean",
    "gap_mean",
    "gap_worst",
    "objective_gain_mean",
    "median_s",
    "median_speedup",
)
# These statistics are left out of a table if they are zero at all of its grid points.
_HIDDEN_IF_ZERO = ("unspent_hz_mean", "outage")

# A column gets at most this many digits more than usual, to tell its values apart.
MAX_EXTRA_DIGITS = 6
# Two means whose relative difference is at most this differ by rounding alone.
ROUNDING_TOLERANCE = 1e-9


class TextTable(NamedTuple):
    """A table of texts, with a row for each grid point."""

    headings: list[str]
    rows: list[list[str]]
    # This many columns on the left identify the grid point. The others are statistics.
    key_column_count: int


class _ColumnFormat(NamedTuple):
    """How a table shows one statistic."""

    heading: str  # "{baseline}" stands for the name of the baseline solver.
    # Takes a value and how many more digits than usual to show. Some formats ignore the digits.
    to_text: Callable[[float, int], str]


def _share_text(value: float, extra_digits: int) -> str:
    return percent(value, 3 + extra_digits)


def _text_with_unit(value: float, extra_digits: int, unit: str) -> str:
    usual_digits = 4 if unit == "bit/s" else 3
    return with_unit(value, unit, usual_digits + extra_digits)


def _format_of(measure: Measure) -> _ColumnFormat:
    """Return the format that follows from the measure's declaration."""
    heading = measure.heading or measure.label
    if measure.unit == "%":
        return _ColumnFormat(heading, _share_text)
    return _ColumnFormat(heading, functools.partial(_text_with_unit, unit=measure.unit))


# The format of each statistic, by the name of its column in `ExperimentTable.rows`.
_FORMATS: dict[str, _ColumnFormat] = {
    **{f"{name}_mean": _format_of(measure) for name, measure in MEASURES.items()},
    "outage": _format_of(OUTAGE),
    "median_s": _ColumnFormat("Runtime", lambda value, _: with_unit(value, "s", 3)),
    "count": _ColumnFormat("Trials", lambda value, _: f"{value:,}"),
    "gap_worst": _ColumnFormat("Worst gap", _share_text),
    "objective_gain_mean": _ColumnFormat("Gain on {baseline}", _share_text),
    "median_speedup": _ColumnFormat("Speed-up", lambda value, _: format_ratio(value)),
}


def comparison_table(table: ExperimentTable, statistics: tuple[str, ...]) -> TextTable:
    """Return these statistics for all grid points of the experiment.

    A grid point is identified by the columns that vary in the experiment, and by its solver.
    """
    key_columns = [column for axis in table.axes for column in axis]
    if "solver" not in key_columns:
        key_columns.append("solver")
    return table_of_grid_points(table, table.rows, key_columns, statistics)


def table_of_grid_points(
    experiment_table: ExperimentTable, rows: pd.DataFrame, keys: list[str], shown: tuple[str, ...]
) -> TextTable:
    """Return a table with a row for each of `rows`, which are rows of `experiment_table`.

    `keys` are the columns that identify a grid point, and `shown` are the statistics that follow
    them. A statistic that none of the grid points has is left out.
    """
    headings = []
    columns = []
    for key in keys:
        headings.append(experiment_table.heading(key))
        columns.append([experiment_table.format_value(key, value) for value in rows[key]])

    baseline = experiment_table.short_solver_name(experiment_table.baseline)
    for statistic in shown:
        if _is_worth_showing(statistic, rows[statistic]):
            column_format = _FORMATS[statistic]
            headings.append(column_format.heading.format(baseline=baseline))
            columns.append(_format_column(rows[statistic], column_format))

    text_rows = [list(row) for row in zip(*columns, strict=True)]
    return TextTable(headings=headings, rows=text_rows, key_column_count=len(keys))


def to_latex(table: TextTable) -> str:
    """Return the table as a LaTeX `tabular` that needs no package."""
    statistic_count = len(table.headings) - table.key_column_count
    alignment = "l" * table.key_column_count + "r" * statistic_count
    lines = [
        r"\begin{tabular}{" + alignment + "}",
        r"\hline",
        _latex_row(table.headings),
        r"\hline",
        *(_latex_row(row) for row in table.rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(entries: list[str]) -> str:
    return " & ".join(for_latex(entry) for entry in entries) + r" \\"


def _is_worth_showing(statistic: str, values: pd.Series) -> bool:
    if statistic in _HIDDEN_IF_ZERO:
        return values.any()
    return values.notna().any()


def _format_column(values: pd.Series, column_format: _ColumnFormat) -> list[str]:
    """Return the values as text, with a dash for a missing value."""
    extra_digits = _extra_digits_needed(values, column_format)
    return [
        "–" if pd.isna(value) else column_format.to_text(value, extra_digits) for value in values
    ]


def _extra_digits_needed(values: pd.Series, column_format: _ColumnFormat) -> int:
    """Return the fewest extra digits at which different values get different texts."""
    ascending = np.unique(values.dropna())
    differs_from_previous = np.diff(ascending) > ROUNDING_TOLERANCE * np.abs(ascending[1:])
    distinct = ascending[np.append(True, differs_from_previous)]
    for extra_digits in range(MAX_EXTRA_DIGITS):
        texts = {column_format.to_text(value, extra_digits) for value in distinct}
        if len(texts) == len(distinct):
            return extra_digits
    return MAX_EXTRA_DIGITS
