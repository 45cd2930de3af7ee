"""Declares every parameter of a system, once. Those of the links are in `link_parameters.py`.

Keywords, spec keys, flags, table headers, stored columns, range checks, the reference and `TABLE_I`
all follow from these lines. The defaults are the paper's Table I, with unit channel gains and
free-space propagation. "Changing the model" in docs/architecture.md says how to add a parameter.
"""

from .declaring import (
    COUNT,
    FINITE,
    NOT_NEGATIVE,
    NOT_NEGATIVE_LIMIT,
    POSITIVE,
    POSITIVE_LIMIT,
    USUAL_BAND,
    USUAL_DISTANCE,
    USUAL_POWER,
    USUAL_RATE,
    USUAL_SNR,
    Choice,
    Parameter,
    by_name,
)
from .link_parameters import FADING, OF_BOTH, OF_PATH, OF_RADAR, OF_RADIO, OF_SCENARIO
from .path_loss import SCENARIOS

# fmt: off
# These two groups have one value for the whole system.
CHOICES = {
    "link_budget": Choice(
        ("physical", "paper"), "physical", "Link budget",
        "Which equations turn the parameters of the radio and the radar into τ and ν. The value "
        "`physical` uses the standard Friis and radar equations. The value `paper` uses the "
        "equations as the paper prints them, which is useful only to reproduce the paper.",
    ),
    "path_loss": Choice(
        tuple(SCENARIOS), None, "Path loss of the radio link, from TR 38.901",
        "The scenario of 3GPP TR 38.901 that gives the path loss of the radio link. The "
        "scenarios are urban macro (`uma`), urban micro (`umi`), rural macro (`rma`), mixed "
        "office (`inh`) and open office (`inh_open`). If it is absent, the loss follows from the "
        "range and `path_loss_exponent`.",
    ),
}
SHARED = by_name(
    Parameter(
        "total_bandwidth_hz", "Hz", POSITIVE, 1e7, "Total bandwidth",
        "The width B of the band that the nodes share. Their bandwidths add up to at most this "
        "value.",
        usual=(1e3, 1e12),
    ),
    Parameter(
        "block_hz", "Hz", POSITIVE, None, "Width of a resource block",
        "The width of one resource block. If you state it or `blocks`, every node gets a whole "
        "number of blocks. If both are absent, a node can get any bandwidth.",
        usual=USUAL_BAND,
    ),
    Parameter(
        "blocks", "", COUNT, None, "Number of resource blocks",
        "The number of resource blocks that the nodes share. If it is absent, there are as many "
        "blocks of the width `block_hz` as fit into the band. If `block_hz` is absent instead, "
        "the blocks divide the whole band equally.",
    ),
    Parameter(
        "total_power_w", "W", POSITIVE, None, "Total transmit power",
        "The transmit power that the nodes share, so that each node gets a power as well as a "
        "bandwidth. Then τ and ν are a node's values with the whole power. If it is absent, "
        "every node has a fixed power of its own.",
        usual=USUAL_POWER,
    ),
    Parameter(
        "cell_radius_m", "m", POSITIVE, None, "Cell radius",
        "The radius of a cell around the base station. In each trial the nodes are placed at "
        "random, uniformly over the area of the cell, and their ranges follow from their "
        "positions. If it is absent, the ranges or the positions that you state are used.",
        usual=(3.0, 1e9),
    ),
    Parameter(
        "cell_inner_radius_m", "m", NOT_NEGATIVE, 10.0, "Least range to the base station in a cell",
        "The least distance between the base station and a node that is placed at random. It is "
        "used only with `cell_radius_m`.",
    ),
    Parameter(
        "target_distance_m", "m", NOT_NEGATIVE, 5e3,
        "Distance from the base station to the one target",
        "The distance from the base station to the one target that all radars watch. The target "
        "lies on the x axis. It is used only if `cell_radius_m`, or `x_m` and `y_m`, place the "
        "nodes.",
        usual=USUAL_DISTANCE,
    ),
)

# All groups from here on have a value for each node. These are keywords of `Instance`.
OF_INSTANCE = by_name(
    Parameter(
        "min_hz", "Hz", NOT_NEGATIVE, 1e4, "Least bandwidth of a node",
        "The least bandwidth that the node must get. A rate floor or `range_resolution_m` can "
        "raise this minimum.",
        usual=USUAL_BAND,
    ),
    Parameter(
        "max_hz", "Hz", NOT_NEGATIVE, 1e7, "Most bandwidth of a node",
        "The most bandwidth that the node may get, which is also called its cap. If the caps add "
        "up to less than the band, the rest of the band stays unused.",
        usual=USUAL_BAND,
    ),
    Parameter(
        "t_pri_s", "s", POSITIVE, 1e-5, "Pulse repetition interval",
        "The time between two pulses of the node's radar. The estimation rate is inversely "
        "proportional to this time.",
        usual=(1e-9, 0.5),
    ),
    Parameter(
        "data_weight", "", NOT_NEGATIVE, 1.0, "Weight of the data rate",
        "The factor by which the node's data rate is multiplied in its utility. Use 0 for a node "
        "that only senses.",
    ),
    Parameter(
        "sensing_weight", "", NOT_NEGATIVE, 1.0, "Weight of the estimation rate",
        "The factor by which the node's estimation rate is multiplied in its utility. Use 0 for "
        "a node that only sends data.",
    ),
    Parameter(
        "priority", "", POSITIVE, 1.0, "Priority",
        "How much the node counts, in both the efficiency and the fairness. At max-min fairness, "
        "a node of priority 2 gets twice the utility of a node of priority 1, as far as their "
        "bounds allow.",
    ),
    Parameter(
        "min_data_rate_bps", "bit/s", NOT_NEGATIVE, 0.0, "Least data rate",
        "The data rate that the node is guaranteed, before `data_weight` is applied. The value 0 "
        "means no guarantee.",
        usual=USUAL_RATE,
    ),
    Parameter(
        "min_estimation_rate_bps", "bit/s", NOT_NEGATIVE, 0.0, "Least estimation rate",
        "The estimation rate that the node's radar is guaranteed, before `sensing_weight` is "
        "applied. The value 0 means no guarantee.",
        usual=USUAL_RATE,
    ),
    Parameter(
        "min_utility", "bit/s", NOT_NEGATIVE, 0.0, "Least utility",
        "The utility that the node is guaranteed. It is the weighted sum of the node's two "
        "rates, or a utility of your own in that utility's unit. The value 0 means no guarantee.",
    ),
    Parameter(
        "range_resolution_m", "m", NOT_NEGATIVE, 0.0, "Coarsest range resolution",
        "The least distance Δ between two targets that the node's radar must be able to tell "
        "apart. The node then gets a bandwidth of at least c/(2Δ), where c is the speed of "
        "light. The value 0 means no requirement.",
    ),
    Parameter(
        "max_spectral_efficiency", "bit/s/Hz", POSITIVE_LIMIT, None,
        "Ceiling on spectral efficiency",
        "The most data rate for each hertz that the node's best modulation and code can carry. "
        "For example, 256-QAM in 5G NR carries 7.4 bit/s/Hz. If it is absent, the data rate is "
        "the Shannon capacity at any SNR.",
        usual=(0.01, 30.0),
    ),
)
# These are keywords of `Instance` too, but only together with `total_power_w`.
OF_POWER = by_name(
    Parameter(
        "min_power_w", "W", NOT_NEGATIVE, 0.0, "Least power of a node",
        "The least part of `total_power_w` that the node must get. It can be used only with "
        "`total_power_w`.",
        usual=USUAL_POWER,
    ),
    Parameter(
        "max_power_w", "W", NOT_NEGATIVE_LIMIT, None, "Most power of a node",
        "The most of `total_power_w` that the node may get. It can be used only with "
        "`total_power_w`. If it is absent, one node may get the whole power.",
        usual=USUAL_POWER,
    ),
)

# These two groups state τ or ν in place of its link budget. All are values before fading.
DIRECT = by_name(
    Parameter(
        "tau", "Hz", NOT_NEGATIVE, None, "Received power over noise density τ",
        "The received power of the radio link divided by the noise power in one hertz. A node "
        "with the bandwidth x has the SNR τ/x. If a spec does not state it, it follows from "
        "`comm_snr_db` or from the link budget.",
    ),
    Parameter(
        "nu", "1/Hz", NOT_NEGATIVE, None, "Radar estimation gain ν",
        "The radar's estimation gain for each hertz. With the bandwidth x, each pulse gives "
        "log2(1 + ν·x)/2 bits of information about the target's range. If a spec does not state "
        "it, it follows from `echo_snr_db`, `radar_snr_db` or the link budget.",
    ),
)
SNR = by_name(
    Parameter(
        "comm_snr_db", "dB", FINITE, None, "Radio SNR over the whole band",
        "The SNR τ/B that the radio link would have with the whole band B, before fading and "
        "shadowing. It replaces the budget of the radio link. If it is absent, `tau` or that "
        "budget is used.",
        usual=USUAL_SNR,
    ),
    Parameter(
        "echo_snr_db", "dB", FINITE, None, "SNR of the radar's echo over the whole band",
        "The SNR of one echo with the noise of the whole band, before fading, shadowing and "
        "pulse compression. It replaces the radar equation, but `process_noise_m` and "
        "`time_bandwidth_product` still apply. If it is absent, `nu`, `radar_snr_db` or the "
        "radar's link budget is used.",
        usual=USUAL_SNR,
    ),
    Parameter(
        "radar_snr_db", "dB", FINITE, None, "Radar estimation gain ν·B",
        "The radar's estimation gain ν·B with the whole band B, before fading and shadowing. It "
        "is not the SNR of the echo, which is `echo_snr_db`. If it is absent, `nu`, "
        "`echo_snr_db` or the radar's link budget is used.",
        usual=USUAL_SNR,
    ),
)
# These replace a node's ranges. The base station is at the origin, and the target on the x axis.
POSITION = by_name(
    Parameter(
        "x_m", "m", FINITE, None, "Position x",
        "The x coordinate of the node, with the base station at the origin and the target on the "
        "x axis. Together with `y_m`, it gives the node's ranges to both. If it is absent, the "
        "stated ranges or `cell_radius_m` are used.",
    ),
    Parameter(
        "y_m", "m", FINITE, None, "Position y",
        "The y coordinate of the node, with the base station at the origin. It must be stated "
        "together with `x_m`.",
    ),
)
# fmt: on

OF_LINK = OF_RADIO | OF_PATH | OF_SCENARIO | OF_RADAR | OF_BOTH | FADING
PER_NODE = OF_INSTANCE | OF_POWER | OF_LINK | DIRECT | SNR | POSITION
PARAMETERS = SHARED | PER_NODE

# Some parameters that are treated alike.
WEIGHTS = ("data_weight", "sensing_weight", "priority")
RATE_FLOORS = ("min_data_rate_bps", "min_estimation_rate_bps", "min_utility")
CHANNELS = ("comm_channel", "radar_channel")
