"""Records which trials of each grid point a run already has.

The trials are kept as ranges, and ranges that touch are merged. The record therefore stays small
however many trials there are.
"""

import bisect
from collections.abc import Iterable

# Consecutive trials of one grid point: its id, the first trial, and the trial after the last.
Span = tuple[int, int, int]


class Coverage:
    """The trials that exist, for each grid point.

    The ranges of one grid point are stored as a sorted list of edges, in which starts and stops
    alternate. For example, [0, 5, 8, 10] stands for the trials 0 to 4, 8 and 9. A trial thus exists
    if an odd number of edges are at or below it.
    """

    def __init__(self) -> None:
        self._edges: dict[int, list[int]] = {}  # By the id of the grid point.
        self.rows = 0  # The number of trials that exist, summed over all grid points.

    def overlaps(self, span: Span) -> bool:
        """Return whether any trial of `span` exists already."""
        grid_point_id, start, stop = span
        edges = self._edges.get(grid_point_id, [])
        next_edge = bisect.bisect_right(edges, start)
        starts_inside_a_range = next_edge % 2 == 1
        reaches_next_range = next_edge < len(edges) and edges[next_edge] < stop
        return starts_inside_a_range or reaches_next_range

    def add(self, spans: Iterable[Span]) -> None:
        """Record that the trials of `spans` exist. None of them may have been recorded before."""
        for grid_point_id, start, stop in spans:
            edges = self._edges.setdefault(grid_point_id, [])
            left = bisect.bisect_left(edges, start)
            right = bisect.bisect_right(edges, stop)
            # An odd position means that this end of the span touches a range. The two then merge,
            # and the edge between them disappears.
            new_edges = []
            if left % 2 == 0:
                new_edges.append(start)
            if right % 2 == 0:
                new_edges.append(stop)
            edges[left:right] = new_edges
            self.rows += stop - start

    def missing(self, grid_point_id: int, trials: int) -> tuple[range, ...]:
        """Return the ranges of trials that a grid point lacks, among its first `trials` trials."""
        # With one more edge at each end, each pair of edges encloses a gap between the ranges.
        edges = [0, *self._edges.get(grid_point_id, []), trials]
        gaps = [
            range(start, min(stop, trials))
            for start, stop in zip(edges[::2], edges[1::2], strict=True)
        ]
        return tuple(gap for gap in gaps if len(gap) > 0)
