"""Reads one instance from a node table, and writes one instance as JSON.

The commands `solve` and `frontier` read their file with `read_instance`. It treats the file as a
system in which nothing is random, so the same keys and checks apply as in a sweep. `replay --save`
writes a file with `instance_json`, which `read_instance` can read again.
"""

import dataclasses
import json
import logging
import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from djsc_kernel import Instance
from djsc_kernel.backend import (
    CHANNELS,
    NODE_FIELDS,
    OF_RADAR,
    OF_RADIO,
    PARAMETERS,
    Floats,
    batch_of,
)

from ..errors import BadInputError, join_with_and, prefix_input_errors
from ..files import user_path
from ..inputs.caps import NO_CAP, relative_cap
from ..inputs.drops import Drops
from ..inputs.formats import is_json
from ..inputs.headers import SERVICE, Heading
from ..inputs.node_table import NodeTable, parse_node_table
from ..inputs.raw_table import TableOptions
from ..inputs.text import decode, read_bytes, read_table_bytes
from ..inputs.values import LIMITS, parameter_value
from ..usercode.finding import find_code
from .assumptions import assumptions_of_instance
from .distributions import Distribution
from .draws import DrawnTrials, build_instances
from .gains import FADED_SNRS, at_power_share
from .key_effects import RADAR_RESULTS, RADIO_RESULTS
from .modulation import about_modulation_of_instance
from .service_keys import SERVICES
from .system import System
from .system_resolution import resolve_system
from .warnings import system_warnings

# The keys that a JSON file must state, each with the flag that can state it instead.
_REQUIRED_IN_JSON = {"total_bandwidth_hz": "--total-bandwidth", "t_pri_s": "--t-pri"}
# The per-node keys that `instance_json` writes even if they have their defaults.
_ALWAYS_WRITTEN = ("tau", "nu", "min_hz", "max_hz")


class FileInstance(NamedTuple):
    """One instance that was read from a file.

    Attributes:
        system: The file together with the flags, as a system.
        drawn: The instance, as one valid row. A utility of the user's is not yet applied to it.
        names: The name of each node.
    """

    system: System
    drawn: DrawnTrials
    names: list[str]

    @property
    def states_nu(self) -> bool:
        """Return whether ν or ν·B is stated, so that the echo's SNR rests on the default κ."""
        return not self.system.stated_keys.isdisjoint({"nu", "radar_snr_db"})

    @property
    def services(self) -> list[str]:
        """Return the service of each node, or nothing if the system has no services."""
        return self.drawn.columns()[SERVICE][0].tolist() if self.system.services else []

    def snrs_db(self, power_w: Floats | None = None) -> dict[str, list[float]]:
        """Return each node's SNRs before and after fading, under their names in `nodes`.

        With the nodes' shares of a power budget in watts, those after fading are at these powers.
        """
        columns = self.drawn.columns()
        if power_w is not None and self.system.total_power_w:
            for name in FADED_SNRS.values():
                columns[name] = at_power_share(columns[name], power_w / self.system.total_power_w)
        return {name: columns[name][0].tolist() for name in (*FADED_SNRS, *FADED_SNRS.values())}


def read_instance(
    path: Path,
    overrides: Mapping[str, object] | None = None,
    options: TableOptions | None = None,
    trial: int | None = None,
) -> FileInstance:
    """Read the instance in a node table, and log the warnings about it.

    A value that a table lacks is taken from Table I of the paper. A JSON file, however, must state
    the total bandwidth and the pulse repetition interval.

    Args:
        path: The file of the node table.
        overrides: Keys as under `[system]` in a spec. They override the values that the file states
            for all nodes at once. The value of `services` is the name of a file that lists them.
        options: How to read the file.
        trial: The trial to take, if the table has a `trial` column.
    """
    system, unstated_channels = _read_system(path, overrides or {}, options, trial)
    table = system.table
    assert isinstance(table, NodeTable)
    _refuse_distributions(system)
    _log_warnings(path, system, table, unstated_channels)

    drawn = build_instances(
        system,
        trials=np.zeros(1, int),
        nodes=system.nodes,
        columns=table.numeric_columns(system.values["total_bandwidth_hz"]),
        draw=_draw_median,
    )
    with prefix_input_errors(str(path)):
        if drawn.faults:
            raise drawn.faults[0]
    for warning in about_modulation_of_instance(system, drawn.values):
        logging.getLogger("djsc_sweep").warning("%s: %s", path, warning)
    return FileInstance(system=system, drawn=drawn, names=table.names)


def _draw_median(quantity: str) -> Floats:
    """Return 0.5 in place of a uniform random number, so that every quantity has its median."""
    return np.array(0.5)


def _read_system(
    path: Path, overrides: Mapping[str, object], options: TableOptions | None, trial: int | None
) -> tuple[System, list[str]]:
    """Read a node table, and resolve it together with `overrides` into a system.

    Also return the channels that are not stated. They are 1 in the system, so they do not fade.
    """
    file = str(path)
    content = read_table_bytes(path)
    table = parse_node_table(content, file, options)
    written: dict[str, object] = {**table.scalars, **overrides}
    service_tables = _read_services(str(written[SERVICES])) if SERVICES in written else []
    if service_tables:
        written[SERVICES] = service_tables

    with prefix_input_errors(file):
        if isinstance(table, Drops):
            table = _table_of_trial(table, trial, _total_bandwidth_hz(written))
        elif trial is not None:
            raise BadInputError("has no column trial, so --trial would have no effect")
        if table.default_caps and "max_hz" in written:
            table = _fill_missing_caps(table, written.pop("max_hz"))

        if service_tables and SERVICE not in table.keys:
            raise BadInputError(
                "has no column service, and a service cannot be random in one instance; add the "
                "column, or use a sweep"
            )
        keys_of_services = [set(service) for service in service_tables] or [set()]
        stated_keys = {*written, *table.keys, *set.intersection(*keys_of_services)}
        if is_json(content, file):
            _check_required_keys(stated_keys)
        _check_both_links(stated_keys)
        if "tau" in stated_keys and "nu" in stated_keys:
            # `link_budget` has no effect then. Unlike a spec, a file may state it all the same.
            written.pop("link_budget", None)

        code = {}
        if utility := written.get("utility"):
            code[str(utility)] = find_code(utility, Path.cwd())

        no_fading = {name: 1.0 for name in CHANNELS if name not in stated_keys}
        table = dataclasses.replace(table, scalars={})  # They are in `written`.
        system = resolve_system({**no_fading, **written, "node_table": file}, {file: table}, code)
        return system, list(no_fading)


def _read_services(file: str) -> list[dict[str, object]]:
    """Return the list `services` of a TOML file. It stands at the top or under `[system]`."""
    content = read_bytes(user_path(file))
    with prefix_input_errors(file):
        try:
            document = tomllib.loads(decode(content, notes=[]))
        except (ValueError, RecursionError) as error:
            raise BadInputError(f"cannot be read as TOML ({error})") from None
        section = document.get("system", document)
        tables = section.get(SERVICES) if isinstance(section, dict) else None
        if not (tables and isinstance(tables, list) and all(type(one) is dict for one in tables)):
            raise BadInputError("has no services; begin each with [[system.services]]")
    if len(section) > 1:
        logging.getLogger("djsc_sweep").warning("%s: only its services are read.", file)
    return tables


def _total_bandwidth_hz(written: Mapping[str, object]) -> float:
    """Return the total bandwidth that is written, or else its default."""
    name = "total_bandwidth_hz"
    value = written.get(name, PARAMETERS[name].default)
    return float(parameter_value(value, Heading(name, "Hz")))


def _table_of_trial(drops: Drops, trial: int | None, total_hz: float) -> NodeTable:
    """Return the nodes of one trial. The trial may be None if the table has only one."""
    if trial is None and drops.trials == 1:
        trial = 0
    if trial is None or not 0 <= trial < drops.trials:
        raise BadInputError(f"has the trials 0 to {drops.trials - 1}; choose one with --trial")
    trials = range(trial, trial + 1)
    _, nodes, columns = next(drops.rows_of(trials).grouped_by_node_count(trials, total_hz))
    return NodeTable(
        names=[str(node) for node in range(nodes)],
        columns={key: values[0].tolist() for key, values in columns.items()},
        scalars=drops.scalars,
        default_caps=drops.default_caps_of(trial),
        notes=drops.notes,
    )


def _fill_missing_caps(table: NodeTable, written_cap: object) -> NodeTable:
    """Return the table with this cap for each node that has no `max_hz` of its own."""
    with prefix_input_errors("max_hz"):
        cap = relative_cap(written_cap) or parameter_value(written_cap, Heading("max_hz", "Hz"))
    caps = list(table.columns["max_hz"])
    for node in table.default_caps:
        caps[node] = cap
    return dataclasses.replace(table, columns=table.columns | {"max_hz": caps}, default_caps=[])


def _check_required_keys(stated_keys: set[str]) -> None:
    """Raise BadInputError if a key is missing that a JSON file or a flag must state."""
    for name, flag in _REQUIRED_IN_JSON.items():
        if name not in stated_keys:
            raise BadInputError(f"{name} is missing; add it, or pass {flag}")


def _check_both_links(stated_keys: set[str]) -> None:
    """Raise BadInputError if one link's gain is stated, but nothing at all about the other link."""
    describes_radio = not stated_keys.isdisjoint({*RADIO_RESULTS, *OF_RADIO})
    describes_radar = not stated_keys.isdisjoint({*RADAR_RESULTS, *OF_RADAR})
    if "tau" in stated_keys and not describes_radar:
        raise BadInputError("tau and nu go together, and nu is missing")
    if "nu" in stated_keys and not describes_radio:
        raise BadInputError("tau and nu go together, and tau is missing")


def _refuse_distributions(system: System) -> None:
    """Raise BadInputError if any parameter of the system is random."""
    random_keys = {
        key: value
        for part in system.by_service()
        for key, value in part.values.items()
        if isinstance(value, Distribution)
    }
    if random_keys:
        raise BadInputError(
            f"{join_with_and(random_keys)} cannot be random in one instance; use a sweep"
        )


def _log_warnings(
    path: Path, system: System, table: NodeTable, unstated_channels: list[str]
) -> None:
    """Log the notes from reading the table, and the warnings about the system."""
    warnings = [*system_warnings([system]), *assumptions_of_instance(system, unstated_channels)]
    logger = logging.getLogger("djsc_sweep")
    for note in table.notes:  # A note already starts with the name of its file.
        logger.warning("%s", note)
    for warning in warnings:
        logger.warning("%s: %s", path, warning)


def instance_json(instance: Instance) -> str:
    """Return an instance as the text of a JSON file that `read_instance` can read.

    A key that extends the paper's model is written only if some node differs from its default.
    """
    shared: dict[str, object] = {"total_bandwidth_hz": instance.total_bandwidth_hz}
    if np.ndim(instance.t_pri_s) == 0:
        shared["t_pri_s"] = instance.t_pri_s
    if instance.blocks:
        shared["block_hz"] = instance.block_hz
        shared["blocks"] = instance.blocks
    if instance.total_power_w:
        shared["total_power_w"] = instance.total_power_w

    nodes = batch_of(instance).nodes[0]
    node_keys = []
    for key in NODE_FIELDS:
        if key in shared:
            continue
        default = math.inf if key in LIMITS else PARAMETERS[key].default
        if key in _ALWAYS_WRITTEN or (nodes[key] != default).any():
            node_keys.append(key)

    records = [
        {key: NO_CAP if node[key] == math.inf else float(node[key]) for key in node_keys}
        for node in nodes
    ]
    return json.dumps({**shared, "nodes": records}, indent=1) + "\n"
