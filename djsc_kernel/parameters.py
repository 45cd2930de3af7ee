"""Every parameter of a system, declared once.

Spec keys, table headers, stored columns, range checks and `TABLE_I` all follow from these lines.
The defaults are the paper's Table I, with unit channel gains and free-space propagation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Range(NamedTuple):
    words: str
    holds: Callable[[np.ndarray], np.ndarray]


FINITE = Range("finite", np.isfinite)
POSITIVE = Range("positive and finite", lambda values: np.isfinite(values) & (values > 0.0))
NOT_NEGATIVE = Range("finite and not negative", lambda values: np.isfinite(values) & (values >= 0))


class Parameter(NamedTuple):
    name: str
    unit: str
    allowed: Range
    default: float | None
    meaning: str
    # Outside this range, 0 aside, a value is more likely to be in another unit than meant.
    usual: tuple[float, float] = (-math.inf, math.inf)


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


_BAND, _RANGE, _GAIN, _LOSS = (1e2, 1e12), (1.0, 1e9), (-40.0, 80.0), (-60.0, 200.0)

# fmt: off
# One value for the whole system.
SHARED = _by_name(
    Parameter("total_bandwidth_hz", "Hz", POSITIVE, 1e7, "Total bandwidth", (1e3, 1e12)),
    Parameter("t_pri_s", "s", POSITIVE, 1e-5, "Pulse repetition interval", (1e-9, 0.5)),
    Parameter("cell_radius_m", "m", POSITIVE, None, "Cell radius", (3.0, 1e9)),
    Parameter("cell_inner_radius_m", "m", NOT_NEGATIVE, 10.0,
              "Least range to the base station in a cell"),
    Parameter("target_distance_m", "m", NOT_NEGATIVE, 5e3,
              "Distance from the base station to a cell's target", _RANGE),
)
# Per node, and handed to `Instance` as they are.
OF_INSTANCE = _by_name(
    Parameter("min_hz", "Hz", NOT_NEGATIVE, 1e4, "Least bandwidth of a node", _BAND),
    Parameter("max_hz", "Hz", NOT_NEGATIVE, 1e7, "Most bandwidth of a node", _BAND),
)
# Per node, and handed to `tau_and_nu`.
OF_LINK = _by_name(
    Parameter("comm_range_m", "m", POSITIVE, 100.0, "Range to the base station", _RANGE),
    Parameter("target_range_m", "m", POSITIVE, 5e3, "Range to the target", _RANGE),
    Parameter("comm_power_dbm", "dBm", FINITE, 43.0, "Radio transmit power", (-60.0, 90.0)),
    Parameter("radar_power_w", "W", NOT_NEGATIVE, 1e5, "Radar transmit power", (1e-6, 1e8)),
    Parameter("comm_gain_db", "dB", FINITE, 19.0, "Radio antenna gain", _GAIN),
    Parameter("bs_gain_db", "dB", FINITE, 19.0, "Base station antenna gain", _GAIN),
    Parameter("radar_gain_db", "dB", FINITE, 30.0, "Radar antenna gain", _GAIN),
    Parameter("carrier_hz", "Hz", POSITIVE, 1e8, "Carrier frequency", (1e6, 1e13)),
    Parameter("cross_section_m2", "m²", NOT_NEGATIVE, 10.0, "Target cross section", (1e-7, 1e7)),
    Parameter("process_noise_m", "m", NOT_NEGATIVE, 100.0, "Range fluctuation of the target",
              (1e-4, 1e5)),
    Parameter("temperature_k", "K", POSITIVE, 1e3, "Noise temperature", (40.0, 1e7)),
    Parameter("comm_channel", "", NOT_NEGATIVE, 1.0, "Radio channel amplitude", (0.0, 10.0)),
    Parameter("radar_channel", "", NOT_NEGATIVE, 1.0, "Radar channel amplitude", (0.0, 10.0)),
    Parameter("comm_shadowing_db", "dB", FINITE, 0.0, "Extra loss on the radio link", _LOSS),
    Parameter("radar_shadowing_db", "dB", FINITE, 0.0, "Extra loss on the radar's round trip",
              _LOSS),
    Parameter("path_loss_exponent", "", NOT_NEGATIVE, 2.0, "Path-loss exponent of the radio link",
              (1.0, 7.0)),
)
# Per node, and in place of the link budget.
DIRECT = _by_name(
    Parameter("tau", "Hz", NOT_NEGATIVE, None, "Received power over noise density"),
    Parameter("nu", "1/Hz", NOT_NEGATIVE, None, "Radar estimation gain per Hz"),
)
# fmt: on
PER_NODE = OF_INSTANCE | OF_LINK
PARAMETERS = SHARED | PER_NODE | DIRECT

CHANNELS = ("comm_channel", "radar_channel")
# What may stand beside a given τ and ν. The rest of the link budget is already in them.
BESIDE_DIRECT = (*OF_INSTANCE, *CHANNELS, "comm_shadowing_db", "radar_shadowing_db")
