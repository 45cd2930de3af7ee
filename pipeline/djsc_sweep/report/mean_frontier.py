"""Averages the frontiers of a setup's trials, for a panel of POF against POE.

The frontier of each trial has its own points and its own range of POE, so the points cannot be
averaged directly. Each frontier is first sampled at equal shares of the way from POE = 0 to its
largest POE. The samples at the same share are then averaged over the trials.
"""

from pathlib import Path

import pandas as pd

from ..aggregate.statistics import confidence_half_width
from ..aggregate.views import connect
from ..store.manifest import Manifest
from .panel import FRONTIER_SERIES, Panel

# Each frontier is sampled at both ends of this many equal steps.
STEPS = 40

# The query has three stages:
#
# 1. `segments` pairs each point of a trial with its neighbour of higher POE. That is the point
#    before it, because point 0 is the most efficient. The straight line between the two stands for
#    the frontier.
# 2. `samples` interpolates each trial's POF at each step, on the segment that covers the step.
# 3. The last SELECT averages over the trials.
_MEAN_FRONTIER_SQL = f"""
    WITH segments AS (
        SELECT trial, poe, pof, max(poe) OVER (PARTITION BY trial) AS max_poe,
            lag(poe) OVER along AS next_poe, lag(pof) OVER along AS next_pof
        FROM frontier WHERE system_id = $setup_id AND p = $p AND poe IS NOT NULL
        WINDOW along AS (PARTITION BY trial ORDER BY point)
    ), samples AS (
        SELECT step, any_value(x) AS x,
            min(pof + coalesce((next_pof - pof) * (x - poe) / nullif(next_poe - poe, 0), 0)) AS pof
        FROM (SELECT *, step / {STEPS} * max_poe AS x FROM segments, range({STEPS + 1}) AS t(step))
        WHERE poe <= x + 1e-9 AND x <= coalesce(next_poe, x)
        GROUP BY step, trial
    )
    SELECT avg(x) AS x, avg(pof) AS y, stddev_samp(pof) AS deviation, count(*) AS count
    FROM samples GROUP BY step ORDER BY step"""


def mean_frontier(directory: Path, manifest: Manifest, panel: Panel) -> pd.DataFrame | None:
    """Return the points of the panel's mean frontier, with the columns that `panel_data` lists.

    The band is the 95 % confidence interval of the mean POF. Return None if the panel shows more
    than one setup or more than one p, or if the run has no frontier for them.
    """
    problems = pd.concat(line.rows[["system_id", "p"]] for line in panel.lines).drop_duplicates()
    if len(problems) != 1 or not manifest.sweep.row_count("frontier"):
        return None

    parameters = {
        "setup_id": int(problems["system_id"].iloc[0]),
        "p": float(problems["p"].iloc[0]),
    }
    with connect(directory, manifest) as database:
        means = database.execute(_MEAN_FRONTIER_SQL, parameters).df()
    if means.empty:
        return None

    margin = confidence_half_width(means["count"], means["deviation"])
    return means.drop(columns="deviation").assign(
        series=FRONTIER_SERIES,
        trials=means["count"],
        band_low=means["y"] - margin,
        band_high=means["y"] + margin,
    )
