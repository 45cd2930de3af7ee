"""Lets Python call the steps of `floors.allocate` one by one. `djsc_kernel.pieces` builds on this.

Most functions here only call the function of the same name in `floors.py`, which documents them.
"""

from ...model.nodes import Nodes
from ...numerics.max_min import minima_for_level
from ...numerics.problem import problem_from_nodes
from ...runtime.datatypes import Floats, Ints
from ...runtime.deadline import new_deadline
from ...runtime.jit import entry
from ...runtime.loops import assign
from ..common.options import PackedOptions
from . import floors
from .floors import FloorProgress
from .level_table import LevelTable
from .one_floor import new_workspace


@entry
def prepare(
    nodes: Nodes, budget: float, options: PackedOptions
) -> tuple[LevelTable, FloorProgress]:
    return floors.prepare(problem_from_nodes(nodes, budget, options[0].p), options[0])


@entry
def next_round(
    table: LevelTable, progress: FloorProgress, options: PackedOptions, chosen: Ints
) -> int:
    return floors.next_round(table, progress, options[0], chosen)


@entry
def try_floor(
    nodes: Nodes,
    budget: float,
    table: LevelTable,
    options: PackedOptions,
    best_value: float,
    index: int,
    x: Floats,
) -> tuple[float, float, float]:
    """Return the efficiency bounds for the table and for all allocations, and the value of x."""
    problem = problem_from_nodes(nodes, budget, options[0].p)
    table_bound, value = floors.try_floor(
        problem, table, options[0], best_value, index, new_deadline(), new_workspace(table), x
    )
    return table_bound, floors.true_efficiency_bound(table, options[0], table_bound), value


@entry
def note_floor(progress: FloorProgress, index: int, bound: float, value: float, x: Floats) -> None:
    floors.note_floor(progress, index, bound, value, x)


@entry
def conclude(
    nodes: Nodes,
    budget: float,
    table: LevelTable,
    progress: FloorProgress,
    options: PackedOptions,
    x: Floats,
) -> float:
    problem = problem_from_nodes(nodes, budget, options[0].p)
    return floors.conclude(problem, table, progress, options[0], new_deadline(), x)


@entry
def raise_minima_to_level(nodes: Nodes, budget: float, level: float, fair: Floats) -> None:
    """Raise each node's minimum so that it has this level, which the allocation `fair` reaches."""
    problem = problem_from_nodes(nodes, budget, 1.0)
    assign(nodes.low_hz, minima_for_level(problem, level, fair))
