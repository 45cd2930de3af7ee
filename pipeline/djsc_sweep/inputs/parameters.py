"""Every system parameter, with its unit, default and meaning."""

from typing import Any, NamedTuple

import numpy as np

from djsc_kernel.link_budget import TABLE_I, allowed_values

from ..errors import BadInputError


class Parameter(NamedTuple):
    unit: str
    default: Any
    meaning: str


def _radio(name: str, unit: str, meaning: str) -> tuple[str, Parameter]:
    return name, Parameter(unit, TABLE_I[name], meaning)


PER_NODE = dict(
    [
        ("min_hz", Parameter("Hz", 1e4, "Least bandwidth of a node")),
        ("max_hz", Parameter("Hz", 1e7, "Most bandwidth of a node")),
        _radio("comm_range_m", "m", "Range to the base station"),
        _radio("target_range_m", "m", "Range to the target"),
        _radio("comm_power_dbm", "dBm", "Radio transmit power"),
        _radio("radar_power_w", "W", "Radar transmit power"),
        _radio("comm_gain_db", "dB", "Radio antenna gain"),
        _radio("bs_gain_db", "dB", "Base station antenna gain"),
        _radio("radar_gain_db", "dB", "Radar antenna gain"),
        _radio("carrier_hz", "Hz", "Carrier frequency"),
        _radio("cross_section_m2", "m²", "Target cross section"),
        _radio("process_noise_m", "m", "Range fluctuation of the target"),
        _radio("temperature_k", "K", "Noise temperature"),
        _radio("comm_channel", "", "Radio channel amplitude"),
        _radio("radar_channel", "", "Radar channel amplitude"),
        _radio("comm_shadowing_db", "dB", "Extra loss on the radio link"),
        _radio("radar_shadowing_db", "dB", "Extra loss on the radar's round trip"),
        _radio("path_loss_exponent", "", "Path-loss exponent of the radio link"),
    ]
)
DIRECT = {
    "tau": Parameter("Hz", None, "Received power over noise density"),
    "nu": Parameter("", None, "Radar estimation gain per Hz"),
}
SHARED = {
    "total_bandwidth_hz": Parameter("Hz", 1e7, "Total bandwidth"),
    "t_pri_s": Parameter("s", 1e-5, "Pulse repetition interval"),
    "cell_radius_m": Parameter("m", None, "Cell radius"),
    "cell_inner_radius_m": Parameter("m", 10.0, "Least range to the base station in a cell"),
    "target_distance_m": Parameter("m", 5e3, "Distance from the base station to a cell's target"),
}
CHANNELS = ("comm_channel", "radar_channel")
# What may stand beside a given τ and ν. The rest of the link budget is already in them.
BESIDE_DIRECT = ("min_hz", "max_hz", *CHANNELS, "comm_shadowing_db", "radar_shadowing_db")


def check_node_value(name: str, value: float) -> float:
    allowed, rule = allowed_values(name, np.asarray(value))
    if not allowed:
        raise BadInputError(f"must be {rule}, not {value:g}")
    return value
