"""List the tables of a run and explain their columns, for a `query` that is given no SQL."""

import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa

from ..aggregate.query import columns_by_table
from ..report.experiment_table import ExperimentTable, planned_experiment_tables
from ..store.manifest import Manifest
from ..store.schema import Column, grid_point_columns
from .query_output import PrintFormat, print_answer, save_answer
from .terminal import COLUMN_SEPARATOR, print_table, say, terminal_width

_HEADINGS = ("Column", "Unit", "Meaning")
# On a narrow terminal, a definition still gets lines of this many characters.
_MIN_DEFINITION_WIDTH = 30


def print_catalogue(manifest: Manifest, print_format: PrintFormat) -> None:
    """Print the name, unit and meaning of every column of every table."""
    if print_format == "table":
        _print_sections(manifest)
    else:
        print_answer(_catalogue_rows(manifest).to_reader(), print_format)


def save_catalogue(manifest: Manifest, path: Path) -> None:
    """Write a row for each column of each table to a file, in the format that its suffix names."""
    save_answer(_catalogue_rows(manifest).to_reader(), path)


def _catalogue_rows(manifest: Manifest) -> pa.Table:
    """Return a row for each column of each table."""
    experiments = planned_experiment_tables(manifest.sweep)
    rows = [
        {
            "table": table,
            "column": column.name,
            "type": str(column.type),
            "unit": _unit_in_run(column, experiments),
            "meaning": column.definition,
        }
        for table, columns in columns_by_table(manifest).items()
        for column in columns
    ]
    return pa.Table.from_pylist(rows)


def _print_sections(manifest: Manifest) -> None:
    """Print the columns that all tables have, and then the other columns of each table."""
    experiments = planned_experiment_tables(manifest.sweep)
    common_columns = grid_point_columns(manifest.extra_columns)
    _print_section(
        "In every table (null where unused, random or different for each node)",
        common_columns,
        experiments,
    )
    for table, columns in columns_by_table(manifest).items():
        other_columns = [column for column in columns if column not in common_columns]
        _print_section(f"Table {table}", other_columns, experiments)


def _print_section(
    title: str, columns: Iterable[Column], experiments: Sequence[ExperimentTable]
) -> None:
    say(f"{title}\n")
    rows = [
        [column.name, _unit_in_run(column, experiments), column.definition] for column in columns
    ]
    # In a pipe, each column keeps to one line, so that a tool such as grep shows all of it.
    if sys.stdout.isatty():
        rows = _with_wrapped_definitions(rows)
    print_table(_HEADINGS, rows, text_columns=3)
    say()


def _with_wrapped_definitions(rows: list[list[str]]) -> list[list[str]]:
    """Return the rows with each definition continued in further rows, to fit the terminal."""
    name_width = max(len(row[0]) for row in (_HEADINGS, *rows))
    unit_width = max(len(row[1]) for row in (_HEADINGS, *rows))
    free_width = terminal_width() - name_width - unit_width - 2 * len(COLUMN_SEPARATOR)
    width = max(free_width, _MIN_DEFINITION_WIDTH)

    wrapped_rows = []
    for name, unit, definition in rows:
        first_line, *other_lines = textwrap.wrap(definition, width, break_on_hyphens=False)
        wrapped_rows.append([name, unit, first_line])
        wrapped_rows += [["", "", line] for line in other_lines]
    return wrapped_rows


def _unit_in_run(column: Column, experiments: Sequence[ExperimentTable]) -> str:
    """Return the unit that a column has in all experiments, or "" if they differ in it."""
    quantity = _quantity_of(column)
    units = {experiment.unit_of_column(quantity, column.unit) for experiment in experiments}
    return units.pop() if len(units) == 1 else ""


def _quantity_of(column: Column) -> str:
    """Return the name of the measure or parameter from which a column has its unit."""
    if column.name == "utilities":
        return "utility_bps"
    if column.name.startswith("min_utility_") and column.unit:  # An argument of its distribution.
        return "min_utility"
    return re.sub(r"_(mean|ci_low|ci_high)$", "", column.name)
