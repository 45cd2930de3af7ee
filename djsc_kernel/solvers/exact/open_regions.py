"""The queue of the regions that are still open, from which the search takes the highest bound.

Of regions with equal bounds, the newest comes first.
"""

import heapq

import numpy as np

from ...runtime.jit import inner

# It is a heap, which gives its smallest entry first. So an entry is (−bound, −index in the tree).
Queue = list[tuple[float, int]]


@inner
def new_queue() -> Queue:
    """Return a queue that holds the root of the tree, which has no bound yet."""
    return [(-np.inf, 0)]


@inner
def push_region(queue: Queue, index: int, bound: float) -> None:
    """Add the region with this index and this upper bound."""
    heapq.heappush(queue, (-bound, -index))


@inner
def pop_region(queue: Queue) -> tuple[int, float]:
    """Remove the region that has the highest bound, and return its index and that bound."""
    minus_bound, minus_index = heapq.heappop(queue)
    return -minus_index, -minus_bound


@inner
def highest_bound(queue: Queue) -> float:
    """Return the highest bound of any region in the queue, or 0 if the queue is empty."""
    return -queue[0][0] if len(queue) > 0 else 0.0
