"""Numbers as a reader wants them."""

from collections.abc import Collection

_PREFIXES = (("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9))


def prefixed(magnitude: float, unit: str) -> tuple[str, float]:
    """The unit with the SI prefix that suits this magnitude, and the prefix's factor."""
    if unit in ("Hz", "m", "s", "W", "bit/s"):
        for prefix, factor in _PREFIXES[: 7 if unit in ("s", "W") else 4]:
            if magnitude >= factor:
                return prefix + unit, factor
    return unit, 1.0


def with_unit(value: float, unit: str, digits: int = 6) -> str:
    unit, factor = prefixed(abs(value), unit)
    return f"{float(f'{value / factor:.{digits}g}'):.{max(digits, 15)}g} {unit}".strip()


def digits_to_tell_apart(values: Collection[float], unit: str, least: int = 6) -> int:
    """The fewest digits, from `least`, at which no two of these different values print alike."""
    enough = (
        d for d in range(least, 17) if len({with_unit(v, unit, d) for v in values}) == len(values)
    )
    return next(enough, 17)


def percent(value: float, digits: int = 3) -> str:
    """Nothing but 0 prints as 0 %, and nothing but 1 as 100 %."""
    scaled = 100.0 * value
    if 0.0 < abs(scaled) < 1e-3:
        return f"{scaled:.{digits - 2}e} %"
    while scaled != 100.0 and float(f"{scaled:.{digits}g}") == 100.0 and abs(scaled - 100.0) > 1e-9:
        digits += 1
    return with_unit(scaled, "%", digits)


def times(value: float) -> str:
    return f"{value:,.0f}×" if value >= 100 else f"{value:.3g}×"
