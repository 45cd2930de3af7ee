"""Makes a `System` from the keys that the user wrote.

To *resolve* a system is to join three sources: the written values, the columns of the node table,
and the defaults. Keys that contradict each other, or that would have no effect, are refused. Both a
sweep and the commands for one instance get their systems from `resolve_system`.
"""

from collections.abc import Mapping

from djsc_kernel.backend import REFERENCE_K, check_table_size

from ..errors import BadInputError, plural
from ..inputs.drops import Drops
from ..inputs.headers import SERVICE
from ..inputs.node_table import NodeTable
from ..usercode.code import UserCode
from .agreeing_columns import check_columns_agree
from .distributions import RICIAN_IF_LOS, follows_sight
from .node_lists import listed_node_count
from .service_checks import check_services
from .service_keys import SERVICES
from .service_values import parse_services
from .system import DEFAULTS, System, SystemValues
from .system_values import parse_system_values
from .unused_keys import find_unused


def resolve_system(
    written: Mapping[str, object],
    tables: Mapping[str, NodeTable | Drops],
    code: Mapping[str, UserCode],
    measured_first: bool = True,
) -> System:
    """Return the system that the written keys describe, or raise an input error.

    Args:
        written: One value for each key of a system that the user wrote.
        tables: The node tables that have been read, by their labels.
        code: The user's functions, by the names that the spec uses for them.
        measured_first: See `Sweep`.
    """
    outside_services = {
        key: value for key, value in written.items() if key.partition(".")[0] != SERVICES
    }
    stated = parse_system_values(outside_services)
    table = tables[stated["node_table"]] if "node_table" in stated else None
    all_columns = frozenset(table.keys if table else ())
    total_hz = (DEFAULTS | stated)["total_bandwidth_hz"]
    services = parse_services(written, total_hz, are_assigned=SERVICE in all_columns)
    keys_of_any_service = services.keys_of_any if services else frozenset()
    keys_of_all_services = services.keys_of_all if services else frozenset()

    unused = find_unused(keys_of_any_service.union(stated), all_columns - {SERVICE}, measured_first)
    ignored_columns = dict(unused.ignored_columns)
    if SERVICE in all_columns and not services:
        ignored_columns[SERVICE] = "no services are stated"
    columns = all_columns - ignored_columns.keys()

    stated |= _implied_node_count(stated, table)
    values = _with_defaults(
        stated,
        stated_elsewhere=columns | keys_of_any_service,
        keys_without_value=(*unused.keys_without_value, *keys_of_all_services),
    )
    values[SERVICES] = services

    if table and "max_hz" in columns:
        has_default_cap = bool(table.default_caps)
    else:
        has_default_cap = "max_hz" not in stated and "max_hz" not in keys_of_all_services

    system = System(
        values=values,
        table=table,
        utility=code[stated["utility"]] if "utility" in stated else None,
        ignored_columns=ignored_columns,
        has_default_cap=has_default_cap,
        stated_keys=frozenset({*stated, *columns, *keys_of_all_services}),
        column_rule_matters=unused.rule_matters,
        measured_first=measured_first,
    )
    _check_consistent(system)
    check_services(system, written_keys=stated)
    if measured_first:
        check_columns_agree(system)
    return system


def _with_defaults(
    stated: SystemValues, stated_elsewhere: frozenset[str], keys_without_value: tuple[str, ...]
) -> SystemValues:
    """Return a value for every key: the stated one, a default, or None if the key takes none.

    `stated_elsewhere` are the keys that the node table or a service states.
    """
    values = DEFAULTS | stated
    has_noise_figure = "noise_figure_db" in stated or "noise_figure_db" in stated_elsewhere
    if has_noise_figure and "temperature_k" not in stated:
        values["temperature_k"] = REFERENCE_K  # A noise figure is defined at this temperature.
    for key in keys_without_value:
        values[key] = None
    if values["path_loss"] and "comm_shadowing_db" not in stated:
        values["comm_shadowing_db"] = None  # The scenario or the node table supplies it.
    return values


def _implied_node_count(stated: SystemValues, table: NodeTable | Drops | None) -> SystemValues:
    """Return `nodes` with the value that the node table or the lists give it, if there are any.

    Raises BadInputError if the table, the lists and a stated `nodes` do not all agree.
    """
    listed = listed_node_count(stated)
    if table:
        count = table.nodes
        source = f"the table has {count or 'another number in each trial'}"
    elif "nodes" in stated:
        count = stated["nodes"]
        source = f"nodes is {count}"
    else:
        return {"nodes": listed[1]} if listed else {}

    if stated.get("nodes", count) != count:
        raise BadInputError(f"nodes is {stated['nodes']}, but {source}")
    if listed and listed[1] != count:
        key, length = listed
        raise BadInputError(
            f"{key} is a list for {length:,} {plural('node', length)}, but {source}. Give one "
            "value for each node, or put the list under [grid] to sweep its values"
        )
    return {"nodes": count}


def _check_consistent(system: System) -> None:
    """Raise an input error if values that are valid one by one do not fit together."""
    values = system.values
    if values["cell_radius_m"] and values["cell_inner_radius_m"] > values["cell_radius_m"]:
        raise BadInputError("cell_inner_radius_m is above cell_radius_m")
    if values["path_loss"] and values["link_budget"] != "physical":
        raise BadInputError("path_loss needs the physical link budget")
    channels = [part.values["comm_channel"] for part in system.by_service()]
    if any(map(follows_sight, channels)) and not values["path_loss"]:
        raise BadInputError(
            f"comm_channel: {RICIAN_IF_LOS} follows the line of sight, which a node has only in a "
            'scenario such as path_loss = "uma". Set path_loss, or use rician or rayleigh'
        )
    if system.utility and system.total_power_w:
        raise BadInputError(
            "a utility of your own depends on the blocks alone, so it cannot share total_power_w; "
            "remove one of the two"
        )
    blocks = system.blocks
    if blocks:
        check_table_size(system.nodes, blocks.count)
    elif system.utility:
        raise BadInputError("a utility of your own is a table over blocks; set block_hz or blocks")
