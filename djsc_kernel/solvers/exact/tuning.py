"""Ways to decide on a split. Each is valid, and few instances are slow under all of them."""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import leaf

ALIKE = 1.5
OPENING_REGIONS = 400.0  # For cuts on a rank, which end most searches soonest.
FIRST_REGIONS = 2000.0  # What each of three styles may then bound. Every round doubles it.


class Style(NamedTuple):
    floor_share: float  # The floor's range is split if it makes this share of the excess.
    by_rank: bool  # Whether to cut on a rank, and not on groups.
    alike: float  # A group's zones are as wide as its first member's, within this factor.
    always_counts: bool  # Whether to group a node that seems to have no stand-ins.


@leaf
def style_of(attempt: int) -> tuple[Style, float]:
    """The style of the search's attempt with this number, and how many regions it may bound."""
    if attempt == 0:
        return Style(np.inf, True, ALIKE, False), OPENING_REGIONS
    regions = FIRST_REGIONS * 2.0 ** ((attempt - 1) // 3)
    if attempt % 3 == 1:
        return Style(0.7, False, ALIKE, False), regions
    if attempt % 3 == 2:
        return Style(0.2, False, 1.2, True), regions
    return Style(0.05, False, 3.0, True), regions
