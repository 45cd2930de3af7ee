"""The frontier averaged over trials, at equal shares of the way from one end to the other."""

from pathlib import Path

import pandas as pd

from ..aggregate.statistics import half_width
from ..aggregate.views import connect
from ..store.manifest import Manifest
from .choosing import Panel

FRONTIER = "frontier"  # Its name as a series.
STEPS = 40

# Between two of a trial's points, the line that joins them stands for its frontier.
_SQL = f"""
    WITH points AS (
        SELECT trial, poe, pof, max(poe) OVER (PARTITION BY trial) AS reach,
            lag(poe) OVER along AS next_poe, lag(pof) OVER along AS next_pof
        FROM frontier WHERE system_id = $system AND p = $p AND poe IS NOT NULL
        WINDOW along AS (PARTITION BY trial ORDER BY point)
    ), sampled AS (
        SELECT step, any_value(x) AS x,
            min(pof + coalesce((next_pof - pof) * (x - poe) / nullif(next_poe - poe, 0), 0)) AS pof
        FROM (SELECT *, step / {STEPS} * reach AS x FROM points, range({STEPS + 1}) AS t(step))
        WHERE poe <= x + 1e-9 AND x <= coalesce(next_poe, x)
        GROUP BY step, trial
    )
    SELECT avg(x) AS x, avg(pof) AS y, stddev_samp(pof) AS deviation, count(*) AS count
    FROM sampled GROUP BY step ORDER BY step"""


def mean_frontier(directory: Path, manifest: Manifest, panel: Panel) -> pd.DataFrame | None:
    """A series for a panel that shows one system, if the run has that system's frontier."""
    systems = pd.concat(line.rows[["system_id", "p"]] for line in panel.lines).drop_duplicates()
    if len(systems) != 1 or not manifest.sweep.rows("frontier"):
        return None
    wanted = {"system": int(systems["system_id"].iloc[0]), "p": float(systems["p"].iloc[0])}
    with connect(directory, manifest) as database:
        found = database.execute(_SQL, wanted).df()
    half = half_width(found["count"], found.pop("deviation"))
    band = {"band_low": found["y"] - half, "band_high": found["y"] + half}
    return found.assign(series=FRONTIER, **band) if len(found) else None
