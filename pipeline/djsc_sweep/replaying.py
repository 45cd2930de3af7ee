"""Rebuilds one stored row's instance and solves it again."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from djsc_kernel import Instance

from .errors import BadInputError
from .plan.backlog import Block
from .spec.draws import draw_instances
from .store.manifest import read_manifest
from .store.reading import read_rows
from .worker.blocks import Conditions, solve_block
from .worker.isolation import Child
from .worker.rows import to_table


class Replay(NamedTuple):
    stored: list[dict[str, Any]]  # One row, a frontier's points, or none if not yet computed.
    again: list[dict[str, Any]]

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
        batch, faults = draw_instances(
            self.cell.site.system, self._manifest.sweep.spec.seed, self._trials
        )
        if faults:
            raise BadInputError(f"this row has no valid instance: {faults[0]}")
        return batch.instance(0)

    def replay(self) -> Replay:
        """A custom solver runs in a child process, since it may be one that crashes or hangs."""
        spec, cell, child = self._manifest.sweep.spec, self.cell, Child()
        conditions = Conditions(spec.timeout_s, child=child if cell.method.custom else None)
        try:
            (parts,) = solve_block(Block((cell,), self._trials), spec.seed, conditions)
        finally:
            child.close()
        wanted = (pc.field("cell_id") == cell.id) & (pc.field("trial") == self._trials.start)
        stored = read_rows(self._directory, self._manifest, cell.method.table, None, wanted)
        again = to_table([(cell, parts)], self._manifest.extra_columns)
        return Replay(stored.to_pylist(), again.to_pylist())
