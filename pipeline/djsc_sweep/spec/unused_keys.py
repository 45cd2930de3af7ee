"""Finds the keys of a system that have no effect, because of other keys that are stated.

For example, `cell_radius_m` places the nodes, so `comm_range_m` is not used beside it. To state an
unused key is an error, because its value would be ignored without the user knowing. The exception
is a column that a node table may hold just for information, such as a measured SNR. Such a column
is ignored, with a warning.

Only the names of the keys matter here, and never their values.
"""

import functools
from typing import NamedTuple

from djsc_kernel.backend import OF_BOTH, OF_RADAR, OF_RADIO, OF_SCENARIO, POSITION, SNR

from ..errors import BadInputError, join_with_and

# Keys that have no effect, each with a reason that can follow the word "because" in a message.
Reasons = dict[str, str]

# The keys that say where the nodes and the target are.
_PLACEMENT_KEYS = ("cell_radius_m", "cell_inner_radius_m", "target_distance_m", *POSITION)
# The columns that a site survey may hold just for information. They come in groups, because x_m and
# y_m can only be used together. If two groups conflict, the earlier one is used.
_INFORMATIVE_GROUPS = (
    tuple(POSITION),
    *((key,) for key in (*SNR, *OF_SCENARIO, "noise_figure_db", "time_bandwidth_product")),
)


class Unused(NamedTuple):
    """What a system does not use.

    Attributes:
        ignored_columns: The informative columns of the node table that are not used.
        keys_without_value: The keys that take no value from the spec or from the defaults, because
            they have no effect or because the node table has them as a column.
    """

    ignored_columns: Reasons
    keys_without_value: tuple[str, ...]


@functools.lru_cache(maxsize=64)
def find_unused(spec_keys: frozenset[str], columns: frozenset[str]) -> Unused:
    """Return what is unused, given the keys that the spec states and the node table's columns.

    Raises BadInputError if a stated key, or a column that is not just informative, would have no
    effect. The result is cached, since all systems of a grid state the same keys. Do not change it.
    """
    ignored_columns = _ignored_columns(set(spec_keys), set(columns))
    used_columns = set(columns) - ignored_columns.keys()
    reasons = _unused_keys(used_columns | spec_keys)

    column = min(used_columns & reasons.keys(), default=None)
    if column is not None:
        raise BadInputError(
            f"the node table's {column} would have no effect, because {reasons[column]}; "
            "remove it, or map it to nothing"
        )

    reasons |= dict.fromkeys(used_columns, "the node table has that column")
    key = min(spec_keys & reasons.keys(), default=None)
    if key is not None:
        raise BadInputError(f"{key} would have no effect, because {reasons[key]}")
    return Unused(ignored_columns=ignored_columns, keys_without_value=tuple(reasons))


def _ignored_columns(spec_keys: set[str], columns: set[str]) -> Reasons:
    """Return the informative columns that are incomplete, have no effect or displace a key."""
    ignored: Reasons = {}
    keys_in_use = spec_keys | columns.difference(*_INFORMATIVE_GROUPS)
    for group in _INFORMATIVE_GROUPS:
        group_columns = columns.intersection(group)
        if not group_columns:
            continue
        if set(group) <= spec_keys | columns:
            reasons = _ignored_of_group(set(group), group_columns, keys_in_use)
            keys_in_use |= group_columns - reasons.keys()
        else:
            reasons = dict.fromkeys(group_columns, f"{join_with_and(group)} go together")
        # The warnings come in this order, so it must not be the changing order of a set.
        ignored |= {key: reasons[key] for key in group if key in reasons}
    return ignored


def _ignored_of_group(group: set[str], group_columns: set[str], keys_in_use: set[str]) -> Reasons:
    """Return the columns of one complete informative group that are to be ignored.

    All of them are ignored if they would take the effect away from a key that is in use. Otherwise,
    those are ignored that have no effect themselves.
    """
    unused_with_group = _unused_keys(keys_in_use | group_columns)
    unused_without_group = _unused_keys(keys_in_use - group)
    displaced_keys = (unused_with_group.keys() - unused_without_group.keys()) & keys_in_use
    if displaced_keys:
        return dict.fromkeys(group_columns, f"{min(displaced_keys)} is given")
    return {key: unused_with_group[key] for key in group_columns & unused_with_group.keys()}


def _unused_keys(stated: set[str]) -> Reasons:
    """Return every key that has no effect beside the stated keys, whether it is stated or not."""
    return _unused_by_placement(stated) | _unused_by_path_loss(stated) | _unused_by_gains(stated)


def _unused_by_placement(stated: set[str]) -> Reasons:
    """Return the keys that are unused because the nodes are placed in another way.

    Nodes are placed in one of three ways: at random in a cell, by their positions, or by their
    ranges to the base station and to the target.
    """
    if "cell_radius_m" in stated:
        replaced_keys = ("comm_range_m", "target_range_m", *POSITION)
        return dict.fromkeys(replaced_keys, "cell_radius_m places the nodes")

    reasons = {"cell_inner_radius_m": "cell_radius_m is not set"}
    if stated.isdisjoint(POSITION):
        reasons["target_distance_m"] = "neither cell_radius_m nor x_m and y_m are set"
        return reasons

    missing = POSITION.keys() - stated
    if missing:
        raise BadInputError(f"x_m and y_m go together, and {join_with_and(missing)} is missing")
    reasons["comm_range_m"] = "x_m and y_m place the nodes"
    if "target_range_m" in stated:
        reasons["target_distance_m"] = "target_range_m is given"
    else:
        reasons["target_range_m"] = "x_m and y_m place the nodes"
    return reasons


def _unused_by_path_loss(stated: set[str]) -> Reasons:
    """Return the keys of the path-loss model that is not in use: an exponent, or a scenario."""
    if "path_loss" in stated:
        return {"path_loss_exponent": "path_loss is given"}
    return dict.fromkeys(OF_SCENARIO, "path_loss is not set")


def _unused_by_gains(stated: set[str]) -> Reasons:
    """Return the keys of a link budget whose result is stated directly, as τ, ν or an SNR."""
    radio_gains = [key for key in ("tau", "comm_snr_db") if key in stated]
    radar_gains = [key for key in ("nu", "radar_snr_db") if key in stated]

    # If a link has both a gain and an SNR, the gain is used.
    reasons: Reasons = {}
    if radio_gains:
        radio_keys = (*OF_RADIO, *OF_SCENARIO, "path_loss", *radio_gains[1:])
        reasons |= dict.fromkeys(radio_keys, f"{radio_gains[0]} is given")
    if radar_gains:
        radar_keys = (*OF_RADAR, "target_distance_m", *radar_gains[1:])
        reasons |= dict.fromkeys(radar_keys, f"{radar_gains[0]} is given")
    if radio_gains and radar_gains:
        keys_of_both = (*OF_BOTH, *_PLACEMENT_KEYS, "link_budget")
        reasons |= dict.fromkeys(keys_of_both, f"{radio_gains[0]} and {radar_gains[0]} are given")
    return reasons
