"""Which trials of which cells exist, as ranges: its size does not grow with the trials."""

import bisect
from collections.abc import Iterable

Span = tuple[int, int, int]  # A cell, its first trial, and the trial after its last.


class Coverage:
    def __init__(self) -> None:
        self._edges: dict[int, list[int]] = {}  # start, stop, start, stop, …
        self.rows = 0

    def overlaps(self, span: Span) -> bool:
        grid_point, start, stop = span
        edges = self._edges.get(grid_point, [])
        place = bisect.bisect_right(edges, start)
        return place % 2 == 1 or (place < len(edges) and edges[place] < stop)

    def add(self, spans: Iterable[Span]) -> None:
        """The spans must not overlap what is there."""
        for grid_point, start, stop in spans:
            edges = self._edges.setdefault(grid_point, [])
            left, right = bisect.bisect_left(edges, start), bisect.bisect_right(edges, stop)
            ends = (start, left), (stop, right)  # One that touches a range merges into it.
            edges[left:right] = [edge for edge, place in ends if place % 2 == 0]
            self.rows += stop - start

    def missing(self, grid_point: int, trials: int) -> tuple[range, ...]:
        edges = [0, *self._edges.get(grid_point, []), trials]
        gaps = (range(a, min(b, trials)) for a, b in zip(edges[::2], edges[1::2], strict=True))
        return tuple(gap for gap in gaps if gap)
