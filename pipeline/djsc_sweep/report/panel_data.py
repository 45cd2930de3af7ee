"""Computes the points of a panel from a run's summaries and rows.

The points are a pandas table, in base units such as Hz, bit/s and plain shares. Its columns are:

    series               the label of the line that the point belongs to
    x, y                 the point; x is text if it is an axis of the grid that is not numeric
    band_low, band_high  the ends of the band around y, or NaN if there is no band
    count                how many trials or nodes the point is based on

If an axis of the grid changes along the lines, the table also has the column of that axis.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ..aggregate.query import run_query
from ..aggregate.statistics import confidence_half_width
from ..errors import BadInputError, join_with_and
from ..measures import MEASURES, OUTAGE
from ..spec.figure_keys import CDF, EXTRA_PREFIX, INVERSE_EPSILON, measure_name
from ..store.manifest import Manifest
from .experiment_table import ExperimentTable
from .mean_frontier import mean_frontier
from .panel import Line, Panel
from .quantities import quantity_named

# A distribution is thinned to at most about this many points for each line.
CDF_POINTS = 400
# This many of the smallest values of a distribution are kept when it is thinned.
CDF_TAIL_POINTS = 20
# A figure over nodes sorts them by x into at most this many bins of about equal size.
NODE_BINS = 12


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

        Raise BadInputError if the panel names an extra that no solver returned.
        """
        if panel.y == CDF:
            return self._distribution_points(panel)
        if panel.figure.over == "nodes":
            return self._binned_node_points(panel)
        points = self._summary_points(table, panel)
        if panel.is_pof_against_poe:
            points = self._with_mean_frontier(points, panel)
        return points.assign(y=np.asarray(points["y"], float))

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
            points = pd.DataFrame(
                {
                    "series": line.label,
                    along: rows[along],
                    "x": x,
                    "y": y["centre"],
                    "band_low": y["low"],
                    "band_high": y["high"],
                    "count": _trial_counts(rows, panel.y),
                }
            )
            if table.is_numeric(along):
                points = points.sort_values(along, kind="stable")
            points_by_line.append(points)
        return pd.concat(points_by_line, ignore_index=True)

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
        quantity = quantity_named(name)
        columns = quantity.summary_columns
        if columns is not None and columns.centre in rows:
            stored = rows[[columns.centre, columns.low, columns.high]]
            return stored.set_axis(["centre", "low", "high"], axis=1)

        means = self._query(
            "SELECT cell_id, count(v) AS n, favg(v) AS centre, stddev_samp(v) AS deviation FROM "
            f"(SELECT cell_id, {quantity.sql} AS v FROM results) "
            "WHERE v IS NOT NULL GROUP BY cell_id"
        )
        self._refuse_unknown_extra(name, means)
        # Give `means` the same grid points, order and index as `rows`.
        means = means.set_index("cell_id").reindex(rows["cell_id"]).set_axis(rows.index)
        margin = confidence_half_width(means["n"], means["deviation"])
        return means[["centre"]].assign(low=means["centre"] - margin, high=means["centre"] + margin)

    def _with_mean_frontier(self, points: pd.DataFrame, panel: Panel) -> pd.DataFrame:
        """Append the points of the mean frontier, if the panel has one.

        A line without a label is named after its solver.
        """
        points = points.assign(series=points["series"].replace("", panel.lines[0].solver))
        frontier = mean_frontier(self._directory, self._manifest, panel)
        if frontier is None:
            return points
        return pd.concat([points, frontier], ignore_index=True)

    def _distribution_points(self, panel: Panel) -> pd.DataFrame:
        """Return the empirical distribution function of x, with a line for each grid point."""
        over = panel.figure.over
        x_sql = quantity_named(panel.x, over).sql
        source_table = "nodes" if over == "nodes" else "results"
        # Of the n values of a grid point, `place` counts those at or below x, and `row` numbers
        # them in ascending order. The smallest ones, the largest and evenly spaced others are kept.
        answer = self._query(f"""
            SELECT cell_id, x, max(place) / any_value(n) AS y, any_value(n) AS count FROM (
                SELECT *, count(*) OVER (PARTITION BY cell_id ORDER BY x) AS place,
                    row_number() OVER (PARTITION BY cell_id ORDER BY x) AS row,
                    count(*) OVER (PARTITION BY cell_id) AS n
                FROM (
                    SELECT cell_id, {x_sql} AS x
                    FROM {source_table}
                ) WHERE x IS NOT NULL
            ) WHERE row <= {CDF_TAIL_POINTS} OR row = n OR row % (n // {CDF_POINTS} + 1) = 0
            GROUP BY cell_id, x ORDER BY cell_id, x""")
        if over == "trials":
            self._refuse_unknown_extra(panel.x, answer)
        return _assign_to_lines(answer, panel)

    def _binned_node_points(self, panel: Panel) -> pd.DataFrame:
        """Return the mean x and y of the nodes in each bin, with a line for each grid point.

        The band reaches from the 10th to the 90th percentile of y. Nodes of equal x stay in one
        bin.
        """
        # `place` is a node's rank by x, from 0 to 1. It is capped just below 1, so that the last
        # node does not get a bin of its own.
        answer = self._query(f"""
            SELECT cell_id, avg(x) AS x, avg(y) AS y, quantile_cont(y, 0.1) AS band_low,
                quantile_cont(y, 0.9) AS band_high, count(*) AS count
            FROM (
                SELECT *, percent_rank() OVER (PARTITION BY cell_id ORDER BY x) AS place,
                    floor(least(place, 0.999) * {NODE_BINS}) AS bin
                FROM (SELECT cell_id, {panel.x} AS x, {panel.y} AS y FROM nodes)
                WHERE x IS NOT NULL AND y IS NOT NULL
            ) GROUP BY cell_id, bin ORDER BY cell_id, bin""")
        return _assign_to_lines(answer, panel)

    def _refuse_unknown_extra(self, name: str, answer: pd.DataFrame) -> None:
        """Raise BadInputError if `name` is not a measure and the query for it found no value."""
        is_extra = measure_name(name).startswith(EXTRA_PREFIX)
        if is_extra and answer.empty:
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


def _trial_counts(rows: pd.DataFrame, y: str) -> pd.Series:
    """Return how many trials of each grid point go into y.

    The outage counts all trials. Every other quantity counts only the trials with a result.
    """
    if y == OUTAGE.name:
        return rows["count"] + rows["infeasible"] + rows["failed"]
    return rows["count"]


def _assign_to_lines(answer: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """Pick the points of the panel's lines from an answer that covers all grid points."""
    points_by_line = []
    for line in panel.lines:
        belongs_to_line = answer["cell_id"].isin(line.rows["cell_id"])
        points_by_line.append(answer[belongs_to_line].assign(series=line.label))
    points = pd.concat(points_by_line, ignore_index=True)
    return points.reindex(columns=["series", "x", "y", "band_low", "band_high", "count"])
