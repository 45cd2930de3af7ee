"""The loop of the joint search, which takes open regions until all are closed.

It grows two *trees* of regions from the same root. The plain tree cuts one node at a time, and the
other splits as `alike.py` does. Each is a whole proof, and neither is the quicker on all instances.
They share the record, and the one that has done less work goes next.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...model.joint.repair import repair
from ...runtime.datatypes import RecordArray, record_dtype
from ...runtime.jit import inner, leaf
from . import tuning
from .branching import split
from .cutting import with_polygons
from .mixture import mean_allocation
from .polygons import new_polygons
from .rays import bound_by_rays, has_short_proof
from .root import root_region
from .state import Region, Search, closing_bound, is_exhausted
from .tightening import OpenRegion, tighten


class Effort:
    """What one tree has cost so far."""

    work: float
    regions: int
    stored_polygons: int


EFFORT = record_dtype(Effort)


class Tree(NamedTuple):
    """The open regions of one proof."""

    treats_alike: bool
    regions: list[Region]
    # A heap of (−bound, −index in `regions`). So the highest bound comes first, and of equal
    # bounds the newest.
    queue: list[tuple[float, int]]
    effort: RecordArray[Effort]  # It has one element.


@inner
def _new_tree(root: Region, treats_alike: bool) -> Tree:
    """Return a tree that holds only the root."""
    effort: RecordArray[Effort] = np.zeros(1, EFFORT)
    effort[0].work = tuning.HEAD_START if treats_alike else 0.0
    effort[0].stored_polygons = len(root.polygons)
    return Tree(treats_alike, [root], [(-root.bound, 0)], effort)


@inner
def _push(tree: Tree, region: Region) -> None:
    """Add an open region to the tree."""
    heapq.heappush(tree.queue, (-region.bound, -len(tree.regions)))
    tree.regions.append(region)
    tree.effort[0].stored_polygons += len(region.polygons)


@inner
def _pop(tree: Tree) -> Region:
    """Take the region with the highest bound out of the tree, which frees its polygons later."""
    _, minus_index = heapq.heappop(tree.queue)
    region = tree.regions[-minus_index]
    tree.regions[-minus_index] = with_polygons(region, new_polygons(0))
    tree.effort[0].stored_polygons -= len(region.polygons)
    return region


@inner
def _highest_bound(tree: Tree) -> float:
    """Return the highest bound of any open region, or 0 if there is none."""
    return -tree.queue[0][0] if len(tree.queue) > 0 else 0.0


@inner
def _find_powers_for_blocks(search: Search, opened: OpenRegion) -> None:
    """Round the mixture to whole blocks, and offer the best powers that are found for those."""
    x, y = mean_allocation(opened.diagnosis.nodes)
    repair(search.problem, search.safe_x, x, y)
    polygons = opened.region.polygons
    segments = new_polygons(len(polygons))
    count = 0
    for k in range(len(polygons)):
        if polygons[k].x[0] == x[polygons[k].node]:
            segments[count] = polygons[k]
            count += 1
    tighten(search, with_polygons(opened.region, segments[:count]))


@inner
def _grow(search: Search, tree: Tree) -> None:
    """Work on the tree's region with the highest bound, and add its halves if it stays open."""
    effort = tree.effort[0]
    work_before = search.progress[0].work
    opened = tighten(search, _pop(tree))
    if opened is not None:
        if search.problem.on_blocks and effort.regions % tuning.POWERS_EVERY == 0:
            _find_powers_for_blocks(search, opened)
        for half in split(search, opened, tree.treats_alike):
            _push(tree, half)
    effort.regions += 1
    effort.work += search.progress[0].work - work_before


@leaf
def _is_out_of_memory(one: Effort, other: Effort) -> bool:
    return one.stored_polygons + other.stored_polygons > tuning.MAX_STORED_POLYGONS


@inner
def run_search(search: Search) -> float:
    """Improve the record until it is proven or the search is exhausted. Return an upper bound."""
    short_bound = bound_by_rays(search) if has_short_proof(search) else np.inf
    if short_bound <= closing_bound(search):
        return short_bound
    root = root_region(search)
    if search.progress[0].scale == 0.0:
        search.progress[0].scale = root.bound
    plain = _new_tree(root, False)
    alike = _new_tree(root, True)
    while True:
        bound = min(_highest_bound(plain), _highest_bound(alike))
        if bound <= closing_bound(search):
            return min(closing_bound(search), root.bound)
        if is_exhausted(search) or _is_out_of_memory(plain.effort[0], alike.effort[0]):
            return bound
        _grow(search, plain if plain.effort[0].work <= alike.effort[0].work else alike)
