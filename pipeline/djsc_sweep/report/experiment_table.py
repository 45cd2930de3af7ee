"""Holds the grid points of one experiment with their statistics, as a pandas table.

The figures, the comparison tables and the summary in the terminal all start from an
`ExperimentTable`. It knows along which axes the grid points differ, and how to write a column's
name and values for a reader.
"""

import functools
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from djsc_kernel.backend import OPTIONS

from ..aggregate.statistics import SUMMARIES
from ..aggregate.summaries import read_summary
from ..inputs.caps import NO_CAP
from ..inputs.values import LIMITS
from ..measures import Measure
from ..number_text import digits_to_tell_apart, with_unit
from ..spec.document import Experiment
from ..spec.grid import Grid
from ..spec.service_keys import column_of_key
from ..spec.sweep import Sweep
from ..store.manifest import Manifest
from ..store.schema import SERVICE_COLUMN, TEXT, Column, grid_point_columns, grid_point_table
from .power_rules import RULE, RULES_IN_WORDS, has_rule

# The value of one column at one grid point. A missing value is None or NaN.
Entry = str | float | bool | None

# An axis of the grid, as the names of its columns. It has several columns if the spec makes them
# move together with `[[together]]`.
GridAxis = list[str]

# The columns that a reader knows by a symbol.
SYMBOLS = {"alpha": "α", "epsilon": "ε", "nodes": "N", "total_bandwidth_hz": "B"}

# A column that only the report has: `max_hz` as the spec writes it. See `_with_written_caps`.
WRITTEN_CAP = Column(name="cap", type=TEXT, unit="", meaning="Cap of a node")

# The measures and parameters that are utilities or are made of them. They are rates under the
# model's utility, but can be anything under a user's own.
_UTILITY_COLUMNS = (
    "objective",
    "objective_difference",
    "upper_bound",
    "optimum",
    "efficiency",
    "fairness",
    "best_efficiency",
    "max_min_utility",
    "utility_bps",
    "min_utility",
)


@dataclass
class ExperimentTable:
    """The grid points of one experiment, with their statistics."""

    experiment: Experiment
    grid: Grid
    # A row for each grid point. Its columns describe the grid point and hold its statistics.
    rows: pd.DataFrame
    # The same for all experiments of the sweep, so that a solver can look the same in all of them.
    sweep_rows: pd.DataFrame
    # The declarations of the columns that describe a grid point, by name.
    columns: dict[str, Column]
    # The name of the solver that the others are compared with.
    baseline: str
    # The rule that sets that solver's powers in this experiment, in words, if there is one.
    baseline_rule: str
    # The services of each setup of the sweep that has any, by the column `system_id`.
    services: dict[int, list[str]]
    # A cache of the number of digits that `format_value` uses for each numeric column.
    _digits: dict[str, int] = field(default_factory=dict)

    @functools.cached_property
    def axes(self) -> list[GridAxis]:
        """Return the axes of the grid, with only the columns that take several values in `rows`."""
        axes = []
        for keys in self.grid.axes:
            columns = [self.column_for(key) for key in keys]
            varied = [column for column in columns if self.rows[column].nunique() > 1]
            if varied:
                axes.append(varied)
        return axes

    def with_rows(self, rows: pd.DataFrame) -> "ExperimentTable":
        """Return a copy of the table that has only these of its rows."""
        return replace(self, rows=rows)

    @functools.cached_property
    def service_names(self) -> list[str]:
        """Return the name of every service of the sweep, in the order of their first mention."""
        return list(dict.fromkeys(name for names in self.services.values() for name in names))

    @staticmethod
    def is_solver_option(column: str) -> bool:
        """Return whether the column is an option that only some solvers read, such as `epsilon`."""
        return column in OPTIONS or column.startswith("options_")

    def is_numeric(self, column: str) -> bool:
        """Return whether the column's values have places on a number line. No limit has none."""
        lifts_limit = column.endswith(LIMITS) and (self.rows[column] == math.inf).any()
        return self._holds_numbers(column) and not lifts_limit

    def _holds_numbers(self, column: str) -> bool:
        return self.columns[column].type in ("double", "int64")

    def unit_of(self, measure: Measure) -> str:
        """Return the unit that a measure has in this experiment, or "" if it has none."""
        return self.unit_of_column(measure.column, measure.unit)

    def unit_of_column(self, column: str, declared_unit: str) -> str:
        """Return a column's unit in this experiment, given its unit under the model's utility.

        A user's own utility has the unit that the spec states as `utility_unit`, or else none.
        """
        has_own_utility = self.rows["utility"].notna()
        if column not in _UTILITY_COLUMNS or not has_own_utility.any():
            return declared_unit
        own_unit = self.experiment.utility_unit or ""
        if has_own_utility.all() or own_unit == declared_unit:
            return own_unit
        return ""  # No unit is right for both the model's utility and the user's.

    def column_for(self, key: str) -> str:
        """Return the column that tells the values of a spec key apart."""
        if key == "max_hz" and WRITTEN_CAP.name in self.rows:
            return WRITTEN_CAP.name
        # Where a parameter is random, its own column is empty and another names the distribution.
        column = column_of_key(key)
        distribution_column = f"{column}_distribution"
        if distribution_column in self.rows and self.rows[column].isna().any():
            return distribution_column
        return column

    def heading(self, column: str) -> str:
        """Return the column's symbol if it has one, and otherwise its name."""
        return SYMBOLS.get(column, column)

    def format_value(self, column: str, value: Entry) -> str:
        """Return a value of the column as text, such as "10 MHz".

        A number gets enough digits to tell it from the other values of the column.
        """
        if value is None or pd.isna(value):
            return "–"
        if column == "refine":
            return "refined" if value else "unrefined"
        if isinstance(value, str) or not self._holds_numbers(column):
            return str(value)
        if value == math.inf:
            return NO_CAP
        unit = self.unit_of_column(column, self.columns[column].unit)
        if column not in self._digits:
            distinct_values = self.rows[column].dropna().unique()
            self._digits[column] = digits_to_tell_apart(distinct_values, unit)
        return with_unit(value, unit, self._digits[column])

    def label(self, column: str, value: Entry) -> str:
        """Return a text that says both the column and its value, such as "B = 10 MHz"."""
        if column in ("solver", "refine", SERVICE_COLUMN.name):
            return self.format_value(column, value)
        if column == "link_budget":
            return f"{value} link budget"
        name = column if self.is_solver_option(column) else column.removesuffix("_distribution")
        return f"{self.heading(name)} = {self.format_value(column, value)}"

    def baseline_text(self, name: str) -> str:
        """Return a name of the baseline solver, followed by its power rule if it is under one."""
        return f"{name} at {self.baseline_rule}" if self.baseline_rule else name

    def short_solver_name(self, solver: str) -> str:
        """Shorten the name "file.py:function" of a custom solver to its function or its file.

        A short form is used only if it tells all solvers of the sweep apart. The name of a
        built-in solver stays as it is.
        """
        solvers = self.sweep_rows["solver"].unique()
        if solver not in solvers:
            return solver
        for shorten in (_function_name, _file_name):
            short_names = {shorten(name) for name in solvers}
            if len(short_names) == len(solvers):
                return shorten(solver)
        return solver


def _function_name(solver: str) -> str:
    return solver.rpartition(":")[2]


def _file_name(solver: str) -> str:
    return solver.partition(".py:")[0]


def read_experiment_tables(directory: Path, manifest: Manifest) -> list[ExperimentTable]:
    """Return a table for each experiment that has rows, with grid points in the spec's order."""
    sweep = manifest.sweep
    rows = _read_joined_summaries(directory, manifest)
    position_of = {point_id: position for position, point_id in enumerate(sweep.grid_points)}
    rows = rows.sort_values("cell_id", key=lambda point_ids: point_ids.map(position_of))
    rows = _with_median_speedup(rows, sweep)
    return _split_by_experiment(rows, sweep, manifest.extra_columns)


def planned_experiment_tables(sweep: Sweep) -> list[ExperimentTable]:
    """Return the tables that the sweep will have once it has run, but without statistics."""
    grid_points = [point for point in sweep.grid_points.values() if not point.method.is_frontier]
    rows = grid_point_table(grid_points, sweep.extra_columns).to_pandas()
    return _split_by_experiment(rows, sweep, sweep.extra_columns)


def _read_joined_summaries(directory: Path, manifest: Manifest) -> pd.DataFrame:
    """Return the run's summaries side by side, with a row for each grid point.

    A column that several summaries have, such as `count`, is taken from the first of them.
    """
    summaries = [read_summary(directory, manifest, name).to_pandas() for name in SUMMARIES]
    joined = summaries[0]
    for summary in summaries[1:]:
        new_columns = summary.columns.difference(joined.columns)
        joined = joined.merge(summary[["cell_id", *new_columns]], on="cell_id", how="left")
    return joined


def _with_median_speedup(rows: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """Add the column `median_speedup`: the baseline's median runtime over the grid point's.

    The stored column `speedup` is a ratio of total runtimes. It would not match the median
    runtimes that the tables show beside it.
    """
    same_problem = ["system_id", "alpha", "p"]
    is_baseline = rows["cell_id"].isin(sweep.baseline_ids)
    baselines = rows.loc[is_baseline, [*same_problem, "median_s"]]
    baseline_of_each_row = rows[same_problem].merge(baselines, on=same_problem, how="left")
    baseline_median_s = baseline_of_each_row["median_s"].to_numpy()
    positive_median_s = rows["median_s"].where(rows["median_s"] > 0)
    return rows.assign(median_speedup=baseline_median_s / positive_median_s)


def _split_by_experiment(
    sweep_rows: pd.DataFrame, sweep: Sweep, extra_columns: tuple[str, ...]
) -> list[ExperimentTable]:
    """Return a table for each experiment that has a grid point in `sweep_rows`."""
    columns = {
        column.name: column
        for column in (*grid_point_columns(extra_columns), WRITTEN_CAP, SERVICE_COLUMN)
    }
    setups = [grid_point.setup for grid_point in sweep.grid_points.values()]
    services = {setup.id: setup.system.services.names for setup in setups if setup.system.services}
    tables = []
    for experiment, grid in sweep.experiments:
        rows = sweep_rows[sweep_rows["experiment"] == experiment.name]
        if rows.empty:
            continue
        table = ExperimentTable(
            experiment=experiment,
            grid=grid,
            rows=_with_written_caps(rows, sweep),
            sweep_rows=sweep_rows,
            columns=columns,
            baseline=sweep.baseline_name,
            baseline_rule=_rule_in_words(rows[rows["cell_id"].isin(sweep.baseline_ids)]),
            services=services,
        )
        tables.append(table)
    return tables


def _rule_in_words(rows: pd.DataFrame) -> str:
    """Return the rules for the powers at these grid points, or "" if none is under a rule."""
    if not has_rule(rows):
        return ""
    return " or ".join(RULES_IN_WORDS[rule] for rule in rows[RULE].unique())


def _with_written_caps(rows: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """Add the column `cap`, if the total bandwidth varies and some cap is relative to it.

    A cap such as "none" or "25 %" is one value of the spec's axis, but it gives a different
    `max_hz` for each total bandwidth. The column `max_hz` can then not stand for that axis.
    """
    # Each setup has a list of the ways in which the spec writes its cap. "" means an absolute cap.
    written_caps = rows["system_id"].map(sweep.written_caps)
    has_relative_cap = any(any(caps) for caps in written_caps)
    if rows["total_bandwidth_hz"].nunique() < 2 or not has_relative_cap:
        return rows

    # Two caps can give the same setup, as "50 %" and "5 MHz" do at 10 MHz. Each gets its own row.
    rows = rows.assign(cap=written_caps).explode("cap").drop_duplicates(["cell_id", "cap"])

    absolute_caps = rows["max_hz"].map(lambda hz: with_unit(hz, "Hz", 12), na_action="ignore")
    if "max_hz_distribution" in rows:
        absolute_caps = absolute_caps.where(absolute_caps.notna(), rows["max_hz_distribution"])
    is_relative = rows["cap"] != ""
    caps = rows["cap"].where(is_relative, absolute_caps)
    return rows.assign(cap=caps).reset_index(drop=True)
