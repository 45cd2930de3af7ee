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


def digits_to_tell_apart(values: Collection[float], unit: str) -> int:
    """The fewest digits, from six, at which no two of these different values print alike."""
    enough = (
        d for d in range(6, 17) if len({with_unit(v, unit, d) for v in values}) == len(values)
    )
    return next(enough, 17)


def percent(value: float) -> str:
    scaled = 100.0 * value
    if abs(scaled) < 0.1:
        return "0 %" if abs(scaled) < 5e-4 else f"{scaled:.3f} %"
    return with_unit(scaled, "%", 3)


def times(value: float) -> str:
    return f"{value:,.0f}×" if value >= 100 else f"{value:.3g}×"
