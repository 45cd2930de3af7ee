"""Convex polygons of pairs (bandwidth x, power y), and how a straight line cuts them.

A polygon may also be a segment, with two vertices, or a single point.
"""

from typing import NamedTuple

import numpy as np

from ...model.tolerances import ULP
from ...runtime.datatypes import Floats, record_dtype
from ...runtime.jit import inner, leaf

MAX_VERTICES = 10
# A vertex counts as lying on a cut if the cut's value there is this small beside its terms.
# Otherwise rounding would make slivers, and vertices that are almost the same.
ON_THE_LINE = 8.0 * ULP


class Linear(NamedTuple):
    """The function offset + per_x·x + per_y·y. As a cut, it keeps the side where it is ≥ 0."""

    offset: float
    per_x: float
    per_y: float


@leaf
def value_of(function: Linear, x: float, y: float) -> float:
    """Return the value of the function at (x, y)."""
    return function.offset + function.per_x * x + function.per_y * y


@leaf
def opposite(cut: Linear) -> Linear:
    """Return the cut that keeps the other side. Both keep the line itself."""
    return Linear(-cut.offset, -cut.per_x, -cut.per_y)


class Polygon:
    """A part of the pairs (x, y) that one node may get."""

    node: int
    tags: int  # Bit k is set if the polygon is counted by the region's count k. See `alike.py`.
    # The coefficients of a plane that is nowhere on the polygon below the node's level.
    plane_offset: float
    plane_per_x: float
    plane_per_y: float
    vertex_count: int
    x: Floats  # This and the next hold the vertices, in their order around the polygon.
    y: Floats


POLYGON = record_dtype(Polygon, array_length=MAX_VERTICES)
Polygons = np.ndarray  # An array of `Polygon` records, in the order of their nodes.


@inner
def new_polygons(count: int) -> Polygons:
    """Return an array of polygons whose fields are not set."""
    return np.empty(count, POLYGON)


@inner
def copy_of_first(polygons: Polygons, count: int) -> Polygons:
    """Return a copy of the first polygons, so that a stored region holds no unused memory."""
    kept = new_polygons(count)
    for k in range(count):
        kept[k] = polygons[k]
    return kept


@leaf
def plane_of(polygon: Polygon) -> Linear:
    """Return the polygon's plane."""
    return Linear(polygon.plane_offset, polygon.plane_per_x, polygon.plane_per_y)


@leaf
def set_plane(polygon: Polygon, plane: Linear) -> None:
    """Set the polygon's plane."""
    polygon.plane_offset, polygon.plane_per_x, polygon.plane_per_y = plane


@leaf
def above_level(polygon: Polygon, level: float) -> Linear:
    """Return the cut that keeps the part of the polygon where its plane is at least `level`."""
    return Linear(polygon.plane_offset - level, polygon.plane_per_x, polygon.plane_per_y)


@leaf
def add_vertex(polygon: Polygon, x: float, y: float) -> None:
    """Append a vertex. One for which there is no room is counted, but not stored."""
    if polygon.vertex_count < MAX_VERTICES:
        polygon.x[polygon.vertex_count] = x
        polygon.y[polygon.vertex_count] = y
    polygon.vertex_count += 1


@leaf
def _copy_without_vertices(source: Polygon, target: Polygon) -> None:
    target.node = source.node
    target.tags = source.tags
    set_plane(target, plane_of(source))
    target.vertex_count = 0


@leaf
def copy_polygon(source: Polygon, target: Polygon) -> None:
    """Make `target` equal to `source`."""
    _copy_without_vertices(source, target)
    for j in range(source.vertex_count):
        add_vertex(target, source.x[j], source.y[j])


@leaf
def vertex_sums(polygon: Polygon) -> tuple[float, float]:
    """Return the sums of the vertices' x and y. Their ratio is that of the polygon's middle."""
    sum_x = sum_y = 0.0
    for j in range(polygon.vertex_count):
        sum_x += polygon.x[j]
        sum_y += polygon.y[j]
    return sum_x, sum_y


@leaf
def edge_end(polygon: Polygon, j: int) -> int:
    """Return the vertex at which the edge from vertex j ends.

    A segment has only one edge, and a point has none. The result is then j itself.
    """
    if j + 1 < polygon.vertex_count:
        return j + 1
    return 0 if polygon.vertex_count > 2 else j


@leaf
def crosses_zero(at_start: float, at_end: float) -> bool:
    """Return whether a function with these values at the ends of an edge is 0 inside the edge."""
    return (at_start < 0.0 < at_end) or (at_end < 0.0 < at_start)


@leaf
def zero_on_edge(
    polygon: Polygon, start: int, end: int, at_start: float, at_end: float
) -> tuple[float, float]:
    """Return the point of an edge at which a linear function with these values at its ends is 0.

    It is computed from the nearer end, so that a point near to 0 has a small relative error.
    """
    if abs(at_start) > abs(at_end):
        start, end = end, start
        at_start, at_end = at_end, at_start
    share = at_start / (at_start - at_end)
    x = polygon.x[start] + share * (polygon.x[end] - polygon.x[start])
    y = polygon.y[start] + share * (polygon.y[end] - polygon.y[start])
    return x, y


@leaf
def side_of(cut: Linear, polygon: Polygon, vertex: int) -> float:
    """Return the value of the cut at a vertex, or 0 if that is within rounding of 0."""
    x = polygon.x[vertex]
    y = polygon.y[vertex]
    value = value_of(cut, x, y)
    size = abs(cut.per_x * x) + abs(cut.per_y * y)
    return value if abs(value) > ON_THE_LINE * size else 0.0


@leaf
def divides(cut: Linear, polygon: Polygon) -> bool:
    """Return whether the polygon has vertices on both sides of a cut."""
    has_kept = has_lost = False
    for j in range(polygon.vertex_count):
        value = side_of(cut, polygon, j)
        has_kept |= value > 0.0
        has_lost |= value < 0.0
    return has_kept and has_lost


@inner
def cut_into(source: Polygon, cut: Linear, target: Polygon) -> bool:
    """Write into `target` the part of `source` that the cut keeps. Return whether there is any.

    If that part has too many vertices, all of `source` is kept. A bound is then still valid.
    """
    _copy_without_vertices(source, target)
    at_end = side_of(cut, source, 0)
    for j in range(source.vertex_count):
        end = edge_end(source, j)
        at_start = at_end
        at_end = side_of(cut, source, end)
        if at_start >= 0.0:
            add_vertex(target, source.x[j], source.y[j])
        if crosses_zero(at_start, at_end):
            x, y = zero_on_edge(source, j, end, at_start, at_end)
            add_vertex(target, x, y)
    if target.vertex_count > MAX_VERTICES:
        copy_polygon(source, target)
    return target.vertex_count > 0


@inner
def trim(polygon: Polygon, cut: Linear, scratch: Polygon) -> bool:
    """Keep the part of the polygon that the cut keeps, and return whether there is any."""
    for j in range(polygon.vertex_count):
        if side_of(cut, polygon, j) < 0.0:
            copy_polygon(polygon, scratch)
            return cut_into(scratch, cut, polygon)
    return True
