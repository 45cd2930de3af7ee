"""Print what a sweep would compute, for `launch --dry-run`."""

from ..launching import warn_about_sweep
from ..spec.document import Experiment
from ..spec.grid import Grid
from ..spec.reading import read_sweep
from ..spec.sweep import Sweep
from .terminal import say


def print_plan(spec: str, trials: int | None) -> None:
    """Read a spec, and print its warnings, its number of rows and the grid of each experiment.

    `spec` is a TOML file or the name of a preset. `trials` overrides the spec's number of trials.
    """
    sweep = read_sweep(spec, trials).sweep
    warn_about_sweep(sweep)

    size = f"{sweep.row_count('results')} rows"
    frontier_count = sweep.row_count("frontier")
    if frontier_count:
        size += f" and {frontier_count} frontiers"
    say(f"{sweep.spec.name}: {size}, seed {sweep.spec.seed}")
    for experiment, grid in sweep.experiments:
        _print_experiment(sweep, experiment, grid)


def _print_experiment(sweep: Sweep, experiment: Experiment, grid: Grid) -> None:
    """Print the size of one experiment, and every key with the values that it takes."""
    grid_points = [
        grid_point
        for grid_point in sweep.grid_points.values()
        if grid_point.setup.experiment == experiment.name and not grid_point.method.is_frontier
    ]
    say(f"\n{experiment.name}: {len(grid_points)} grid points × {experiment.trials} trials")
    for key, values in sweep.used_values[experiment.name].items():
        say(f"  {key:<21} {', '.join(map(_format_value, values))}")
    for keys_of_axis in grid.axes:
        if len(keys_of_axis) > 1:
            say(f"  ({' and '.join(keys_of_axis)} move together)")


def _format_value(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
