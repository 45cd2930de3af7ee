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
from .plan.backlog import Block
from .spec.draws import draw_trials
from .store.code_store import CodeStore
from .store.manifest import read_manifest
from .store.reading import read_rows
from .usercode.process import Processes
from .worker.blocks import Conditions, solve_block
from .worker.rows import to_table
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
        cell = self._manifest.sweep.cells.get(int(parts[1], 16)) if parts else None
        if parts is None or cell is None or int(parts[2]) >= cell.trials:
            raise BadInputError(f"{directory} has no row {row_id!r}; see the column row_id")
        self.cell, self._trials = cell, range(int(parts[2]), int(parts[2]) + 1)

    def instance(self) -> Instance:
        """Under the model's own utility."""
        (drawn,) = draw_trials(self.cell.site.system, self._manifest.sweep.spec.seed, self._trials)
        if drawn.faults:
            raise BadInputError(f"this row has no valid instance: {drawn.faults[0]}")
        return instance_of(drawn.batch, 0)

    def replay(self) -> Replay:
        """A user's function runs in place if its files are unchanged, else from the run's copy."""
        spec, cell = self._manifest.sweep.spec, self.cell
        compile_ahead(parts_needed([cell]))
        with contextlib.closing(Processes(CodeStore(self._directory).fetch)) as processes:
            conditions = Conditions(spec.seed, processes, spec.timeout_s)
            (parts,) = solve_block(Block((cell,), self._trials), conditions)
            for name, process in processes.by_name.items():
                if changed := cell.code[name].conflicts(process.read):
                    logging.getLogger("djsc_sweep").warning(
                        "%s has changed since the run.", listed(changed)
                    )
        wanted = (pc.field("cell_id") == cell.id) & (pc.field("trial") == self._trials.start)
        stored = read_rows(self._directory, self._manifest, cell.method.table, None, wanted)
        again = to_table([(cell, parts)], self._manifest.extra_columns)
        traceback = "".join(
            failure.traceback for part in parts for failure in part.failures.values()
        )
        before, now = (rows.to_pylist(maps_as_pydicts="strict") for rows in (stored, again))
        return Replay(before, now, traceback)
