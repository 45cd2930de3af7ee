"""Caps that depend on the total bandwidth, `none` and `25 %`, and the default cap's warning."""

import math
from typing import Any

from djsc_kernel.backend import PARAMETERS

from ..errors import BadInputError
from ..number_text import with_unit
from .units import quantity

NO_CAP = "none"
DEFAULT_CAP_HZ = PARAMETERS["max_hz"].default or 0.0
_NO_CAP_WORDS = {NO_CAP, "inf", "+inf", "infinity", "∞", "unlimited", "no cap"}


def relative_cap(value: Any, mark: str | None = ".") -> str | None:
    """`none` or `25 %` in its one spelling, or None for any other value."""
    if not isinstance(value, str):
        return NO_CAP if isinstance(value, float) and value == math.inf else None
    if value.strip().lower() in _NO_CAP_WORDS:
        return NO_CAP
    return percent_cap(quantity(value, "%", mark)) if value.rstrip().endswith(("%", "％")) else None


def percent_cap(percent: float) -> str:
    if not 0.0 <= percent <= 100.0:
        raise BadInputError(f"a share of the bandwidth must be from 0 to 100 %, not {percent:g} %")
    return f"{percent:.15g} %"


def cap_hz(cap: float | str, total_hz: float) -> float:
    if not isinstance(cap, str):
        return cap
    return total_hz if cap == NO_CAP else total_hz * float(cap.removesuffix("%")) / 100.0


def default_cap_warning(whom: str, total_hz: float, remedy: str) -> str:
    return (
        f"max_hz is not stated for {whom}, so the default cap of {with_unit(DEFAULT_CAP_HZ, 'Hz')} "
        f"applies. It can bind in a band of {with_unit(total_hz, 'Hz')}, and leave bandwidth "
        f"unspent. {remedy}"
    )
