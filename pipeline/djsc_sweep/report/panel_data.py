"""The points of a panel in base units, each with `series`, `x`, `y`, a band and `count`."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from djsc_kernel.backend import PER_NODE

from ..aggregate.query import run_query
from ..aggregate.statistics import half_width
from ..errors import BadInputError, listed
from ..measures import MEASURES, NODE_MEASURES, OUTAGE
from ..spec.figure_keys import CDF, EXTRA_PREFIX, INVERSE_EPSILON, measure_name
from ..store.manifest import Manifest
from .choosing import Panel
from .experiment_table import ExperimentTable
from .mean_frontier import mean_frontier

CDF_POINTS = 400
BINS = 12


class Quantity(NamedTuple):
    label: str
    unit: str
    sql: str = ""  # Its value in one row.
    columns: tuple[str, str, str] = ("", "", "")  # Of a cell: its centre and its band.


def quantity(name: str, over: str = "trials") -> Quantity:
    if name == CDF:
        return Quantity(f"Share of {over} at or below", "%")
    if over == "nodes":
        own = NODE_MEASURES.get(name)
        return (
            Quantity(own.label, own.unit, name)
            if own
            else Quantity(PER_NODE[name].meaning, PER_NODE[name].unit, name)
        )
    name = measure_name(name)
    columns = f"{name}_mean", f"{name}_ci_low", f"{name}_ci_high"
    if name == OUTAGE.name:
        return Quantity(
            OUTAGE.label, OUTAGE.unit, "(status = 'infeasible')::INT", (name, *columns[1:])
        )
    if name.startswith(EXTRA_PREFIX):
        key = name.removeprefix(EXTRA_PREFIX)
        return Quantity(
            key.replace("_", " ").capitalize(),
            "",
            "extras['" + key.replace("'", "''") + "']",
            columns,
        )
    measure = MEASURES[name]
    if measure.summary == "runtime":
        columns = "median_s", "median_s", "p95_s"
    return Quantity(measure.label, measure.unit, measure.column, columns)


def x_quantity(experiment_table: ExperimentTable, panel: Panel) -> Quantity:
    if panel.x == INVERSE_EPSILON:
        return Quantity("1/ε", "")
    if panel.x == panel.along:
        return Quantity(
            experiment_table.columns[panel.x].meaning, experiment_table.columns[panel.x].unit
        )
    found = quantity(panel.x, panel.figure.over)
    return (
        found._replace(label="Runtime")
        if panel.y == CDF and found.unit == "s" and found.columns[0]
        else found
    )


class Source:
    def __init__(self, directory: Path, manifest: Manifest) -> None:
        self._directory, self._manifest = directory, manifest
        self._answers: dict[str, pd.DataFrame] = {}

    def _ask(self, sql: str) -> pd.DataFrame:
        if sql not in self._answers:
            with run_query(self._directory, self._manifest, sql) as reader:
                self._answers[sql] = reader.read_all().to_pandas()
        return self._answers[sql]

    def _check_extra(self, name: str, found: pd.DataFrame) -> None:
        if measure_name(name).startswith(EXTRA_PREFIX) and found.empty:
            keys = self._ask(
                "SELECT DISTINCT unnest(map_keys(extras)) AS key FROM results ORDER BY 1"
            )["key"]
            raise BadInputError(
                f"{name!r} is no measure, and no solver returned it. The measures are "
                f"{listed([*MEASURES, OUTAGE.name, *keys], 50)}"
            )

    def _statistics(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        """Centre, low and high for each of these cells. What no summary holds is computed now."""
        own = quantity(name)
        if own.columns[0] in rows:
            return rows[list(own.columns)].set_axis(["centre", "low", "high"], axis=1)
        found = self._ask(
            f"SELECT cell_id, count(v) AS n, favg(v) AS centre, stddev_samp(v) AS deviation FROM "
            f"(SELECT cell_id, {own.sql} AS v FROM results) WHERE v IS NOT NULL GROUP BY cell_id"
        )
        self._check_extra(name, found)
        found = found.set_index("cell_id").reindex(rows["cell_id"]).set_axis(rows.index)
        half = half_width(found["n"], found["deviation"])
        return found[["centre"]].assign(low=found["centre"] - half, high=found["centre"] + half)

    def _means(self, experiment_table: ExperimentTable, panel: Panel) -> pd.DataFrame:
        along, frames = panel.along or "", []
        used = pd.concat(line.rows[along] for line in panel.lines).dropna().unique()
        for line in panel.lines:
            rows = line.rows
            if len(rows) == 1 and rows[along].isna().all() and len(used):  # It lacks this setting.
                rows = rows.loc[rows.index.repeat(len(used))].assign(**{along: used}).reset_index()
            if panel.x not in (along, INVERSE_EPSILON):
                x = self._statistics(rows, panel.x)["centre"]
            elif experiment_table.is_numeric(along):
                x = 1.0 / rows[along] if panel.x == INVERSE_EPSILON else rows[along]
            else:
                x = rows[along].map(lambda value: experiment_table.value(along, value))
            y = self._statistics(rows, panel.y)
            trials = rows["count"] + (
                rows["infeasible"] + rows["failed"] if panel.y == OUTAGE.name else 0
            )
            points = {"series": line.label, along: rows[along], "x": x, "y": y["centre"]}
            frame = pd.DataFrame(
                points | {"band_low": y["low"], "band_high": y["high"], "count": trials}
            )
            frames.append(
                frame.sort_values(along, kind="stable")
                if experiment_table.is_numeric(along)
                else frame
            )
        return pd.concat(frames, ignore_index=True)

    def _by_cell(self, panel: Panel, found: pd.DataFrame) -> pd.DataFrame:
        parts = (
            found[found["cell_id"].isin(line.rows["cell_id"])].assign(series=line.label)
            for line in panel.lines
        )
        data = pd.concat(parts, ignore_index=True)
        return data.reindex(columns=["series", "x", "y", "band_low", "band_high", "count"])

    def _distribution(self, panel: Panel) -> pd.DataFrame:
        over = panel.figure.over
        found = self._ask(f"""
            SELECT cell_id, x, max(place) / any_value(n) AS y, any_value(n) AS count FROM (
                SELECT *, count(*) OVER (PARTITION BY cell_id ORDER BY x) AS place,
                    row_number() OVER (PARTITION BY cell_id ORDER BY x) AS row,
                    count(*) OVER (PARTITION BY cell_id) AS n
                FROM (
                    SELECT cell_id, {quantity(panel.x, over).sql} AS x
                    FROM {"nodes" if over == "nodes" else "results"}
                ) WHERE x IS NOT NULL
            ) WHERE row <= 20 OR row = n OR row % (n // {CDF_POINTS} + 1) = 0
            GROUP BY cell_id, x ORDER BY cell_id, x""")
        if over == "trials":
            self._check_extra(panel.x, found)
        return self._by_cell(panel, found)

    def _binned(self, panel: Panel) -> pd.DataFrame:
        """Nodes of equal x stay in one bin."""
        found = self._ask(f"""
            SELECT cell_id, avg(x) AS x, avg(y) AS y, quantile_cont(y, 0.1) AS band_low,
                quantile_cont(y, 0.9) AS band_high, count(*) AS count
            FROM (
                SELECT *, percent_rank() OVER (PARTITION BY cell_id ORDER BY x) AS place,
                    floor(least(place, 0.999) * {BINS}) AS bin
                FROM (SELECT cell_id, {panel.x} AS x, {panel.y} AS y FROM nodes)
                WHERE x IS NOT NULL AND y IS NOT NULL
            ) GROUP BY cell_id, bin ORDER BY cell_id, bin""")
        return self._by_cell(panel, found)

    def data(self, experiment_table: ExperimentTable, panel: Panel) -> pd.DataFrame:
        if panel.y == CDF:
            return self._distribution(panel)
        if panel.figure.over == "nodes":
            return self._binned(panel)
        data = self._means(experiment_table, panel)
        if (panel.y, panel.x) == ("pof", "poe"):
            data["series"] = data["series"].replace("", panel.lines[0].solver)
            frontier = mean_frontier(self._directory, self._manifest, panel)
            data = data if frontier is None else pd.concat([data, frontier], ignore_index=True)
        return data.assign(y=np.asarray(data["y"], float))
