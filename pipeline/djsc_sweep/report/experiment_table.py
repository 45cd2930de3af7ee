"""One experiment's cells with their statistics, and the axes along which they differ."""

import functools
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from djsc_kernel.backend import OPTIONS

from ..aggregate.statistics import SUMMARIES
from ..aggregate.summaries import read_summary
from ..inputs.headers import stem
from ..number_text import digits_to_tell_apart, with_unit
from ..spec.document import Experiment
from ..spec.grid import Grid
from ..spec.sweep import Sweep
from ..store.manifest import Manifest
from ..store.schema import TEXT, Column, grid_point_columns, grid_point_table

WRITTEN_CAP = Column("cap", TEXT, "", "Cap of a node")
_SYMBOLS = {"alpha": "α", "epsilon": "ε", "nodes": "N", "total_bandwidth_hz": "B"}
_BUILT_IN = ("exact", "fptas", "greedy", "sqp")  # These always have the first colours.

SeriesKey = tuple[tuple[str, Any], ...]  # Columns other than the solver, with their values.


@dataclass
class ExperimentTable:
    experiment: Experiment
    grid: Grid
    rows: pd.DataFrame  # One per cell.
    every: pd.DataFrame  # The same for all experiments.
    columns: dict[str, Column]
    baseline: str
    _digits: dict[str, int] = field(default_factory=dict)

    @functools.cached_property
    def axes(self) -> list[list[str]]:
        """The varied columns. Those in one list move together."""
        listed = [[self.column_for(key) for key in axis] for axis in self.grid.axes]
        varied = [[c for c in axis if self.rows[c].nunique() > 1] for axis in listed]
        return [axis for axis in varied if axis]

    def narrowed(self, rows: pd.DataFrame) -> "ExperimentTable":
        return replace(self, rows=rows)

    @staticmethod
    def is_setting(column: str) -> bool:
        """Whether only some solvers read it."""
        return column in OPTIONS or column.startswith("options_")

    def solver_index(self, solver: str) -> int:
        others = (name for name in self.every["solver"].unique() if name not in _BUILT_IN)
        return [*_BUILT_IN, *others].index(solver)

    def series_index(self, key: SeriesKey) -> int:
        """Its place among the values that its columns take in the whole sweep."""
        columns = [column for column, _ in key]
        rows = self.every if {*columns} <= {*self.every.columns} else self.rows
        taken = list(rows[columns].dropna().drop_duplicates().itertuples(index=False, name=None))
        return taken.index(tuple(value for _, value in key)) if key else 0

    def short_name(self, solver: str) -> str:
        """A custom solver's function, or else its file, if that tells it from the others."""
        solvers = self.every["solver"].unique()
        for shorten in (
            lambda name: name.rpartition(":")[2],
            lambda name: name.partition(".py:")[0],
        ):
            if solver in solvers and len({*map(shorten, solvers)}) == len(solvers):
                return shorten(solver)
        return solver

    def in_words(self, key: SeriesKey) -> list[str]:
        """For a legend."""
        words = []
        for column, value in key:
            own, text = self.columns[column], self.value(column, value)
            if column in (*_SYMBOLS, "p", "refine", "link_budget"):
                words.append(self.label(column, value))
            elif column == "line_of_sight" and value in (0, 1):
                words.append("line of sight" if value else "no line of sight")
            elif not self.is_numeric(column) and not self.is_setting(column):
                words.append(text)
            else:
                name = (
                    own.meaning.rpartition(", ")[2].replace("_", " ")
                    if len(own.meaning) <= 24 or ", " in own.meaning
                    else stem(column).replace("_", " ")
                )
                words.append(f"{name[0].lower()}{name[1:]} {text}")
        return words

    def column_for(self, key: str) -> str:
        """The column that tells a spec key's values apart."""
        if key == "max_hz" and WRITTEN_CAP.name in self.rows:
            return WRITTEN_CAP.name
        if f"{key}_distribution" in self.rows and self.rows[key].isna().any():
            return f"{key}_distribution"
        return key.replace(".", "_")

    def is_numeric(self, column: str) -> bool:
        return self.columns[column].type in ("double", "int64")

    def heading(self, column: str) -> str:
        return _SYMBOLS.get(column, column)

    def value(self, column: str, value: Any) -> str:
        if pd.isna(value):
            return "–"
        if column == "refine":
            return "refined" if value else "unrefined"
        if not self.is_numeric(column):
            return str(value)
        unit = self.columns[column].unit
        if column not in self._digits:
            self._digits[column] = digits_to_tell_apart(self.rows[column].dropna().unique(), unit)
        return with_unit(value, unit, self._digits[column])

    def label(self, column: str, value: Any) -> str:
        if column in ("solver", "refine"):
            return self.value(column, value)
        if column == "link_budget":
            return f"{value} link budget"
        return f"{self.heading(column.removesuffix('_distribution'))} = {self.value(column, value)}"


def _with_written_caps(rows: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """Where the total varies, `none` or `25 %` is one value of its axis and many of `max_hz`."""
    written = rows["system_id"].map(sweep.written_caps)
    if rows["total_bandwidth_hz"].nunique() < 2 or not any(map(any, written)):
        return rows
    rows = rows.assign(cap=written).explode("cap").drop_duplicates(["cell_id", "cap"])
    plain = rows["max_hz"].map(lambda hz: with_unit(hz, "Hz", 12), na_action="ignore")
    if "max_hz_distribution" in rows:
        plain = plain.where(plain.notna(), rows["max_hz_distribution"])
    return rows.assign(cap=rows["cap"].where(rows["cap"] != "", plain)).reset_index(drop=True)


def _by_experiment(
    rows: pd.DataFrame, sweep: Sweep, extra: tuple[str, ...]
) -> list[ExperimentTable]:
    columns = {column.name: column for column in (*grid_point_columns(extra), WRITTEN_CAP)}
    found = []
    for experiment, grid in sweep.experiments:
        if len(own := rows[rows["experiment"] == experiment.name]):
            own = _with_written_caps(own, sweep)
            found.append(ExperimentTable(experiment, grid, own, rows, columns, sweep.baseline_name))
    return found


def planned_experiment_tables(sweep: Sweep) -> list[ExperimentTable]:
    """As they will be, but without statistics."""
    grid_points = [
        grid_point for grid_point in sweep.grid_points.values() if not grid_point.method.is_frontier
    ]
    rows = grid_point_table(grid_points, sweep.extra_columns).to_pandas()
    return _by_experiment(rows, sweep, sweep.extra_columns)


def _with_median_speedup(rows: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """Tables show median times, which the stored `speedup`, a ratio of totals, would not match."""
    same = ["system_id", "alpha", "p"]
    baseline = rows.loc[rows["cell_id"].isin(sweep.baselines), [*same, "median_s"]]
    theirs = rows[same].merge(baseline, on=same, how="left")["median_s"].to_numpy()
    return rows.assign(median_speedup=theirs / rows["median_s"].where(rows["median_s"] > 0))


def read_experiment_tables(directory: Path, manifest: Manifest) -> list[ExperimentTable]:
    """Each experiment that has rows, with its cells in the spec's order."""
    frames = [read_summary(directory, manifest, name).to_pandas() for name in SUMMARIES]
    merged = frames[0]
    for frame in frames[1:]:
        own = ["cell_id", *frame.columns.difference(merged.columns)]
        merged = merged.merge(frame[own], on="cell_id", how="left")
    order = {grid_point: place for place, grid_point in enumerate(manifest.sweep.grid_points)}
    merged = _with_median_speedup(
        merged.sort_values("cell_id", key=lambda ids: ids.map(order)), manifest.sweep
    )
    return _by_experiment(merged, manifest.sweep, manifest.extra_columns)
