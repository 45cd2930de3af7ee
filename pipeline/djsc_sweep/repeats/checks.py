"""This module has the two checks in which a launch solves a few stored rows again.

Before a run is extended, a function that used to repeat must still give the stored answers.
Otherwise it counts as edited. After the new rows are computed, a few of them are repeated alone, in
a new process. A function that then answers differently is recorded as one that does not repeat.
"""

import contextlib
import logging
import math
import os
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import join_with_and, plural
from ..spec.grid_point import GridPoint
from ..spec.sweep import Sweep
from ..store.inventory import Inventory, shard_names, take_inventory
from ..store.manifest import Manifest
from ..store.repeatability import Repeatability
from ..store.writer import Writer
from ..usercode.process import UserProcesses
from .comparing import Difference, Repeater, RowAnswer, combined, compare, stored_answer
from .sampling import SampledRow, StoredRows

# Each check repeats this share of the rows that the launch computes with a function, rounded up.
CHECKED_SHARE = 0.02
MAX_CHECKED_ROWS = 20
# A quick function gets a row for each grid point, and at least this many, within this time in all.
QUICK_ROWS = 3
QUICK_S = 1.0

log = logging.getLogger("djsc_sweep")


class _Function(NamedTuple):
    """A function of the user's, with the grid points that use it."""

    name: str
    is_utility: bool
    grid_points: list[GridPoint]


class _Repeat(NamedTuple):
    """A stored row, the answer that its function gives now, and where that differs."""

    row: SampledRow
    answer: RowAnswer
    difference: Difference


class AnswerCheck:
    """The checks of one launch."""

    def __init__(self, processes: UserProcesses, is_on_cluster: bool, is_asked: bool) -> None:
        """Prepare the checks.

        Args:
            processes: The processes in which the launch has loaded the functions.
            is_on_cluster: Whether the rows are computed on machines other than this one.
            is_asked: Whether the launch is to replace edited rows or failed ones. A slow function
                is then checked even if the run lacks no row of it.
        """
        self._processes = processes
        self._is_on_cluster = is_on_cluster
        self._is_asked = is_asked

    def changed_functions(
        self, directory: Path, manifest: Manifest, sweep: Sweep, replaced_ids: Collection[int]
    ) -> dict[str, str]:
        """Return the functions that now answer differently, each with a description of that.

        A function that turns out not to repeat is recorded in `manifest`, which is not written.

        Args:
            directory: The run directory.
            manifest: The manifest of the run as it is.
            sweep: What the run is to hold, with the functions as they are now.
            replaced_ids: The grid points whose rows are going to be deleted anyway.
        """
        if not manifest.sweep.inputs.code:
            return {}
        intact_shards = take_inventory(directory, manifest.sweep, verify=True).checksums
        stored = StoredRows(directory, manifest, intact_shards)
        repeater = Repeater(sweep, self._processes)
        changed: dict[str, str] = {}
        for function in self._functions(sweep):
            if _varying_parts(manifest, function.name).in_result:
                continue
            kept = [point for point in function.grid_points if point.id not in replaced_ids]
            planned_rows = sum(grid_point.trials for grid_point in function.grid_points)
            missing_rows = planned_rows - sum(map(stored.count, kept))
            required_rows = max(_share_of(missing_rows), int(self._is_asked))
            judged = _without_unsteady_utilities(
                function._replace(grid_points=kept), manifest, changed
            )
            repeats = _repeat_sample(judged, stored, repeater, required_rows)
            if description := self._describe_change(function, repeats, manifest, sweep):
                changed[function.name] = description
        return changed

    def _describe_change(
        self, function: _Function, repeats: list[_Repeat], manifest: Manifest, sweep: Sweep
    ) -> str:
        """Return how the function's answers have changed, or "" if they are the same or random."""
        varying = _varying_parts(manifest, function.name)
        if not any(repeat.difference.without(varying) for repeat in repeats):
            return ""
        is_of_old_release = function.name not in manifest.repeatability
        varying = combined([varying, self._variation(function, repeats, sweep, is_of_old_release)])
        differing = [repeat for repeat in repeats if repeat.difference.without(varying)]
        if not differing:
            _record(manifest, function.name, repeats)
            return ""

        difference = differing[0].difference.without(varying)
        if difference.in_result:
            part = "another utility" if function.is_utility else "another allocation"
        else:
            part = f"another value of {join_with_and(map(repr, sorted(difference.in_extras)), 3)}"
        return (
            f"{len(differing)} of {len(repeats)} stored {plural('row', len(repeats))} came out "
            f"differently, such as {differing[0].row.columns['row_id']} with {part}"
        )

    def _variation(
        self, function: _Function, repeats: list[_Repeat], sweep: Sweep, is_of_old_release: bool
    ) -> Difference:
        """Return the parts of the function's answers that vary from one try to the next.

        The rows are solved twice more, in a new process and in the opposite order. Older releases
        seeded fewer generators, so for their rows all that depends on the seed counts as varying.
        """
        differences = []
        with self._new_processes() as processes:
            for seed_offset in (0, int(is_of_old_release)):
                repeater = Repeater(sweep, processes, seed_offset)
                for repeat in reversed(repeats):
                    answer = repeater.answer(repeat.row, function.is_utility)
                    if answer is not None:
                        differences.append(compare(repeat.answer, answer))
        return combined(differences)

    def repeat_new_rows(self, writer: Writer, before: Inventory) -> None:
        """Repeat a few of the rows that were added since `before`, and store what that shows."""
        self._processes.close()  # This frees their memory, and any licence that they hold.
        manifest = writer.manifest
        new_shards = set(shard_names(writer.directory)) - before.checksums.keys()
        stored = StoredRows(writer.directory, manifest, new_shards)
        had_several_workers = manifest.launches[-1]["workers"] > 1
        for function in self._functions(manifest.sweep):
            name = function.name
            scratch_files = writer.output_files.get(name, set()) if had_several_workers else set()
            required_rows = _share_of(sum(map(stored.count, function.grid_points)))
            if scratch_files:  # A scratch file shows only in the second call.
                required_rows = max(required_rows, 2)
            judged = _without_unsteady_utilities(function, manifest, changed=())
            with self._new_processes() as processes:
                repeater = Repeater(manifest.sweep, processes)
                repeats = _repeat_sample(judged, stored, repeater, required_rows)
                if repeats:
                    # A name that this process uses too is no worker's own.
                    shared_files = scratch_files & processes.by_name[name].files_written
                    _record(manifest, name, repeats, shared_files)
        writer.write_manifest()

    def _functions(self, sweep: Sweep) -> list[_Function]:
        """Return the functions that can be checked on this machine, with the utilities first."""
        functions: dict[str, _Function] = {}
        for grid_point in sweep.grid_points.values():
            if grid_point.method.is_frontier or (self._is_on_cluster and grid_point.needs.gpus):
                continue
            for name, code in grid_point.code.items():
                is_utility = code is grid_point.setup.system.utility
                function = functions.setdefault(name, _Function(name, is_utility, grid_points=[]))
                function.grid_points.append(grid_point)
        return sorted(functions.values(), key=lambda function: not function.is_utility)

    @contextlib.contextmanager
    def _new_processes(self) -> Iterator[UserProcesses]:
        """Yield processes that have made no call yet. What they print is dropped."""
        with open(os.devnull, "wb") as nowhere:
            processes = UserProcesses(self._processes.fetch, nowhere)
            with contextlib.closing(processes):
                yield processes


def _share_of(computed_rows: int) -> int:
    """Return how many rows to check, for a function with which the launch computes so many."""
    return min(math.ceil(CHECKED_SHARE * computed_rows), MAX_CHECKED_ROWS)


def _varying_parts(manifest: Manifest, name: str) -> Difference:
    """Return the parts of a function's answers that are known not to repeat."""
    found = manifest.repeatability.get(name, Repeatability())
    return Difference(in_result=found.differing_rows > 0, in_extras=frozenset(found.varying_extras))


def _without_unsteady_utilities(
    function: _Function, manifest: Manifest, changed: Collection[str]
) -> _Function:
    """Leave out the grid points at which a solver's answer may differ because its utility does."""

    def is_steady(name: str) -> bool:
        return name not in changed and not _varying_parts(manifest, name).in_result

    grid_points = [
        grid_point
        for grid_point in function.grid_points
        if function.is_utility or all(map(is_steady, grid_point.code.keys() - {function.name}))
    ]
    return function._replace(grid_points=grid_points)


def _repeat_sample(
    function: _Function, stored: StoredRows, repeater: Repeater, required_rows: int
) -> list[_Repeat]:
    """Solve `required_rows` stored rows of a function again, and more of them if that is quick."""
    grid_points = [grid_point for grid_point in function.grid_points if stored.count(grid_point)]
    most_rows = min(max(required_rows, QUICK_ROWS, len(grid_points)), MAX_CHECKED_ROWS)
    repeats = []
    spent_s = 0.0
    for index, row in enumerate(stored.sample(grid_points, most_rows)):
        expected_s = 0.0 if function.is_utility else row.columns["runtime_s"]
        if index >= required_rows and spent_s + expected_s > QUICK_S:
            break
        if index == 0:
            log.info(f"Solving a few rows of {function.name} again, to check its answers.")
        start = time.monotonic()
        answer = repeater.answer(row, function.is_utility)
        # The first call also waits for the import, which is needed for any number of rows.
        spent_s += time.monotonic() - start if index else expected_s
        if answer is not None:
            difference = compare(stored_answer(row, function.is_utility), answer)
            repeats.append(_Repeat(row, answer, difference))
    return repeats


def _record(
    manifest: Manifest, name: str, repeats: list[_Repeat], shared_files: Collection[str] = ()
) -> None:
    """Add what some repeated rows have shown to the manifest's record of a function."""
    found = manifest.repeatability.setdefault(name, Repeatability())
    differences = [repeat.difference for repeat in repeats]
    found.checked_rows += len(differences)
    found.differing_rows += sum(difference.in_result for difference in differences)
    found.varying_extras = sorted({*found.varying_extras, *combined(differences).in_extras})
    found.shared_files = sorted({*found.shared_files, *shared_files})
