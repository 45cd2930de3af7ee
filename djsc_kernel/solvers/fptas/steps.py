"""The steps of `floors.allocate`, each callable from Python. `djsc_kernel.pieces` wraps them."""

import numpy as np

from ...numerics.max_min import minima_for
from ...numerics.problem import from_nodes
from ...runtime.deadline import new_watch
from ...runtime.jit import Floats, Ints, Nodes, entry
from ...runtime.loops import assign
from . import floors
from .floors import Progress
from .level_table import Ladder, new_scratch


@entry
def prepare(nodes: Nodes, budget: float, options: np.ndarray) -> tuple[Ladder, Progress]:
    return floors.prepare(from_nodes(nodes, budget, options[0].p), options[0])


@entry
def next_floors(ladder: Ladder, progress: Progress, options: np.ndarray, chosen: Ints) -> int:
    return floors.next_floors(ladder, progress, options[0], chosen)


@entry
def try_floor(
    nodes: Nodes,
    budget: float,
    ladder: Ladder,
    options: np.ndarray,
    record: float,
    index: int,
    x: Floats,
) -> tuple[float, float, float]:
    """The efficiency's bound on the ladder and off it, and the objective of x."""
    problem = from_nodes(nodes, budget, options[0].p)
    watch, scratch = new_watch(), new_scratch(ladder)
    bound, value = floors.try_floor(problem, ladder, options[0], record, index, watch, scratch, x)
    return bound, floors.true_efficiency(ladder, options[0], bound), value


@entry
def absorb(progress: Progress, index: int, bound: float, value: float, x: Floats) -> None:
    floors.absorb(progress, index, bound, value, x)


@entry
def conclude(
    nodes: Nodes, budget: float, ladder: Ladder, progress: Progress, options: np.ndarray, x: Floats
) -> float:
    problem = from_nodes(nodes, budget, options[0].p)
    return floors.conclude(problem, ladder, progress, options[0], new_watch(), x)


@entry
def raise_to_level(nodes: Nodes, budget: float, level: float, fair: Floats) -> None:
    """Raise the minima to this level, which the allocation `fair` reaches."""
    assign(nodes.low_hz, minima_for(from_nodes(nodes, budget, 1.0), level, fair))
