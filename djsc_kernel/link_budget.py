"""`tau_and_nu` and `TABLE_I`: from the parameters of a radio and a radar to those of an instance.

This module checks what the caller gives. The formulas are in `model/link_budget.py`.
"""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from .docstrings import documented
from .errors import InputError
from .model.link_budget import BOLTZMANN_J_K, REFERENCE_K, LinkValues, link_gains
from .model.link_parameters import OF_PATH, OF_SCENARIO
from .model.parameters import CHANNELS, CHOICES, OF_LINK
from .model.path_loss import SCENARIOS, outside_validity
from .runtime.datatypes import Floats

TABLE_I: Mapping[str, float] = MappingProxyType(
    {
        name: parameter.default
        for name, parameter in OF_LINK.items()
        if parameter.default is not None
    }
)
"""The defaults of `tau_and_nu`, as a read-only mapping from each keyword to its value.

The values are those of Table I in the paper, with free-space propagation and without fading or
shadowing. Each is in the unit that its name ends with.

Examples
--------
>>> from djsc_kernel import TABLE_I
>>> TABLE_I["comm_power_dbm"], TABLE_I["radar_power_w"]
(43.0, 100000.0)
"""


def _as_real_numbers(name: str, argument: object) -> Floats:
    """Return an argument as floats. A channel's complex coefficient becomes its magnitude."""
    try:
        values = np.asarray(argument)
        if values.dtype.kind in "OU":  # This is how pandas holds numbers beside text.
            values = values.astype(float)
        if values.dtype.kind == "c" and name in CHANNELS:
            values = np.abs(values)
        return values.astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, not {argument!r:.80}") from None


def _checked(name: str, argument: object) -> Floats:
    """Return an argument as floats, or raise InputError if one is outside its declared range."""
    values = _as_real_numbers(name, argument)
    per_node = np.atleast_1d(values)
    allowed = OF_LINK[name].allowed
    is_allowed = allowed.holds(per_node)
    if not is_allowed.all():
        index = tuple(np.argwhere(~is_allowed)[0])
        raise InputError(
            f"node {index[-1]}: {name} must be {allowed.words}, not {per_node[index]:g}"
        )
    return values


def _common_shape(values: LinkValues, stated_names: Collection[str]) -> tuple[int, ...]:
    """Return the shape to which all values broadcast, or raise InputError if there is none."""
    try:
        return np.broadcast_shapes(*(array.shape for array in values.values()))
    except ValueError:
        shapes = (f"{name} {values[name].shape}" for name in stated_names if values[name].ndim)
        raise InputError(f"the parameters' lengths differ: {', '.join(shapes)}") from None


def _check_stated_path(path_loss: str | None, stated_names: Collection[str]) -> None:
    """Raise InputError if the loss of the radio path is stated, and is also given another way."""
    ways = [name for name in OF_PATH if name in stated_names]
    if not ways:
        return
    ways += [name for name in ("comm_range_m", "path_loss_exponent") if name in stated_names]
    if path_loss is not None:
        ways.append("path_loss")
    if len(ways) > 1:
        raise InputError(
            f"{ways[0]} is the whole loss of the radio path, so {ways[1]} would have no effect; "
            "give only one of them"
        )


def _check_scenario(
    link_budget: str, path_loss: str | None, values: LinkValues, stated_names: Collection[str]
) -> None:
    """Raise InputError if the parameters do not suit `path_loss`, and warn of unusual ones."""
    if path_loss is None:
        if unused := sorted(OF_SCENARIO.keys() & stated_names):
            raise InputError(f"{unused[0]} would have no effect without path_loss")
        return
    if path_loss not in CHOICES["path_loss"].values:
        raise InputError(f"path_loss must be one of {', '.join(SCENARIOS)}, not {path_loss!r}")
    if link_budget != "physical" or "path_loss_exponent" in stated_names:
        raise InputError(
            "path_loss goes with neither path_loss_exponent nor the paper's link budget"
        )
    if not np.isin(values.get("line_of_sight", np.nan), (0.0, 1.0)).all():
        raise InputError("path_loss needs line_of_sight, true or false for each node")
    for warning in outside_validity(path_loss, values):
        logging.getLogger("djsc_kernel").warning("%s", warning)


@documented(OF_LINK)
def tau_and_nu(
    link_budget: str = "physical", *, path_loss: str | None = None, **parameters: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Compute the τ and ν that `Instance` needs, from the parameters of the radios and radars.

    τ describes the radio link and comes from Friis's equation. ν describes the radar and comes from
    the radar equation::

        τ = comm_channel² · (received power) / (noise power in one hertz)
        ν = radar_channel² · κ · (power of the echo) / (noise power in one hertz)
        κ = (2π²/3) · time_bandwidth_product · (2·process_noise_m / c)²

    Here c is the speed of light. Each parameter is one number or an array, and all of them
    broadcast together. The last axis is the node. A channel may be a complex coefficient, whose
    magnitude is then used. This function draws nothing at random.

    The defaults are the values of the paper, which are also in `TABLE_I`. They include a radar of
    100 kW, a carrier of 100 MHz and a noise temperature of 1000 K, so state all that differs in
    your system.

    Parameters
    ----------
    link_budget : {"physical", "paper"}, default "physical"
        {link_budget}
    path_loss : str, optional
        {path_loss}
        This function uses the scenario's median loss, and adds no shadowing of its own.
    {keywords}

    Returns
    -------
    tau : ndarray or float
        The received power of each radio link over the noise density, in Hz. It has the shape to
        which all parameters broadcast, and is one number if all of them are.
    nu : ndarray or float
        The estimation gain of each radar, in 1/Hz. It has the same shape as `tau`.

    Raises
    ------
    InputError
        If a value is not valid, if the shapes do not broadcast, or if the loss of the radio path is
        given in two ways, such as by both `comm_range_m` and `comm_path_loss_db`.

    Examples
    --------
    In free space, twice the range gives a quarter of the received power.

    >>> import numpy as np
    >>> from djsc_kernel import tau_and_nu
    >>> tau, nu = tau_and_nu(comm_range_m=[100, 200, 400])
    >>> print((tau / tau[0]).round(4))
    [1.     0.25   0.0625]

    These are the SNRs in dB of two handsets in an urban cell, with the noise of 10 MHz. Only the
    first has a line of sight.

    >>> tau, nu = tau_and_nu(
    ...     path_loss="uma",
    ...     comm_range_m=300,
    ...     line_of_sight=[True, False],
    ...     carrier_hz=3.5e9,
    ...     comm_power_dbm=23,
    ...     comm_gain_db=0,
    ...     bs_gain_db=8,
    ...     noise_figure_db=5,
    ... )
    >>> print((10 * np.log10(tau / 1e7)).round())
    [37.  9.]
    """
    if link_budget not in BOLTZMANN_J_K:
        raise InputError(f"link_budget must be 'physical' or 'paper', not {link_budget!r}")
    if unknown := sorted(parameters.keys() - OF_LINK.keys()):
        raise InputError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(OF_LINK)}")
    # The signature shows None for a parameter that has no default, so None must mean absent there.
    stated = {
        name: argument
        for name, argument in parameters.items()
        if argument is not None or name in TABLE_I
    }
    defaults = dict(TABLE_I)
    if "noise_figure_db" in stated:
        defaults["temperature_k"] = REFERENCE_K
    arguments = {**defaults, **stated}
    values = {name: _checked(name, argument) for name, argument in arguments.items()}
    shape = _common_shape(values, stated.keys())
    _check_stated_path(path_loss, stated.keys())
    _check_scenario(link_budget, path_loss, values, stated.keys())
    tau, nu = link_gains(link_budget, path_loss, values)
    return tau * np.ones(shape), nu * np.ones(shape)
