"""Declares every parameter of a system, once.

Keywords, spec keys, flags, table headers, stored columns, range checks and `TABLE_I` all follow
from these lines. The defaults are the paper's Table I, with unit channel gains and free-space
propagation. "Changing the model" in docs/architecture.md says how to add a parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from .path_loss import SCENARIOS


class Range(NamedTuple):
    """The values that a parameter may take. NaN is never among them."""

    words: str  # Completes the sentence "... must be" in an error message.
    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = True
    includes_high: bool = True
    whole_numbers: bool = False
    # Whether the parameter is an upper limit. It may then be infinite, which means no limit.
    is_limit: bool = False

    def holds(self, values: np.ndarray | float) -> np.ndarray:
        """Return, for each value, whether it lies in this range."""
        above_low = values >= self.low if self.includes_low else values > self.low
        below_high = values <= self.high if self.includes_high else values < self.high
        inside = (np.isfinite(values) | self.is_limit) & above_low & below_high
        if self.whole_numbers:
            inside &= values == np.floor(values)
        return inside


FINITE = Range("finite")
POSITIVE = Range("positive and finite", low=0.0, includes_low=False)
NOT_NEGATIVE = Range("finite and not negative", low=0.0)
NOT_POSITIVE = Range("finite and not positive", high=0.0)
POSITIVE_LIMIT = Range("positive", low=0.0, includes_low=False, is_limit=True)
NOT_NEGATIVE_LIMIT = Range("not negative", low=0.0, is_limit=True)
PROBABILITY = Range("true, false or a probability", low=0.0, high=1.0)
COUNT = Range("a whole number of at least 1", low=1.0, whole_numbers=True)


class Parameter(NamedTuple):
    """One parameter whose value is a number."""

    name: str
    unit: str
    allowed: Range
    default: float | None  # None if the parameter is not used unless it is stated.
    meaning: str
    # A value outside this range, other than 0, is warned of: it is probably in another unit.
    usual: tuple[float, float] = (-math.inf, math.inf)


class Choice(NamedTuple):
    """One parameter whose value is a word from a list."""

    values: tuple[str, ...]
    default: str | None
    meaning: str


_declared_names: set[str] = set()


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    """Return a group of parameters by name. Raise ValueError if a declaration is not sound."""
    for parameter in parameters:
        if parameter.name in _declared_names:
            raise ValueError(f"the parameter {parameter.name!r} is declared twice")
        if parameter.default is not None and not parameter.allowed.holds(parameter.default):
            raise ValueError(f"the default of {parameter.name!r} is not {parameter.allowed.words}")
        _declared_names.add(parameter.name)
    return {parameter.name: parameter for parameter in parameters}


# The usual ranges that several parameters share.
_BAND = (1e2, 1e12)
_DISTANCE = (1.0, 1e9)
_RATE = (1e2, 1e13)
_POWER = (1e-9, 1e8)
_GAIN = (-40.0, 80.0)
_LOSS = (-60.0, 200.0)
_SNR = (-80.0, 150.0)

# fmt: off
# These two groups have one value for the whole system.
CHOICES = {
    "link_budget": Choice(("physical", "paper"), "physical", "Link budget"),
    "path_loss": Choice(tuple(SCENARIOS), None, "Path loss of the radio link, from TR 38.901"),
}
SHARED = _by_name(
    Parameter("total_bandwidth_hz", "Hz", POSITIVE, 1e7, "Total bandwidth", (1e3, 1e12)),
    Parameter("block_hz", "Hz", POSITIVE, None, "Width of a resource block", _BAND),
    Parameter("blocks", "", COUNT, None, "Number of resource blocks"),
    Parameter("total_power_w", "W", POSITIVE, None, "Total transmit power", _POWER),
    Parameter("cell_radius_m", "m", POSITIVE, None, "Cell radius", (3.0, 1e9)),
    Parameter("cell_inner_radius_m", "m", NOT_NEGATIVE, 10.0,
              "Least range to the base station in a cell"),
    Parameter("target_distance_m", "m", NOT_NEGATIVE, 5e3,
              "Distance from the base station to the one target", _DISTANCE),
)

# All groups from here on have a value for each node. These are keywords of `Instance`.
OF_INSTANCE = _by_name(
    Parameter("min_hz", "Hz", NOT_NEGATIVE, 1e4, "Least bandwidth of a node", _BAND),
    Parameter("max_hz", "Hz", NOT_NEGATIVE, 1e7, "Most bandwidth of a node", _BAND),
    Parameter("t_pri_s", "s", POSITIVE, 1e-5, "Pulse repetition interval", (1e-9, 0.5)),
    Parameter("data_weight", "", NOT_NEGATIVE, 1.0, "Weight of the data rate"),
    Parameter("sensing_weight", "", NOT_NEGATIVE, 1.0, "Weight of the estimation rate"),
    Parameter("priority", "", POSITIVE, 1.0, "Priority"),
    Parameter("min_data_rate_bps", "bit/s", NOT_NEGATIVE, 0.0, "Least data rate", _RATE),
    Parameter("min_estimation_rate_bps", "bit/s", NOT_NEGATIVE, 0.0, "Least estimation rate",
              _RATE),
    Parameter("min_utility", "bit/s", NOT_NEGATIVE, 0.0, "Least utility"),
    Parameter("range_resolution_m", "m", NOT_NEGATIVE, 0.0, "Coarsest range resolution"),
    Parameter("max_spectral_efficiency", "bit/s/Hz", POSITIVE_LIMIT, None,
              "Ceiling on spectral efficiency", (0.01, 30.0)),
)
# These are keywords of `Instance` too, but only together with `total_power_w`.
OF_POWER = _by_name(
    Parameter("min_power_w", "W", NOT_NEGATIVE, 0.0, "Least power of a node", _POWER),
    Parameter("max_power_w", "W", NOT_NEGATIVE_LIMIT, None, "Most power of a node", _POWER),
)

# The next six groups are keywords of `tau_and_nu`. These describe the radio link, and give τ.
OF_RADIO = _by_name(
    Parameter("comm_range_m", "m", POSITIVE, 100.0, "Range to the base station", _DISTANCE),
    Parameter("comm_power_dbm", "dBm", FINITE, 43.0, "Radio transmit power", (-60.0, 90.0)),
    Parameter("comm_gain_db", "dB", FINITE, 19.0, "Radio antenna gain", _GAIN),
    Parameter("bs_gain_db", "dB", FINITE, 19.0, "Base station antenna gain", _GAIN),
    Parameter("path_loss_exponent", "", NOT_NEGATIVE, 2.0, "Path-loss exponent of the radio link",
              (1.0, 7.0)),
)
# Either of these is the whole loss of the radio path, which then does not follow from the range.
OF_PATH = _by_name(
    Parameter("comm_path_loss_db", "dB", NOT_NEGATIVE, None, "Path loss of the radio link",
              (20.0, 250.0)),
    Parameter("comm_path_gain_db", "dB", NOT_POSITIVE, None, "Path gain of the radio link",
              (-250.0, -20.0)),
)
# These also enter τ, but only if `path_loss` names a scenario.
OF_SCENARIO = _by_name(
    Parameter("line_of_sight", "", PROBABILITY, None, "Probability of a line of sight"),
    Parameter("bs_height_m", "m", POSITIVE, None, "Height of the base station"),
    Parameter("node_height_m", "m", POSITIVE, None, "Height of a node"),
)
# These describe the radar and its target, and give ν.
OF_RADAR = _by_name(
    Parameter("target_range_m", "m", POSITIVE, 5e3, "Range to the target", _DISTANCE),
    Parameter("radar_power_w", "W", NOT_NEGATIVE, 1e5, "Radar transmit power", (1e-6, 1e8)),
    Parameter("radar_gain_db", "dB", FINITE, 30.0, "Radar antenna gain", _GAIN),
    Parameter("cross_section_m2", "m²", NOT_NEGATIVE, 10.0, "Target cross section", (1e-7, 1e7)),
    Parameter("process_noise_m", "m", NOT_NEGATIVE, 100.0, "Range fluctuation of the target",
              (1e-4, 1e5)),
    Parameter("time_bandwidth_product", "", POSITIVE, None, "Time-bandwidth product of a pulse",
              (1.0, 1e9)),
)
# These enter both τ and ν.
OF_BOTH = _by_name(
    Parameter("carrier_hz", "Hz", POSITIVE, 1e8, "Carrier frequency", (1e6, 1e13)),
    Parameter("temperature_k", "K", POSITIVE, 1e3, "Noise temperature", (40.0, 1e7)),
    Parameter("noise_figure_db", "dB", NOT_NEGATIVE, None, "Noise figure", (0.0, 30.0)),
)
# These scale τ and ν, whether those come from a link budget or are stated.
FADING = _by_name(
    Parameter("comm_channel", "", NOT_NEGATIVE, 1.0, "Radio channel amplitude", (0.0, 10.0)),
    Parameter("radar_channel", "", NOT_NEGATIVE, 1.0, "Radar channel amplitude", (0.0, 10.0)),
    Parameter("comm_shadowing_db", "dB", FINITE, 0.0, "Extra loss on the radio link", _LOSS),
    Parameter("radar_shadowing_db", "dB", FINITE, 0.0, "Extra loss on the radar's round trip",
              _LOSS),
)

# These two groups state τ or ν in place of its link budget. All are values before fading.
DIRECT = _by_name(
    Parameter("tau", "Hz", NOT_NEGATIVE, None, "Received power over noise density τ"),
    Parameter("nu", "1/Hz", NOT_NEGATIVE, None, "Radar estimation gain ν"),
)
SNR = _by_name(
    Parameter("comm_snr_db", "dB", FINITE, None, "Radio SNR over the whole band", _SNR),
    Parameter("echo_snr_db", "dB", FINITE, None, "SNR of the radar's echo over the whole band",
              _SNR),
    Parameter("radar_snr_db", "dB", FINITE, None, "Radar estimation gain ν·B", _SNR),
)
# These replace a node's ranges. The base station is at the origin, and the target on the x axis.
POSITION = _by_name(
    Parameter("x_m", "m", FINITE, None, "Position x"),
    Parameter("y_m", "m", FINITE, None, "Position y"),
)
# fmt: on

OF_LINK = OF_RADIO | OF_PATH | OF_SCENARIO | OF_RADAR | OF_BOTH | FADING
PER_NODE = OF_INSTANCE | OF_POWER | OF_LINK | DIRECT | SNR | POSITION
PARAMETERS = SHARED | PER_NODE

# Some parameters that are treated alike.
WEIGHTS = ("data_weight", "sensing_weight", "priority")
RATE_FLOORS = ("min_data_rate_bps", "min_estimation_rate_bps", "min_utility")
CHANNELS = ("comm_channel", "radar_channel")
