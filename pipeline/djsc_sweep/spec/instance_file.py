"""One instance from a node table: a system with nothing random. And back to JSON."""

import dataclasses
import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from djsc_kernel import Instance
from djsc_kernel.backend import CHANNELS, NODE_FIELDS, OF_RADAR, OF_RADIO, PARAMETERS, batch_of

from ..errors import BadInputError, listed, located
from ..inputs.caps import relative_cap
from ..inputs.drops import Drops
from ..inputs.headers import Heading
from ..inputs.node_table import NodeTable, is_json, parse_node_table
from ..inputs.raw_table import TableOptions
from ..inputs.text import read_table_bytes
from ..inputs.values import parameter_value
from ..usercode.finding import find_code
from .distributions import Distribution
from .draws import DrawnTrials, build
from .system import System
from .system_resolution import resolve_system
from .warnings import system_warnings

_FLAGS = {"total_bandwidth_hz": "--total-bandwidth", "t_pri_s": "--t-pri"}
_CAP_REMEDY = 'Pass --max-hz none to lift it, or give the file max_hz = "none", "25 %" or "10 MHz".'


class FileInstance(NamedTuple):
    system: System
    drawn: DrawnTrials  # One valid row. A utility of the user's is not yet applied.
    names: list[str]


def _one_trial(drops: Drops, trial: int | None, total_hz: float) -> NodeTable:
    if (trial is None and drops.trials > 1) or not 0 <= (trial or 0) < drops.trials:
        raise BadInputError(f"has the trials 0 to {drops.trials - 1}; choose one with --trial")
    trials = range(trial or 0, (trial or 0) + 1)
    ((_, nodes, columns),) = drops.slice(trials).by_size(trials, total_hz)
    rows = {key: values[0].tolist() for key, values in columns.items()}
    return NodeTable(list(map(str, range(nodes))), rows, drops.scalars, notes=drops.notes)


def _with_cap(table: NodeTable, cap: Any) -> NodeTable:
    caps = list(table.columns["max_hz"])
    for node in table.default_caps:
        with located("max_hz"):
            caps[node] = relative_cap(cap) or parameter_value(cap, Heading("max_hz", "Hz"))
    return dataclasses.replace(table, columns=table.columns | {"max_hz": caps}, default_caps=[])


def _check_complete(stated: set[str], must_state_scalars: bool) -> None:
    for name, flag in _FLAGS.items():
        if must_state_scalars and name not in stated:
            raise BadInputError(f"{name} is missing; add it, or pass {flag}")
    for one, other, instead in (
        ("tau", "nu", {*OF_RADAR, "radar_snr_db"}),
        ("nu", "tau", {*OF_RADIO, "comm_snr_db"}),
    ):
        if one in stated and not stated & {other, *instead}:
            raise BadInputError(f"tau and nu go together, and {other} is missing")


def _system(
    path: Path, given: dict[str, Any], options: TableOptions | None, trial: int | None
) -> System:
    content = read_table_bytes(path)
    table = parse_node_table(content, str(path), options)
    written = table.scalars | given
    with located(str(path)):
        if isinstance(table, Drops):
            name = "total_bandwidth_hz"
            total_hz = parameter_value(
                written.get(name, PARAMETERS[name].default), Heading(name, "Hz")
            )
            table = _one_trial(table, trial, float(total_hz))
        elif trial is not None:
            raise BadInputError("has no column trial, so --trial would have no effect")
        if table.default_caps and "max_hz" in written:
            table = _with_cap(table, written.pop("max_hz"))
        stated = {*written, *table.keys}
        _check_complete(stated, is_json(content, str(path)))
        if stated >= {"tau", "nu"}:  # Then it means nothing, and has always been let pass.
            written.pop("link_budget", None)
        written = {name: 1.0 for name in CHANNELS if name not in stated} | written
        code = {
            name: find_code(name, Path.cwd()) for name in filter(None, [written.get("utility")])
        }
        table = dataclasses.replace(table, scalars={})
        return resolve_system(written | {"node_table": str(path)}, {str(path): table}, code)


def read_instance(
    path: Path,
    given: Mapping[str, Any] | None = None,
    options: TableOptions | None = None,
    trial: int | None = None,
) -> FileInstance:
    """`given` has keys of a spec's [system], and comes before the file's own scalars.

    A table's absent scalars are Table I's, but JSON must state them.
    """
    system = _system(path, dict(given or {}), options, trial)
    assert isinstance(system.table, NodeTable)
    if random := [name for name, value in system.values.items() if isinstance(value, Distribution)]:
        raise BadInputError(f"{listed(random)} cannot be random in one instance; use a sweep")
    warnings = list(system_warnings([system], _CAP_REMEDY))
    if system.values["path_loss"]:
        stated = system.values["line_of_sight"] is not None or "line_of_sight" in system.table.keys
        sight = "" if stated else ", and a line of sight where one is likelier than not"
        warnings.append(f"one instance has the median path loss{sight}. A sweep draws them.")
    for warning in [*system.table.notes, *(f"{path}: {warning}" for warning in warnings)]:
        logging.getLogger("djsc_sweep").warning("%s", warning)
    columns = system.table.numbers(system.values["total_bandwidth_hz"])
    drawn = build(system, np.zeros(1, int), system.nodes, columns, lambda _: np.array(0.5))
    with located(str(path)):
        if drawn.faults:
            raise drawn.faults[0]
    return FileInstance(system, drawn, system.table.names)


def instance_json(instance: Instance) -> str:
    """As `read_instance` takes it. Of the keys added to the paper's model, only those in use."""
    nodes, always = batch_of(instance).nodes[0], ("tau", "nu", "min_hz", "max_hz")
    shared: dict[str, Any] = {"total_bandwidth_hz": instance.total_bandwidth_hz}
    if np.ndim(instance.t_pri_s) == 0:
        shared["t_pri_s"] = instance.t_pri_s
    if instance.blocks:
        shared |= {"block_hz": instance.block_hz, "blocks": instance.blocks}
    keys = [
        name
        for name in NODE_FIELDS
        if name in always
        or (name not in shared and (nodes[name] != PARAMETERS[name].default).any())
    ]
    records = [{name: float(node[name]) for name in keys} for node in nodes]
    return json.dumps({**shared, "nodes": records}, indent=1) + "\n"
