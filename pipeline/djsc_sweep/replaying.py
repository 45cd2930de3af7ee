"""Rebuilds one stored row's instance and solves it again."""

import contextlib
import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from djsc_kernel import Instance
from djsc_kernel.backend import compile_ahead, instance_of

from .errors import BadInputError, listed
from .plan.backlog import Chunk
from .spec.draws import draw_trials
from .store.code_store import CodeStore
from .store.manifest import read_manifest
from .store.reading import read_rows
from .usercode.process import Processes
from .worker.rows import to_table
from .worker.solving import Conditions, solve_chunk
from .worker.task import parts_needed


class Replay(NamedTuple):
    stored: list[dict[str, Any]]  # One row, a frontier's points, or none if not yet computed.
    again: list[dict[str, Any]]
    traceback: str

    def differences(self) -> list[str]:
        """The columns that came out differently, timings aside."""
        if len(self.stored) != len(self.again):
            return ["the number of rows"] if self.stored else []
        pairs = zip(self.stored, self.again, strict=True)
        return sorted({k for old, new in pairs for k in new if old[k] != new[k]} - {"runtime_s"})


class StoredRow:
    def __init__(self, directory: Path, row_id: str) -> None:
        self._directory, self._manifest = directory, read_manifest(directory)
        parts = re.fullmatch(r"([0-9a-f]{16})-([0-9]{1,12})", row_id.strip())
        grid_point = self._manifest.sweep.grid_points.get(int(parts[1], 16)) if parts else None
        if parts is None or grid_point is None or int(parts[2]) >= grid_point.trials:
            raise BadInputError(f"{directory} has no row {row_id!r}; see the column row_id")
        self.grid_point, self._trials = grid_point, range(int(parts[2]), int(parts[2]) + 1)

    def instance(self) -> Instance:
        """Under the model's own utility."""
        (drawn,) = draw_trials(
            self.grid_point.setup.system, self._manifest.sweep.spec.seed, self._trials
        )
        if drawn.faults:
            raise BadInputError(f"this row has no valid instance: {drawn.faults[0]}")
        return instance_of(drawn.batch, 0)

    def replay(self) -> Replay:
        """A user's function runs in place if its files are unchanged, else from the run's copy."""
        spec, grid_point = self._manifest.sweep.spec, self.grid_point
        compile_ahead(parts_needed([grid_point]))
        with contextlib.closing(Processes(CodeStore(self._directory).fetch)) as processes:
            conditions = Conditions(spec.seed, processes, spec.timeout_s)
            (parts,) = solve_chunk(Chunk((grid_point,), self._trials), conditions)
            for name, process in processes.by_name.items():
                if changed := grid_point.code[name].conflicts(process.read):
                    logging.getLogger("djsc_sweep").warning(
                        "%s has changed since the run.", listed(changed)
                    )
        wanted = (pc.field("cell_id") == grid_point.id) & (pc.field("trial") == self._trials.start)
        stored = read_rows(self._directory, self._manifest, grid_point.method.table, None, wanted)
        again = to_table([(grid_point, parts)], self._manifest.extra_columns)
        traceback = "".join(
            failure.traceback for part in parts for failure in part.failures.values()
        )
        before, now = (rows.to_pylist(maps_as_pydicts="strict") for rows in (stored, again))
        return Replay(before, now, traceback)
