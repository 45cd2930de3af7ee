"""Declares the parameters of a node's radio link and radar, from which τ and ν are computed.

Each has a value for each node, and is a keyword of `tau_and_nu`. `parameters.py` joins these groups
with the other parameters of a system.
"""

from .declaring import (
    FINITE,
    NOT_NEGATIVE,
    NOT_POSITIVE,
    POSITIVE,
    PROBABILITY,
    USUAL_DISTANCE,
    USUAL_GAIN,
    USUAL_LOSS,
    Parameter,
    by_name,
)

# fmt: off
# These describe the radio link, and give τ.
OF_RADIO = by_name(
    Parameter(
        "comm_range_m", "m", POSITIVE, 100.0, "Range to the base station",
        "The distance between the node and the base station. With `path_loss`, it is measured "
        "along the ground.",
        usual=USUAL_DISTANCE,
    ),
    Parameter(
        "comm_power_dbm", "dBm", FINITE, 43.0, "Radio transmit power",
        "The power with which the node's radio link transmits. It does not enter the radar's "
        "link budget.",
        usual=(-60.0, 90.0),
    ),
    Parameter(
        "comm_gain_db", "dB", FINITE, 19.0, "Radio antenna gain",
        "The gain of the node's antenna on the radio link. It does not enter the radar's link "
        "budget.",
        usual=USUAL_GAIN,
    ),
    Parameter(
        "bs_gain_db", "dB", FINITE, 19.0, "Base station antenna gain",
        "The gain of the base station's antenna on the radio link. It does not enter the radar's "
        "link budget.",
        usual=USUAL_GAIN,
    ),
    Parameter(
        "path_loss_exponent", "", NOT_NEGATIVE, 2.0, "Path-loss exponent of the radio link",
        "The exponent n of the radio link's path loss, which grows as range^n beyond the first "
        "metre. The value 2 is free space. The radar is always in free space.",
        usual=(1.0, 7.0),
    ),
)
# Either of these is the whole loss of the radio path, which then does not follow from the range.
OF_PATH = by_name(
    Parameter(
        "comm_path_loss_db", "dB", NOT_NEGATIVE, None, "Path loss of the radio link",
        "The whole loss of the radio path as a positive number, such as a measured 95 dB. The "
        "gains of both antennas, the fading and the shadowing are applied on top of it. If it is "
        "absent, the loss is computed from the range.",
        usual=(20.0, 250.0),
    ),
    Parameter(
        "comm_path_gain_db", "dB", NOT_POSITIVE, None, "Path gain of the radio link",
        "The same quantity as `comm_path_loss_db`, written as a negative number such as −95 dB. "
        "If both are absent, the loss is computed from the range.",
        usual=(-250.0, -20.0),
    ),
)
# These also enter τ, but only if `path_loss` names a scenario.
OF_SCENARIO = by_name(
    Parameter(
        "line_of_sight", "", PROBABILITY, None, "Probability of a line of sight",
        "Whether the node has a line of sight to the base station, which selects the formula of "
        "`path_loss`. A sweep also takes a probability, and uses that of the scenario if the key "
        "is absent. The function `tau_and_nu` draws nothing, so with `path_loss` it needs true "
        "or false.",
    ),
    Parameter(
        "bs_height_m", "m", POSITIVE, None, "Height of the base station",
        "The height of the base station's antenna above the ground. It is used only with "
        "`path_loss`. If it is absent, the scenario's own height is used, such as 25 m in `uma`.",
    ),
    Parameter(
        "node_height_m", "m", POSITIVE, None, "Height of a node",
        "The height of the node's antenna above the ground. It is used only with `path_loss`. If "
        "it is absent, it is 1.5 m outdoors and 1 m in an office.",
    ),
)
# These describe the radar and its target, and give ν.
OF_RADAR = by_name(
    Parameter(
        "target_range_m", "m", POSITIVE, 5e3, "Range to the target",
        "The distance between the node's radar and its target. The power of the echo falls with "
        "the fourth power of this distance.",
        usual=USUAL_DISTANCE,
    ),
    Parameter(
        "radar_power_w", "W", NOT_NEGATIVE, 1e5, "Radar transmit power",
        "The power with which the node's radar transmits. It does not enter the budget of the "
        "radio link.",
        usual=(1e-6, 1e8),
    ),
    Parameter(
        "radar_gain_db", "dB", FINITE, 30.0, "Radar antenna gain",
        "The gain of the radar's antenna. The antenna both sends and receives, so this gain "
        "counts twice.",
        usual=USUAL_GAIN,
    ),
    Parameter(
        "cross_section_m2", "m²", NOT_NEGATIVE, 10.0, "Target cross section",
        "The radar cross section of the target. The power of the echo is proportional to it.",
        usual=(1e-7, 1e7),
    ),
    Parameter(
        "process_noise_m", "m", NOT_NEGATIVE, 100.0, "Range fluctuation of the target",
        "The standard deviation of the target's range around the range that the radar predicts. "
        "If the target is less predictable, each pulse gives more information and the estimation "
        "rate is higher.",
        usual=(1e-4, 1e5),
    ),
    Parameter(
        "time_bandwidth_product", "", POSITIVE, None, "Time-bandwidth product of a pulse",
        "The length of a radar pulse times its bandwidth, which is the gain of pulse "
        "compression. It stays the same when the node's bandwidth changes. If it is absent, it "
        "is 4π² ≈ 39.5, which gives the paper's formula.",
        usual=(1.0, 1e9),
    ),
)
# These enter both τ and ν.
OF_BOTH = by_name(
    Parameter(
        "carrier_hz", "Hz", POSITIVE, 1e8, "Carrier frequency",
        "The carrier frequency of both the radio link and the radar. It sets the wavelength in "
        "both link budgets.",
        usual=(1e6, 1e13),
    ),
    Parameter(
        "temperature_k", "K", POSITIVE, 1e3, "Noise temperature",
        "The noise temperature T of the receivers of both the radio link and the radar. The "
        "noise power in one hertz is T times Boltzmann's constant. If you state "
        "`noise_figure_db`, the default is 290 K instead.",
        usual=(40.0, 1e7),
    ),
    Parameter(
        "noise_figure_db", "dB", NOT_NEGATIVE, None, "Noise figure",
        "The noise figure of the receivers of both the radio link and the radar. As a ratio F, "
        "it adds 290 K·(F − 1) to `temperature_k`. If it is absent, `temperature_k` alone sets "
        "the noise.",
        usual=(0.0, 30.0),
    ),
)
# These scale τ and ν, whether those come from a link budget or are stated.
FADING = by_name(
    Parameter(
        "comm_channel", "", NOT_NEGATIVE, 1.0, "Radio channel amplitude",
        "The amplitude h of the fading on the radio link, so that τ is multiplied by h². The "
        "value 1 means no fading.",
        usual=(0.0, 10.0),
    ),
    Parameter(
        "radar_channel", "", NOT_NEGATIVE, 1.0, "Radar channel amplitude",
        "The amplitude h of the fading on the radar's round trip, so that ν is multiplied by h². "
        "The value 1 means no fading.",
        usual=(0.0, 10.0),
    ),
    Parameter(
        "comm_shadowing_db", "dB", FINITE, 0.0, "Extra loss on the radio link",
        "A further loss on the radio link, which lowers τ. A negative value is a gain. A sweep "
        "with `path_loss` draws this loss as the scenario says, unless you state it.",
        usual=USUAL_LOSS,
    ),
    Parameter(
        "radar_shadowing_db", "dB", FINITE, 0.0, "Extra loss on the radar's round trip",
        "A further loss on the radar's path to the target and back, which lowers ν. A negative "
        "value is a gain.",
        usual=USUAL_LOSS,
    ),
)
# fmt: on
