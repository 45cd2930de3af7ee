"""Picks the figures of an experiment whose spec has no `[[figure]]`.

The trade-off between efficiency and fairness is drawn against α. The objective, the gap and the
runtime are drawn against the *main column*, which is usually the first other numeric axis of the
grid. Each trace is drawn against its step.
"""

from ..spec.document import Figure
from ..spec.figure_keys import CDF, EXTRA_PREFIX, STEP
from .experiment_table import ExperimentTable


def automatic_figures(table: ExperimentTable, trace_names: list[str]) -> list[Figure]:
    """Return the figures that suit the experiment's axes and results, in the order of the page."""
    numeric_columns = _first_numeric_column_of_each_axis(table)
    alpha_varies = "alpha" in numeric_columns
    other_columns = [column for column in numeric_columns if column != "alpha"]
    other_columns.sort(key=table.is_solver_option)  # Options that only some solvers read come last.

    if other_columns:
        main_column = other_columns[0]
    elif alpha_varies:
        main_column = "alpha"
    else:
        main_column = next((axis[0] for axis in table.axes if axis[0] != "solver"), "solver")
    tradeoff_column = "alpha" if alpha_varies else main_column

    figures = [Figure(y=y, x=tradeoff_column) for y in ("pof", "poe", "efficiency", "fairness")]
    figures.append(Figure(y="objective", x=main_column))
    if (table.rows["solver"] != "exact").any():
        figures.append(Figure(y="gap", x=main_column))
    if table.rows["outage"].any():
        figures.append(Figure(y="outage", x=main_column))
    if table.rows["unspent_hz_mean"].any():
        figures.append(Figure(y="unspent_hz", x=main_column))
    figures.append(Figure(y="runtime", x=main_column))
    for column in other_columns[1:]:
        figures.append(Figure(y="objective", x=column))
    if table.experiment.frontier:
        figures.append(Figure(y="pof", x="poe", series=[], along="alpha"))
    for name in trace_names:
        # As y, the name "cdf" alone would ask for a distribution.
        figures.append(Figure(y=EXTRA_PREFIX + name if name == CDF else name, x=STEP))
    return figures


def _first_numeric_column_of_each_axis(table: ExperimentTable) -> list[str]:
    """Return one column for each axis of the grid that has a numeric column."""
    columns = []
    for axis in table.axes:
        numeric_columns = [column for column in axis if table.is_numeric(column)]
        if numeric_columns:
            columns.append(numeric_columns[0])
    return columns
