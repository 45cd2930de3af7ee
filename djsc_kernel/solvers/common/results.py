"""The solutions of a batch, as arrays."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.jit import Floats
from ...solution import STATUSES, Solution
from .rows import RESULT, Records

_MISSING = np.array(
    [tuple(0 if name == "status" else math.nan for name in RESULT.names or ())], RESULT
)


class Results(NamedTuple):
    """A row per instance. A record's status is a position in `STATUSES`."""

    records: Records
    allocation_hz: Floats
    utilities: Floats

    @classmethod
    def missing(cls, rows: int, nodes: int) -> "Results":
        """All NaN."""
        return cls(_MISSING.repeat(rows), *np.full((2, rows, nodes), np.nan))

    def put(self, rows: int | slice | np.ndarray, other: "Results") -> None:
        where = slice(rows, rows + 1) if isinstance(rows, int) else rows
        for own, theirs in zip(self, other, strict=True):
            own[where] = theirs


def to_solution(records: Records, allocation_hz: Floats, utilities: Floats) -> Solution:
    """The first row of some `Results`."""
    objective, efficiency, fairness, bound, runtime_s, _, _, status = records.item(0)
    return Solution(
        allocation_hz[0],
        utilities[0],
        objective,
        efficiency,
        fairness,
        None if math.isnan(bound) else bound,
        STATUSES[status],
        runtime_s,
    )
