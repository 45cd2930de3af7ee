"""Drops the polygons of a region that cannot beat the record, and halves those that mislead."""

import numpy as np

from ...runtime.datatypes import Floats, Ints
from ...runtime.jit import inner, leaf
from .corners import Corner
from .mixture import corner_error
from .planes import cover, halving_cut
from .polygons import Linear, Polygon, Polygons, cut_into, divides, new_polygons, opposite
from .prices import gain_of
from .relaxation import Relaxation
from .state import Region, Search


@inner
def _corner_losses(relaxation: Relaxation) -> Floats:
    """Return for each corner by how much the bound would fall if its node had to choose it."""
    node_count = len(relaxation.best_gains)
    losses = np.empty(len(relaxation.corners))
    for index in range(len(losses)):
        corner: Corner = relaxation.corners[index]
        gain = gain_of(relaxation.prices, node_count, corner)
        losses[index] = relaxation.best_gains[corner.node] - gain
    return losses


@inner
def _misleading_corners(
    search: Search, region: Region, relaxation: Relaxation, losses: Floats, gap: float, least: float
) -> Ints:
    """Return for each polygon the corner that misleads most, or −1 if none does.

    A corner misleads if its error is above `least`, and also above its loss. It is then near to the
    best only because of that error.
    """
    corners = relaxation.corners
    worst_corner = np.full(len(region.polygons), -1)
    if least == np.inf:
        return worst_corner
    # The corners of the mixture become an allocation, so their levels matter even at no price.
    level_prices = np.zeros(len(corners))
    for index in relaxation.mixture.corners:
        level_prices[index] = 1.0 - search.goal.alpha + 1.0 / len(search.worth)
    worst_excess = np.zeros(len(region.polygons))
    for index in range(len(corners)):
        corner: Corner = corners[index]
        if losses[index] < gap and region.polygons[corner.polygon].vertex_count > 1:
            error = corner_error(search, region, relaxation, corner, level_prices[index])
            if error > least and error - losses[index] > worst_excess[corner.polygon]:
                worst_excess[corner.polygon] = error - losses[index]
                worst_corner[corner.polygon] = index
    return worst_corner


@leaf
def _add_halves(
    search: Search, region: Region, polygon: Polygon, cut: Linear, target: Polygons, count: int
) -> int:
    """Store what is feasible of a polygon's halves from target[count] on. Return the new count."""
    node = search.problem.nodes[polygon.node]
    for side in (cut, opposite(cut)):
        half: Polygon = target[count]
        if cut_into(polygon, side, half) and cover(node, half, region.floor_low, search.scratch[0]):
            count += 1
    return count


@inner
def refine(
    search: Search, region: Region, relaxation: Relaxation, gap: float, least_error: float
) -> tuple[Polygons, int]:
    """Return the region's next polygons, and how many were halved.

    A polygon is dropped if even its best corner would lower the bound by `gap`, which would close
    the region. One is halved if a corner's error is above `least_error`, which may be infinite.
    """
    polygons = region.polygons
    losses = _corner_losses(relaxation)
    is_kept = np.zeros(len(polygons), np.bool_)
    for index in range(len(losses)):
        if not losses[index] >= gap:
            is_kept[relaxation.corners[index].polygon] = True
    worst_corner = _misleading_corners(search, region, relaxation, losses, gap, least_error)

    room = 0
    for k in range(len(polygons)):
        room += 2 if worst_corner[k] >= 0 else int(is_kept[k])
    refined = new_polygons(room)
    count = halved = 0
    for k in range(len(polygons)):
        if worst_corner[k] >= 0:
            corner: Corner = relaxation.corners[worst_corner[k]]
            x = corner.band_share * search.problem.band
            y = corner.power_share * search.problem.power
            cut = halving_cut(search.problem.nodes[corner.node], polygons[k], x, y)
            if divides(cut, polygons[k]):
                count = _add_halves(search, region, polygons[k], cut, refined, count)
                halved += 1
                continue
        if is_kept[k]:
            refined[count] = polygons[k]
            count += 1
    return refined[:count], halved
