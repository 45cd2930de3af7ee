"""Writes the title and the caption that stand under a panel on the report's page."""

import pandas as pd

from ..errors import plural
from ..measures import OUTAGE
from ..spec.figure_keys import CDF
from .experiment_table import ExperimentTable
from .figure_notes import rule_notes, trace_notes
from .panel import FRONTIER_SERIES, Panel
from .quantities import x_quantity, y_quantity
from .sample_queries import NODE_BINS
from .trial_counts import count_text


def title_of(table: ExperimentTable, panel: Panel) -> str:
    """Return a title such as "Efficiency against number of nodes N"."""
    x_label = x_quantity(table, panel).label
    x_label = x_label[0].lower() + x_label[1:]
    if panel.y == CDF:
        return f"Distribution of the {x_label}"
    return f"{y_quantity(table, panel).label} against {x_label}"


def caption_of(table: ExperimentTable, panel: Panel, points: pd.DataFrame) -> str:
    """Return sentences that say what the panel holds fixed, what it shows and what it omits."""
    is_frontier = points["series"] == FRONTIER_SERIES
    has_value = points["y"].notna()
    sentences = []

    conditions = ", ".join(panel.slice_labels + panel.fixed_labels)
    if conditions:
        sentences.append(f"For {conditions}.")

    sentences.append(
        _describe_statistic(table, panel, points.loc[has_value & ~is_frontier, "count"])
    )
    sentences += trace_notes(panel, points)

    has_infeasible_trials = any(line.rows["infeasible"].any() for line in panel.lines)
    if has_infeasible_trials and panel.y != OUTAGE.name:
        sentences.append("It covers feasible trials only.")
    sentences += rule_notes(panel)
    has_failed_trials = any(line.rows["failed"].any() for line in panel.lines)
    if has_failed_trials:
        sentences.append("Trials in which a solver failed are left out for that solver.")
    if any(line.rows["below_floor"].any() for line in panel.lines):
        sentences.append(_describe_below_floor(panel))

    if panel.along and not panel.x_is_grid_axis:
        sentences.append(f"There is a marker for each {table.heading(panel.along)}.")

    if is_frontier.any():
        frontier_count = int(points.loc[is_frontier, "count"].max())
        sentences.append(f"The line is the mean of {frontier_count:,} trials' frontiers.")

    return " ".join(sentences + panel.together_notes + panel.left_out_notes)


def _describe_below_floor(panel: Panel) -> str:
    """Say what becomes of the trials in which a solver missed a guarantee."""
    if panel.y == OUTAGE.name:
        return "A trial in which a solver misses a guarantee counts as an outage of that solver."
    if not panel.shows_trace and {panel.x, panel.y} & {"gap", "pof", "poe"}:
        return "Trials in which a solver misses a guarantee are left out for that solver."
    return "It includes the trials in which a solver misses a guarantee."


def _describe_statistic(table: ExperimentTable, panel: Panel, counts: pd.Series) -> str:
    """Say what a point and its band are. `counts` has each point's number of trials or nodes."""
    sample = _describe_sample(counts, noun=panel.figure.over.removesuffix("s"))
    if panel.y == CDF:
        return f"The distribution over {sample}."
    if panel.shows_bins:
        return f"Means in up to {NODE_BINS} bins of {sample}, with the 10th to 90th percentile."
    if panel.y == OUTAGE.name:
        return f"Of {sample}, with 95 % Clopper–Pearson intervals."
    if y_quantity(table, panel).is_runtime:
        return f"Medians of {sample}; the band reaches the 95th percentile."
    return f"Means of {sample}, with 95 % confidence intervals."


def _describe_sample(counts: pd.Series, noun: str) -> str:
    """Return a text such as "200 trials", or "150 to 200 trials" if the counts differ."""
    return f"{count_text(counts)} {plural(noun, int(counts.max()))}"
