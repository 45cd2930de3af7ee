"""One experiment's cells with their statistics, and the axes along which they differ."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..aggregate.statistics import SUMMARIES
from ..aggregate.summaries import read_summary
from ..number_text import with_unit
from ..spec.document import Experiment
from ..spec.grid import Grid
from ..store.manifest import Manifest
from ..store.schema import Column, cell_columns

_SYMBOLS = {"alpha": "α", "epsilon": "ε", "nodes": "N", "total_bandwidth_hz": "B"}
METHOD_KEYS = ("epsilon", "refine", "tolerance", "work_limit")


@dataclass
class Cells:
    experiment: Experiment
    rows: pd.DataFrame  # One per cell.
    axes: list[list[str]]  # The varied columns. Those in one list move together.
    columns: dict[str, Column]

    def column_for(self, key: str) -> str:
        """The column that tells a spec key's values apart."""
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
        return (
            with_unit(value, self.columns[column].unit) if self.is_numeric(column) else str(value)
        )

    def label(self, column: str, value: Any) -> str:
        if column in ("solver", "refine"):
            return self.value(column, value)
        if column == "link_budget":
            return f"{value} link budget"
        return f"{self.heading(column.removesuffix('_distribution'))} = {self.value(column, value)}"


def _axes(cells: Cells, grid: Grid) -> list[list[str]]:
    listed = [[cells.column_for(key) for key in axis] for axis in grid.axes]
    varied = [[c for c in axis if cells.rows[c].nunique() > 1] for axis in listed]
    return [axis for axis in varied if axis]


def read_cells(directory: Path, manifest: Manifest) -> list[Cells]:
    """Each experiment that has rows, with its cells in the spec's order."""
    frames = [read_summary(directory, manifest, name).to_pandas() for name in SUMMARIES]
    merged = frames[0]
    for frame in frames[1:]:
        own = ["cell_id", *frame.columns.difference(merged.columns)]
        merged = merged.merge(frame[own], on="cell_id", how="left")
    order = {cell: place for place, cell in enumerate(manifest.sweep.cells)}
    merged = merged.sort_values("cell_id", key=lambda ids: ids.map(order))
    columns = {column.name: column for column in cell_columns(manifest.extra_columns)}
    found = []
    for experiment, grid in manifest.sweep.experiments:
        cells = Cells(experiment, merged[merged["experiment"] == experiment.name], [], columns)
        cells.axes = _axes(cells, grid)
        found += [cells] * (len(cells.rows) > 0)
    return found
