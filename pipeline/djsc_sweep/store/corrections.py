"""Keeps track of stored rows whose values a later release has corrected.

Such rows still open, but a table or a figure would mix them with corrected ones. So the manifest
lists their grid points as *outdated*, and a launch warns of them until they are computed again.

A release that corrects more results adds to `CORRECTIONS`. The manifest stores how many of those
its list already takes into account.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..spec.grid_point import GridPoint
from ..spec.sweep import Sweep


class Correction(NamedTuple):
    """One change that gives some rows other values than they had."""

    applies_to: Callable[[GridPoint], bool]
    only_to_rejected_rows: bool  # Whether it changes only allocations that were called infeasible.
    reason: str  # What was wrong, as a sentence.


def _is_on_blocks_with(*solvers: str) -> Callable[[GridPoint], bool]:
    def applies_to(grid_point: GridPoint) -> bool:
        return grid_point.method.solver in solvers and grid_point.setup.system.blocks is not None

    return applies_to


CORRECTIONS = (
    Correction(
        _is_on_blocks_with("maxmin", "proportional", "alpha_fair"),
        only_to_rejected_rows=False,
        reason="On blocks, the fair solvers did not return the optimum of their own criterion.",
    ),
    Correction(
        _is_on_blocks_with("exact", "fptas", "frontier"),
        only_to_rejected_rows=False,
        reason="On blocks, an optimum could leave blocks unspent, and a frontier could fail.",
    ),
    Correction(
        lambda grid_point: grid_point.method.user_code is not None,
        only_to_rejected_rows=True,
        reason=(
            "An allocation that missed a rate floor, or was off by rounding, counted as a failure, "
            "so the solver's outage and means are wrong."
        ),
    ),
)


def outdated_grid_points(sweep: Sweep, corrections_known: int) -> set[int]:
    """Return the grid points that the corrections after the first `corrections_known` apply to."""
    return {
        grid_point.id
        for correction in CORRECTIONS[corrections_known:]
        for grid_point in sweep.grid_points.values()
        if correction.applies_to(grid_point)
    }
