"""Print what `launch` shows at its end: a short table of results, some counts, and the paths.

A grid can have far more points than fit on a screen, so the table shows only a slice of the grid.

This module is imported before the sweep starts. The modules of `report` load pandas, which is slow,
so they are imported only inside the functions.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..errors import plural
from ..number_text import with_unit
from ..store.manifest import read_manifest
from .terminal import MEANING_OF_PRICES, print_table, say, say_wrapped

if TYPE_CHECKING:
    import pandas as pd

    from ..launching import LaunchResult
    from ..report.experiment_table import ExperimentTable

# The table shows at most this many grid points.
MAX_TABLE_ROWS = 14
# The statistics that the table shows, unless the spec chooses others with `table_columns`.
SHOWN_STATISTICS = ("outage", "pof", "poe", "gap", "unspent_hz", "runtime", "speedup")

# An axis of the grid is a list of the columns that vary together. Most axes have just one.
Axis = list[str]


class GridSlice(NamedTuple):
    """Hold the grid points that remain when some axes are fixed at one value each."""

    rows: "pd.DataFrame"  # A row for each of these grid points.
    varying_axes: list[Axis]
    fixed_labels: list[str]  # A text such as "N = 10" for each column that is fixed.


def print_summary(result: "LaunchResult", *, with_report: bool) -> None:
    """Print the summary of a launch. The table is left out if the launch computed nothing."""
    from ..report.chosen_means import with_chosen_means
    from ..report.experiment_table import read_experiment_tables
    from ..report.repairs import describe_repairs

    directory = result.directory
    manifest = read_manifest(directory)
    tables = read_experiment_tables(directory, manifest)
    if tables and result.computed:
        _print_one_experiment(with_chosen_means(directory, manifest, tables))
    _print_row_counts(result, tables)
    _print_unspent_bandwidth(tables)
    if result.infeasible:
        say("Means cover feasible trials only; `tradeoff` has the outage with its interval.")
    if _total(tables, "below_floor"):
        say("Rows below a rate floor count as their solver's outage, and are part of its means.")
    if _total(tables, "repaired"):
        say(describe_repairs(directory, manifest))
    if result.failed:
        say("The column `error` says why rows failed; --retry-failed computes them again.")
    say(f"Results    {directory / 'results'}")
    say(f"Summaries  {directory / 'summary'}")
    if with_report:
        say(f"Report     {directory / 'report' / 'index.html'}")


def _print_one_experiment(tables: Sequence["ExperimentTable"]) -> None:
    """Print a short table of the experiment that compares the most solvers."""
    from ..report.tables import table_of_grid_points, trials_of

    table = max(tables, key=lambda candidate: candidate.rows["solver"].nunique())
    if len(tables) > 1:
        say(f"Experiment {table.experiment.name}, one of {len(tables)}.")

    grid_slice = _choose_slice(table)
    shown_rows = grid_slice.rows.head(MAX_TABLE_ROWS)
    key_columns = _key_columns(grid_slice.varying_axes)
    text_table = table_of_grid_points(table, shown_rows, key_columns, SHOWN_STATISTICS)

    trials = trials_of(table)
    title = f"Means of up to {trials:,} {plural('trial', trials)}"
    if grid_slice.fixed_labels:
        title += f" at {', '.join(grid_slice.fixed_labels)}"
    say(f"\n{title} ({len(text_table.rows)} of {len(table.rows)} grid points):\n")
    print_table(text_table.headings, text_table.rows, text_columns=text_table.key_column_count)
    if not {"POF", "POE"}.isdisjoint(text_table.headings):
        say_wrapped(MEANING_OF_PRICES)
    if "Runtime" in text_table.headings:
        say("Each runtime is a median.")
    for note in text_table.notes:
        say_wrapped(note)
    say()


def _choose_slice(table: "ExperimentTable") -> GridSlice:
    """Fix one axis after another at its middle value, until few enough grid points remain.

    Nothing is averaged over an axis. At least one axis keeps varying, so the slice can still have
    more than `MAX_TABLE_ROWS` grid points.
    """
    rows = table.rows
    varying_axes = list(table.axes)
    fixed_labels = []
    for axis in _axes_to_fix(table):
        if len(rows) <= MAX_TABLE_ROWS or len(varying_axes) <= 1:
            break
        groups = list(rows.groupby(axis, dropna=False, sort=False))
        middle_values, rows = groups[len(groups) // 2]
        for column, value in zip(axis, middle_values, strict=True):
            fixed_labels.append(table.label(column, value))
        varying_axes.remove(axis)
    return GridSlice(rows=rows, varying_axes=varying_axes, fixed_labels=fixed_labels)


def _axes_to_fix(table: "ExperimentTable") -> list[Axis]:
    """Return the axes that may be fixed, in the order in which to fix them.

    The axes of the solver and of its options are never fixed. Of the others, α comes last, and the
    link budget just before α.
    """
    axes = [
        axis
        for axis in table.axes
        if "solver" not in axis and not any(table.is_solver_option(column) for column in axis)
    ]
    # False sorts before True.
    return sorted(axes, key=lambda axis: ("alpha" in axis, "link_budget" in axis))


def _key_columns(axes: Sequence[Axis]) -> list[str]:
    """Return the columns that say which grid point a row is: those of the axes, and the solver."""
    columns = [column for axis in axes for column in axis]
    columns.append("solver")
    without_repeats = dict.fromkeys(columns)
    return list(without_repeats)


def _print_row_counts(result: "LaunchResult", tables: Sequence["ExperimentTable"]) -> None:
    """Print a line such as "1,200 rows (200 new, 3 failed)"."""
    counts_to_mention = {
        "failed": result.failed,
        "infeasible": result.infeasible,
        "below a rate floor": _total(tables, "below_floor"),
        "uncertified": _total(tables, "uncertified"),
        "remaining": result.remaining,
    }
    details = [f"{result.computed:,} new"]
    details += [f"{count:,} {name}" for name, count in counts_to_mention.items() if count]
    say(f"{result.rows:,} rows ({', '.join(details)})")


def _total(tables: Sequence["ExperimentTable"], column: str) -> int:
    """Return the sum of a count over all grid points. A table can have one of them twice."""
    return sum(int(table.rows.drop_duplicates("cell_id")[column].sum()) for table in tables)


def _print_unspent_bandwidth(tables: Sequence["ExperimentTable"]) -> None:
    """Print at how many grid points some bandwidth is left unspent, if there are any."""
    from ..report.tables import unspent_hz_of

    means_hz: list[float] = []
    for table in tables:
        means_hz.extend(unspent_hz_of(table.rows).fillna(0.0))
    affected_count = sum(mean_hz != 0.0 for mean_hz in means_hz)
    if affected_count:
        largest = with_unit(max(means_hz), "Hz", digits=4)
        say(
            f"Bandwidth is left unspent at {affected_count:,} of {len(means_hz):,} grid points, "
            f"on average up to {largest}; see the column unspent_hz."
        )
