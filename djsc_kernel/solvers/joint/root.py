"""Makes the first region of a search, which holds every feasible allocation."""

import math

import numpy as np

from ...model.joint.least_power import find_safe_bandwidths
from ...model.joint.level import level_at, power_for_rate_floors
from ...model.joint.problem import LARGEST_EXPONENT, JointNode, JointProblem
from ...model.tolerances import ULP, rounded_up
from ...numerics.problem import efficiency_of
from ...runtime.datatypes import Floats
from ...runtime.jit import inner, leaf
from ...runtime.loops import clip, smallest, total
from .planes import cover
from .polygons import (
    Linear,
    Polygon,
    Polygons,
    add_vertex,
    copy_polygon,
    cut_into,
    divides,
    new_polygons,
    opposite,
)
from .prices import tagged_row
from .state import Region, Search, objective_of

# The least power for a node's floors is lowered by this share. It covers FLOOR_SLACK, although that
# power can be up to LARGEST_EXPONENT times as sensitive as the floor.
POWER_SLACK = 1e-8


@inner
def _most_possible(lows: Floats, highs: Floats, budget: float) -> Floats:
    """Return the most that each node can get, if all others have their minima."""
    spare = budget * (1.0 + ULP * len(lows)) - total(lows)
    most = np.empty(len(lows))
    for i in range(len(lows)):
        most[i] = clip(lows[i] + spare, lows[i], highs[i])
    return most


@leaf
def _set_box(polygon: Polygon, low_x: float, high_x: float, low_y: float, high_y: float) -> None:
    """Make the polygon a rectangle, or the segment or point to which that shrinks."""
    polygon.vertex_count = 0
    add_vertex(polygon, low_x, low_y)
    if high_x > low_x:
        add_vertex(polygon, high_x, low_y)
    if high_x > low_x and high_y > low_y:
        add_vertex(polygon, high_x, high_y)
    if high_y > low_y and high_x > 0.0:  # Without bandwidth, more power is of no use.
        add_vertex(polygon, low_x, high_y)


@leaf
def _set_shape(
    problem: JointProblem, polygon: Polygon, low_x: float, high_x: float, most_y: float
) -> None:
    """Make the polygon hold all that its node may get with bandwidths in this range."""
    if not problem.is_flat:
        node = problem.nodes[polygon.node]
        for_floors = power_for_rate_floors(node, high_x) * (1.0 - POWER_SLACK)
        _set_box(polygon, low_x, high_x, clip(for_floors, node.low_y, most_y), most_y)
        return
    polygon.vertex_count = 0
    add_vertex(polygon, low_x, problem.power * (low_x / problem.band))
    if high_x > low_x:
        add_vertex(polygon, high_x, problem.power * (high_x / problem.band))


@inner
def _add_covered(
    node: JointNode, shape: Polygon, polygons: Polygons, count: int, scratch: Polygon
) -> int:
    """Store a shape with its plane from polygons[count] on, and return the new count.

    The shape is divided along the ray on which the node reaches its ceiling, where its level has a
    kink.
    """
    ceiling_snr = math.expm1(min(node.ceiling, LARGEST_EXPONENT))
    below_ceiling = Linear(0.0, 1.0, -node.snr / ceiling_snr)
    if node.ceiling >= LARGEST_EXPONENT or not divides(below_ceiling, shape):
        copy_polygon(shape, polygons[count])
        return count + cover(node, polygons[count], 0.0, scratch)
    for side in (below_ceiling, opposite(below_ceiling)):
        cut_into(shape, side, polygons[count])
        count += cover(node, polygons[count], 0.0, scratch)
    return count


@inner
def _first_polygons(search: Search, most_x: Floats, most_y: Floats) -> Polygons:
    """Return a box for each node, or on blocks an upright segment for each number of blocks."""
    problem = search.problem
    nodes = problem.nodes
    shape_count = total(most_x) - total(nodes.loose_low_x) if problem.on_blocks else 0.0
    polygons = new_polygons(2 * (int(shape_count) + len(nodes)))
    shapes = new_polygons(1)
    shape: Polygon = shapes[0]
    shape.tags = 0
    count = 0
    for i in range(len(nodes)):
        shape.node = i
        low_x = nodes[i].loose_low_x
        for extra_blocks in range(int(most_x[i] - low_x) + 1 if problem.on_blocks else 1):
            x = low_x + extra_blocks
            _set_shape(problem, shape, x, x if problem.on_blocks else most_x[i], most_y[i])
            count = _add_covered(nodes[i], shapes[0], polygons, count, search.scratch[0])
    return polygons[:count]


@inner
def _some_node_gets_no_block(problem: JointProblem) -> bool:
    """Return whether the blocks or the power are too few to give a block to every node."""
    if not problem.on_blocks or smallest(problem.nodes.low_x) > 0.0:
        return False
    nodes = problem.nodes.copy()
    for i in range(len(nodes)):
        nodes[i].low_x = min(max(nodes[i].low_x, 1.0), nodes[i].high_x)
    if total(nodes.low_x) > problem.band:
        return True
    one_each = JointProblem(nodes, problem.band, problem.power, True, problem.is_flat)
    needed = find_safe_bandwidths(one_each, np.empty(len(nodes)))
    return needed * (1.0 - POWER_SLACK) > problem.power


@inner
def root_region(search: Search) -> Region:
    """Return the region of all allocations. Its bound gives each node the most it can get."""
    problem = search.problem
    nodes = problem.nodes
    most_x = _most_possible(nodes.loose_low_x, nodes.high_x, problem.band)
    most_y = _most_possible(nodes.low_y, nodes.high_y, problem.power)
    levels = np.empty(len(nodes))
    for i in range(len(nodes)):
        if problem.on_blocks:
            most_x[i] = np.floor(most_x[i])
        if problem.is_flat:
            most_y[i] = problem.power * (most_x[i] / problem.band)
        levels[i] = rounded_up(level_at(nodes[i], most_x[i], most_y[i]), len(nodes))

    search.progress[0].efficiency_bound = efficiency_of(search.worth, levels, search.goal.p)
    bound = objective_of(search, levels)
    floor_high = smallest(levels) if search.goal.alpha < 1.0 else 0.0
    if _some_node_gets_no_block(problem):
        bound = search.goal.alpha * search.progress[0].efficiency_bound
        floor_high = 0.0
    return Region(
        polygons=_first_polygons(search, most_x, most_y),
        floor_low=0.0,
        floor_high=floor_high,
        count_limits=np.zeros(0),
        prices=np.zeros(tagged_row(len(nodes), 0)),
        bound=bound,
    )
