"""Averages the measures that a spec's `table_columns` chooses and that no summary holds."""

from pathlib import Path

from ..aggregate.query import run_query
from ..measures import MEASURES
from ..store.manifest import Manifest
from .experiment_table import ExperimentTable


def with_chosen_means(
    directory: Path, manifest: Manifest, tables: list[ExperimentTable]
) -> list[ExperimentTable]:
    """Return the tables with two more columns for each such measure.

    NAME_mean is its mean over the rows that have a result, and NAME_count is how many of those rows
    have the measure.
    """
    chosen = {name for table in tables for name in table.experiment.table_columns or ()}
    aggregates = [
        f"favg({measure.column}) AS {measure.column}_mean, "
        f"count({measure.column}) AS {measure.column}_count"
        for name, measure in MEASURES.items()
        if name in chosen and measure.summary is None
    ]
    if not aggregates:
        return tables

    sql = f"""
        SELECT cell_id, {", ".join(aggregates)}
        FROM results WHERE objective IS NOT NULL GROUP BY cell_id"""
    with run_query(directory, manifest, sql) as reader:
        means = reader.read_all().to_pandas().set_index("cell_id")
    return [table.with_rows(table.rows.join(means, on="cell_id")) for table in tables]
