"""From radio parameters to τ and ν. docs/model.md explains the two readings of the paper."""

import logging
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .model.parameters import CHANNELS, CHOICES, OF_LINK, OF_SCENARIO
from .model.path_loss import SCENARIOS, loss_and_sigma_db, make_link, outside_validity
from .runtime.jit import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = {"physical": 1.380649e-23, "paper": 1.38e-23}
REFERENCE_K = 290.0  # At which a noise figure is defined.
PAPERS_TIME_BANDWIDTH_PRODUCT = 4.0 * math.pi**2  # The one that gives its κ = 8π²σ²γ².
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


def _noise_density(link_budget: str, given: dict[str, Any]) -> Floats:
    kelvin = given["temperature_k"]
    if "noise_figure_db" in given:
        kelvin = kelvin + REFERENCE_K * (_linear(given["noise_figure_db"]) - 1.0)
    return BOLTZMANN_J_K[link_budget] * kelvin


def _received_w(path_loss: str | None, wavelength_m: Floats, given: dict[str, Any]) -> Floats:
    power_w = _linear(given["comm_power_dbm"] - 30.0)
    gain_db = given["comm_gain_db"] + given["bs_gain_db"] - given["comm_shadowing_db"]
    if path_loss is None:
        distance = given["comm_range_m"], given["path_loss_exponent"]
        return friis_power_w(power_w, gain_db, wavelength_m, *distance)
    loss_db, _ = loss_and_sigma_db(path_loss, make_link(path_loss, given), given["line_of_sight"])
    return power_w * _linear(gain_db - loss_db)


def link_gains(
    link_budget: str, path_loss: str | None, given: dict[str, Any]
) -> tuple[Floats, Floats]:
    """τ and ν from values that are known to be valid, with every one that has a default."""
    if link_budget == "physical":
        wavelength = SPEED_OF_LIGHT_M_S / given["carrier_hz"]
        jitter = 2.0 * given["process_noise_m"] / SPEED_OF_LIGHT_M_S
    else:  # As printed: 1/f where λ belongs, and metres where seconds belong.
        wavelength, jitter = 1.0 / given["carrier_hz"], given["process_noise_m"]
    with np.errstate(all="ignore"):  # An instance refuses what overflows here, by name.
        echo = radar_power_w(
            given["radar_power_w"] * _linear(-given["radar_shadowing_db"]),
            given["radar_gain_db"],
            wavelength,
            given["target_range_m"],
            given["cross_section_m2"],
        )
        noise = _noise_density(link_budget, given)
        product = given.get("time_bandwidth_product", PAPERS_TIME_BANDWIDTH_PRODUCT)
        kappa = 2.0 * product * jitter**2 * _GAMMA_SQUARED
        tau = given["comm_channel"] ** 2 * _received_w(path_loss, wavelength, given) / noise
        return tau, kappa * given["radar_channel"] ** 2 * echo / noise


def _check_scenario(link_budget: str, path_loss: Any, given: dict[str, Any], named: Any) -> None:
    if path_loss is None:
        if unused := sorted(OF_SCENARIO.keys() & named):
            raise InputError(f"{unused[0]} would have no effect without path_loss")
        return
    if path_loss not in CHOICES["path_loss"].values:
        raise InputError(f"path_loss must be one of {', '.join(SCENARIOS)}, not {path_loss!r}")
    if link_budget != "physical" or "path_loss_exponent" in named:
        raise InputError(
            "path_loss goes with neither path_loss_exponent nor the paper's link budget"
        )
    if not np.isin(given.get("line_of_sight", np.nan), (0.0, 1.0)).all():
        raise InputError("path_loss needs line_of_sight, true or false for each node")
    for warning in outside_validity(path_loss, given):
        logging.getLogger("djsc_kernel").warning("%s", warning)


def tau_and_nu(
    link_budget: str = "physical", *, path_loss: str | None = None, **parameters: ArrayLike
) -> tuple[Floats, Floats]:
    """τ in Hz and ν in 1/Hz. Both have the shape that the parameters broadcast to.

    An absent parameter takes its `TABLE_I` value, but beside `noise_figure_db` the temperature is
    290 K. A complex channel gain counts by its magnitude. `path_loss` names a scenario of
    TR 38.901, and gives its median loss at the ground distance `comm_range_m`.
    """
    if link_budget not in BOLTZMANN_J_K:
        raise InputError(f"link_budget must be 'physical' or 'paper', not {link_budget!r}")
    if unknown := sorted(parameters.keys() - OF_LINK.keys()):
        raise InputError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(OF_LINK)}")
    usual = {"temperature_k": REFERENCE_K} if "noise_figure_db" in parameters else {}
    given = {name: _checked(name, v) for name, v in {**TABLE_I, **usual, **parameters}.items()}
    try:
        shape = np.broadcast_shapes(*(values.shape for values in given.values()))
    except ValueError:
        shapes = (f"{name} {given[name].shape}" for name in parameters if given[name].ndim)
        raise InputError(f"the parameters' lengths differ: {', '.join(shapes)}") from None
    _check_scenario(link_budget, path_loss, given, parameters.keys())
    tau, nu = link_gains(link_budget, path_loss, given)
    return tau * np.ones(shape), nu * np.ones(shape)
