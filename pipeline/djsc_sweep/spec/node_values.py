"""Works out the value of every per-node parameter, for some trials of one system.

`compute_node_values` goes through these steps, and each step adds to one dict of values:

1. Take the values that the spec or the node table states, and draw those that are random. With
   services, each node first gets its service, and then the values of that service.
2. Place the nodes, which gives their ranges to the base station and to the target.
3. Find the trials in which a value is outside its allowed range.
4. With a path-loss scenario, draw the line of sight, and the shadowing and fading that follow it.
5. Compute the gains τ and ν, which are all that a solver needs to know about the links, and the
   SNRs that belong to them.

The caller supplies the uniform random numbers. A sweep passes those of `draws.uniforms`, and a
single instance passes 0.5, which gives the median of every distribution.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel import InputError
from djsc_kernel.backend import PER_NODE, SCENARIOS, Floats, loss_and_sigma_db, make_link

from ..inputs.headers import SERVICE
from .distributions import Distribution, follows_sight, rayleigh, standard_normal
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

    `columns` are those of the node table, and `shape` is (number of trials, number of nodes). With
    services, the values include the name of each node's service, under the key `service`.
    """
    service_of_node = _service_of_each_node(system, columns, draw)
    with np.errstate(all="ignore"):  # A value that overflows is refused later, by its name.
        values = stated_values(system, columns, draw) | _values_of_services(
            system, service_of_node, draw
        )
        place_nodes(system, values, draw)
        faults = _replace_out_of_range(values, shape)
        if system.values["path_loss"]:
            _draw_sight_and_shadowing(system, values, service_of_node, draw)
        values |= snrs(system, values) | faded_gains(system, values)
    if system.services:
        values[SERVICE] = np.array(system.services.names)[service_of_node]
    return values, faults


def stated_values(
    system: System, columns: Mapping[str, ArrayLike], draw: UniformSource
) -> NodeValues:
    """Return each per-node parameter that the system or its table has. Random ones are drawn.

    The values of the system's services are not among them.
    """
    values: NodeValues = {
        name: np.asarray(column, float)
        for name, column in columns.items()
        if name not in system.ignored_columns and name != SERVICE
    }
    for name in PER_NODE:
        if system.values[name] is not None:
            values[name] = _stated_value(system, name, draw)
    return values


def _stated_value(system: System, name: str, draw: UniformSource) -> float | Floats:
    """Return the nodes' values of a parameter that the system has a value for."""
    value = system.values[name]
    if isinstance(value, Distribution):
        return value.quantile(draw(name))
    if isinstance(value, NodeList):
        return np.array(value.values)
    return value


def _service_of_each_node(
    system: System, columns: Mapping[str, ArrayLike], draw: UniformSource
) -> np.ndarray:
    """Return the position of each node's service in `system.by_service()`."""
    if not system.services:
        return np.array(0)
    if SERVICE in columns:
        return system.services.assigned_positions(columns[SERVICE])
    return system.services.drawn_positions(draw)


def _values_of_services(
    system: System, service_of_node: np.ndarray, draw: UniformSource
) -> NodeValues:
    """Return each parameter that some service states, with every node's value for its service.

    All services use the same uniform numbers. A node that is lucky in one is so in any other.
    """
    if not system.services:
        return {}
    parts = system.by_service()
    values: NodeValues = {}
    for name in filter(system.services.keys_of_any.__contains__, PER_NODE):
        choices = [
            _value_if_unstated(part, name)
            if part.values[name] is None
            else _stated_value(part, name, draw)
            for part in parts
        ]
        values[name] = _chosen(service_of_node, choices)
    return values


def _value_if_unstated(system: System, name: str) -> float:
    """Return the value of a parameter that has no default, and that only other services state."""
    if PER_NODE[name].allowed.is_limit:
        return np.inf
    if name in ("bs_height_m", "node_height_m"):
        return getattr(SCENARIOS[system.values["path_loss"]], name)
    return 0.0  # It is the line of sight or the shadowing, which the scenario draws later.


def _chosen(service_of_node: np.ndarray, choices: Iterable[ArrayLike]) -> np.ndarray:
    """Return, for each node, the choice that is at the position of its service."""
    return np.choose(service_of_node, [np.asarray(choice) for choice in choices])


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


def _draw_sight_and_shadowing(
    system: System, values: NodeValues, service_of_node: np.ndarray, draw: UniformSource
) -> None:
    """Set `line_of_sight` to 0 or 1 for each node, and draw what depends on it.

    That is the shadowing where none is stated, and the fading where it follows the line of sight.
    """
    parts = system.by_service()
    states_sight = _chosen(service_of_node, (part.states_sight for part in parts))
    draws_shadowing = _chosen(service_of_node, (part.draws_shadowing for part in parts))
    fading_follows_sight = _chosen(
        service_of_node, (follows_sight(part.values["comm_channel"]) for part in parts)
    )

    scenario = system.values["path_loss"]
    link = make_link(scenario, values)
    sight_probability = np.where(
        states_sight, values.get("line_of_sight", 0.0), SCENARIOS[scenario].los_probability(link)
    )
    has_sight = (draw("sight") < sight_probability).astype(float)
    values["line_of_sight"] = has_sight
    if draws_shadowing.any():
        _, sigma_db = loss_and_sigma_db(scenario, link, has_sight)
        drawn_db = sigma_db * standard_normal(draw("comm_shadowing_db"))
        stated_db = values.get("comm_shadowing_db", 0.0)
        values["comm_shadowing_db"] = np.where(draws_shadowing, drawn_db, stated_db)
    if fading_follows_sight.any():
        is_rayleigh = fading_follows_sight & (has_sight == 0.0)
        rayleigh_channel = rayleigh(draw("comm_channel"))
        values["comm_channel"] = np.where(is_rayleigh, rayleigh_channel, values["comm_channel"])
