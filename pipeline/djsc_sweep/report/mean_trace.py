"""Averages a trace over the trials of each grid point, step by step.

The traces of a solver usually differ in length, because it stops when it has converged. A mean over
the trials that are still running would describe only the slow ones, and could rise although every
trace falls. So a trace that has ended keeps its last value, until the longest one has ended too.
"""

from ..store.schema import BELOW_FLOOR

TRACE_NAMES_SQL = "SELECT DISTINCT cell_id, name FROM traces ORDER BY name"


def mean_trace_sql(name: str) -> str:
    """Return the query for the mean and the deviation of a trace at each grid point and step.

    `count` is the number of trials in the mean, and `running` is the number of those whose trace
    has not ended before the step. A value that is not finite is left out of both. `below_floor`
    is the number of trials in the mean that miss a floor.
    """
    escaped_name = name.replace("'", "''")
    return f"""
        WITH steps AS (
            SELECT cell_id, trial, status, step, value FROM traces WHERE name = '{escaped_name}'
        ), ends AS (
            SELECT cell_id, status, max(step) AS last_step, arg_max_null(value, step) AS value,
                max(max(step)) OVER (PARTITION BY cell_id) AS last_step_of_all
            FROM steps GROUP BY cell_id, trial, status
        ), padded AS (
            SELECT cell_id, status, step, value, true AS is_running FROM steps
            UNION ALL
            SELECT cell_id, status, unnest(range(last_step + 1, last_step_of_all + 1)), value, false
            FROM ends
        )
        SELECT cell_id, step AS x, favg(value) AS y, stddev_samp(value) AS deviation,
            count(*) AS count, count(*) FILTER (is_running) AS running,
            count(*) FILTER (status = '{BELOW_FLOOR}') AS below_floor
        FROM padded WHERE isfinite(value) GROUP BY cell_id, step ORDER BY cell_id, step"""
