"""The probability distributions that a per-node parameter may have.

A value is always drawn in the same way: one uniform number u from (0, 1) goes through the quantile
function (the inverse CDF) of the distribution. Two systems that differ only in an argument of a
distribution therefore use the same random numbers. `draws.py` makes the uniform numbers.

To add a distribution, write its quantile function and add a `Family` to `FAMILIES`. If it describes
the amplitude of a channel, also add its name to `AMPLITUDES`.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError, did_you_mean, prefix_input_errors
from ..inputs.units import difference_unit, read_difference, read_quantity
from ..lazy import lazy_module

special = lazy_module("scipy.special")

# The family that is Rician for a node with a line of sight, and Rayleigh for any other.
RICIAN_IF_LOS = "rician_if_los"

# The value of one argument of a distribution. Only `values` of the family `choice` is a tuple.
Argument = float | tuple[float, ...]


def standard_normal(u: Floats) -> Floats:
    """Return the quantiles of a normal distribution with mean 0 and standard deviation 1."""
    return special.ndtri(u)


def _fixed(u: Floats, value: float) -> Floats:
    return np.full_like(u, value)


def _uniform(u: Floats, low: float, high: float) -> Floats:
    return low + u * (high - low)


def _loguniform(u: Floats, low: float, high: float) -> Floats:
    return low * (high / low) ** u


def _normal(u: Floats, mean: float, std: float, low: float, high: float) -> Floats:
    """Return the quantiles of a normal distribution that is truncated to [low, high]."""
    if std == 0.0:
        return np.full_like(u, min(max(mean, low), high))
    # The CDF is accurate in the lower tail, so an interval above the mean is mirrored into it.
    sign = -1.0 if low > mean else 1.0
    cdf_at_low, cdf_at_high = special.ndtr(sign * (np.array([low, high]) - mean) / std)
    probability = cdf_at_low + u * (cdf_at_high - cdf_at_low)
    return np.clip(mean + sign * std * standard_normal(probability), low, high)


def _normal_is_valid(mean: float, std: float, low: float, high: float) -> bool:
    distance_from_mean = max(low - mean, mean - high)  # Negative if the mean is inside the limits.
    return std >= 0 and distance_from_mean <= 30 * std and low < high


def _lognormal(u: Floats, median: float, sigma: float) -> Floats:
    return median * np.exp(sigma * standard_normal(u))


def _choice(u: Floats, values: tuple[float, ...]) -> Floats:
    """Return one of `values` for each u. All of them are equally likely."""
    indices = np.minimum((u * len(values)).astype(int), len(values) - 1)
    return np.array(values)[indices]


def rayleigh(u: Floats) -> Floats:
    """Return the quantiles of a Rayleigh amplitude h with E[h²] = 1."""
    return np.sqrt(-np.log1p(-u))


def _rician(u: Floats, k_factor: float, k_factor_db: float) -> Floats:
    """Return the quantiles of a Rician amplitude h with E[h²] = 1.

    The K-factor is stated as a power ratio or in dB, and the other argument is NaN.
    2(K + 1)h² is noncentral chi-squared, with 2 degrees of freedom and the noncentrality 2K.
    """
    if math.isnan(k_factor):
        k_factor = 10.0 ** (k_factor_db / 10.0)
    chi_squared = special.chndtrix(u, 2.0, 2.0 * k_factor)
    return np.sqrt(chi_squared / (2.0 * (k_factor + 1.0)))


def _rician_is_valid(k_factor: float, k_factor_db: float) -> bool:
    """Return whether exactly one form of the K-factor is stated, and is in its range."""
    if math.isnan(k_factor):
        return k_factor_db <= 60
    return 0 <= k_factor <= 1e6 and math.isnan(k_factor_db)


def _nakagami(u: Floats, m: float) -> Floats:
    """Return the quantiles of a Nakagami-m amplitude h with E[h²] = 1."""
    return np.sqrt(special.gammaincinv(m, u) / m)


def _shadowing(u: Floats, sigma_db: float) -> Floats:
    """Return the quantiles of an amplitude h whose power h² is log-normal with median 1."""
    return 10.0 ** (sigma_db * standard_normal(u) / 20.0)


class Family(NamedTuple):
    """A kind of distribution, such as `uniform`, whose arguments are still open.

    Attributes:
        arguments: The default of each argument, or None for an argument that the user must state.
        quantile: The quantile function. It takes the uniform numbers, then the arguments by name.
        requirement: What `is_valid` checks, in the words of the error message.
        is_valid: Takes the arguments by name, and returns whether they are allowed.
    """

    arguments: dict[str, float | None]
    quantile: Callable[..., Floats]
    requirement: str = ""
    is_valid: Callable[..., bool] = lambda **_: True


_RICIAN = Family(
    arguments={"k_factor": math.nan, "k_factor_db": math.nan},
    quantile=_rician,
    requirement="k_factor from 0 to 1e6, or else k_factor_db up to 60",
    is_valid=_rician_is_valid,
)

# The families, by the name that a spec uses for them.
FAMILIES = {
    "fixed": Family(arguments={"value": 1.0}, quantile=_fixed),
    "uniform": Family(
        arguments={"low": None, "high": None},
        quantile=_uniform,
        requirement="low ≤ high",
        is_valid=lambda low, high: low <= high,
    ),
    "loguniform": Family(
        arguments={"low": None, "high": None},
        quantile=_loguniform,
        requirement="0 < low ≤ high",
        is_valid=lambda low, high: 0 < low <= high,
    ),
    "normal": Family(
        arguments={"mean": None, "std": None, "low": -math.inf, "high": math.inf},
        quantile=_normal,
        requirement="std ≥ 0, low < high, and limits within 30 std of the mean",
        is_valid=_normal_is_valid,
    ),
    "lognormal": Family(
        arguments={"median": None, "sigma": None},
        quantile=_lognormal,
        requirement="median > 0 and sigma ≥ 0",
        is_valid=lambda median, sigma: median > 0 and sigma >= 0,
    ),
    "choice": Family(arguments={"values": None}, quantile=_choice),
    "rayleigh": Family(arguments={}, quantile=rayleigh),
    "rician": _RICIAN,
    RICIAN_IF_LOS: _RICIAN,  # `node_values.py` replaces the draws of the nodes that have none.
    "nakagami": Family(
        arguments={"m": None},
        quantile=_nakagami,
        requirement="m ≥ 0.5",
        is_valid=lambda m: m >= 0.5,
    ),
    "shadowing": Family(
        arguments={"sigma_db": None},
        quantile=_shadowing,
        requirement="sigma_db ≥ 0",
        is_valid=lambda sigma_db: sigma_db >= 0,
    ),
}
# The families that give the amplitude of a channel. No other parameter may have them.
AMPLITUDES = ("rayleigh", "rician", RICIAN_IF_LOS, "nakagami", "shadowing")
# The names of the arguments of all families.
ARGUMENT_NAMES = sorted({name for family in FAMILIES.values() for name in family.arguments})


@dataclass(frozen=True)
class Distribution:
    """A family with values for its arguments. `parse_distribution` makes one from a spec.

    Attributes:
        family: A key of `FAMILIES`.
        arguments: The (name, value) pairs that were stated. The others have their defaults.
    """

    family: str
    arguments: tuple[tuple[str, Argument], ...]

    def quantile(self, u: Floats) -> Floats:
        """Return the value that belongs to each uniform number in `u`."""
        family = FAMILIES[self.family]
        arguments = {**family.arguments, **dict(self.arguments)}
        return family.quantile(u, **arguments)

    def values_to_check(self) -> list[float]:
        """Return the arguments that must themselves be allowed values of the parameter.

        They are the `values` of a choice, a lower limit `low`, and a fixed `value`.
        """
        numbers: list[float] = []
        for name, argument in self.arguments:
            if isinstance(argument, tuple):
                numbers.extend(argument)
            elif name in ("low", "value"):
                numbers.append(argument)
        return numbers

    def __str__(self) -> str:
        """Return text such as `uniform(low=0.5, high=1)`.

        No digit is dropped, because the identifier of a row is computed from this text.
        """
        if not self.arguments:
            return self.family
        arguments = ", ".join(f"{name}={_exact_text(value)}" for name, value in self.arguments)
        return f"{self.family}({arguments})"


def _exact_text(value: Argument) -> str:
    """Return the value of an argument as text, with all its digits."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_exact_text, value))}]"
    return repr(value).removesuffix(".0")


def argument_unit(argument: str, unit: str) -> str:
    """Return the unit of a distribution's argument, for a parameter that is measured in `unit`."""
    if argument in ("sigma", "k_factor", "m"):
        return ""
    if argument.endswith("_db"):
        return "dB"
    if argument == "std":
        return difference_unit(unit)
    return unit


def _parse_argument(name: str, written: object, unit: str) -> Argument:
    """Return the value of one argument, for a parameter that is measured in `unit`."""
    if name == "values":
        if not isinstance(written, list) or not written:
            raise BadInputError("must be a list of at least one value")
        return tuple(read_quantity(item, unit) for item in written)
    if name == "k_factor" and str(written).strip().lower().endswith("db"):
        decibels = min(read_quantity(written, "dB"), 999.0)  # So that the power cannot overflow.
        return 10.0 ** (decibels / 10.0)
    if name == "std":
        return read_difference(written, unit)
    return read_quantity(written, argument_unit(name, unit))


def family_name(written: object) -> str:
    """Return a family's name as `FAMILIES` spells it: `Log-Uniform` becomes `loguniform`."""
    letters = re.sub(r"[\s_-]", "", str(written).lower())
    return next((name for name in FAMILIES if name.replace("_", "") == letters), letters)


def follows_sight(value: object) -> bool:
    """Return whether a channel's value is a distribution that depends on the line of sight."""
    return isinstance(value, Distribution) and value.family == RICIAN_IF_LOS


def _checked_family_name(table: Mapping[str, object], is_channel: bool) -> str:
    """Return the name of the table's family, and refuse one that this parameter cannot have."""
    if "distribution" not in table:
        raise BadInputError('a table needs the key distribution, as in distribution = "uniform"')
    name = family_name(table["distribution"])
    if name not in FAMILIES:
        raise BadInputError(f"unknown distribution {name!r}; {did_you_mean(name, FAMILIES)}")
    if name in AMPLITUDES and not is_channel:
        raise BadInputError(f"{name} is for comm_channel and radar_channel only")
    return name


def parse_distribution(table: Mapping[str, object], unit: str, is_channel: bool) -> Distribution:
    """Return the distribution that a TOML table describes.

    Args:
        table: For example `{"distribution": "uniform", "low": 50, "high": "1 km"}`.
        unit: The unit of the parameter that has this distribution.
        is_channel: Whether that parameter is the amplitude of a channel.
    """
    name = _checked_family_name(table, is_channel)
    family = FAMILIES[name]

    unknown_key = min(table.keys() - {"distribution", *family.arguments}, default=None)
    if unknown_key is not None:
        hint = did_you_mean(unknown_key, family.arguments) if family.arguments else "it takes none"
        raise BadInputError(f"{name} has no parameter {unknown_key!r}; {hint}")

    stated: dict[str, Argument] = {}
    for key in family.arguments:
        if key in table:
            with prefix_input_errors(key):
                stated[key] = _parse_argument(key, table[key], unit)

    arguments = {**family.arguments, **stated}
    missing = [key for key, value in arguments.items() if value is None]
    if missing:
        raise BadInputError(f"{name} needs {' and '.join(missing)}")
    if not family.is_valid(**arguments):
        raise BadInputError(f"{name} needs {family.requirement}")
    return Distribution(family=name, arguments=tuple(stated.items()))
