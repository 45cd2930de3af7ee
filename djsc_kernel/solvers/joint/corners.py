"""Lists the corners of a region, which are the only pairs (x, y) that its bound has to try.

A polygon is cut where its plane is at the low end of the floor's range, and is divided where the
plane is at the high end. The corners are the vertices of those pieces. On each piece a node's
profit is convex and its reach is linear, so its gain at any prices peaks at a corner.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.datatypes import Ints, record_dtype
from ...runtime.jit import inner, leaf
from ...runtime.loops import power
from . import tuning
from .polygons import Polygon, crosses_zero, edge_end, plane_of, value_of, zero_on_edge
from .state import Region, Search


class Corner:
    """One pair (x, y) that a node may choose, with what its polygon's plane promises there."""

    band_share: float  # This is x over the band, and the next is y over the power budget.
    power_share: float
    level: float
    reach: float  # How far the level is through the floor's range, from 0 to 1.
    profit: float  # See `RootTangent`.
    tags: int  # Those of the polygon.
    node: int
    polygon: int  # The polygon's index in the region.


CORNER = record_dtype(Corner)
Corners = np.ndarray  # An array of `Corner` records, in the order of their nodes.


class RootTangent(NamedTuple):
    """A tangent to the p-th root in the efficiency, which turns that into a sum over the nodes:

        α·efficiency ≤ base + Σ profit,  with profit = weight·(worth·level/efficiency)^p.

    This holds for every allocation. It is an equality for those that have this `efficiency`.
    """

    efficiency: float
    p: float
    base: float
    weight: float


@leaf
def profit_at(tangent: RootTangent, worth: float, level: float) -> float:
    """Return the profit of a node with this worth and this level."""
    if tangent.weight == 0.0:
        return 0.0
    ratio = worth * level / tangent.efficiency
    if tangent.p == 4.0:  # This is common, and `power` has no shortcut for it.
        return tangent.weight * (ratio * ratio) * (ratio * ratio)
    return tangent.weight * power(ratio, tangent.p)


@leaf
def _add_corner(corners: Corners, count: int, x: float, y: float, level: float) -> int:
    """Store a corner's place, still in the problem's units, and return the new number of them."""
    corner: Corner = corners[count]
    corner.band_share = x
    corner.power_share = y
    corner.level = level
    return count + 1


@leaf
def _add_corners_of(polygon: Polygon, region: Region, corners: Corners, count: int) -> int:
    """Store the places of one polygon's corners, and return the new number of corners."""
    plane = plane_of(polygon)
    end_level = value_of(plane, polygon.x[0], polygon.y[0])
    for j in range(polygon.vertex_count):
        end = edge_end(polygon, j)
        start_level = end_level
        end_level = value_of(plane, polygon.x[end], polygon.y[end])
        if start_level >= region.floor_low:
            count = _add_corner(corners, count, polygon.x[j], polygon.y[j], start_level)
        for level in (region.floor_low, region.floor_high):
            if crosses_zero(start_level - level, end_level - level):
                x, y = zero_on_edge(polygon, j, end, start_level - level, end_level - level)
                count = _add_corner(corners, count, x, y, level)
    return count


@inner
def list_corners(search: Search, region: Region) -> tuple[Corners, Ints]:
    """Return the region's corners, without their profits, and where those of each node start.

    The corners of node i are corners[starts[i]:starts[i + 1]].
    """
    polygons = region.polygons
    vertices = 0
    for k in range(len(polygons)):
        vertices += polygons[k].vertex_count
    corners = np.empty(3 * vertices, CORNER)  # An edge can add two to each vertex.
    starts = np.zeros(len(search.worth) + 1, np.int64)
    width = region.floor_high - region.floor_low
    per_band = 1.0 / search.problem.band
    per_power = 1.0 / search.problem.power
    count = 0
    for k in range(len(polygons)):
        polygon: Polygon = polygons[k]
        first = count
        count = _add_corners_of(polygon, region, corners, count)
        starts[polygon.node + 1] += count - first
        for index in range(first, count):
            corner: Corner = corners[index]
            corner.band_share *= per_band
            corner.power_share *= per_power
            corner.reach = 1.0
            if corner.level < region.floor_high:
                corner.reach = (corner.level - region.floor_low) / width
            corner.tags = polygon.tags
            corner.node = polygon.node
            corner.polygon = k
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    return corners[:count], starts


@leaf
def efficiency_to_match(search: Search, floor: float) -> float:
    """Return the efficiency that matches the record at this floor, for α > 0.

    It is at least that of nodes that are all at the floor.
    """
    alpha = search.goal.alpha
    lacking = search.progress[0].scale - (1.0 - alpha) * floor
    return max(lacking / alpha, search.efficiency_per_floor * floor)


@leaf
def _root_tangent(search: Search, region: Region, corners: Corners) -> RootTangent:
    """Return the tangent at the efficiency that would match the record in this region.

    That is where the bound must be tight. It is raised if a corner's profit would be too large.
    """
    alpha = search.goal.alpha
    p = min(search.goal.p, tuning.HIGHEST_P)
    if alpha == 0.0:
        return RootTangent(1.0, p, 0.0, 0.0)
    floor = 0.5 * (region.floor_low + region.floor_high)
    wanted = efficiency_to_match(search, floor)
    highest_term = 0.0
    for index in range(len(corners)):
        highest_term = max(highest_term, search.worth[corners[index].node] * corners[index].level)
    efficiency = max(wanted, highest_term / power(tuning.HIGHEST_PROFIT, 1.0 / p))
    weight = alpha * efficiency / p
    return RootTangent(efficiency, p, weight * (p - 1.0), weight)


@inner
def set_profits(search: Search, region: Region, corners: Corners) -> RootTangent:
    """Choose a tangent for the region, give each corner its profit, and return the tangent."""
    tangent = _root_tangent(search, region, corners)
    for index in range(len(corners)):
        corner: Corner = corners[index]
        corner.profit = profit_at(tangent, search.worth[corner.node], corner.level)
    return tangent
