"""Format numbers for people to read, in messages, in tables and on the axes of figures."""

from collections.abc import Collection
from decimal import Decimal

# SI prefixes with their factors, from the largest to the smallest.
_PREFIXES_DOWN_TO_ONE = (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0))
_ALL_PREFIXES = (*_PREFIXES_DOWN_TO_ONE, ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9))
# The prefixes that each unit may take. Any other unit, such as dB, takes none.
_PREFIXES_OF_UNIT = {
    "Hz": _PREFIXES_DOWN_TO_ONE,
    "m": _PREFIXES_DOWN_TO_ONE,
    "bit/s": _PREFIXES_DOWN_TO_ONE,
    "s": _ALL_PREFIXES,
    "W": _ALL_PREFIXES,
}

# A decimal number of up to this many significant digits is unchanged by being stored as a float.
_EXACT_DIGITS = 15
# With this many significant digits, any two different floats print differently.
_DISTINGUISHING_DIGITS = 17

# A share that is closer than this to 0 or to 1 differs from it by rounding alone.
_ROUNDING_OF_A_SHARE = 1e-9
# Of a percentage below this, only the order of magnitude matters.
_TINY_PERCENTAGE = 1e-3


def unit_with_prefix(magnitude: float, unit: str) -> tuple[str, float]:
    """Return the unit with the SI prefix that suits `magnitude`, and the factor of that prefix.

    For example, `unit_with_prefix(2.5e6, "Hz")` is `("MHz", 1e6)`.
    """
    for prefix, factor in _PREFIXES_OF_UNIT.get(unit, ()):
        if magnitude >= factor:
            return prefix + unit, factor
    return unit, 1.0


def _rounded(value: float, digits: int) -> float:
    """Round `value` to a number of significant digits."""
    return float(f"{value:.{digits}g}")


def with_unit(value: float, unit: str, digits: int = 6) -> str:
    """Format a value with its unit and a suitable prefix, as in "2.5 MHz".

    The value is rounded to `digits` significant digits. `unit` may be empty.
    """
    prefixed_unit, factor = unit_with_prefix(abs(value), unit)
    number = _rounded(value / factor, digits)
    # Printing with more digits than were kept gives "1230" and not "1.23e+03".
    precision = max(digits, _EXACT_DIGITS)
    return f"{number:.{precision}g} {prefixed_unit}".strip()


def digits_to_tell_apart(values: Collection[float], unit: str, min_digits: int = 6) -> int:
    """Return the fewest digits at which `with_unit` prints no two of the values alike.

    The values must all be different. The search starts at `min_digits` digits.
    """
    for digits in range(min_digits, _DISTINGUISHING_DIGITS):
        texts = {with_unit(value, unit, digits) for value in values}
        if len(texts) == len(values):
            return digits
    return _DISTINGUISHING_DIGITS


def _without_exponent(value: float, digits: int) -> str:
    """Format a number with `digits` significant digits, as in "0.00002" and not "2e-05"."""
    rounded = Decimal(f"{value:.{digits}g}")
    return f"{rounded:f}"


def percent(value: float, digits: int = 3) -> str:
    """Format a share as a percentage with `digits` significant digits: 0.25 becomes "25 %".

    A share prints as "0 %" or "100 %" only if it is that, apart from rounding errors. A tiny share
    keeps one digit, and a share close to 1 gets as many more digits as it needs.
    """
    if abs(value) < _ROUNDING_OF_A_SHARE:
        return "0 %"
    percentage = 100.0 * value
    if abs(percentage) < _TINY_PERCENTAGE:
        return f"{_without_exponent(percentage, 1)} %"
    if abs(value - 1.0) >= _ROUNDING_OF_A_SHARE:
        while _rounded(percentage, digits) == 100.0:
            digits += 1
    return with_unit(percentage, "%", digits)


def format_ratio(value: float) -> str:
    """Format a ratio, such as a speed-up, as in "2.35×" or "1,200×"."""
    if value >= 100:
        return f"{value:,.0f}×"
    return f"{_without_exponent(value, 3)}×"
