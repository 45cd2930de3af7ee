"""Warns of an axis of `total_power_w` that does not make the links stronger.

A stated gain or SNR is a node's value with the whole power, however much power that is. Only a link
budget turns more watts into a higher rate.
"""

from collections.abc import Iterator

from djsc_kernel.backend import OF_PATH

from ..errors import join_with_and
from .grid import Grid
from .grid_point import systems_of
from .key_effects import RADAR_RESULTS, RADIO_RESULTS, first_stated
from .service_keys import is_service_key, split_service_key
from .sweep import Sweep
from .system import System, split_by_service

# The keys that state the strength of a link with the power included, by the rate that it gives.
_KEYS_BY_RATE = {
    "data rate": tuple(key for key in RADIO_RESULTS if key not in OF_PATH),
    "estimation rate": RADAR_RESULTS,
}


def about_swept_power(sweep: Sweep) -> list[str]:
    """Return a warning for each set of stated keys that keeps a swept power from having effect."""
    warnings: list[str] = []
    for experiment, grid in sweep.experiments:
        if len(sweep.used_values[experiment.name].get("total_power_w", ())) < 2:
            continue
        systems = systems_of(
            point
            for point in sweep.grid_points.values()
            if point.setup.experiment == experiment.name
        )
        moving_keys = set(_keys_that_move_with_power(grid))
        for system in split_by_service(systems):
            if key_by_rate := _fixed_links(system, moving_keys):
                warnings.append(_warning(key_by_rate))
    return list(dict.fromkeys(warnings))


def _keys_that_move_with_power(grid: Grid) -> Iterator[str]:
    """Yield the parameters that are on the same axis as `total_power_w`."""
    axis = next(axis for axis in grid.axes if "total_power_w" in axis)
    for key in axis:
        own_key = split_service_key(key).within_service if is_service_key(key) else key
        yield own_key.partition(".")[0]


def _fixed_links(system: System, moving_keys: set[str]) -> dict[str, str]:
    """Return each rate that does not follow the power, with the stated key that fixes its link."""
    key_by_rate = {}
    for rate, keys in _KEYS_BY_RATE.items():
        key = first_stated(keys, system.stated_keys)
        moves = key in moving_keys or (
            key and system.has_column(key) and "node_table" in moving_keys
        )
        if key and not moves:
            key_by_rate[rate] = key
    return key_by_rate


def _warning(key_by_rate: dict[str, str]) -> str:
    """Return the warning for one or both links that are fixed."""
    keys = join_with_and(key_by_rate.values())
    if len(key_by_rate) == len(_KEYS_BY_RATE):
        cause = f"{keys} are values with the whole power, however much that is"
        effect = "changes no rate, except through min_power_w and max_power_w"
    else:
        cause = f"{keys} is a value with the whole power, however much that is"
        effect = f"does not strengthen the link that gives the {join_with_and(key_by_rate)}"
    return (
        f"total_power_w is swept, but {cause}. So the axis {effect}. Use a link budget, or raise "
        f"{keys} with the power in [[together]]."
    )
