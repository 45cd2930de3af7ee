"""Path loss, line-of-sight probability and shadowing of 3GPP TR 38.901, clauses 7.4.1 and 7.4.2.

The numbers in the formulas are those of the report's Tables 7.4.1-1 and 7.4.2-1. The outdoor
scenarios are for nodes that are outdoors. The height of the environment is 1 m, although UMa draws
it at random for nodes above 13 m. RMa has its default streets of 20 m and buildings of 5 m.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy import exp, log10, maximum, where
from numpy.typing import ArrayLike

from ..runtime.datatypes import Floats

_LIGHT_M_S = 3e8  # The speed of light, as the report rounds it.


class Link(NamedTuple):
    """The geometry and the carrier of the radio links. The arrays broadcast together."""

    ground_distance_m: Floats
    carrier_ghz: Floats
    bs_height_m: Floats
    node_height_m: Floats

    @property
    def distance_m(self) -> Floats:
        """The distance between the two antennas."""
        return np.hypot(self.ground_distance_m, self.bs_height_m - self.node_height_m)


class Losses(NamedTuple):
    """The median path loss and the standard deviation of the shadowing, in dB.

    Each is given with a line of sight (LOS) and without one (NLOS).
    """

    los: Floats
    nlos: Floats
    los_sigma: Floats | float
    nlos_sigma: float


def _urban_los_loss(link: Link, at_one_metre: float, near_slope: float, offset: float) -> Floats:
    """Return the LOS loss of UMa or UMi, which rises faster beyond a breakpoint distance."""
    breakpoint_m = (
        4.0 * (link.bs_height_m - 1.0) * (link.node_height_m - 1.0) * link.carrier_ghz * 1e9
    ) / _LIGHT_M_S
    height_difference_m = link.bs_height_m - link.node_height_m
    near = near_slope * log10(link.distance_m)
    far = 40.0 * log10(link.distance_m) - offset * log10(breakpoint_m**2 + height_difference_m**2)
    spreading = where(link.ground_distance_m <= breakpoint_m, near, far)
    return at_one_metre + spreading + 20.0 * log10(link.carrier_ghz)


def _urban_macro_losses(link: Link) -> Losses:
    los = _urban_los_loss(link, at_one_metre=28.0, near_slope=22.0, offset=9.0)
    nlos = 13.54 + 39.08 * log10(link.distance_m) + 20.0 * log10(link.carrier_ghz)
    return Losses(los, nlos - 0.6 * (link.node_height_m - 1.5), los_sigma=4.0, nlos_sigma=6.0)


def _urban_micro_losses(link: Link) -> Losses:
    los = _urban_los_loss(link, at_one_metre=32.4, near_slope=21.0, offset=9.5)
    nlos = 22.4 + 35.3 * log10(link.distance_m) + 21.3 * log10(link.carrier_ghz)
    return Losses(los, nlos - 0.3 * (link.node_height_m - 1.5), los_sigma=4.0, nlos_sigma=7.82)


def _rural_macro_losses(link: Link) -> Losses:
    building_height_m = 5.0
    street_width_m = 20.0
    breakpoint_m = (
        2.0 * math.pi * link.bs_height_m * link.node_height_m * link.carrier_ghz * 1e9 / _LIGHT_M_S
    )
    is_near = link.ground_distance_m <= breakpoint_m
    near_part_m = where(is_near, link.distance_m, breakpoint_m)
    los = (
        20.0 * log10(40.0 * math.pi * near_part_m * link.carrier_ghz / 3.0)
        + building_height_m**1.72 * (0.03 * log10(near_part_m) - 0.044)
        + 0.002 * log10(building_height_m) * near_part_m
        + 40.0 * log10(link.distance_m / near_part_m)
    )
    nlos = (
        161.04
        - 7.1 * log10(street_width_m)
        + 7.5 * log10(building_height_m)
        - (24.37 - 3.7 * (building_height_m / link.bs_height_m) ** 2) * log10(link.bs_height_m)
        + (43.42 - 3.1 * log10(link.bs_height_m)) * (log10(link.distance_m) - 3.0)
        + 20.0 * log10(link.carrier_ghz)
        - (3.2 * log10(11.75 * link.node_height_m) ** 2 - 4.97)
    )
    return Losses(los, nlos, los_sigma=where(is_near, 4.0, 6.0), nlos_sigma=8.0)


def _office_losses(link: Link) -> Losses:
    los = 32.4 + 17.3 * log10(link.distance_m) + 20.0 * log10(link.carrier_ghz)
    nlos = 17.3 + 38.3 * log10(link.distance_m) + 24.9 * log10(link.carrier_ghz)
    return Losses(los, nlos, los_sigma=3.0, nlos_sigma=8.03)


def _street_los_probability(link: Link, decay_m: float) -> Floats:
    near = 18.0 / maximum(link.ground_distance_m, 18.0)
    return near + exp(-link.ground_distance_m / decay_m) * (1.0 - near)


def _urban_macro_los_probability(link: Link) -> Floats:
    """Return the probability in a street, raised for a node that is above 13 m."""
    distance_m = link.ground_distance_m
    height_factor = (maximum(link.node_height_m - 13.0, 0.0) / 10.0) ** 1.5
    increase = 1.25 * height_factor * (distance_m / 100.0) ** 3 * exp(-distance_m / 150.0)
    return np.minimum(_street_los_probability(link, decay_m=63.0) * (1.0 + increase), 1.0)


def _urban_micro_los_probability(link: Link) -> Floats:
    return _street_los_probability(link, decay_m=36.0)


def _rural_macro_los_probability(link: Link) -> Floats:
    return exp(-maximum(link.ground_distance_m - 10.0, 0.0) / 1000.0)


def _mixed_office_los_probability(link: Link) -> Floats:
    distance_m = link.ground_distance_m
    near = exp(-maximum(distance_m - 1.2, 0.0) / 4.7)
    return where(distance_m < 6.5, near, 0.32 * exp(-(distance_m - 6.5) / 32.6))


def _open_office_los_probability(link: Link) -> Floats:
    distance_m = link.ground_distance_m
    near = exp(-maximum(distance_m - 5.0, 0.0) / 70.8)
    return where(distance_m < 49.0, near, 0.54 * exp(-(distance_m - 49.0) / 211.7))


class Scenario(NamedTuple):
    """One scenario of the report."""

    losses: Callable[[Link], Losses]
    los_probability: Callable[[Link], Floats]
    bs_height_m: float  # This and the next are used if the user states no height.
    node_height_m: float
    valid_ranges: dict[str, tuple[float, float]]  # Where the formulas hold, by parameter.


# Indoors the report limits the distance between the antennas, and not that on the ground.
_ANTENNA_DISTANCE = "the distance in m between the antennas, from comm_range_m and the heights,"

_URBAN_RANGES = {
    "comm_range_m": (10.0, 5e3),
    "carrier_hz": (5e8, 1e11),
    "node_height_m": (1.5, 22.5),
}
_OFFICE_RANGES = {_ANTENNA_DISTANCE: (1.0, 150.0), "carrier_hz": (5e8, 1e11)}
_RURAL_RANGES = {
    "comm_range_m": (10.0, 5e3),
    "carrier_hz": (5e8, 3e10),
    "node_height_m": (1.0, 10.0),
    "bs_height_m": (10.0, 150.0),
}
_RURAL_RANGE_WITH_LOS_M = 1e4  # RMa holds this far for a node that has a line of sight.

SCENARIOS = {
    "uma": Scenario(
        _urban_macro_losses,
        _urban_macro_los_probability,
        bs_height_m=25.0,
        node_height_m=1.5,
        valid_ranges=_URBAN_RANGES | {"bs_height_m": (25.0, 25.0)},
    ),
    "umi": Scenario(
        _urban_micro_losses,
        _urban_micro_los_probability,
        bs_height_m=10.0,
        node_height_m=1.5,
        valid_ranges=_URBAN_RANGES | {"bs_height_m": (10.0, 10.0)},
    ),
    "rma": Scenario(
        _rural_macro_losses,
        _rural_macro_los_probability,
        bs_height_m=35.0,
        node_height_m=1.5,
        valid_ranges=_RURAL_RANGES,
    ),
    "inh": Scenario(
        _office_losses,
        _mixed_office_los_probability,
        bs_height_m=3.0,
        node_height_m=1.0,
        valid_ranges=_OFFICE_RANGES,
    ),
    "inh_open": Scenario(
        _office_losses,
        _open_office_los_probability,
        bs_height_m=3.0,
        node_height_m=1.0,
        valid_ranges=_OFFICE_RANGES,
    ),
}


def make_link(scenario: str, values: Mapping[str, ArrayLike]) -> Link:
    """Return the links that these parameters describe. An absent height is the scenario's."""
    defaults = SCENARIOS[scenario]
    return Link(
        ground_distance_m=np.asarray(values["comm_range_m"], dtype=float),
        carrier_ghz=np.asarray(np.divide(values["carrier_hz"], 1e9), dtype=float),
        bs_height_m=np.asarray(values.get("bs_height_m", defaults.bs_height_m), dtype=float),
        node_height_m=np.asarray(values.get("node_height_m", defaults.node_height_m), dtype=float),
    )


def loss_and_sigma_db(scenario: str, link: Link, has_los: ArrayLike) -> tuple[Floats, Floats]:
    """Return the median path loss, and the standard deviation of the shadowing around it."""
    losses = SCENARIOS[scenario].losses(link)
    loss = where(has_los, losses.los, maximum(losses.los, losses.nlos))
    return loss, where(has_los, losses.los_sigma, losses.nlos_sigma)


def outside_validity(scenario: str, values: Mapping[str, ArrayLike]) -> Iterator[str]:
    """Yield a warning for each parameter that has a value for which the model was not made."""
    values = {**values, _ANTENNA_DISTANCE: make_link(scenario, values).distance_m}
    for name, (low, high) in SCENARIOS[scenario].valid_ranges.items():
        stated = np.asarray(values.get(name, low), dtype=float)
        highest: Floats | float = high
        if scenario == "rma" and name == "comm_range_m":
            has_los = np.equal(values.get("line_of_sight", 0), 1)
            highest = where(has_los, _RURAL_RANGE_WITH_LOS_M, high)
        stated, highest = np.broadcast_arrays(stated, highest)
        if stated.min() < low:
            worst = stated.min()
        elif (stated > highest).any():
            worst = stated[stated > highest].max()
            high = highest[stated == worst].min()
        else:
            continue
        valid = f"the {low:g}" if low == high else f"the range of {low:g} to {high:g}"
        yield (
            f"{name} reaches {worst:g}, outside {valid} for which TR 38.901 gives its {scenario} "
            "model. The formula is used there all the same."
        )
