"""From radio parameters to τ and ν. docs/model.md explains the two readings of the paper."""

import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from .compiled.jit import Floats
from .errors import InputError

SPEED_OF_LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = {"physical": 1.380649e-23, "paper": 1.38e-23}
_GAMMA_SQUARED = (2.0 * math.pi) ** 2 / 12.0

# The paper's Table I, with unit channel gains and free-space propagation.
TABLE_I: Mapping[str, float] = MappingProxyType(
    {
        "comm_range_m": 100.0,
        "target_range_m": 5e3,
        "comm_power_dbm": 43.0,
        "radar_power_w": 1e5,
        "comm_gain_db": 19.0,
        "bs_gain_db": 19.0,
        "radar_gain_db": 30.0,
        "carrier_hz": 1e8,
        "cross_section_m2": 10.0,
        "process_noise_m": 100.0,
        "temperature_k": 1e3,
        "comm_channel": 1.0,
        "radar_channel": 1.0,
        "comm_shadowing_db": 0.0,
        "radar_shadowing_db": 0.0,
        "path_loss_exponent": 2.0,
    }
)
MUST_BE_POSITIVE = ("comm_range_m", "target_range_m", "carrier_hz", "temperature_k")


def _linear(decibels: ArrayLike) -> Floats:
    return 10.0 ** (np.asarray(decibels, dtype=float) / 10.0)


def friis_power_w(
    power_w: ArrayLike,
    gain_db: ArrayLike,
    wavelength_m: ArrayLike,
    range_m: ArrayLike,
    path_loss_exponent: ArrayLike = 2.0,
) -> Floats:
    """One-way received power. `gain_db` is both antennas'; the exponent applies beyond 1 m."""
    spreading = (4.0 * math.pi) ** 2 * np.float_power(range_m, path_loss_exponent)
    return np.asarray(power_w) * _linear(gain_db) * np.square(wavelength_m) / spreading


def radar_power_w(
    power_w: ArrayLike,
    gain_db: ArrayLike,
    wavelength_m: ArrayLike,
    range_m: ArrayLike,
    cross_section_m2: ArrayLike,
) -> Floats:
    """Echo power at a monostatic radar whose one antenna has `gain_db`."""
    spreading = (4.0 * math.pi) ** 3 * np.float_power(range_m, 4)
    aperture = _linear(gain_db) ** 2 * np.square(wavelength_m)
    return np.asarray(power_w) * aperture * np.asarray(cross_section_m2) / spreading


def allowed_values(name: str, values: Floats) -> tuple[np.ndarray, str]:
    """Which values a per-node parameter may take, and the rule in words."""
    if name.endswith(("_db", "_dbm")):
        return np.isfinite(values), "finite"
    if name in MUST_BE_POSITIVE:
        return np.isfinite(values) & (values > 0.0), "positive and finite"
    return np.isfinite(values) & (values >= 0.0), "finite and not negative"


def tau_and_nu(link_budget: str = "physical", **parameters: ArrayLike) -> tuple[Floats, Floats]:
    """τ in Hz and ν in 1/Hz. Both have the shape that the parameters broadcast to.

    An absent parameter takes its `TABLE_I` value.
    """
    if link_budget not in BOLTZMANN_J_K:
        raise InputError(f"link_budget must be 'physical' or 'paper', not {link_budget!r}")
    for name in parameters.keys() - TABLE_I.keys():
        raise InputError(f"unknown parameter {name!r}; choose from {', '.join(TABLE_I)}")
    given = {name: np.asarray(v, dtype=float) for name, v in {**TABLE_I, **parameters}.items()}
    try:
        np.broadcast_shapes(*(values.shape for values in given.values()))
    except ValueError:
        shapes = (f"{name} {given[name].shape}" for name in parameters if given[name].ndim)
        raise InputError(f"the parameters' lengths differ: {', '.join(shapes)}") from None
    for name in parameters:
        allowed, rule = allowed_values(name, given[name])
        for place in np.argwhere(~np.atleast_1d(allowed)):
            value = np.atleast_1d(given[name])[tuple(place)]
            raise InputError(f"node {place[-1]}: {name} must be {rule}, not {value:g}")
    if link_budget == "physical":
        wavelength = SPEED_OF_LIGHT_M_S / given["carrier_hz"]
        jitter = 2.0 * given["process_noise_m"] / SPEED_OF_LIGHT_M_S
    else:  # As printed: 1/f where λ belongs, and metres where seconds belong.
        wavelength, jitter = 1.0 / given["carrier_hz"], given["process_noise_m"]
    with np.errstate(all="ignore"):  # An instance refuses what overflows here, by name.
        signal = friis_power_w(
            _linear(given["comm_power_dbm"] - 30.0),
            given["comm_gain_db"] + given["bs_gain_db"] - given["comm_shadowing_db"],
            wavelength,
            given["comm_range_m"],
            given["path_loss_exponent"],
        )
        echo = radar_power_w(
            given["radar_power_w"] * _linear(-given["radar_shadowing_db"]),
            given["radar_gain_db"],
            wavelength,
            given["target_range_m"],
            given["cross_section_m2"],
        )
        noise = BOLTZMANN_J_K[link_budget] * given["temperature_k"]
        kappa = 8.0 * math.pi**2 * jitter**2 * _GAMMA_SQUARED
        tau = given["comm_channel"] ** 2 * signal / noise
        nu = kappa * given["radar_channel"] ** 2 * echo / noise
    return tau * np.ones_like(nu), nu * np.ones_like(tau)
