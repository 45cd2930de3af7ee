"""Builds the table that compares grid points, with every entry already turned into text.

The report's page and comparison.tex show all grid points of an experiment. The summary that
`launch` prints in the terminal shows a few of them.

A mean can rest on fewer trials than its neighbours, and is then not comparable with them. Such an
entry gets a mark, and the table carries the notes that explain its marks.
"""

import functools
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from ..errors import plural
from ..measures import MEASURES, OUTAGE, Measure
from ..number_text import format_ratio, percent, with_unit
from ..safe_text import for_latex
from .experiment_table import ExperimentTable
from .power_rules import RULE, has_rule, infeasibility_notes, loss_notes

# The statistics that the comparison table shows, from left to right, unless the spec chooses others
# with `table_columns`. Each is the name of a measure, or is declared in `_statistics_of`.
COMPARISON_COLUMNS = (
    "count",
    "outage",
    "objective",
    "unspent_hz",
    "gap",
    "gap_worst",
    "objective_gain",
    "runtime",
    "speedup",
)
# A statistic rests on few trials if it has fewer than this. Tables and figures then say so.
FEW_TRIALS = 10
# By default, an optimum is proven only to within this share.
ACCURACY_OF_OPTIMA = 1e-6

# These are left out if they are zero at all grid points, unless the spec asks for them.
_HIDDEN_IF_ZERO = ("unspent_hz", "outage")
# A row that misses a rate floor has no value for these measures.
_ONLY_WITHIN_FLOORS = ("gap", "pof", "poe")
# Less than this share of the band is left unspent by rounding alone, as with single precision.
_UNSPENT_BY_ROUNDING = 1e-6

_MARK_OF_SOME_TRIALS = "†"
_MARK_OF_FEW_TRIALS = "‡"
# A note in LaTeX is broken into lines about as wide as the table, but within these many characters.
_MIN_NOTE_WIDTH = 50
_MAX_NOTE_WIDTH = 90


class TextTable(NamedTuple):
    """A table of texts, with a row for each grid point."""

    headings: list[str]
    rows: list[list[str]]
    # This many columns on the left identify the grid point. The others are statistics.
    key_column_count: int
    # The names of the statistics, in the order of their columns.
    statistics: list[str]
    # Sentences that say which trials the entries rest on. They must be shown with the table.
    notes: list[str]


class _Statistic(NamedTuple):
    """One statistic of some grid points, with an entry for each of them."""

    heading: str
    values: pd.Series
    to_text: Callable[[float], str]
    trials: pd.Series | None  # How many trials each value rests on. It is None for a count.
    # Why that can differ from the column "Trials". If given, such an entry states its own number.
    own_trials_note: str = ""


def comparison_table(table: ExperimentTable, default_statistics: Sequence[str]) -> TextTable:
    """Return the table of all grid points of the experiment.

    A grid point is identified by the columns that vary in the experiment, and by its solver.
    """
    key_columns = [column for axis in table.axes for column in axis]
    if "solver" not in key_columns:
        key_columns.append("solver")
    return table_of_grid_points(table, table.rows, key_columns, default_statistics)


def table_of_grid_points(
    table: ExperimentTable, rows: pd.DataFrame, keys: list[str], default_statistics: Sequence[str]
) -> TextTable:
    """Return a table with a row for each of `rows`, which are rows of `table`.

    `keys` are the columns that identify a grid point. They are followed by the statistics that the
    spec chooses, or else by `default_statistics`. A rule that sets the powers is always named.
    """
    if has_rule(rows) and RULE not in keys:
        keys = [*keys, RULE]
    headings = [table.heading(key) for key in keys]
    columns = [[table.format_value(key, value) for value in rows[key]] for key in keys]

    all_trials = trials_of(table)
    statistics = _shown_statistics(table, rows, default_statistics)
    for statistic in statistics.values():
        headings.append(statistic.heading)
        columns.append(_format_column(statistic, rows["count"], all_trials))

    return TextTable(
        headings=headings,
        rows=[list(row) for row in zip(*columns, strict=True)],
        key_column_count=len(keys),
        statistics=list(statistics),
        notes=[
            *_notes(list(statistics.values()), rows, all_trials),
            *infeasibility_notes(rows),
            *loss_notes(rows, statistics),
        ],
    )


def trials_of(table: ExperimentTable) -> int:
    """Return the largest number of trials that a grid point has, with or without a result."""
    return int(stored_trials(table.rows).max())


def stored_trials(rows: pd.DataFrame) -> pd.Series:
    """Return each grid point's number of trials, with or without a result."""
    return rows["count"] + rows["infeasible"] + rows["failed"]


def unspent_hz_of(rows: pd.DataFrame) -> pd.Series:
    """Return each grid point's mean unspent bandwidth, which is 0 if it is a rounding error."""
    unspent_hz = rows["unspent_hz_mean"]
    return unspent_hz.mask(unspent_hz < _UNSPENT_BY_ROUNDING * rows["total_bandwidth_hz"], 0.0)


def _statistics_of(table: ExperimentTable, rows: pd.DataFrame) -> dict[str, _Statistic]:
    """Return every statistic that a table can show, by its name in `table_columns`."""
    statistics = {
        name: _mean_of(measure, table, rows)
        for name, measure in MEASURES.items()
        if f"{measure.column}_mean" in rows
    }
    statistics["count"] = _Statistic("Trials", rows["count"], "{:,}".format, trials=None)
    statistics["outage"] = _Statistic(
        heading=OUTAGE.heading or OUTAGE.label,
        values=rows[OUTAGE.column],
        to_text=percent,
        trials=rows["count"] + rows["infeasible"],
        own_trials_note="The outage counts every trial that did not fail.",
    )
    statistics["gap_worst"] = statistics["gap"]._replace(
        heading="Worst gap", values=rows["gap_worst"]
    )
    statistics["objective_gain"] = _Statistic(
        heading=f"Gain on {table.baseline_text(table.short_solver_name(table.baseline))}",
        values=rows["objective_gain_mean"],
        to_text=relative_difference_text,
        trials=rows["pairs"],
        own_trials_note="The gain needs a result from both solvers.",
    )
    statistics["runtime"] = _Statistic(
        heading="Runtime",
        values=rows["median_s"],
        to_text=functools.partial(with_unit, unit="s", digits=3),
        trials=rows["count"],
    )
    statistics["speedup"] = _Statistic(
        "Speed-up", rows["median_speedup"], format_ratio, trials=rows["pairs"]
    )
    return statistics


def _mean_of(measure: Measure, table: ExperimentTable, rows: pd.DataFrame) -> _Statistic:
    """Return the mean of a measure, in the format that follows from its declaration."""
    digits = 4 if measure.unit == "bit/s" else 3
    with_its_unit = functools.partial(with_unit, unit=table.unit_of(measure), digits=digits)
    mean = _Statistic(
        heading=measure.heading or measure.label,
        values=rows[f"{measure.column}_mean"],
        to_text=relative_difference_text if measure.unit == "%" else with_its_unit,
        trials=rows["count"],
    )
    if measure.summary is None:  # See `with_chosen_means`.
        return mean._replace(
            trials=rows[f"{measure.column}_count"].fillna(0).astype(int),
            own_trials_note=f"Not every trial has a value for {mean.heading.lower()}.",
        )
    if measure.name == "unspent_hz":
        return mean._replace(values=unspent_hz_of(rows))
    if measure.name in _ONLY_WITHIN_FLOORS:
        return mean._replace(
            trials=rows["count"] - rows["below_floor"],
            own_trials_note="A trial that misses a rate floor has no gap, POF or POE.",
        )
    return mean


def relative_difference_text(share: float) -> str:
    """Format a gap, a price or a gain. It is 0 % if it is within the accuracy of the optima."""
    return percent(0.0 if abs(share) < ACCURACY_OF_OPTIMA else share)


def _shown_statistics(
    table: ExperimentTable, rows: pd.DataFrame, default_statistics: Sequence[str]
) -> dict[str, _Statistic]:
    """Return the statistics to show, by name and from left to right.

    A statistic that none of the grid points has is left out. The number of trials and the outage
    are added where the other columns would mislead without them.
    """
    available = _statistics_of(table, rows)
    chosen = table.experiment.table_columns
    names = []
    for name in chosen or default_statistics:
        if name not in available or available[name].values.isna().all():
            continue
        if chosen or name not in _HIDDEN_IF_ZERO or available[name].values.any():
            names.append(name)

    has_outage = rows[OUTAGE.column].any()
    lacks_trials = (rows["count"] < trials_of(table)).any()
    if has_outage and "outage" not in names:
        names.insert(1 if names[:1] == ["count"] else 0, "outage")
    if (has_outage or lacks_trials or not names) and "count" not in names:
        names.insert(0, "count")
    return {name: available[name] for name in names}


def _format_column(statistic: _Statistic, counts: pd.Series, all_trials: int) -> list[str]:
    """Return the values as text with their marks, and with a dash for a missing value.

    `counts` are the entries of the column "Trials".
    """
    if statistic.trials is None:
        return [statistic.to_text(value) for value in statistic.values]
    states_own_trials = _states_own_trials(statistic, counts, all_trials)
    entries = []
    for value, trials, is_stated in zip(
        statistic.values, statistic.trials, states_own_trials, strict=True
    ):
        entry = "–" if pd.isna(value) else statistic.to_text(value) + _mark(trials, all_trials)
        entries.append(f"{entry} ({trials:,})" if is_stated else entry)
    return entries


def _states_own_trials(statistic: _Statistic, counts: pd.Series, all_trials: int) -> pd.Series:
    """Return for each entry whether it is followed by the number of trials that it rests on."""
    if statistic.trials is None or not statistic.own_trials_note:
        return pd.Series(False, index=counts.index)
    return (statistic.trials != counts) & (statistic.trials < all_trials)


def _mark(trials: int, all_trials: int) -> str:
    """Return the mark of a value that rests on this many trials, or "" if it rests on all."""
    if trials >= all_trials:
        return ""
    return _MARK_OF_FEW_TRIALS if trials < FEW_TRIALS else _MARK_OF_SOME_TRIALS


def _notes(statistics: list[_Statistic], rows: pd.DataFrame, all_trials: int) -> list[str]:
    """Return the sentences that explain the marks and the numbers in brackets that are in use."""
    marks = set()
    reasons = []
    for statistic in statistics:
        if statistic.trials is not None:
            trials_of_values = statistic.trials[statistic.values.notna()]
            marks |= {_mark(trials, all_trials) for trials in trials_of_values}
        if _states_own_trials(statistic, rows["count"], all_trials).any():
            reasons.append(statistic.own_trials_note)

    all_in_words = f"{all_trials:,} {plural('trial', all_trials)}"
    notes = []
    if _MARK_OF_SOME_TRIALS in marks:
        notes.append(f"{_MARK_OF_SOME_TRIALS} Rests on only some of the {all_in_words}.")
    if _MARK_OF_FEW_TRIALS in marks:
        notes.append(
            f"{_MARK_OF_FEW_TRIALS} Rests on few trials: "
            f"fewer than {min(FEW_TRIALS, all_trials)} of the {all_trials:,}."
        )
    has_marks = bool(notes)
    if reasons:
        distinct_reasons = " ".join(dict.fromkeys(reasons))
        notes.append(f"(n) Rests on n trials. {distinct_reasons}")
    if has_marks:
        notes.append("Values that rest on different trials are not directly comparable.")
    causes = _causes_of_missing_results(rows, all_trials)
    if causes:
        notes.append(f"The column Trials leaves out those that {' or '.join(causes)}.")
    if rows["below_floor"].any():
        notes.append("A trial that misses a rate floor is an outage. Its rates are averaged in.")
    if all_trials < FEW_TRIALS:
        notes.append(f"The experiment has only {all_in_words}.")
    return notes


def _causes_of_missing_results(rows: pd.DataFrame, all_trials: int) -> list[str]:
    """Return why some trials of these grid points have no result, such as "are infeasible"."""
    applies_by_cause = {
        "are infeasible": rows["infeasible"].any(),
        "failed": rows["failed"].any(),
        "were not computed": (stored_trials(rows) < all_trials).any(),
    }
    return [cause for cause, applies in applies_by_cause.items() if applies]


def to_latex(table: TextTable) -> str:
    """Return the table with its notes as a LaTeX `tabular` that needs no package."""
    alignment = "l" * table.key_column_count + "r" * len(table.statistics)
    lines = [
        r"\begin{tabular}{" + alignment + "}",
        r"\hline",
        _latex_row(table.headings),
        r"\hline",
        *(_latex_row(row) for row in table.rows),
        r"\hline",
    ]
    if table.notes:
        lines.append(_latex_notes(table))
    lines.append(r"\end{tabular}")
    return "\n".join(lines) + "\n"


def _latex_row(entries: list[str]) -> str:
    return " & ".join(for_latex(entry) for entry in entries) + r" \\"


def _latex_notes(table: TextTable) -> str:
    """Return the notes as rows that span the table. LaTeX cannot wrap such a row."""
    columns = zip(table.headings, *table.rows, strict=True)
    table_width = sum(max(map(len, column)) + 2 for column in columns)
    note_width = min(max(table_width, _MIN_NOTE_WIDTH), _MAX_NOTE_WIDTH)
    span = rf"\multicolumn{{{len(table.headings)}}}{{l}}"
    rows = [
        rf"{span}{{\footnotesize {for_latex(line)}}}"
        for note in table.notes
        for line in textwrap.wrap(note, note_width)
    ]
    return " \\\\\n".join(rows)
