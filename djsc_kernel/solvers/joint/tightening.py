"""Lowers the bound of one region, until the region is closed or has to be split."""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import rounded_up
from ...runtime.jit import inner, leaf
from . import tuning
from .corners import list_corners
from .mixture import Diagnosis, diagnose, mean_allocation
from .refining import refine
from .relaxation import Relaxation, has_corner_for_each_node, relax
from .state import Region, Search, closing_bound, is_exhausted, offer


class OpenRegion(NamedTuple):
    """A region that halving its polygons cannot close, with its latest relaxation."""

    region: Region
    relaxation: Relaxation
    diagnosis: Diagnosis


@leaf
def _planes_are_at_fault(search: Search, diagnosis: Diagnosis, gap: float) -> bool:
    """Return whether halving polygons promises more than splitting the region does."""
    progress = search.progress[0]
    if diagnosis.plane_error <= tuning.LEAST_PLANE_ERROR * search.goal.tolerance * progress.scale:
        return False
    other_causes = min(gap, diagnosis.mixing_gain + diagnosis.tangent_error)
    return diagnosis.plane_error > tuning.PLANE_ERROR_SHARE * other_causes


@leaf
def _narrowed_floor(
    search: Search, region: Region, relaxation: Relaxation, bound: float
) -> tuple[float, float]:
    """Return the part of the floor's range that can still beat the record. It may be empty."""
    low, high = region.floor_low, region.floor_high
    # At fixed prices the bound is linear in the floor, so it reaches the record at a known place.
    gap = relaxation.bound - closing_bound(search)
    if relaxation.floor_gain > gap:
        low = high - (high - low) * gap / relaxation.floor_gain
    elif -relaxation.floor_gain > gap:
        high = low - (high - low) * gap / relaxation.floor_gain

    alpha = search.goal.alpha
    if alpha < 1.0:
        # Nodes that are all at the floor have an objective already, and it cannot exceed the bound.
        per_floor = alpha * search.efficiency_per_floor + (1.0 - alpha)
        high = min(high, rounded_up(bound / per_floor, len(search.worth)))
        # The floor must add what even the highest efficiency lacks.
        lacking = closing_bound(search) - alpha * search.progress[0].efficiency_bound
        low = max(low, lacking / (1.0 - alpha))
    return low, high


@inner
def tighten(search: Search, region: Region) -> OpenRegion | None:
    """Relax and refine the region in turn. Return None if that closes it.

    The mixture of each relaxation is offered as a record.
    """
    while True:
        corners, starts = list_corners(search, region)
        if not has_corner_for_each_node(starts):
            return None
        relaxation = relax(search, region, corners, starts)
        bound = relaxation.bound if relaxation.bound < region.bound else region.bound
        if bound <= closing_bound(search):
            return None
        diagnosis = diagnose(search, region, relaxation)
        x, y = mean_allocation(diagnosis.nodes)
        offer(search, x, y)
        if bound <= closing_bound(search):
            return None

        gap = relaxation.bound - closing_bound(search)
        least_error = np.inf
        if _planes_are_at_fault(search, diagnosis, gap):
            least_error = tuning.ERROR_WORTH_HALVING * diagnosis.plane_error / len(x)
        polygons, halved = refine(search, region, relaxation, gap, least_error)
        low, high = _narrowed_floor(search, region, relaxation, bound)
        if low > high:
            return None
        region = Region(polygons, low, high, region.count_limits, relaxation.prices, bound)
        if halved == 0 or len(polygons) > tuning.MAX_REGION_POLYGONS or is_exhausted(search):
            return OpenRegion(region, relaxation, diagnosis)
