"""What `launch` prints: the plan of a dry run, or a short table of the results."""

from typing import TYPE_CHECKING

from ..number_text import with_unit
from ..spec.reading import read_sweep
from ..store.manifest import read_manifest
from .terminal import print_table, say

if TYPE_CHECKING:
    from ..launching import LaunchResult
    from ..report.experiment_table import ExperimentTable

MAX_LINES = 14
SHOWN = (
    "outage",
    "pof_mean",
    "poe_mean",
    "gap_mean",
    "unspent_hz_mean",
    "median_s",
    "median_speedup",
)


def show_plan(spec: str, trials: int | None) -> None:
    from ..launching import say_warnings

    sweep = read_sweep(spec, trials).sweep
    say_warnings(sweep)
    frontiers = f" and {sweep.rows('frontier')} frontiers" if sweep.rows("frontier") else ""
    say(f"{sweep.spec.name}: {sweep.rows('results')} rows{frontiers}, seed {sweep.spec.seed}")
    for experiment, grid in sweep.experiments:
        grid_points = [
            c for c in sweep.grid_points.values() if c.setup.experiment == experiment.name
        ]
        count = sum(not grid_point.method.is_frontier for grid_point in grid_points)
        say(f"\n{experiment.name}: {count} grid points × {experiment.trials} trials")
        for key, values in sweep.resolved[experiment.name].items():
            listed = ", ".join(f"{v:.12g}" if isinstance(v, float) else str(v) for v in values)
            say(f"  {key:<22}{listed}")
        for axis in grid.axes:
            if len(axis) > 1:
                say(f"  ({' and '.join(axis)} move together)")


def _show_slice(experiment_table: "ExperimentTable") -> None:
    """Hold axes at one value, rather than average over them, until the table is short."""
    from ..report.tables import table_of_grid_points

    rows, axes = experiment_table.rows, list(experiment_table.axes)
    held: list[str] = []
    loose = [
        axis
        for axis in axes
        if "solver" not in axis and not any(map(experiment_table.is_setting, axis))
    ]
    for axis in sorted(loose, key=lambda axis: ("alpha" in axis, "link_budget" in axis)):
        if len(rows) > MAX_LINES and len(axes) > 1:
            groups = list(rows.groupby(axis, dropna=False, sort=False))
            values, rows = groups[len(groups) // 2]
            held += map(experiment_table.label, axis, values)
            axes.remove(axis)
    keys = list(dict.fromkeys([*(column for axis in axes for column in axis), "solver"]))
    table = table_of_grid_points(experiment_table, rows.head(MAX_LINES), keys, SHOWN)
    title = f"Means of up to {rows['count'].max():,} trials"
    if held:
        title += f" at {', '.join(held)}"
    say(f"\n{title} ({len(table.rows)} of {len(experiment_table.rows)} grid points):\n")
    print_table(table.headings, table.rows, table.keys)


def show_result(result: "LaunchResult", with_report: bool) -> None:
    from ..report.experiment_table import read_experiment_tables

    experiments = read_experiment_tables(result.directory, read_manifest(result.directory))
    if experiments and result.computed:
        widest = max(
            experiments, key=lambda experiment_table: experiment_table.rows["solver"].nunique()
        )
        if len(experiments) > 1:
            say(f"Experiment {widest.experiment.name}, one of {len(experiments)}.")
        _show_slice(widest)
        say()
    uncertified = sum(
        experiment_table.rows["uncertified"].sum() for experiment_table in experiments
    )
    counts = {"failed": result.failed, "infeasible": result.infeasible, "uncertified": uncertified}
    counts["remaining"] = result.remaining
    others = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    say(f"{result.rows:,} rows ({result.computed:,} new{others})")
    unspent = [
        hz
        for experiment_table in experiments
        for hz in experiment_table.rows["unspent_hz_mean"].fillna(0.0)
    ]
    if count := sum(map(bool, unspent)):
        say(
            f"Bandwidth is left unspent at {count:,} of {len(unspent):,} grid points, "
            f"on average up to {with_unit(max(unspent), 'Hz', 4)}; see the column unspent_hz."
        )
    if result.infeasible:
        say("Means cover feasible trials only; `tradeoff` has the outage with its interval.")
    if result.failed:
        say("The column `error` says why rows failed; --retry-failed computes them again.")
    say(f"Results    {result.directory / 'results'}\nSummaries  {result.directory / 'summary'}")
    if with_report:
        say(f"Report     {result.directory / 'report' / 'index.html'}")
