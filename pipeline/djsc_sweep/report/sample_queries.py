"""Writes the queries for the figures in which a line shows the samples of a single grid point."""

from ..store.schema import BELOW_FLOOR
from .panel import Panel
from .quantities import quantity_named

# A distribution keeps every one of about this many smallest and largest values. Between them it
# is thinned, but the share on either side of any x stays right to one part in this many.
CDF_RESOLUTION = 256
# A figure over nodes sorts them by x into at most this many bins of about equal size.
NODE_BINS = 12
# This counts the trials that miss a floor, among some rows of `results` or `nodes`. With FILTER in
# place of CASE, DuckDB would keep the numbers of all other trials in memory too.
BELOW_FLOOR_SQL = f"count(DISTINCT CASE WHEN status = '{BELOW_FLOOR}' THEN trial END)"


def distribution_sql(panel: Panel) -> str:
    """Return the query for the empirical distribution function of the panel's x."""
    over = panel.figure.over
    x_sql = quantity_named(panel.x, over).sql
    source_table = "nodes" if over == "nodes" else "results"
    group = _group_sql(panel)
    # Of the n values of a line, `below` counts those below x and `up_to` those at or
    # below it. An x is kept if it takes the count from either end into a new bucket.
    return f"""
        WITH samples AS (
            SELECT * FROM (SELECT {group}, trial, status, {x_sql} AS x FROM {source_table})
            WHERE NOT isnan(x)
        ), totals AS (
            SELECT cell_id, count(DISTINCT trial) AS trials, {BELOW_FLOOR_SQL} AS below_floor
            FROM samples GROUP BY cell_id
        ), ranked AS (
            SELECT {group}, x,
                (sum(count(*)) OVER (PARTITION BY {group}))::BIGINT AS n,
                (sum(count(*)) OVER (PARTITION BY {group} ORDER BY x))::BIGINT AS up_to,
                up_to - count(*) AS below
            FROM samples GROUP BY {group}, x
        )
        SELECT {group}, x, up_to / n AS y, n AS count, trials, below_floor
        FROM ranked JOIN totals USING (cell_id)
        WHERE {_bucket_sql("below")} != {_bucket_sql("up_to")}
            OR {_bucket_sql("n - below")} != {_bucket_sql("n - up_to")}
        ORDER BY {group}, x"""


def node_bins_sql(panel: Panel) -> str:
    """Return the query for the mean x and y of the nodes in each bin."""
    group = _group_sql(panel)
    # `place` is a node's rank by x, from 0 to 1. It is capped just below 1, so that the last
    # node does not get a bin of its own.
    return f"""
        SELECT {group}, avg(x) AS x, avg(y) AS y, quantile_cont(y, 0.1) AS band_low,
            quantile_cont(y, 0.9) AS band_high, count(*) AS count, any_value(trials) AS trials,
            any_value(below_floor) AS below_floor
        FROM (
            SELECT *, percent_rank() OVER (PARTITION BY {group} ORDER BY x) AS place,
                floor(least(place, 0.999) * {NODE_BINS}) AS bin,
                count(DISTINCT trial) OVER (PARTITION BY cell_id) AS trials,
                {BELOW_FLOOR_SQL} OVER (PARTITION BY cell_id) AS below_floor
            FROM (SELECT {group}, trial, status, {panel.x} AS x, {panel.y} AS y FROM nodes)
            WHERE x IS NOT NULL AND y IS NOT NULL
        ) GROUP BY {group}, bin ORDER BY {group}, bin"""


def _group_sql(panel: Panel) -> str:
    """Return the columns that tell the lines apart, where each line shows one grid point."""
    return "cell_id, service" if panel.splits_by_service else "cell_id"


def _bucket_sql(count: str) -> str:
    """Return the SQL that numbers buckets of counts, whose width grows with the count."""
    return f"floor(ln({count} + 1) * {CDF_RESOLUTION})"
