"""Random parameters. Each is drawn by its quantile function from one uniform number."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError, located, suggestion
from ..inputs.units import difference_unit, quantity
from ..lazy import lazy_module

special = lazy_module("scipy.special")


def _normal(u: Floats, mean: float, std: float, low: float, high: float) -> Floats:
    if std == 0.0:
        return np.full_like(u, min(max(mean, low), high))
    side = -1.0 if low > mean else 1.0  # Work in the tail where the CDF is accurate.
    start, stop = special.ndtr(side * (np.array([low, high]) - mean) / std)
    return np.clip(mean + side * std * special.ndtri(start + u * (stop - start)), low, high)


def standard_normal(u: Floats) -> Floats:
    return special.ndtri(u)


def _rician(u: Floats, k_factor: float, k_factor_db: float) -> Floats:
    k_factor = 10.0 ** (k_factor_db / 10.0) if math.isnan(k_factor) else k_factor
    return np.sqrt(special.chndtrix(u, 2.0, 2.0 * k_factor) / (2.0 * (k_factor + 1.0)))


def _choice(u: Floats, values: tuple[float, ...]) -> Floats:
    return np.array(values)[np.minimum((u * len(values)).astype(int), len(values) - 1)]


class Family(NamedTuple):
    arguments: dict[str, float | None]  # With defaults; None if required.
    quantile: Callable[..., Floats]
    rule: str = ""
    holds: Callable[..., bool] = lambda **_: True


# The fading families give an amplitude h with E[h²] = 1.
FAMILIES = {
    "fixed": Family({"value": 1.0}, lambda u, value: np.full_like(u, value)),
    "uniform": Family(
        {"low": None, "high": None},
        lambda u, low, high: low + u * (high - low),
        "low ≤ high",
        lambda low, high: low <= high,
    ),
    "loguniform": Family(
        {"low": None, "high": None},
        lambda u, low, high: low * (high / low) ** u,
        "0 < low ≤ high",
        lambda low, high: 0 < low <= high,
    ),
    "normal": Family(
        {"mean": None, "std": None, "low": -math.inf, "high": math.inf},
        _normal,
        "std ≥ 0, low < high, and limits within 30 std of the mean",
        lambda mean, std, low, high: (
            std >= 0 and max(low - mean, mean - high) <= 30 * std and low < high
        ),
    ),
    "lognormal": Family(
        {"median": None, "sigma": None},
        lambda u, median, sigma: median * np.exp(sigma * special.ndtri(u)),
        "median > 0 and sigma ≥ 0",
        lambda median, sigma: median > 0 and sigma >= 0,
    ),
    "choice": Family({"values": None}, _choice),
    "rayleigh": Family({}, lambda u: np.sqrt(-np.log1p(-u))),
    "rician": Family(
        {"k_factor": math.nan, "k_factor_db": math.nan},
        _rician,
        "k_factor from 0 to 1e6, or else k_factor_db up to 60",
        lambda k_factor, k_factor_db: (
            (0 <= k_factor <= 1e6 and math.isnan(k_factor_db))
            or (math.isnan(k_factor) and k_factor_db <= 60)
        ),
    ),
    "nakagami": Family(
        {"m": None},
        lambda u, m: np.sqrt(special.gammaincinv(m, u) / m),
        "m ≥ 0.5",
        lambda m: m >= 0.5,
    ),
    "shadowing": Family(
        {"sigma_db": None},
        lambda u, sigma_db: 10.0 ** (sigma_db * special.ndtri(u) / 20.0),
        "sigma_db ≥ 0",
        lambda sigma_db: sigma_db >= 0,
    ),
}
AMPLITUDES = ("rayleigh", "rician", "nakagami", "shadowing")
ARGUMENTS = sorted({argument for family in FAMILIES.values() for argument in family.arguments})


@dataclass(frozen=True)
class Distribution:
    family: str
    arguments: tuple[tuple[str, Any], ...]

    def quantile(self, u: Floats) -> Floats:
        family = FAMILIES[self.family]
        return family.quantile(u, **{**family.arguments, **dict(self.arguments)})

    def __str__(self) -> str:
        """Exact, since a row's identity is made of it."""
        listed = ", ".join(f"{name}={_exactly(value)}" for name, value in self.arguments)
        return f"{self.family}({listed})" if listed else self.family


def _exactly(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_exactly, value))}]"
    return repr(value).removesuffix(".0")


def argument_unit(argument: str, unit: str) -> str:
    if argument in ("sigma", "k_factor", "m"):
        return ""
    return (
        "dB" if argument.endswith("_db") else difference_unit(unit) if argument == "std" else unit
    )


def _argument(name: str, value: Any, unit: str) -> Any:
    with located(name):
        if name == "k_factor" and str(value).strip().lower().endswith("db"):
            return 10.0 ** (min(quantity(value, "dB"), 999.0) / 10.0)
        if name != "values":
            return quantity(value, argument_unit(name, unit))
        if not isinstance(value, list) or not value:
            raise BadInputError("must be a list of at least one value")
        return tuple(quantity(item, unit) for item in value)


def family_name(written: Any) -> str:
    return str(written).strip().lower().replace("-", "").replace("_", "")


def parse_distribution(table: Mapping[str, Any], unit: str, is_channel: bool) -> Distribution:
    if "distribution" not in table:
        raise BadInputError('a table needs the key distribution, as in distribution = "uniform"')
    name = family_name(table["distribution"])
    if name not in FAMILIES:
        raise BadInputError(f"unknown distribution {name!r}; {suggestion(name, FAMILIES)}")
    if name in AMPLITUDES and not is_channel:
        raise BadInputError(f"{name} is for comm_channel and radar_channel only")
    family = FAMILIES[name]
    if key := min(table.keys() - {"distribution", *family.arguments}, default=None):
        hint = suggestion(key, family.arguments) if family.arguments else "it takes none"
        raise BadInputError(f"{name} has no parameter {key!r}; {hint}")
    given = {key: _argument(key, table[key], unit) for key in family.arguments if key in table}
    arguments = {**family.arguments, **given}
    if missing := [key for key, value in arguments.items() if value is None]:
        raise BadInputError(f"{name} needs {' and '.join(missing)}")
    if not family.holds(**arguments):
        raise BadInputError(f"{name} needs {family.rule}")
    return Distribution(name, tuple(given.items()))
