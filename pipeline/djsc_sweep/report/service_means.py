"""Writes the query for the mean of each service at each grid point."""

from ..spec.figure_keys import NODE_TERMS
from ..store.schema import BELOW_FLOOR
from .panel import Panel


def service_means_sql(panel: Panel) -> str:
    """Return the query for the mean of the panel's y, by `cell_id` and `service`.

    Over nodes, it is the mean of all nodes that have the service. Over trials, it is the mean of
    their sum, which is 0 in a trial without such a node. Both are ratios of two sums over the
    trials. The nodes of one trial depend on each other, so `deviation` is that of whole trials, by
    the delta method. `trials` counts the trials that have a result.
    """
    is_over_nodes = panel.figure.over == "nodes"
    term = panel.y if is_over_nodes else NODE_TERMS[panel.y]
    return f"""
        WITH solved AS (
            SELECT cell_id, trial, service, status, {term} AS v
            FROM nodes WHERE bandwidth_hz IS NOT NULL AND service IS NOT NULL
        ), sums AS (
            SELECT cell_id, trial, service, fsum(v) AS total, count(*) AS members
            FROM solved WHERE isfinite(v) GROUP BY ALL
        ), by_trial AS (
            SELECT cell_id, service, status, coalesce(total, 0) AS total,
                {"coalesce(members, 0)" if is_over_nodes else "1"} AS weight
            FROM (SELECT DISTINCT cell_id, trial, status FROM solved)
            CROSS JOIN (SELECT DISTINCT service FROM solved)
            LEFT JOIN sums USING (cell_id, trial, service)
        ), means AS (
            SELECT cell_id, service, fsum(total) / nullif(sum(weight), 0) AS y
            FROM by_trial GROUP BY ALL
        )
        SELECT cell_id, service, y, sum(weight)::BIGINT AS count, count(*) AS trials,
            stddev_samp(total - y * weight) / avg(weight) AS deviation,
            count(*) FILTER (status = '{BELOW_FLOOR}') AS below_floor
        FROM by_trial JOIN means USING (cell_id, service)
        GROUP BY cell_id, service, y"""
