"""Read caps that depend on the total bandwidth, and word the warning about the default cap.

A *cap* is a node's `max_hz`. Besides a bandwidth, it can be a *relative cap*: `none`, or a share of
the total bandwidth such as `25 %`. A sweep can vary the total bandwidth, so a relative cap stays
text until `cap_hz` is called with the total.
"""

import math

from djsc_kernel.backend import PARAMETERS

from ..errors import BadInputError
from ..number_text import with_unit
from .units import read_quantity

# The relative cap that lets a node have the whole band, and the ways in which users write it.
NO_CAP = "none"
_NO_CAP_SPELLINGS = {NO_CAP, "inf", "+inf", "infinity", "∞", "unlimited", "no cap"}

# The cap of a node for which the user states none.
DEFAULT_CAP_HZ = PARAMETERS["max_hz"].default or 0.0


def says_no_limit(value: object) -> bool:
    """Return whether `value` is infinity, or a word such as `none` that lifts an upper limit."""
    if isinstance(value, str):
        return value.strip().lower() in _NO_CAP_SPELLINGS
    return isinstance(value, float) and value == math.inf


def relative_cap(value: object, decimal_mark: str | None = ".") -> str | None:
    """Return a relative cap in its standard spelling, or None if `value` is not a relative cap."""
    if says_no_limit(value):
        return NO_CAP
    if isinstance(value, str) and value.rstrip().endswith(("%", "％")):
        return percent_cap(read_quantity(value, "%", decimal_mark))
    return None


def percent_cap(percent: float) -> str:
    """Return the standard spelling of a share of the bandwidth, such as `25 %`."""
    if not 0.0 <= percent <= 100.0:
        raise BadInputError(f"a share of the bandwidth must be from 0 to 100 %, not {percent:g} %")
    return f"{percent:.15g} %"


def percent_of_band(cap: str) -> float:
    """Return the share of the bandwidth, in percent, that a relative cap allows."""
    return 100.0 if cap == NO_CAP else float(cap.removesuffix("%"))


def cap_hz(cap: float | str, total_hz: float) -> float:
    """Return a cap in Hz. `cap` is a number of Hz, or a relative cap in its standard spelling."""
    if not isinstance(cap, str):
        return cap
    if cap == NO_CAP:
        return total_hz
    return total_hz * percent_of_band(cap) / 100.0


def default_cap_warning(whom: str, total_hz: float, remedy: str) -> str:
    """Return the warning that the default cap can bind in a band of `total_hz`.

    `whom` names the nodes that have the default cap, such as "nodes 1 and 2". `remedy` is a
    sentence that says how to state another cap.
    """
    return (
        f"max_hz is not stated for {whom}, so the default cap of {with_unit(DEFAULT_CAP_HZ, 'Hz')} "
        f"applies. It can bind in a band of {with_unit(total_hz, 'Hz')}, and leave bandwidth "
        f"unspent. {remedy}"
    )
