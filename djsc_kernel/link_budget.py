"""`tau_and_nu` and `TABLE_I`: from the parameters of a radio and a radar to those of an instance.

This module checks what the caller gives. The formulas are in `model/link_budget.py`.
"""

import logging
from collections.abc import Collection, Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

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


def _as_real_numbers(name: str, argument: ArrayLike) -> Floats:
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


def _checked(name: str, argument: ArrayLike) -> Floats:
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


def tau_and_nu(
    link_budget: str = "physical", *, path_loss: str | None = None, **parameters: ArrayLike
) -> tuple[Floats, Floats]:
    """Return τ in Hz and ν in 1/Hz, for radio links and radars with these parameters.

    Each parameter is a number or an array, and both results have the shape to which all of them
    broadcast. A parameter that is not given takes its value from `TABLE_I`. The exception is the
    temperature, which is 290 K if `noise_figure_db` is given. A complex channel gain counts by its
    magnitude.

    `link_budget` is "physical", or "paper" for the paper's equations as they are printed.
    `path_loss` names a scenario of 3GPP TR 38.901, whose median loss at the ground distance
    `comm_range_m` then replaces free-space spreading. A measured `comm_path_loss_db` or
    `comm_path_gain_db` replaces it too. The gains of both antennas still apply.
    """
    if link_budget not in BOLTZMANN_J_K:
        raise InputError(f"link_budget must be 'physical' or 'paper', not {link_budget!r}")
    if unknown := sorted(parameters.keys() - OF_LINK.keys()):
        raise InputError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(OF_LINK)}")
    defaults = dict(TABLE_I)
    if "noise_figure_db" in parameters:
        defaults["temperature_k"] = REFERENCE_K
    arguments = {**defaults, **parameters}
    values = {name: _checked(name, argument) for name, argument in arguments.items()}
    shape = _common_shape(values, parameters.keys())
    _check_stated_path(path_loss, parameters.keys())
    _check_scenario(link_budget, path_loss, values, parameters.keys())
    tau, nu = link_gains(link_budget, path_loss, values)
    return tau * np.ones(shape), nu * np.ones(shape)
