"""Works out the value of every per-node parameter, for some trials of one system.

`compute_node_values` goes through these steps, and each step adds to one dict of values:

1. Take the values that the spec or the node table states, and draw those that are random.
2. Place the nodes, which gives their ranges to the base station and to the target.
3. Find the trials in which a value is outside its allowed range.
4. With a path-loss scenario, draw the line of sight and the shadowing.
5. Compute the gains τ and ν, which are all that a solver needs to know about the links, and the
   SNRs that belong to them.

The caller supplies the uniform random numbers. A sweep passes those of `draws.uniforms`, and a
single instance passes 0.5, which gives the median of every distribution.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel import InputError
from djsc_kernel.backend import PER_NODE, SCENARIOS, Floats, loss_and_sigma_db, make_link

from .distributions import Distribution, standard_normal
from .gains import NodeValues, faded_gains, snrs
from .node_lists import NodeList
from .system import System

# Takes the name of a random stream, and returns its uniform numbers for [trial, node]. The name is
# a key of the random generator, so changing a name changes the results of every sweep.
UniformSource = Callable[[str], Floats]


def compute_node_values(
    system: System, columns: Mapping[str, ArrayLike], draw: UniformSource, shape: tuple[int, int]
) -> tuple[NodeValues, dict[int, InputError]]:
    """Return all per-node values, and an error for each row that has a value out of range.

    `columns` are those of the node table, and `shape` is (number of trials, number of nodes).
    """
    with np.errstate(all="ignore"):  # A value that overflows is refused later, by its name.
        values = stated_values(system, columns, draw)
        place_nodes(system, values, draw)
        faults = _replace_out_of_range(values, shape)
        if system.values["path_loss"]:
            _draw_sight_and_shadowing(system, values, draw)
        values |= snrs(system, values) | faded_gains(system, values)
    return values, faults


def stated_values(
    system: System, columns: Mapping[str, ArrayLike], draw: UniformSource
) -> NodeValues:
    """Return each per-node parameter that the system or its table has. Random ones are drawn."""
    values: NodeValues = {
        name: np.asarray(column, float)
        for name, column in columns.items()
        if name not in system.ignored_columns
    }
    for name in PER_NODE:
        value = system.values[name]
        if isinstance(value, Distribution):
            values[name] = value.quantile(draw(name))
        elif isinstance(value, NodeList):
            values[name] = np.array(value.values)
        elif value is not None:
            values[name] = value
    return values


def place_nodes(system: System, values: NodeValues, draw: UniformSource) -> None:
    """Add to `values` the positions in a cell, and the ranges that follow from positions.

    The base station is at the origin, and the target is on the x axis.
    """
    outer_m = system.values["cell_radius_m"]
    if outer_m:
        # Nodes are uniform over the area of a ring, so the square of the radius is uniform.
        inner_m = system.values["cell_inner_radius_m"]
        angle = 2.0 * np.pi * draw("cell_angle")
        radius_m = np.sqrt(inner_m**2 + draw("cell_area") * (outer_m**2 - inner_m**2))
        values["x_m"] = radius_m * np.cos(angle)
        values["y_m"] = radius_m * np.sin(angle)
        values["comm_range_m"] = radius_m
    elif "x_m" in values:
        values["comm_range_m"] = np.hypot(values["x_m"], values["y_m"])

    target_x_m = system.values["target_distance_m"]
    if target_x_m is not None:
        values["target_range_m"] = np.hypot(target_x_m - np.asarray(values["x_m"]), values["y_m"])


def _replace_out_of_range(values: NodeValues, shape: tuple[int, int]) -> dict[int, InputError]:
    """Return an error for each row with a value that its parameter cannot take.

    Each such value is replaced by 1, so that the later steps can still work on whole arrays.
    """
    faults = {}
    for name, value in values.items():
        allowed = PER_NODE[name].allowed
        # A plain number was checked when the spec was read.
        if not isinstance(value, np.ndarray) or allowed.holds(value).all():
            continue
        drawn = np.broadcast_to(value, shape).copy()
        for row, node in np.argwhere(~allowed.holds(drawn)).tolist():
            faults[row] = InputError(
                f"node {node}: {name} was drawn as {drawn[row, node]:g} but must be "
                f"{allowed.words}; give its distribution a limit, or move the node"
            )
            drawn[row, node] = 1.0
        values[name] = drawn
    return faults


def _draw_sight_and_shadowing(system: System, values: NodeValues, draw: UniformSource) -> None:
    """Set `line_of_sight` to 0 or 1 for each node, and draw the shadowing if none is stated."""
    scenario = system.values["path_loss"]
    link = make_link(scenario, values)
    sight_probability = values.get("line_of_sight", SCENARIOS[scenario].los_probability(link))
    has_sight = (draw("sight") < sight_probability).astype(float)
    values["line_of_sight"] = has_sight
    if system.draws_shadowing:
        _, sigma_db = loss_and_sigma_db(scenario, link, has_sight)
        values["comm_shadowing_db"] = sigma_db * standard_normal(draw("comm_shadowing_db"))
