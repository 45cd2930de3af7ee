"""Path loss, line-of-sight probability and shadowing of 3GPP TR 38.901, clauses 7.4.1 and 7.4.2.

Outdoor models are for outdoor nodes. The environment's height is 1 m, which UMa draws at random
for nodes above 13 m. RMa has its default streets of 20 m and buildings of 5 m.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy import exp, log10, maximum, where
from numpy.typing import ArrayLike

from ..runtime.jit import Floats

_LIGHT_M_S = 3e8  # As the report rounds it.


class Link(NamedTuple):
    ground_m: Floats
    ghz: Floats
    bs_m: Floats
    node_m: Floats

    @property
    def direct_m(self) -> Floats:
        return np.hypot(self.ground_m, self.bs_m - self.node_m)


class Losses(NamedTuple):
    """In dB, with line of sight and without."""

    clear: Floats
    blocked: Floats
    clear_sigma: Floats | float
    blocked_sigma: float


def _two_slopes(link: Link, at_one_metre: float, near: float, lift: float) -> Floats:
    knee_m = 4.0 * (link.bs_m - 1.0) * (link.node_m - 1.0) * link.ghz * 1e9 / _LIGHT_M_S
    far = 40.0 * log10(link.direct_m) - lift * log10(knee_m**2 + (link.bs_m - link.node_m) ** 2)
    spreading = where(link.ground_m <= knee_m, near * log10(link.direct_m), far)
    return at_one_metre + spreading + 20.0 * log10(link.ghz)


def _urban_macro(link: Link) -> Losses:
    blocked = 13.54 + 39.08 * log10(link.direct_m) + 20.0 * log10(link.ghz)
    return Losses(_two_slopes(link, 28.0, 22.0, 9.0), blocked - 0.6 * (link.node_m - 1.5), 4.0, 6.0)


def _urban_micro(link: Link) -> Losses:
    blocked = 22.4 + 35.3 * log10(link.direct_m) + 21.3 * log10(link.ghz)
    clear = _two_slopes(link, 32.4, 21.0, 9.5)
    return Losses(clear, blocked - 0.3 * (link.node_m - 1.5), 4.0, 7.82)


def _rural_macro(link: Link) -> Losses:
    building, street = 5.0, 20.0
    knee_m = 2.0 * math.pi * link.bs_m * link.node_m * link.ghz * 1e9 / _LIGHT_M_S
    near = link.ground_m <= knee_m
    first_m = where(near, link.direct_m, knee_m)
    clear = (
        20.0 * log10(40.0 * math.pi * first_m * link.ghz / 3.0)
        + building**1.72 * (0.03 * log10(first_m) - 0.044)
        + 0.002 * log10(building) * first_m
        + 40.0 * log10(link.direct_m / first_m)
    )
    blocked = (
        161.04
        - 7.1 * log10(street)
        + 7.5 * log10(building)
        - (24.37 - 3.7 * (building / link.bs_m) ** 2) * log10(link.bs_m)
        + (43.42 - 3.1 * log10(link.bs_m)) * (log10(link.direct_m) - 3.0)
        + 20.0 * log10(link.ghz)
        - (3.2 * log10(11.75 * link.node_m) ** 2 - 4.97)
    )
    return Losses(clear, blocked, where(near, 4.0, 6.0), 8.0)


def _office(link: Link) -> Losses:
    clear = 32.4 + 17.3 * log10(link.direct_m) + 20.0 * log10(link.ghz)
    return Losses(clear, 17.3 + 38.3 * log10(link.direct_m) + 24.9 * log10(link.ghz), 3.0, 8.03)


def _sight_in_streets(link: Link, decay_m: float) -> Floats:
    near = 18.0 / maximum(link.ground_m, 18.0)
    return near + exp(-link.ground_m / decay_m) * (1.0 - near)


def _sight_over_roofs(link: Link) -> Floats:
    tall = (maximum(link.node_m - 13.0, 0.0) / 10.0) ** 1.5
    lift = 1.25 * tall * (link.ground_m / 100.0) ** 3 * exp(-link.ground_m / 150.0)
    return np.minimum(_sight_in_streets(link, 63.0) * (1.0 + lift), 1.0)


def _sight_indoors(
    sure_m: float, decay_m: float, knee_m: float, at_knee: float, far_decay_m: float
) -> Callable[[Link], Floats]:
    return lambda link: where(
        link.ground_m < knee_m,
        exp(-maximum(link.ground_m - sure_m, 0.0) / decay_m),
        at_knee * exp(-(link.ground_m - knee_m) / far_decay_m),
    )


class Scenario(NamedTuple):
    losses: Callable[[Link], Losses]
    sight: Callable[[Link], Floats]  # The probability of a line of sight.
    bs_height_m: float
    node_height_m: float
    valid: dict[str, tuple[float, float]]  # Where the model holds, by parameter.


def _valid(metres: tuple[float, float], most_ghz: float, **more: tuple[float, float]) -> dict:
    return {"comm_range_m": metres, "carrier_hz": (5e8, 1e9 * most_ghz), **more}


_INDOORS = _valid((0.0, 150.0), 100.0)
SCENARIOS = {
    "uma": Scenario(
        _urban_macro, _sight_over_roofs, 25.0, 1.5, _valid((10, 5e3), 100, node_height_m=(1.5, 13))
    ),
    "umi": Scenario(
        _urban_micro,
        lambda link: _sight_in_streets(link, 36.0),
        10.0,
        1.5,
        _valid((10, 5e3), 100, node_height_m=(1.5, 22.5)),
    ),
    "rma": Scenario(
        _rural_macro,
        lambda link: exp(-maximum(link.ground_m - 10.0, 0.0) / 1000.0),
        35.0,
        1.5,
        _valid((10, 5e3), 30, node_height_m=(1, 10), bs_height_m=(10, 150)),
    ),
    "inh": Scenario(_office, _sight_indoors(1.2, 4.7, 6.5, 0.32, 32.6), 3.0, 1.0, _INDOORS),
    "inh_open": Scenario(_office, _sight_indoors(5.0, 70.8, 49.0, 0.54, 211.7), 3.0, 1.0, _INDOORS),
}
_RURAL_WITH_SIGHT_M = 1e4


def make_link(scenario: str, given: dict[str, ArrayLike]) -> Link:
    """From parameters by name. An absent height is the scenario's own."""
    own = SCENARIOS[scenario]
    values = (
        given["comm_range_m"],
        np.divide(given["carrier_hz"], 1e9),
        given.get("bs_height_m", own.bs_height_m),
        given.get("node_height_m", own.node_height_m),
    )
    return Link(*(np.asarray(value, dtype=float) for value in values))


def loss_and_sigma_db(scenario: str, link: Link, clear: ArrayLike) -> tuple[Floats, Floats]:
    """The median path loss, and the standard deviation of the shadowing around it."""
    losses = SCENARIOS[scenario].losses(link)
    loss = where(clear, losses.clear, maximum(losses.clear, losses.blocked))
    return loss, where(clear, losses.clear_sigma, losses.blocked_sigma)


def outside_validity(scenario: str, given: dict[str, ArrayLike]) -> Iterator[str]:
    """A warning for each parameter that has a value for which the model was not made."""
    for name, (low, high) in SCENARIOS[scenario].valid.items():
        values = np.asarray(given.get(name, low), dtype=float)
        if (scenario, name) == ("rma", "comm_range_m") and np.all(
            np.equal(given.get("line_of_sight", 0), 1)
        ):
            high = _RURAL_WITH_SIGHT_M
        if values.min() < low or values.max() > high:
            worst = values.min() if values.min() < low else values.max()
            yield (
                f"{name} reaches {worst:g}, outside the range of {low:g} to {high:g} for which "
                f"TR 38.901 gives its {scenario} model. The formula is used there all the same."
            )
