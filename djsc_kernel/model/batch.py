"""Holds many instances of one size, so that a solver can run over them without Python in between.

An `Instance` is a batch of one row. `solvers/common/solving.py` solves a batch.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InfeasibleError
from ..runtime.datatypes import Floats
from .blocks import Blocks
from .budget import make_rows_feasible
from .faults import Faults, range_faults, shortages, table_shortage
from .joint.outage import derive_bounds_with_power
from .joint.problem import JointProblem, joint_problem
from .link_budget import SPEED_OF_LIGHT_M_S
from .nodes import DEFAULT_NODE, NODE, NodeRows, new_node_rows
from .parameters import OF_POWER, RATE_FLOORS
from .rate_floors import raise_minima
from .tables import Table, tabulate


@dataclass(frozen=True)
class Batch:
    """Instances that have the same number of nodes and the same band. Each is one row.

    Call `derive_bounds` once after making a batch, and solve only the rows that have no fault.
    """

    nodes: NodeRows
    total_bandwidth_hz: float
    blocks: Blocks | None = None
    # A user's own utilities as [row, node, blocks], if they take the place of the model's.
    tables: Floats | None = None
    # The power that the nodes share, if they do. Their τ and ν are those with all of it.
    total_power_w: float | None = None

    def __len__(self) -> int:
        return len(self.nodes)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Restore a pickled batch. A parameter that is newer than the pickle gets its default."""
        nodes = attributes["nodes"]
        if nodes.dtype != NODE:
            fields = {name: nodes[name] for name in nodes.dtype.names}
            nodes = new_node_rows(nodes.shape[0], nodes.shape[1], fields)
        vars(self).update(attributes, nodes=nodes)

    @property
    def node_count(self) -> int:
        """The number of nodes in each row."""
        return self.nodes.shape[1]

    @property
    def budget(self) -> float:
        """The bandwidth that can be allocated, in Hz. On blocks it leaves out the guard bands."""
        return self.blocks.total_hz if self.blocks else self.total_bandwidth_hz

    @property
    def unit_hz(self) -> float:
        """The width of a resource block, or 1 without blocks. A joint problem counts in this."""
        return self.blocks.hz if self.blocks else 1.0

    @property
    def rows_with_ceiling(self) -> np.ndarray:
        """Whether some node has a ceiling on its spectral efficiency, for each row."""
        return self.nodes["max_spectral_efficiency"].min(axis=1) < np.inf

    def take(self, rows: slice | np.ndarray) -> "Batch":
        """Return a batch of these rows, with its own copy of their nodes."""
        tables = None if self.tables is None else self.tables[rows]
        return dataclasses.replace(self, nodes=self.nodes[rows].copy(), tables=tables)

    def copy(self) -> "Batch":
        """Return the same batch with its own copy of the nodes."""
        return self.take(slice(None))

    def with_loose_minima(self) -> "Batch":
        """Return a copy with `loose_low_hz` as its minima, for proving upper bounds on optima."""
        loose = self.copy()
        loose.nodes["low_hz"] = loose.nodes["loose_low_hz"]
        return loose

    def at_powers(self, power_w: Floats) -> "Batch":
        """Return the batch without a power budget, whose nodes have these powers [row, node].

        Its bounds on the bandwidths are those of this batch, until they are derived again.
        """
        assert self.total_power_w
        nodes = self.nodes.copy()
        share = power_w / self.total_power_w
        nodes["tau"] *= share
        nodes["nu"] *= share
        for name in OF_POWER:
            nodes[name] = DEFAULT_NODE[name]
        return dataclasses.replace(self, nodes=nodes, total_power_w=None)

    def joint_problems(self) -> list[JointProblem]:
        """Return each row as a joint problem."""
        budget = float(self.budget)
        return [
            joint_problem(nodes, budget, self.blocks, self.total_power_w) for nodes in self.nodes
        ]

    def table(self, row: int) -> Table:
        """Return the table of utilities of one row. The batch must be on blocks."""
        assert self.blocks
        users_utilities = None if self.tables is None else self.tables[row]
        return tabulate(self.nodes[row], self.blocks, users_utilities)

    def derive_bounds(self) -> Faults:
        """Work out the least and the most bandwidth of each node, and store them in its record.

        Return the error of each row that has a value out of range, or no feasible allocation.
        """
        out_of_range = range_faults(self.nodes)
        if self.total_power_w:
            return derive_bounds_with_power(self, self.total_power_w, out_of_range)
        return self.derive_bounds_of_valid_rows(out_of_range)

    @property
    def has_rate_floors(self) -> bool:
        """Whether some node of some row has a rate floor."""
        return any(np.count_nonzero(self.nodes[name]) for name in RATE_FLOORS)

    def derive_bounds_of_valid_rows(self, known_faults: Faults) -> Faults:
        """Do what `derive_bounds` does at fixed powers, taking all other rows to be in range."""
        self._set_stated_bounds()
        if self.has_rate_floors:
            self._raise_minima_to_rate_floors(skipped_rows=list(known_faults))
        if self.blocks:
            faults = self._round_bounds_to_blocks(self.blocks) | known_faults
        else:
            faults = shortages(self.nodes, self.budget) | known_faults
        if self.tables is not None:
            for row in range(len(self)):
                if row not in faults and (fault := table_shortage(self.table(row).utilities)):
                    faults[row] = fault
        return faults

    def _set_stated_bounds(self) -> None:
        """Set the bounds from `min_hz`, `max_hz` and the range resolution Δ, which needs c/2Δ."""
        low_hz = self.nodes["min_hz"]
        resolution_m = self.nodes["range_resolution_m"]
        if np.count_nonzero(resolution_m):
            with np.errstate(all="ignore"):
                needed_hz = 0.5 * SPEED_OF_LIGHT_M_S / resolution_m
                low_hz = np.where(resolution_m > 0.0, np.maximum(low_hz, needed_hz), low_hz)
        self.nodes["low_hz"] = low_hz
        self.nodes["loose_low_hz"] = low_hz
        self.nodes["high_hz"] = self.nodes["max_hz"]

    def _raise_minima_to_rate_floors(self, skipped_rows: list[int]) -> None:
        """Raise each node's minimum to the bandwidth that its rate floors need."""
        rows = np.setdiff1d(np.arange(len(self)), skipped_rows) if skipped_rows else slice(None)
        raised = self.nodes[rows].copy()
        if self.tables is not None:
            raised["min_utility"] = 0.0  # It refers to the user's utility, so `table` applies it.
        raise_minima(raised, self.budget)
        self.nodes["low_hz"][rows] = raised["low_hz"]
        self.nodes["loose_low_hz"][rows] = raised["loose_low_hz"]

    def _round_bounds_to_blocks(self, blocks: Blocks) -> Faults:
        """Round the bounds to whole blocks, and return the error of each row that is infeasible."""
        unrounded = self.nodes.copy()
        blocks.round_bounds(self.nodes)
        faults = shortages(self.nodes, self.budget, f"the {blocks.count} blocks' total")
        if faults:
            infeasible_anyway = shortages(unrounded, self.total_bandwidth_hz)
            for row in faults.keys() - infeasible_anyway.keys():
                faults[row] = InfeasibleError(
                    f"{faults[row]}. The cause is rounding to whole blocks of {blocks.hz:.7g} Hz, "
                    "which raises each minimum and lowers each cap and the total. Without blocks "
                    f"the nodes would fit, and need {unrounded['low_hz'][row].sum():.7g} Hz"
                )
        return faults

    def make_feasible(self, allocation_hz: Floats) -> None:
        """Change allocations [row, node] in place, so that they keep all bounds exactly.

        This is meant for allocations that are feasible apart from rounding.
        """
        make_rows_feasible(self.nodes.copy(), self.budget, allocation_hz)
