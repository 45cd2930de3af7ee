"""Says which keys of a system take the effect away from which others.

For example, `cell_radius_m` places the nodes, so `comm_range_m` is not used beside it. Only the
names of the keys matter here, and never their values. `unused_keys.py` decides what happens if such
a key is stated all the same.
"""

from collections.abc import Collection

from djsc_kernel.backend import (
    OF_BOTH,
    OF_PATH,
    OF_POWER,
    OF_RADAR,
    OF_RADIO,
    OF_SCENARIO,
    POSITION,
)

from ..errors import BadInputError, join_with_and

# Keys that have no effect, each with a reason that can follow the word "because" in a message.
Reasons = dict[str, str]

# The keys that state the result of a link's budget, or of a part of it. Of those that are stated,
# the first is used, because it leaves the least to be computed from other keys.
RADIO_RESULTS = ("tau", "comm_snr_db", *OF_PATH)
RADAR_RESULTS = ("nu", "radar_snr_db", "echo_snr_db")
# The keys of the radar that give κ, which turns the echo's SNR into ν.
ESTIMATION_KEYS = ("process_noise_m", "time_bandwidth_product")
# The fixed powers of the two link budgets. `total_power_w` takes the place of both.
TRANSMIT_POWERS = ("comm_power_dbm", "radar_power_w")

# The keys that say where the nodes and the target are.
_PLACEMENT_KEYS = ("cell_radius_m", "cell_inner_radius_m", "target_distance_m", *POSITION)


def keys_without_effect(stated: set[str]) -> Reasons:
    """Return every key that has no effect beside the stated keys, whether it is stated or not."""
    reasons = _unused_by_placement(stated) | _unused_by_path_loss(stated) | _unused_by_power(stated)
    return reasons | _unused_by_stated_links(stated)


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


def _unused_by_power(stated: set[str]) -> Reasons:
    """Return the fixed powers if the nodes share a power budget, or else the bounds on shares."""
    if "total_power_w" in stated:
        return dict.fromkeys(TRANSMIT_POWERS, "total_power_w takes its place in the link budget")
    return dict.fromkeys(OF_POWER, "total_power_w is not set")


def _unused_by_stated_links(stated: set[str]) -> Reasons:
    """Return the keys of a link budget whose result is stated, such as an SNR or a path loss."""
    radio_key = first_stated(RADIO_RESULTS, stated)
    radar_key = first_stated(RADAR_RESULTS, stated)

    reasons: Reasons = {}
    if radio_key:
        reasons |= dict.fromkeys(_radio_keys_replaced_by(radio_key), f"{radio_key} is given")
    if radar_key:
        reasons |= dict.fromkeys(_radar_keys_replaced_by(radar_key), f"{radar_key} is given")
    if radio_key and radar_key:
        keys_of_both = _keys_replaced_by_both(radio_key, radar_key)
        reasons |= dict.fromkeys(keys_of_both, f"{radio_key} and {radar_key} are given")
    return reasons


def first_stated(keys: tuple[str, ...], stated: Collection[str]) -> str | None:
    """Return the first of the keys that is stated, or None if none of them is."""
    return next((key for key in keys if key in stated), None)


def _radio_keys_replaced_by(key: str) -> list[str]:
    """Return the keys of the radio link that have no effect beside one of `RADIO_RESULTS`."""
    other_results = [other for other in RADIO_RESULTS if other != key]
    budget = ("comm_range_m", "path_loss_exponent") if key in OF_PATH else OF_RADIO
    return [*other_results, *budget, *OF_SCENARIO, "path_loss"]


def _radar_keys_replaced_by(key: str) -> list[str]:
    """Return the keys of the radar that have no effect beside one of `RADAR_RESULTS`."""
    other_results = [other for other in RADAR_RESULTS if other != key]
    still_needed = ESTIMATION_KEYS if key == "echo_snr_db" else ()
    budget = [name for name in OF_RADAR if name not in still_needed]
    return [*other_results, *budget, "target_distance_m"]


def _keys_replaced_by_both(radio_key: str, radar_key: str) -> list[str]:
    """Return the keys that both links share, and that neither needs beside these two results."""
    keys = [*_PLACEMENT_KEYS, "carrier_hz"]
    if radio_key not in OF_PATH:  # A path loss still needs the noise.
        keys += OF_BOTH
        if radar_key != "echo_snr_db":  # The link budget decides κ.
            keys.append("link_budget")
    return keys
