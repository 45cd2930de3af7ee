"""Computes τ and ν from the parameters of the radio link and of the radar.

τ is the received power over the noise density, so τ/x is the SNR at the bandwidth x. ν is the
radar's estimation gain per hertz. docs/model.md has the formulas, and explains the two link
budgets: "physical", and "paper", which follows the paper's equations as they are printed.

The values are not checked here. The public `tau_and_nu` does that.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.datatypes import Floats
from .path_loss import loss_and_sigma_db, make_link

SPEED_OF_LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = {"physical": 1.380649e-23, "paper": 1.38e-23}  # By link budget.
REFERENCE_K = 290.0  # The temperature at which a noise figure is defined.
PAPERS_TIME_BANDWIDTH_PRODUCT = 4.0 * math.pi**2  # This gives the paper's κ = 8π²σ²γ².
_GAMMA_SQUARED = (2.0 * math.pi) ** 2 / 12.0  # The paper's γ², which is that of a flat spectrum.

# The parameters in `OF_LINK`, by name. Each is a number or an array, and all broadcast together.
LinkValues = Mapping[str, Floats]


def _linear(decibels: ArrayLike) -> Floats:
    """Convert decibels to a ratio of powers."""
    return 10.0 ** (np.asarray(decibels, dtype=float) / 10.0)


def friis_power_w(
    power_w: ArrayLike,
    gain_db: ArrayLike,
    wavelength_m: ArrayLike,
    range_m: ArrayLike,
    path_loss_exponent: ArrayLike = 2.0,
) -> Floats:
    """Return the power received over a one-way link, by Friis's equation.

    `gain_db` is the sum of both antennas' gains. The exponent applies beyond the first metre.
    """
    spreading = (4.0 * math.pi) ** 2 * np.float_power(range_m, path_loss_exponent)
    return np.asarray(power_w) * _linear(gain_db) * np.square(wavelength_m) / spreading


def echo_power_w(
    power_w: ArrayLike,
    gain_db: ArrayLike,
    wavelength_m: ArrayLike,
    range_m: ArrayLike,
    cross_section_m2: ArrayLike,
) -> Floats:
    """Return the power of the echo at a radar that sends and receives with one antenna."""
    spreading = (4.0 * math.pi) ** 3 * np.float_power(range_m, 4)
    aperture = _linear(gain_db) ** 2 * np.square(wavelength_m)
    return np.asarray(power_w) * aperture * np.asarray(cross_section_m2) / spreading


def _noise_density(link_budget: str, values: LinkValues) -> Floats:
    """Return the power of the noise in one hertz."""
    kelvin = values["temperature_k"]
    if "noise_figure_db" in values:
        kelvin = kelvin + REFERENCE_K * (_linear(values["noise_figure_db"]) - 1.0)
    return BOLTZMANN_J_K[link_budget] * kelvin


def _received_power_w(path_loss: str | None, wavelength_m: Floats, values: LinkValues) -> Floats:
    """Return the power received over the radio link, before the channel's amplitude is applied."""
    power_w = _linear(values["comm_power_dbm"] - 30.0)
    gain_db = values["comm_gain_db"] + values["bs_gain_db"] - values["comm_shadowing_db"]
    if "comm_path_loss_db" in values:
        return power_w * _linear(gain_db - values["comm_path_loss_db"])
    if "comm_path_gain_db" in values:
        return power_w * _linear(gain_db + values["comm_path_gain_db"])
    if path_loss is None:
        return friis_power_w(
            power_w, gain_db, wavelength_m, values["comm_range_m"], values["path_loss_exponent"]
        )
    link = make_link(path_loss, values)
    loss_db, _ = loss_and_sigma_db(path_loss, link, values["line_of_sight"])
    return power_w * _linear(gain_db - loss_db)


def estimation_factor(link_budget: str, values: LinkValues) -> Floats:
    """Return κ in s², which turns the echo's power over the noise density into ν.

    The echo's SNR over the band B is therefore ν/(κ·B).
    """
    if link_budget == "physical":
        delay_jitter = 2.0 * values["process_noise_m"] / SPEED_OF_LIGHT_M_S
    else:  # The paper has metres where seconds belong.
        delay_jitter = values["process_noise_m"]
    time_bandwidth = values.get("time_bandwidth_product", PAPERS_TIME_BANDWIDTH_PRODUCT)
    return 2.0 * time_bandwidth * delay_jitter**2 * _GAMMA_SQUARED


def link_gains(
    link_budget: str, path_loss: str | None, values: LinkValues
) -> tuple[Floats, Floats]:
    """Return τ and ν. The values must be valid, and must include all that have a default."""
    if link_budget == "physical":
        wavelength = SPEED_OF_LIGHT_M_S / values["carrier_hz"]
    else:  # The paper has 1/f where the wavelength belongs.
        wavelength = 1.0 / values["carrier_hz"]
    with np.errstate(all="ignore"):  # What overflows here is later refused by name.
        received_w = _received_power_w(path_loss, wavelength, values)
        echo_w = echo_power_w(
            values["radar_power_w"] * _linear(-values["radar_shadowing_db"]),
            values["radar_gain_db"],
            wavelength,
            values["target_range_m"],
            values["cross_section_m2"],
        )
        noise_density = _noise_density(link_budget, values)
        kappa = estimation_factor(link_budget, values)
        tau = values["comm_channel"] ** 2 * received_w / noise_density
        nu = kappa * values["radar_channel"] ** 2 * echo_w / noise_density
    return tau, nu
