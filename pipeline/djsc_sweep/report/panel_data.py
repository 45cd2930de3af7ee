"""Computes the points of a panel from a run's summaries and rows.

The points are a pandas table, in base units such as Hz, bit/s and plain shares. Its columns are:

    series               the label of the line that the point belongs to
    x, y                 the point; x is text if it is an axis of the grid that is not numeric
    band_low, band_high  the ends of the band around y, or NaN if there is no band
    count                how many trials or nodes the point is based on
    trials               how many trials it is based on, which is `count` unless that counts nodes
    all_trials           how many trials its grid point has, with or without a value
    below_floor          how many of the trials that it is based on miss a floor

If an axis of the grid changes along the lines, the table also has the column of that axis. The
points of a trace have the column `running`, which `mean_trace` describes.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ..aggregate.query import run_query
from ..aggregate.statistics import confidence_half_width
from ..errors import BadInputError, did_you_mean, join_with_and
from ..measures import MEASURES, OUTAGE
from ..spec.figure_keys import CDF, EXTRA_PREFIX, INVERSE_EPSILON, STEP, measure_name
from ..store.manifest import Manifest
from .experiment_table import ExperimentTable
from .mean_frontier import mean_frontier
from .mean_trace import TRACE_NAMES_SQL, mean_trace_sql
from .panel import Line, Panel
from .quantities import Quantity, quantity_named
from .sample_queries import BELOW_FLOOR_SQL, distribution_sql, node_bins_sql
from .service_means import service_means_sql


class PointReader:
    """Computes the points of panels for one run.

    A query covers all grid points of the run, and its answer is kept. The panels of a figure
    therefore share one query.
    """

    def __init__(self, directory: Path, manifest: Manifest) -> None:
        self._directory = directory
        self._manifest = manifest
        self._answers_by_sql: dict[str, pd.DataFrame] = {}

    def points_of(self, table: ExperimentTable, panel: Panel) -> pd.DataFrame:
        """Return the points of all lines of the panel.

        Raise BadInputError if the panel names an extra or a trace that no solver returned.
        """
        if panel.shows_trace:
            return self._trace_points(table, panel)
        if panel.y == CDF:
            return self._distribution_points(panel)
        if panel.splits_by_service and panel.along:
            return self._service_points(table, panel)
        if panel.figure.over == "nodes":
            return self._binned_node_points(panel)
        points = self._summary_points(table, panel)
        if panel.is_pof_against_poe:
            points = self._with_mean_frontier(points, panel)
        points = points.assign(y=np.asarray(points["y"], float))
        return _clip_band(points, quantity_named(panel.y))

    def trace_names(self, table: ExperimentTable) -> list[str]:
        """Return the names of the traces that the solvers of an experiment have returned."""
        if not self._manifest.sweep.inputs.code:
            return []
        traces = self._query(TRACE_NAMES_SQL)
        return list(traces.loc[traces["cell_id"].isin(table.rows["cell_id"]), "name"].unique())

    def _trace_points(self, table: ExperimentTable, panel: Panel) -> pd.DataFrame:
        """Return the mean of a trace at each step, with a line for each grid point."""
        name = panel.y.removeprefix(EXTRA_PREFIX)
        names = self.trace_names(table)
        if name not in names:
            advice = did_you_mean(name, names) if names else "a trace is an extra that is a list"
            raise BadInputError(f"no solver of the figure returned a trace {name!r}; {advice}")
        means = self._query(mean_trace_sql(name))
        margin = confidence_half_width(means["count"], means["deviation"])
        means = means.assign(
            band_low=means["y"] - margin, band_high=means["y"] + margin, trials=means["count"]
        )
        return _assign_to_lines(means, panel)

    def _summary_points(self, table: ExperimentTable, panel: Panel) -> pd.DataFrame:
        """Return a point for each grid point: a mean, a median runtime or an outage."""
        along = panel.along
        assert along is not None  # Only distributions and figures over nodes lack it.
        along_values = pd.concat(line.rows[along] for line in panel.lines).dropna().unique()
        points_by_line = []
        for line in panel.lines:
            rows = _repeat_if_option_is_ignored(line, along, along_values)
            x = self._x_values(table, panel, rows, along)
            y = self._statistics(rows, panel.y)
            counts = self._trial_counts(rows, panel.y)
            below_floor = self._below_floor_counts(rows, panel.y)
            if not panel.x_is_grid_axis:
                counts = np.minimum(counts, self._trial_counts(rows, panel.x))
                below_floor = np.maximum(below_floor, self._below_floor_counts(rows, panel.x))
            points = pd.DataFrame(
                {
                    "series": line.label,
                    along: rows[along],
                    "x": x,
                    "y": y["centre"],
                    "band_low": y["low"],
                    "band_high": y["high"],
                    "count": counts,
                    "trials": counts,
                    "all_trials": _all_trials(rows),
                    "below_floor": below_floor,
                }
            )
            if table.is_numeric(along):
                points = points.sort_values(along, kind="stable")
            points_by_line.append(points)
        return pd.concat(points_by_line, ignore_index=True)

    def _service_points(self, table: ExperimentTable, panel: Panel) -> pd.DataFrame:
        """Return a point for each grid point and service, with its 95 % confidence interval."""
        along = panel.along
        assert along is not None
        along_values = pd.concat(line.rows[along] for line in panel.lines).dropna().unique()
        all_means = self._query(service_means_sql(panel))
        points_by_line = []
        for line in panel.lines:
            rows = _repeat_if_option_is_ignored(line, along, along_values)
            means = all_means[all_means["service"] == line.service].set_index("cell_id")
            means = means.reindex(rows["cell_id"]).set_axis(rows.index)
            counts = means[["count", "trials", "below_floor"]].fillna(0).astype(int)
            margin = confidence_half_width(means["trials"], means["deviation"])
            points = pd.DataFrame(
                {
                    "series": line.label,
                    along: rows[along],
                    "x": self._x_values(table, panel, rows, along),
                    "y": means["y"],
                    "band_low": means["y"] - margin,
                    "band_high": means["y"] + margin,
                    "count": counts["count"],
                    "trials": counts["trials"],
                    "all_trials": _all_trials(rows),
                    "below_floor": counts["below_floor"],
                }
            )
            if table.is_numeric(along):
                points = points.sort_values(along, kind="stable")
            points_by_line.append(points)
        points = pd.concat(points_by_line, ignore_index=True)
        return _clip_band(points, quantity_named(panel.y, panel.figure.over))

    def _x_values(
        self, table: ExperimentTable, panel: Panel, rows: pd.DataFrame, along: str
    ) -> pd.Series:
        """Return the x of each grid point in `rows`."""
        if not panel.x_is_grid_axis:
            return self._statistics(rows, panel.x)["centre"]
        if not table.is_numeric(along):
            return rows[along].map(lambda value: table.format_value(along, value))
        if panel.x == INVERSE_EPSILON:
            return 1.0 / rows[along]
        return rows[along]

    def _statistics(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        """Return the columns `centre`, `low` and `high` of a quantity, for each of `rows`.

        They come from the summaries if those hold the quantity. Otherwise they are computed from
        the results, as the mean with its 95 % confidence interval.
        """
        columns = quantity_named(name).summary_columns
        if columns is not None and columns.centre in rows:
            stored = rows[[columns.centre, columns.low, columns.high]]
            return stored.set_axis(["centre", "low", "high"], axis=1)

        means = self._means(rows, name)
        margin = confidence_half_width(means["n"], means["deviation"])
        return means[["centre"]].assign(low=means["centre"] - margin, high=means["centre"] + margin)

    def _trial_counts(self, rows: pd.DataFrame, name: str) -> np.ndarray:
        """Return how many trials of each of `rows` go into a quantity.

        The outage counts the trials that did not fail. Any other quantity counts those that have a
        value of it, which can be fewer than those that have a result.
        """
        if name == OUTAGE.name:
            return (rows["count"] + rows["infeasible"]).to_numpy(int)
        return self._means(rows, name)["n"].fillna(0).to_numpy(int)

    def _below_floor_counts(self, rows: pd.DataFrame, name: str) -> np.ndarray:
        """Return how many trials of each of `rows` go into a quantity although they miss a floor.

        The outage has none, because it already counts such a trial against the solver.
        """
        if name == OUTAGE.name:
            return np.zeros(len(rows), int)
        return self._means(rows, name)["below_floor"].fillna(0).to_numpy(int)

    def _means(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        """Return a quantity's `n`, `centre`, `deviation` and `below_floor`, for each of `rows`."""
        means = self._query(
            "SELECT cell_id, count(v) AS n, favg(v) AS centre, stddev_samp(v) AS deviation, "
            f"{BELOW_FLOOR_SQL} AS below_floor FROM "
            f"(SELECT cell_id, trial, status, {quantity_named(name).sql} AS v FROM results) "
            "WHERE isfinite(v) GROUP BY cell_id"
        )
        self._refuse_unknown_extra(name, means)
        # Give `means` the same grid points, order and index as `rows`.
        return means.set_index("cell_id").reindex(rows["cell_id"]).set_axis(rows.index)

    def _with_mean_frontier(self, points: pd.DataFrame, panel: Panel) -> pd.DataFrame:
        """Append the points of the mean frontier, if the panel has one.

        A line without a label is named after its solver.
        """
        points = points.assign(series=points["series"].replace("", panel.lines[0].solver))
        frontier = mean_frontier(self._directory, self._manifest, panel)
        if frontier is None:
            return points
        frontier = frontier.assign(all_trials=points["all_trials"].max(), below_floor=0)
        return pd.concat([points, frontier], ignore_index=True)

    def _distribution_points(self, panel: Panel) -> pd.DataFrame:
        """Return the empirical distribution function of x, with a line for each grid point."""
        over = panel.figure.over
        if measure_name(panel.x) == OUTAGE.name:
            raise BadInputError("the outage is one number for all trials, and has no distribution")
        answer = self._query(distribution_sql(panel))
        if over == "trials":
            self._refuse_unknown_extra(panel.x, answer)
        return _assign_to_lines(answer, panel)

    def _binned_node_points(self, panel: Panel) -> pd.DataFrame:
        """Return the mean x and y of the nodes in each bin, with a line for each grid point.

        The band reaches from the 10th to the 90th percentile of y. Nodes of equal x stay in one
        bin.
        """
        answer = self._query(node_bins_sql(panel))
        return _assign_to_lines(answer, panel)

    def _refuse_unknown_extra(self, name: str, answer: pd.DataFrame) -> None:
        """Raise BadInputError if `name` is not a measure and the query for it found no value."""
        is_extra = measure_name(name).startswith(EXTRA_PREFIX)
        if is_extra and answer.empty:
            if name.removeprefix(EXTRA_PREFIX) in set(self._query(TRACE_NAMES_SQL)["name"]):
                raise BadInputError(f'{name!r} is a trace; draw it as y, with x = "{STEP}"')
            extras = self._query(
                "SELECT DISTINCT unnest(map_keys(extras)) AS key FROM results ORDER BY 1"
            )
            known_names = [*MEASURES, OUTAGE.name, *extras["key"]]
            raise BadInputError(
                f"{name!r} is no measure, and no solver returned it. The measures are "
                f"{join_with_and(known_names, 50)}"
            )

    def _query(self, sql: str) -> pd.DataFrame:
        """Return the answer to a query, which is run only the first time."""
        if sql not in self._answers_by_sql:
            with run_query(self._directory, self._manifest, sql) as reader:
                self._answers_by_sql[sql] = reader.read_all().to_pandas()
        return self._answers_by_sql[sql]


def _repeat_if_option_is_ignored(line: Line, along: str, along_values: np.ndarray) -> pd.DataFrame:
    """Return the line's rows, with a copy for each of `along_values` if its solver ignores `along`.

    For example, `exact` has no ε. In a figure against ε, its one grid point becomes a level line.
    """
    rows = line.rows
    ignores_option = len(rows) == 1 and rows[along].isna().all()
    if not ignores_option or len(along_values) == 0:
        return rows
    copies = rows.loc[rows.index.repeat(len(along_values))]
    return copies.assign(**{along: along_values}).reset_index()


def _clip_band(points: pd.DataFrame, quantity: Quantity) -> pd.DataFrame:
    """Cut the band off where the quantity has no possible values, but never short of its point."""
    lowest = np.minimum(quantity.lowest, points["y"])
    highest = np.maximum(quantity.highest, points["y"])
    return points.assign(
        band_low=np.maximum(points["band_low"].astype(float), lowest),
        band_high=np.minimum(points["band_high"].astype(float), highest),
    )


def _all_trials(rows: pd.DataFrame) -> pd.Series:
    """Return how many trials each grid point has, with or without a result."""
    return rows["count"] + rows["infeasible"] + rows["failed"]


def _assign_to_lines(answer: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """Pick the points of the panel's lines from an answer that covers all grid points."""
    points_by_line = []
    for line in panel.lines:
        belongs_to_line = answer["cell_id"].isin(line.rows["cell_id"])
        if panel.splits_by_service:
            belongs_to_line &= answer["service"] == line.service
        all_trials = _all_trials(line.rows).max()
        points_by_line.append(
            answer[belongs_to_line].assign(series=line.label, all_trials=all_trials)
        )
    points = pd.concat(points_by_line, ignore_index=True)
    columns = ["series", "x", "y", "band_low", "band_high", "count", "trials", "all_trials"]
    if panel.shows_trace:
        columns.append("running")
    return points.reindex(columns=[*columns, "below_floor"])
