"""Warn about values that are allowed, but were probably meant in another unit.

A carrier of 5.6 Hz is an example. The usual range of each parameter is declared in
`djsc_kernel/model/parameters.py`. A value may also be meant for another key: fading or shadowing
that is as strong as the loss of a whole path probably is that loss, which is then counted twice.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel.backend import CHANNELS, PARAMETERS

from ..number_text import with_unit

# An instance that states τ and has less bandwidth than this is taken to be in normalised units.
_NORMALISED_BELOW_HZ = 1e3

# Fading hardly ever takes this many dB off every node, or the second number off a single one.
_DEEPEST_FADE_OF_ALL_DB = 40.0
_DEEPEST_FADE_OF_ONE_DB = 80.0
# Shadowing can include the loss of a wall, but it is hardly ever above this at every node.
_STRONGEST_SHADOWING_DB = 60.0

# The keys that state a link after the loss of its path.
_RADIO_AFTER_PATH = ("comm_snr_db", "tau")


def implausible_value_warnings(values: Mapping[str, ArrayLike]) -> Iterator[tuple[str, str]]:
    """Yield the name and a warning for each parameter that has a value outside its usual range.

    `values` maps a parameter's name to one number, or to a number for each node. It must include
    `total_bandwidth_hz`.
    """
    is_normalised = "tau" in values and np.max(values["total_bandwidth_hz"]) < _NORMALISED_BELOW_HZ
    if is_normalised:
        return
    for name, value in values.items():
        warning = _warning_about(name, value) or _warning_about_path_loss(name, values)
        if warning is not None:
            yield name, warning


def _warning_about(name: str, value: ArrayLike) -> str | None:
    """Return the warning about one parameter, or None if its values are usual, 0 or no limit."""
    parameter = PARAMETERS[name]
    low, high = parameter.usual
    numbers = np.atleast_1d(value)
    is_outside = (numbers < low) | (numbers > high)
    unusual_nodes = np.flatnonzero(is_outside & (numbers != 0.0) & (numbers != np.inf))
    if len(unusual_nodes) == 0:
        return None

    first_node = unusual_nodes[0]
    where = f" at node {first_node}" if np.ndim(value) > 0 else ""
    if len(unusual_nodes) > 1:
        where += f", like {len(unusual_nodes) - 1:,} more"
    unit = parameter.unit
    return (
        f"{name} = {with_unit(numbers[first_node], unit)} is implausible{where}: it is usually "
        f"from {with_unit(low, unit)} to {with_unit(high, unit)}. Is it in another unit?"
    )


def _warning_about_path_loss(name: str, values: Mapping[str, ArrayLike]) -> str | None:
    """Return a warning if `name` is fading or shadowing that looks like the loss of a path."""
    numbers = np.atleast_1d(values[name])
    if name in CHANNELS and (numbers > 0.0).any():
        amplitudes = numbers[numbers > 0.0]  # Zero switches a link off.
        fades_db = -20.0 * np.log10(amplitudes)
        if fades_db.min() < _DEEPEST_FADE_OF_ALL_DB and fades_db.max() < _DEEPEST_FADE_OF_ONE_DB:
            return None
        finding = (
            f"{name} = {amplitudes.min():.3g} ({-fades_db.max():.3g} dB) looks like a path gain"
        )
    elif name == "comm_shadowing_db" and numbers.min() > _STRONGEST_SHADOWING_DB:
        finding = f"{name} = {with_unit(numbers.max(), 'dB')} looks like a path loss"
    else:
        return None
    return f"{finding}. {_advice_on_path_loss(name, values)}"


def _advice_on_path_loss(name: str, values: Mapping[str, ArrayLike]) -> str:
    """Return the sentences that say what `name` is added to, and which key takes a path's loss."""
    if name == "radar_channel":
        return (
            "It is applied on top of the radar's own path loss, which is then counted twice. To "
            "state the strength of the echo, use echo_snr_db."
        )
    right_keys = "comm_path_gain_db or comm_path_loss_db"
    for key in _RADIO_AFTER_PATH:
        if key in values:
            return (
                f"It is applied on top of {key}, which usually includes the path loss already. To "
                f"state the whole path, use {right_keys} in place of both."
            )
    return (
        "It is applied on top of the path loss, which is then counted twice. To state the whole "
        f"path, use {right_keys} instead."
    )
