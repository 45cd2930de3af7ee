"""Ways to decide on a split. Each is valid, and few instances are slow under all of them."""

from typing import NamedTuple

from ...numerics.jit import leaf

ALIKE = 1.5
FIRST_REGIONS = 2000  # What each style may bound in the first round. Every round doubles it.


class Style(NamedTuple):
    floor_share: float  # The floor's range is split if it makes this share of the excess.
    alike: float  # A group's zones are as wide as its first member's, within this factor.
    always_counts: bool  # Whether to group a node that seems to have no stand-ins.


@leaf
def style_of(attempt: int) -> tuple[Style, float]:
    """The style of the search's attempt with this number, and how many regions it may bound."""
    regions = FIRST_REGIONS * 2.0 ** (attempt // 3)
    if attempt % 3 == 0:
        return Style(0.7, ALIKE, False), regions
    return (Style(0.2, 1.2, True) if attempt % 3 == 1 else Style(0.05, 3.0, True)), regions
