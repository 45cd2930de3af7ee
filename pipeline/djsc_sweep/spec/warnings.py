"""Finds what the author of a sweep should know about its input, although the input is valid.

Examples are a column that is ignored, a value that seems to be in the wrong unit, and a setting
that no solver reads. The functions here only return the texts. `launch` and the report show those
of `input_warnings`, and the commands for one instance those of `system_warnings`. The warning about
defaults is worded in `assumptions.py`.

A *table of drops* is a node table with a `trial` column, which gives each trial its own nodes.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel.backend import PARAMETERS, POSITION, outside_validity

from ..errors import join_with_and, plural
from ..inputs.drops import Drops
from ..inputs.headers import SERVICE
from ..inputs.plausibility import implausible_value_warnings
from .assumptions import assumptions_of_sweep
from .distributions import Distribution
from .gains import NodeValues
from .grid import KEYWORD_PREFIX, is_setting
from .grid_point import methods_of, systems_of
from .key_effects import RADIO_RESULTS, first_stated
from .modulation import about_modulation
from .node_lists import NodeList
from .node_values import place_nodes, stated_values
from .power_warnings import about_swept_power
from .service_keys import SERVICES, SHARE
from .sweep import Sweep
from .system import System, split_by_service

# The most distributions and lists of one parameter that are checked for implausible values.
_MAX_CHECKED_VALUES = 100


def input_warnings(sweep: Sweep) -> list[str]:
    """Return all warnings about a sweep, beginning with the defaults that shape its answer."""
    systems = systems_of(sweep.grid_points.values())
    notes = [note for table in sweep.inputs.node_tables.values() for note in table.notes]
    return [
        *assumptions_of_sweep(systems),
        *_about_earlier_columns(sweep, systems),
        *notes,
        *system_warnings(systems),
        *about_modulation(systems),
        *about_swept_power(sweep),
        *_about_unused_shares(sweep),
        *_about_unread_settings(sweep),
        *_about_unused_trials(sweep),
        *_about_unused_utility_unit(sweep, systems),
    ]


def system_warnings(systems: list[System]) -> list[str]:
    """Return the warnings about the values of these systems. Each is given once for all of them."""
    systems = split_by_service(systems)
    return [
        *_about_implausible_values(systems),
        *_about_ignored_columns(systems),
        *_about_unused_positions(systems),
        *_about_unused_scalars(systems),
        *_about_path_loss(systems),
    ]


def _about_earlier_columns(sweep: Sweep, systems: list[System]) -> Iterator[str]:
    """Yield a warning if a stored run ignored a column that a new run would use or refuse."""
    if sweep.measured_first:
        return
    affected = [system for system in systems if system.column_rule_matters]
    columns = sorted({column for system in affected for column in system.ignored_columns})
    if columns:
        yield (
            f"This run is from an earlier release, which ignored the node table's "
            f"{join_with_and(columns)}. Its rows are shown as they were computed. A measured "
            "column is now used, so launch the spec into a new directory."
        )


def _about_unused_utility_unit(sweep: Sweep, systems: list[System]) -> Iterator[str]:
    """Yield a warning if the spec states the unit of a user's utility, but has no such utility."""
    states_unit = any(experiment.utility_unit for experiment, _ in sweep.experiments)
    if states_unit and not any(system.utility for system in systems):
        yield (
            "utility_unit has no effect, because the spec has no utility of your own. The model's "
            "utility is in bit/s."
        )


def _about_implausible_values(systems: list[System]) -> list[str]:
    """Return one warning for each parameter that has a value far from its usual range."""
    warning_by_key: dict[str, str] = {}
    for system in _systems_with_extreme_values(systems):
        new_warnings = dict(implausible_value_warnings(_typical_values(system)))
        warning_by_key = new_warnings | warning_by_key  # The first warning for a key is kept.
    return list(warning_by_key.values())


def _systems_with_extreme_values(systems: list[System]) -> list[System]:
    """Return the few systems that have to be checked for implausible values.

    If any number of a parameter is implausible, then its least or its greatest one is. So this
    takes a system for each of those two, for each distribution or list, and for each node table.
    """
    chosen = _one_system_per_table(systems)
    stated_keys = {key for system in systems for key in system.stated_keys}
    # No default is implausible.
    stated_parameters = [name for name in PARAMETERS if name in stated_keys]
    for name in stated_parameters:
        system_by_value = {system.values[name]: system for system in systems}
        numbers = [value for value in system_by_value if isinstance(value, float) and value != 0.0]
        varying = [value for value in system_by_value if isinstance(value, Distribution | NodeList)]
        if numbers:
            chosen += [system_by_value[min(numbers)], system_by_value[max(numbers)]]
        chosen += [system_by_value[value] for value in varying[:_MAX_CHECKED_VALUES]]
    without_repeats = {id(system): system for system in chosen}
    return list(without_repeats.values())


def _one_system_per_table(systems: list[System]) -> list[System]:
    """Return one system for each node table, and one of those that have no table."""
    system_by_table = {system.values["node_table"]: system for system in systems}
    return list(system_by_table.values())


def _typical_values(system: System) -> dict[str, ArrayLike]:
    """Return the system's parameters and columns, with the median for each distribution."""
    values: dict[str, ArrayLike] = {}
    for name, value in system.values.items():
        if isinstance(value, Distribution):
            values[name] = value.quantile(np.array(0.5))
        elif isinstance(value, NodeList):
            values[name] = value.values
        elif name in PARAMETERS and value is not None:
            values[name] = value
    values.update(_used_columns(system))
    return values


def _used_columns(system: System) -> Mapping[str, ArrayLike]:
    """Return the table's parameters that are in use. A table of drops gives only their extremes."""
    if not system.table:
        return {}
    columns = system.table.numeric_columns(system.values["total_bandwidth_hz"])
    unused = {SERVICE, *system.ignored_columns}
    return {key: values for key, values in columns.items() if key not in unused}


def _about_ignored_columns(systems: list[System]) -> Iterator[str]:
    """Yield a warning for each reason for which some system ignores columns of its node table."""
    reason_by_column: dict[str, str] = {}
    for system in systems:
        reason_by_column |= system.ignored_columns
    for reason in dict.fromkeys(reason_by_column.values()):
        columns = [column for column, other in reason_by_column.items() if other == reason]
        names = f"{plural('column', len(columns))} {join_with_and(columns)}"
        yield f"ignoring the node table's {names}, because {reason}."


def _about_unused_positions(systems: list[System]) -> Iterator[str]:
    """Yield a warning if the nodes have positions, but neither link takes its range from them."""
    for stated_keys in dict.fromkeys(system.stated_keys for system in systems):
        radio_key = first_stated(RADIO_RESULTS, stated_keys)
        if radio_key and {*POSITION, "target_range_m"} <= stated_keys:
            yield f"x_m and y_m have no effect, because {radio_key} and target_range_m are given."
            return


def _about_unused_scalars(systems: list[System]) -> Iterator[str]:
    """Yield a warning for each value that a table's file states for all nodes, but is not used."""
    for system in _one_system_per_table(systems):
        if not system.table:
            continue
        for name, value in system.table.scalars.items():
            if value != system.values[name]:
                yield (
                    f"{system.values['node_table']}: its {name} of {value} is not used; "
                    "[system] sets that."
                )


def _about_path_loss(systems: list[System]) -> list[str]:
    """Return a warning for each parameter that leaves the range in which a scenario is valid."""
    warnings: dict[tuple[str, str], str] = {}
    for system in systems:
        scenario = system.values["path_loss"]
        if not scenario:
            continue
        for warning in outside_validity(scenario, _extreme_node_values(system)):
            parameter = warning.split()[0]  # Each warning begins with its parameter's name.
            warnings.setdefault((scenario, parameter), warning)
    return list(warnings.values())


def _extreme_node_values(system: System) -> NodeValues:
    """Return the per-node values of three made-up trials, with low, median and high draws.

    Only one real draw in a thousand is below the low draw, and one is above the high draw. In a
    cell, the nodes are at the inner edge, in between, and at the outer edge.
    """
    columns = _used_columns(system)
    if isinstance(system.table, Drops) and POSITION.keys() & columns.keys():
        # The extremes of x and of y are not the position of any node, so all rows are needed. They
        # get a shape that fits the three draws, and also a list that has a value for each node.
        all_rows = system.table.rows_of(range(system.table.trials)).columns
        shape = (-1, 1, system.table.nodes or 1)
        columns = {key: all_rows[key].reshape(shape) for key in columns if key != "max_hz"}
    with np.errstate(all="ignore"):
        values = stated_values(system, columns, draw=lambda _: np.array([[0.001], [0.5], [0.999]]))
        place_nodes(system, values, draw=lambda _: np.array([[0.0], [0.5], [1.0]]))
    return values


def _about_unused_shares(sweep: Sweep) -> Iterator[str]:
    """Yield a warning if the services have shares, although a node table assigns them."""
    assigning_experiments = {
        point.setup.experiment
        for point in sweep.grid_points.values()
        if point.setup.system.has_column(SERVICE)
    }
    lists = [
        written
        for experiment, grid in sweep.experiments
        if experiment.name in assigning_experiments
        for written in grid.values(SERVICES)
    ]
    if any(SHARE in table for written in lists if isinstance(written, list) for table in written):
        yield "the shares of the services are not used where the node table has the column service."


def _about_unread_settings(sweep: Sweep) -> Iterator[str]:
    """Yield a warning for each setting in a grid that none of the sweep's solvers reads."""
    written_keys = {key for _, grid in sweep.experiments for key in grid.written_keys()}
    read_keys: set[str] = set()
    for method in methods_of(sweep.grid_points.values()):
        if not method.is_frontier:
            read_keys.update(key for key, value in method.columns.items() if value is not None)
    systems = systems_of(sweep.grid_points.values())
    read_keys.update(key for system in systems for key in system.utility_options.columns)
    has_budget = any(point.setup.system.total_power_w for point in sweep.grid_points.values())
    if "power_rule" in written_keys and not has_budget:
        yield "power_rule has no effect, because total_power_w is not set."
    for key in sorted(written_keys - read_keys):
        if key.startswith(KEYWORD_PREFIX) and any(system.utility for system in systems):
            yield f"{key} has no effect, because no solver and no utility has that keyword."
        elif is_setting(key):
            yield f"{key} has no effect, because none of the solvers reads it."


def _about_unused_trials(sweep: Sweep) -> Iterator[str]:
    """Yield a warning for each table of drops that has more trials than the sweep uses."""
    for name, table in sweep.inputs.node_tables.items():
        if not isinstance(table, Drops):
            continue
        used = max(
            grid_point.trials
            for grid_point in sweep.grid_points.values()
            if grid_point.setup.system.table is table
        )
        if used < table.trials:
            yield f"{name} has {table.trials:,} trials, and only the first {used:,} are used."
