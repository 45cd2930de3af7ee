"""From radio parameters to τ and ν. docs/model.md explains the two readings of the paper."""

import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from .compiled.jit import Floats
from .errors import InputError
from .parameters import CHANNELS, OF_LINK

SPEED_OF_LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = {"physical": 1.380649e-23, "paper": 1.38e-23}
_GAMMA_SQUARED = (2.0 * math.pi) ** 2 / 12.0

TABLE_I: Mapping[str, float] = MappingProxyType(
    {
        name: parameter.default
        for name, parameter in OF_LINK.items()
        if parameter.default is not None
    }
)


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


def _checked(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given)
        if values.dtype.kind in "OU":  # As pandas holds numbers beside text.
            values = values.astype(float)
        if values.dtype.kind == "c" and name in CHANNELS:
            values = np.abs(values)
        values = values.astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, not {given!r:.80}") from None
    allowed, listed = OF_LINK[name].allowed, np.atleast_1d(values)
    if not (good := allowed.holds(listed)).all():
        place = tuple(np.argwhere(~good)[0])
        raise InputError(f"node {place[-1]}: {name} must be {allowed.words}, not {listed[place]:g}")
    return values


def tau_and_nu(link_budget: str = "physical", **parameters: ArrayLike) -> tuple[Floats, Floats]:
    """τ in Hz and ν in 1/Hz. Both have the shape that the parameters broadcast to.

    An absent parameter takes its `TABLE_I` value. A complex channel gain counts by its magnitude.
    """
    if link_budget not in BOLTZMANN_J_K:
        raise InputError(f"link_budget must be 'physical' or 'paper', not {link_budget!r}")
    if unknown := sorted(parameters.keys() - OF_LINK.keys()):
        raise InputError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(OF_LINK)}")
    given = {name: _checked(name, value) for name, value in {**TABLE_I, **parameters}.items()}
    try:
        np.broadcast_shapes(*(values.shape for values in given.values()))
    except ValueError:
        shapes = (f"{name} {given[name].shape}" for name in parameters if given[name].ndim)
        raise InputError(f"the parameters' lengths differ: {', '.join(shapes)}") from None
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
