"""Finds out which outdated rows a run really holds, and words the warning about them.

`corrections.py` explains what makes a row outdated.
"""

import shlex
from pathlib import Path

import pyarrow.compute as pc

from ..errors import join_with_and
from ..spec.grid_point import GridPoint
from .corrections import CORRECTIONS, Correction
from .inventory import Inventory
from .manifest import Manifest
from .reading import read_rows

_REJECTED = "infeasible allocation"  # The error of a rejected allocation contains these words.


def _corrections_of(grid_point: GridPoint) -> list[Correction]:
    return [correction for correction in CORRECTIONS if correction.applies_to(grid_point)]


def _with_rejected_rows(directory: Path, manifest: Manifest) -> set[int]:
    """Return the grid points that have a row whose allocation was called infeasible."""
    is_rejected = pc.match_substring(pc.field("error"), _REJECTED)
    rows = read_rows(directory, manifest, "results", ["cell_id", "error"], is_rejected)
    return set(pc.unique(rows["cell_id"]).to_pylist())


def outdated_with_rows(directory: Path, manifest: Manifest, inventory: Inventory) -> set[int]:
    """Return those of the manifest's outdated grid points that have a row that would change."""
    if not manifest.outdated_ids:
        return set()
    with_rejected = _with_rejected_rows(directory, manifest) if inventory.failed else set()
    found = set()
    for grid_point in manifest.sweep.grid_points.values():
        if grid_point.id not in manifest.outdated_ids:
            continue
        missing = inventory.coverage.missing(grid_point.id, grid_point.trials)
        has_rows = sum(map(len, missing)) < grid_point.trials
        needs_rejected = all(one.only_to_rejected_rows for one in _corrections_of(grid_point))
        if has_rows and (grid_point.id in with_rejected or not needs_rejected):
            found.add(grid_point.id)
    return found


def outdated_warning(manifest: Manifest, outdated_ids: set[int]) -> str:
    """Return the warning about these grid points, which says how to compute them again."""
    grid_points = [manifest.sweep.grid_points[identifier] for identifier in outdated_ids]
    solvers = sorted({grid_point.method.solver for grid_point in grid_points})
    reasons = [one.reason for one in CORRECTIONS if any(map(one.applies_to, grid_points))]
    flags = " ".join(f"--recompute {shlex.quote(solver)}" for solver in solvers)
    return (
        f"This run has rows of {join_with_and(solvers)} from an earlier release, whose results "
        f"have since been corrected. {' '.join(reasons)} To replace them, launch with {flags} "
        f"(in Python, recompute={solvers!r})."
    )
