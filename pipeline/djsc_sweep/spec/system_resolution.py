"""Makes a `System` from the keys that the user wrote.

To *resolve* a system is to join three sources: the written values, the columns of the node table,
and the defaults. Keys that contradict each other, or that would have no effect, are refused. Both a
sweep and the commands for one instance get their systems from `resolve_system`.
"""

from collections.abc import Mapping

from djsc_kernel.backend import REFERENCE_K, check_table_size

from ..errors import BadInputError
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..usercode.code import UserCode
from .system import DEFAULTS, System, SystemValues
from .system_values import parse_system_values
from .unused_keys import find_unused


def resolve_system(
    written: Mapping[str, object],
    tables: Mapping[str, NodeTable | Drops],
    code: Mapping[str, UserCode],
) -> System:
    """Return the system that the written keys describe, or raise an input error.

    Args:
        written: One value for each key of a system that the user wrote.
        tables: The node tables that have been read, by their labels.
        code: The user's functions, by the names that the spec uses for them.
    """
    stated = parse_system_values(written)
    table = tables[stated["node_table"]] if "node_table" in stated else None
    all_columns = frozenset(table.keys if table else ())
    unused = find_unused(frozenset(stated), all_columns)
    columns = all_columns - unused.ignored_columns.keys()

    values = _with_defaults(stated, columns, unused.keys_without_value)
    if table:
        _check_node_count(stated, table)
        values["nodes"] = table.nodes

    if table and "max_hz" in columns:
        has_default_cap = bool(table.default_caps)
    else:
        has_default_cap = "max_hz" not in stated

    system = System(
        values=values,
        table=table,
        utility=code[stated["utility"]] if "utility" in stated else None,
        ignored_columns=unused.ignored_columns,
        has_default_cap=has_default_cap,
        unstated_channels=_unstated_channels(stated, columns, isinstance(table, Drops)),
    )
    _check_consistent(system)
    return system


def _with_defaults(
    stated: SystemValues, columns: frozenset[str], keys_without_value: tuple[str, ...]
) -> SystemValues:
    """Return a value for every key: the stated one, a default, or None if the key takes none."""
    values = DEFAULTS | stated
    has_noise_figure = "noise_figure_db" in stated or "noise_figure_db" in columns
    if has_noise_figure and "temperature_k" not in stated:
        values["temperature_k"] = REFERENCE_K  # A noise figure is defined at this temperature.
    for key in keys_without_value:
        values[key] = None
    if values["path_loss"] and "comm_shadowing_db" not in stated:
        values["comm_shadowing_db"] = None  # The scenario or the node table supplies it.
    return values


def _check_node_count(stated: SystemValues, table: NodeTable | Drops) -> None:
    """Raise BadInputError if `nodes` is stated and differs from the table's number of nodes."""
    if "nodes" in stated and stated["nodes"] != table.nodes:
        count = table.nodes or "another number in each trial"
        raise BadInputError(f"nodes is {stated['nodes']}, but the table has {count}")


def _unstated_channels(
    stated: SystemValues, columns: frozenset[str], has_drops: bool
) -> tuple[str, ...]:
    """Return the channels that are not stated, although the user describes their link directly.

    Such a link still gets the paper's fading, which the user may not expect.
    """
    keys = {*stated, *columns}
    describes_radio = has_drops or "comm_snr_db" in keys or "path_loss" in keys or "tau" in stated
    describes_radar = has_drops or "radar_snr_db" in keys or "nu" in stated
    channels = []
    if describes_radio and "comm_channel" not in keys:
        channels.append("comm_channel")
    if describes_radar and "radar_channel" not in keys:
        channels.append("radar_channel")
    return tuple(channels)


def _check_consistent(system: System) -> None:
    """Raise an input error if values that are valid one by one do not fit together."""
    values = system.values
    if values["cell_radius_m"] and values["cell_inner_radius_m"] > values["cell_radius_m"]:
        raise BadInputError("cell_inner_radius_m is above cell_radius_m")
    if values["path_loss"] and values["link_budget"] != "physical":
        raise BadInputError("path_loss needs the physical link budget")
    blocks = system.blocks
    if blocks:
        check_table_size(system.nodes, blocks.count)
    elif system.utility:
        raise BadInputError("a utility of your own is a table over blocks; set block_hz or blocks")
