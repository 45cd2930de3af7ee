"""Puts a plane above a node's level on a polygon, and chooses the line that halves a polygon.

The radar term is ln(1 + s²), where s = √(echo·x·y) is called the *amplitude*. The data term and
the amplitude are concave, and grow in proportion along each ray from the origin. So a plane that
touches one of them along a ray lies above it everywhere. Only ln(1 + s²) is not concave, and a
*roof* is a line above it on the range of s that the polygon has.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.joint.level import data_slopes, level_at, rate_shortfall
from ...model.joint.problem import JointNode
from ...model.rate_floors import FLOOR_TOLERANCE
from ...runtime.jit import inner, leaf
from ...runtime.logarithm import log_one_plus
from ...runtime.loops import clip
from .polygons import (
    MAX_VERTICES,
    Linear,
    Polygon,
    above_level,
    plane_of,
    set_plane,
    trim,
    value_of,
    vertex_sums,
)

# Every plane is raised by this share, which covers the rounding in making and in evaluating it.
PLANE_MARGIN = 1e-13
# The floors that trim a polygon are lowered by this share, for the same reason.
FLOOR_SLACK = 2.0 * FLOOR_TOLERANCE
# A roof spans at least this relative and this absolute range, so that it has a slope.
NARROWEST_ROOF = 1e-9
SHORTEST_ROOF = 1e-140


class Roof(NamedTuple):
    """The line offset + slope·s, which is nowhere below ln(1 + s²) for s from `low` to `high`."""

    offset: float
    slope: float
    low: float
    high: float


@leaf
def _data_tangent(node: JointNode, y_per_x: float) -> Linear:
    """Return the plane that touches the data term along the ray with this ratio."""
    per_x, per_y = data_slopes(node, y_per_x)
    return Linear(0.0, per_x, per_y)


@leaf
def _amplitude_tangent(node: JointNode, y_per_x: float) -> Linear:
    """Return the plane that touches the amplitude along the ray with this ratio."""
    per_x = 0.5 * math.sqrt(node.echo * y_per_x)
    return Linear(0.0, per_x, per_x / y_per_x)


@inner
def _roof_over(node: JointNode, polygon: Polygon, amplitude: Linear) -> Roof:
    """Return a roof for all amplitudes on the polygon, and all values of their tangent there.

    Its slope is that of the secant. ln(1 + s²) less that slope times s peaks either at the low end
    or where the slope of ln(1 + s²), which is 2s/(1 + s²), has fallen to it.
    """
    least_product = np.inf
    high = 0.0
    for j in range(polygon.vertex_count):
        least_product = min(least_product, polygon.x[j] * polygon.y[j])
        high = max(high, value_of(amplitude, polygon.x[j], polygon.y[j]))
    low = math.sqrt(node.echo * least_product)
    high = max(high, low * (1.0 + NARROWEST_ROOF) + SHORTEST_ROOF)
    rise = log_one_plus((high - low) * (high + low) / (1.0 + low * low))
    slope = min(rise / (high - low), 1.0)
    peak = clip((1.0 + math.sqrt(1.0 - slope * slope)) / slope, low, high)
    offset_at_low = log_one_plus(low * low) - slope * low
    offset_at_peak = log_one_plus(peak * peak) - slope * peak
    return Roof(max(offset_at_low, offset_at_peak), slope, low, high)


@leaf
def _middle_ray(polygon: Polygon) -> float:
    """Return y/x at the polygon's middle, or 0 if either is 0 on the whole polygon."""
    sum_x, sum_y = vertex_sums(polygon)
    return sum_y / sum_x if sum_x > 0.0 else 0.0


@leaf
def _at_least(tangent: Linear, floor: float) -> Linear:
    """Return the cut that keeps the pairs at which a tangent reaches a floor."""
    return Linear(-floor * (1.0 - FLOOR_SLACK), tangent.per_x, tangent.per_y)


@leaf
def _trim_to_rate_floors(node: JointNode, polygon: Polygon, scratch: Polygon) -> bool:
    """Cut off pairs that surely miss the data floor or the echo floor. Return if any are left."""
    ray = _middle_ray(polygon)
    if ray == 0.0:
        return False
    data_cut = _at_least(_data_tangent(node, ray), node.data_floor)
    echo_cut = _at_least(_amplitude_tangent(node, ray), math.sqrt(node.echo_floor))
    return trim(polygon, data_cut, scratch) and trim(polygon, echo_cut, scratch)


@leaf
def _plane_above(node: JointNode, polygon: Polygon) -> Linear:
    """Return a plane that is nowhere on the polygon below the node's level."""
    ray = _middle_ray(polygon)
    if ray == 0.0:
        return Linear(0.0, 0.0, 0.0)  # Without bandwidth or without power, the level is 0.
    data = _data_tangent(node, ray)
    offset = 0.0
    per_x = node.data_factor * data.per_x
    per_y = node.data_factor * data.per_y
    if node.radar_factor > 0.0 and node.echo > 0.0:
        amplitude = _amplitude_tangent(node, ray)
        roof = _roof_over(node, polygon, amplitude)
        offset = node.radar_factor * roof.offset
        per_x += node.radar_factor * roof.slope * amplitude.per_x
        per_y += node.radar_factor * roof.slope * amplitude.per_y
    raised = 1.0 + PLANE_MARGIN
    return Linear(offset + PLANE_MARGIN * abs(offset), raised * per_x, raised * per_y)


@inner
def cover(node: JointNode, polygon: Polygon, least_level: float, scratch: Polygon) -> bool:
    """Give a new polygon its plane, and trim it to the node's floors and to `least_level`.

    Return whether anything is left of it.
    """
    has_rate_floor = node.data_floor > 0.0 or node.echo_floor > 0.0
    if has_rate_floor and not _trim_to_rate_floors(node, polygon, scratch):
        return False
    set_plane(polygon, _plane_above(node, polygon))
    least_level = max(least_level, node.level_floor * (1.0 - FLOOR_SLACK))
    return trim(polygon, above_level(polygon, least_level), scratch)


@leaf
def _through_vertices(polygon: Polygon, one: int, other: int) -> Linear:
    """Return a cut along the line through two vertices."""
    per_x = polygon.y[other] - polygon.y[one]
    per_y = polygon.x[one] - polygon.x[other]
    return Linear(-per_x * polygon.x[one] - per_y * polygon.y[one], per_x, per_y)


@leaf
def _across_segment(polygon: Polygon) -> Linear:
    """Return a cut through the middle of a segment."""
    if polygon.x[0] == polygon.x[1]:
        return Linear(-0.5 * (polygon.y[0] + polygon.y[1]), 0.0, 1.0)
    return Linear(-0.5 * (polygon.x[0] + polygon.x[1]), 1.0, 0.0)


@inner
def halving_cut(node: JointNode, polygon: Polygon, x: float, y: float) -> Linear:
    """Return the cut that best lowers the error of the plane at the polygon's point (x, y).

    It runs along the middle ray, which improves the tangents. Only if the roof causes most of the
    error does it run across the rays, which halves the range of the amplitude.
    """
    if polygon.vertex_count == 2:
        return _across_segment(polygon)
    if polygon.vertex_count >= MAX_VERTICES - 2:  # Both halves then have fewer vertices.
        return _through_vertices(polygon, 0, polygon.vertex_count // 2)
    ray = _middle_ray(polygon)
    along_ray = Linear(0.0, ray, -1.0)
    if node.radar_factor == 0.0 or node.echo == 0.0 or ray == 0.0:
        return along_ray

    amplitude = _amplitude_tangent(node, ray)
    roof = _roof_over(node, polygon, amplitude)
    squared = node.echo * x * y
    roof_error = roof.offset + roof.slope * math.sqrt(squared) - log_one_plus(squared)
    level = level_at(node, x, y)
    plane_error = value_of(plane_of(polygon), x, y) - level
    floor_error = rate_shortfall(node, x, y) * level
    if node.radar_factor * roof_error <= 0.5 * plane_error + floor_error:
        return along_ray

    nearest = np.inf
    for j in range(polygon.vertex_count):
        nearest = min(nearest, value_of(amplitude, polygon.x[j], polygon.y[j]))
    if roof.high - nearest <= nearest - roof.low:  # Its width makes the roof long, not its depth.
        return along_ray
    return Linear(-0.5 * (nearest + roof.high), amplitude.per_x, amplitude.per_y)
