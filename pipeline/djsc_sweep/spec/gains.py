"""Computes the gains τ and ν of each node, and the SNRs that belong to them.

A gain comes from its link budget, unless the user states the gain itself or an SNR. Over the whole
band B, these are related as follows, where κ is the kernel's `estimation_factor`:

    comm_snr_db = τ/B        radar_snr_db = ν·B        echo_snr_db = ν/(κ·B)

Whatever the user states is the value *before fading*, which is without the channel's amplitude and
without shadowing. An instance has the gains *after fading*, which include both.

With a power budget, all of these are a node's values with the whole of `total_power_w`.
"""

from typing import Any

import numpy as np

from djsc_kernel.backend import FADING, OF_LINK, SNR, Floats, estimation_factor, link_gains

from .system import System

# Values by the name of a per-node parameter. Each is a float, an array [node] or an array
# [trial, node], so all of them broadcast to [trial, node].
NodeValues = dict[str, Any]

# The name of each SNR after fading, by its name before fading.
FADED_SNRS = {name: f"faded_{name}" for name in SNR}

_LINK_DEFAULTS: NodeValues = {
    name: parameter.default for name, parameter in OF_LINK.items() if parameter.default is not None
}
_NO_FADING: NodeValues = {name: parameter.default for name, parameter in FADING.items()}


def faded_gains(system: System, values: NodeValues) -> NodeValues:
    """Return `tau` and `nu` after fading, given the values that are stated or drawn."""
    parameters = _link_parameters(system, values)
    tau, nu = link_gains(_link_budget(system), system.values["path_loss"], parameters)
    stated = _stated_gains(system, parameters)
    if "tau" in stated:
        tau = _faded(stated["tau"], parameters["comm_channel"], parameters["comm_shadowing_db"])
    if "nu" in stated:
        nu = _faded(stated["nu"], parameters["radar_channel"], parameters["radar_shadowing_db"])
    return {"tau": tau, "nu": nu}


def snrs(system: System, values: NodeValues) -> NodeValues:
    """Return every SNR in dB, before and after fading, given the values that are stated or drawn.

    An SNR that is stated is returned as it is. If ν or ν·B is stated, the system has no κ, and the
    echo's SNR is that of a radar with the default κ.
    """
    parameters = _link_parameters(system, values)
    before = _snrs_before_fading(system, parameters)
    before |= {name: values[name] for name in SNR if name in values}

    radio_db = 2.0 * _to_db(parameters["comm_channel"]) - parameters["comm_shadowing_db"]
    radar_db = 2.0 * _to_db(parameters["radar_channel"]) - parameters["radar_shadowing_db"]
    after = {
        FADED_SNRS[name]: snr_db + (radio_db if name == "comm_snr_db" else radar_db)
        for name, snr_db in before.items()
    }
    return before | after


def _link_parameters(system: System, values: NodeValues) -> NodeValues:
    """Return the values with the default of each link parameter that they lack.

    Plain numbers become NumPy's, which overflow to infinity and raise no error. A gain that is
    infinite is later refused by its name.
    """
    parameters = _LINK_DEFAULTS | values
    if system.total_power_w:
        parameters["comm_power_dbm"] = _to_db(system.total_power_w) + 30.0
        parameters["radar_power_w"] = system.total_power_w
    return {
        name: np.float64(value) if isinstance(value, float) else value
        for name, value in parameters.items()
    }


def _snrs_before_fading(system: System, parameters: NodeValues) -> NodeValues:
    """Return the three SNRs in dB, from the stated gains or else from the link budgets."""
    total_hz = system.values["total_bandwidth_hz"]
    link_budget = _link_budget(system)
    kappa = estimation_factor(link_budget, parameters)

    # The echo does not depend on the target's fluctuation, which may be 0. So any other one serves.
    unfaded: NodeValues = {**parameters, **_NO_FADING, "process_noise_m": 1.0}
    tau, nu_of_unfaded = link_gains(link_budget, system.values["path_loss"], unfaded)
    echo_snr = nu_of_unfaded / (estimation_factor(link_budget, unfaded) * total_hz)
    nu = kappa * total_hz * echo_snr

    stated = _stated_gains(system, parameters)
    if "nu" in stated:
        nu = stated["nu"]
        echo_snr = np.divide(nu, kappa * total_hz)
    return {
        "comm_snr_db": _to_db(stated.get("tau", tau) / total_hz),
        "echo_snr_db": _to_db(echo_snr),
        "radar_snr_db": _to_db(nu * total_hz),
    }


def _stated_gains(system: System, parameters: NodeValues) -> NodeValues:
    """Return those of `tau` and `nu` that are stated, as they are or as an SNR, before fading."""
    total_hz = system.values["total_bandwidth_hz"]
    gains: NodeValues = {name: parameters[name] for name in ("tau", "nu") if name in parameters}
    if "comm_snr_db" in parameters:
        gains["tau"] = total_hz * _from_db(parameters["comm_snr_db"])
    if "radar_snr_db" in parameters:
        gains["nu"] = (1.0 / total_hz) * _from_db(parameters["radar_snr_db"])
    if "echo_snr_db" in parameters:
        kappa = estimation_factor(_link_budget(system), parameters)
        gains["nu"] = kappa * total_hz * _from_db(parameters["echo_snr_db"])
    return gains


def _link_budget(system: System) -> str:
    """Return the name of the system's link budget. One that states both gains has none itself."""
    return system.values["link_budget"] or "physical"


def _faded(gain: float | Floats, amplitude: float | Floats, shadowing_db: float | Floats) -> Floats:
    """Return a link's gain after fading with this amplitude and after this extra loss."""
    return np.square(amplitude) * gain / _from_db(np.asarray(shadowing_db))


def at_power_share(faded_snr_db: Floats, power_share: Floats) -> Floats:
    """Return the SNR of nodes that get this share of the power, given that with all of it."""
    with np.errstate(divide="ignore"):
        return faded_snr_db + _to_db(power_share)


def _from_db(decibels: float | Floats) -> float | Floats:
    """Return a power ratio that is given in dB as a plain number."""
    return 10.0 ** (decibels / 10.0)


def _to_db(ratio: float | Floats) -> Floats:
    """Return a power ratio in dB. A ratio of 0 is minus infinity."""
    return 10.0 * np.log10(ratio)
