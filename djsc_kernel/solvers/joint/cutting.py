"""Makes the regions into which `branching.py` and `alike.py` split an open region."""

from typing import NamedTuple

from ...runtime.datatypes import Bools
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip
from . import tuning
from .polygons import Linear, Polygon, Polygons, above_level, cut_into, new_polygons, opposite
from .state import Region


class Threshold(NamedTuple):
    """A value of a node's bandwidth, or of the level that its polygons' planes have."""

    is_level: bool
    value: float


@leaf
def above(polygon: Polygon, threshold: Threshold) -> Linear:
    """Return the cut that keeps the part of the polygon at or above the threshold."""
    if threshold.is_level:
        return above_level(polygon, threshold.value)
    return Linear(-threshold.value, 1.0, 0.0)


@leaf
def well_inside(value: float, low: float, high: float) -> float:
    """Return the number nearest to `value` that is not close to either end of a range."""
    margin = tuning.SPLIT_MARGIN * (high - low)
    return clip(value, low + margin, high - margin)


@inner
def with_polygons(region: Region, polygons: Polygons) -> Region:
    """Return the same region with other polygons."""
    low, high = region.floor_low, region.floor_high
    return Region(polygons, low, high, region.count_limits, region.prices, region.bound)


@inner
def with_floor_range(region: Region, low: float, high: float) -> Region:
    """Return the same region with another range of the floor."""
    return Region(region.polygons, low, high, region.count_limits, region.prices, region.bound)


@inner
def one_side(region: Region, is_cut: Bools, threshold: Threshold, keeps_upper: bool) -> Region:
    """Return the part of the region in which each node with `is_cut` is on one side."""
    polygons = region.polygons
    kept = new_polygons(len(polygons))
    count = 0
    for k in range(len(polygons)):
        polygon: Polygon = polygons[k]
        if is_cut[polygon.node]:
            cut = above(polygon, threshold)
            count += cut_into(polygon, cut if keeps_upper else opposite(cut), kept[count])
        else:
            kept[count] = polygons[k]
            count += 1
    return with_polygons(region, kept[:count])
