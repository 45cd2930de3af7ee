"""The comparison table, for the terminal, the page and LaTeX."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..measures import MEASURES, OUTAGE, Measure
from ..number_text import percent, times, with_unit
from ..safe_text import for_latex
from .experiment_table import ExperimentTable


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    keys: int  # How many of the first columns say which cell a row is.


Show = Callable[[Any, int], str]  # A value, with this many more digits than usual.
MOST_MORE_DIGITS = 6
SAME = 1e-9  # Relatively, means this close differ by rounding alone.


def _share(value: float, more: int) -> str:
    return percent(value, 3 + more)


def _format(measure: Measure) -> tuple[str, Show]:
    def show(value: float, more: int) -> str:
        return with_unit(value, measure.unit, (4 if measure.unit == "bit/s" else 3) + more)

    return measure.heading or measure.label, _share if measure.unit == "%" else show


_FORMATS: dict[str, tuple[str, Show]] = {
    **{f"{name}_mean": _format(measure) for name, measure in MEASURES.items()},
    "outage": _format(OUTAGE),
    "median_s": ("Runtime", lambda value, more: with_unit(value, "s", 3)),
    "count": ("Trials", lambda value, more: f"{value:,}"),
    "gap_worst": ("Worst gap", _share),
    "objective_gain_mean": ("Gain on {baseline}", _share),
    "median_speedup": ("Speed-up", lambda value, more: times(value)),
}
_ONLY_IF_NOT_ZERO = ("unspent_hz_mean", "outage")
COMPARISON: tuple[str, ...] = ("count", "outage", "objective_mean", "unspent_hz_mean", "gap_mean")
COMPARISON += ("gap_worst", "objective_gain_mean", "median_s", "median_speedup")


def _column(values: pd.Series, show: Show) -> list[str]:
    """With the digits that it takes to tell its values apart."""
    known = np.unique(values.dropna())
    apart = known[np.append(True, np.diff(known) > SAME * np.abs(known[1:]))]
    enough = (
        more
        for more in range(MOST_MORE_DIGITS)
        if len({show(v, more) for v in apart}) == len(apart)
    )
    more = next(enough, MOST_MORE_DIGITS)
    return ["–" if pd.isna(value) else show(value, more) for value in values]


def table_of_grid_points(
    experiment_table: ExperimentTable, rows: pd.DataFrame, keys: list[str], shown: tuple[str, ...]
) -> Table:
    """A line per cell. Measures that no cell has are left out."""
    shown = tuple(
        n for n in shown if (rows[n].any() if n in _ONLY_IF_NOT_ZERO else rows[n].notna().any())
    )
    columns = [[experiment_table.value(key, value) for value in rows[key]] for key in keys]
    columns += [_column(rows[name], _FORMATS[name][1]) for name in shown]
    headings = [
        _FORMATS[name][0].format(baseline=experiment_table.short_name(experiment_table.baseline))
        for name in shown
    ]
    return Table(
        [*map(experiment_table.heading, keys), *headings],
        list(map(list, zip(*columns, strict=True))),
        len(keys),
    )


def comparison_table(experiment_table: ExperimentTable, shown: tuple[str, ...]) -> Table:
    keys = [column for axis in experiment_table.axes for column in axis]
    return table_of_grid_points(
        experiment_table,
        experiment_table.rows,
        keys if "solver" in keys else [*keys, "solver"],
        shown,
    )


def latex(table: Table) -> str:
    """A tabular that needs no package."""
    lines = [" & ".join(map(for_latex, row)) + r" \\" for row in (table.headings, *table.rows)]
    alignment = "l" * table.keys + "r" * (len(table.headings) - table.keys)
    body = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", lines[0], r"\hline", *lines[1:]]
    return "\n".join([*body, r"\hline", r"\end{tabular}", ""])
