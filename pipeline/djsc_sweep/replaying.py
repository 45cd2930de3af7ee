"""This module rebuilds the instance of a stored row and solves it again, for the command `replay`.

A `row_id` names a grid point and a trial, and the random draws depend only on those and the seed.
The row can therefore be computed again from the run's manifest, by the code that a worker uses.
"""

import contextlib
import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from djsc_kernel import Instance
from djsc_kernel.backend import compile_ahead, instance_of

from .errors import BadInputError, join_with_and
from .plan.backlog import Chunk
from .spec.draws import draw_trials
from .spec.grid_point import GridPoint
from .spec.sweep import Sweep
from .store.code_store import CodeStore
from .store.manifest import read_manifest
from .store.reading import read_rows
from .usercode.code import file_digest
from .usercode.process import UserProcesses
from .worker.rows import to_table
from .worker.solved_rows import GridPointRows
from .worker.solving import SolveContext, solve_chunk
from .worker.task import kernel_parts_needed

# A `row_id` is the id of the grid point in hexadecimal digits, a hyphen, and the trial.
_ROW_ID = re.compile(r"(?P<grid_point_id>[0-9a-f]{16})-(?P<trial>[0-9]{1,12})")

# One row of a table, by column. The run's schema decides the type of each value.
Row = dict[str, Any]


class Replay(NamedTuple):
    """A row as the run stores it, and as it came out when it was computed again.

    Attributes:
        stored: The stored row, or a row for each point of a frontier. It is empty if the run has
            not computed this row yet.
        recomputed: The same rows, computed again.
        traceback: The traceback if computing them again failed with one, and otherwise "".
    """

    stored: list[Row]
    recomputed: list[Row]
    traceback: str

    def differences(self) -> list[str]:
        """Return the columns that came out differently, apart from the runtime.

        The repairs are left out too. A row that was stored without them shows 0, and the repaired
        allocation itself is compared.
        """
        if not self.stored:
            return []
        if len(self.stored) != len(self.recomputed):
            return ["the number of rows"]
        columns = set()
        for stored_row, new_row in zip(self.stored, self.recomputed, strict=True):
            columns |= {column for column in new_row if stored_row[column] != new_row[column]}
        return sorted(columns - {"runtime_s", "repaired_hz", "repaired_w"})


def _find_row(sweep: Sweep, row_id: str) -> tuple[GridPoint, int] | None:
    """Return the grid point and the trial of a `row_id`, or None if the sweep has no such row."""
    match = _ROW_ID.fullmatch(row_id.strip())
    if match is None:
        return None
    grid_point = sweep.grid_points.get(int(match["grid_point_id"], 16))
    trial = int(match["trial"])
    if grid_point is None or trial >= grid_point.trials:
        return None
    return grid_point, trial


class StoredRow:
    """One row of a run's sweep, whether or not the run has computed it yet.

    Attributes:
        grid_point: The grid point to which the row belongs.
    """

    def __init__(self, directory: Path, row_id: str) -> None:
        """Look the row up in the run in `directory`, and raise `BadInputError` if it has none."""
        self._directory = directory
        self._manifest = read_manifest(directory)
        row = _find_row(self._manifest.sweep, row_id)
        if row is None:
            raise BadInputError(f"{directory} has no row {row_id!r}; see the column row_id")
        self.grid_point, self._trial = row
        self._trial_as_range = range(self._trial, self._trial + 1)

    def instance(self) -> Instance:
        """Return the row's instance, with the model's utility even if the sweep has a user's."""
        seed = self._manifest.sweep.spec.seed
        (drawn,) = draw_trials(self.grid_point.setup.system, seed, self._trial_as_range)
        if drawn.faults:
            raise BadInputError(f"this row has no valid instance: {drawn.faults[0]}")
        return instance_of(drawn.batch, 0)

    def replay(self) -> Replay:
        """Compute the row again, and return it together with the stored row.

        A user's function runs among its real files if they are unchanged, and otherwise from the
        run's copy of them.
        """
        replay = self._replay_once()
        if replay.differences() and self._use_kept_named_files():
            from_copies = self._replay_once()
            if not from_copies.differences():
                return from_copies
        return replay

    def _use_kept_named_files(self) -> bool:
        """Count the changed files that the functions only name as inputs, and return if any are.

        Native code or another program may read such a file unseen. The run has kept a copy of it.
        """
        has_changed = False
        for code in self.grid_point.code.values():
            for path, digest in code.possible_inputs.items():
                if path not in code.files and file_digest(Path(code.folder, path)) != digest:
                    code.files[path] = digest
                    has_changed = True
        return has_changed

    def _replay_once(self) -> Replay:
        """Compute the row again with the functions' files as they are now recorded."""
        solved = self._solve_again()
        stored_rows = self._read_stored_rows()
        new_table = to_table([solved], self._manifest.extra_columns)
        failures = [failure for group in solved.groups for failure in group.failures.values()]
        return Replay(
            stored=stored_rows,
            recomputed=new_table.to_pylist(maps_as_pydicts="strict"),
            traceback="".join(failure.traceback for failure in failures),
        )

    def _solve_again(self) -> GridPointRows:
        """Compute the row in this process, as a worker would."""
        spec = self._manifest.sweep.spec
        chunk = Chunk(grid_points=(self.grid_point,), trials=self._trial_as_range)
        compile_ahead(kernel_parts_needed([self.grid_point]))
        with contextlib.closing(UserProcesses(CodeStore(self._directory).fetch)) as processes:
            context = SolveContext(
                seed=spec.seed,
                processes=processes,
                timeout_s=spec.timeout_s,
                feasibility_tolerance=spec.feasibility_tolerance,
            )
            (solved,) = solve_chunk(chunk, context)
            self._warn_of_changed_files(processes)
        return solved

    def _warn_of_changed_files(self, processes: UserProcesses) -> None:
        """Warn if a user's function has just read a file that differs from the run's record."""
        for name, process in processes.by_name.items():
            changed_files = self.grid_point.code[name].files_that_differ(process.files_read)
            if changed_files:
                logging.getLogger("djsc_sweep").warning(
                    "%s has changed since the run.", join_with_and(changed_files)
                )

    def _read_stored_rows(self) -> list[Row]:
        """Return what the run holds for this grid point and trial."""
        is_this_row = (pc.field("cell_id") == self.grid_point.id) & (
            pc.field("trial") == self._trial
        )
        table_name = self.grid_point.method.table_name
        table = read_rows(self._directory, self._manifest, table_name, None, is_this_row)
        return table.to_pylist(maps_as_pydicts="strict")
