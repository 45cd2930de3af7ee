"""One instance, from any node table, and back to JSON."""

import json
import logging
from pathlib import Path
from typing import NamedTuple

from djsc_kernel import Instance
from djsc_kernel.instance import NODE_FIELDS
from djsc_kernel.parameters import SHARED

from ..errors import BadInputError, listed, located, plural
from .caps import DEFAULT_CAP_HZ, cap_hz, default_cap_warning
from .headers import SCALAR_KEYS
from .node_table import NodeTable, is_json, parse_node_table
from .nodes import node_tables
from .plausibility import implausible
from .raw_table import TableOptions
from .text import read_bytes

_FLAGS = {"total_bandwidth_hz": "--total-bandwidth", "t_pri_s": "--t-pri"}


class NamedInstance(NamedTuple):
    instance: Instance
    names: list[str]


def _default_cap_warnings(table: NodeTable, instance: Instance) -> list[str]:
    total, low = instance.total_bandwidth_hz, instance.min_hz
    unstated = table.default_caps if "max_hz" in table.columns else range(len(low))
    spare = total - low.sum()
    binding = [node for node in unstated if low[node] + spare > DEFAULT_CAP_HZ]
    if not binding:
        return []
    whom = f"{plural('node', len(binding))} {listed(binding)}" if table.default_caps else "any node"
    remedy = 'Pass --max-hz none to lift it, or give the file max_hz = "none", "25 %" or "10 MHz".'
    return [default_cap_warning(whom, total, remedy)]


def read_instance(
    path: Path,
    total_bandwidth_hz: float | None = None,
    t_pri_s: float | None = None,
    link_budget: str = "physical",
    options: TableOptions | None = None,
    cap: float | str | None = None,
) -> NamedInstance:
    """A scalar given here overrides the file's, and `cap` serves the nodes that have none.

    A table's absent scalars are Table I's, but JSON must state them.
    """
    content = read_bytes(path)
    table = parse_node_table(content, str(path), options)
    scalars = dict(table.scalars)
    for name, value in zip(SCALAR_KEYS, (total_bandwidth_hz, t_pri_s), strict=True):
        if value is None and name not in scalars and is_json(content, str(path)):
            raise BadInputError(f"{path}: {name} is missing; add it, or pass {_FLAGS[name]}")
        scalars[name] = value if value is not None else scalars.get(name, SHARED[name].default or 0)
    columns = table.numbers(scalars["total_bandwidth_hz"])
    if cap is not None:
        caps = columns.setdefault("max_hz", [0.0] * len(table.names))
        unstated = table.default_caps if "max_hz" in table.columns else range(len(caps))
        if not unstated:
            raise BadInputError(f"--max-hz would have no effect: {path} gives every node's cap")
        for node in unstated:
            caps[node] = cap_hz(cap, scalars["total_bandwidth_hz"])
    log = logging.getLogger("djsc_sweep")
    for warning in [*table.notes, *(f"{path}: {w}" for _, w in implausible(scalars | columns))]:
        log.warning("%s", warning)
    with located(str(path)):
        tau, nu, low, high = node_tables(link_budget, columns, 1, len(table.names))[0]
        instance = Instance(tau, nu, min_hz=low, max_hz=high, **scalars)
    for warning in _default_cap_warnings(table, instance) if cap is None else ():
        log.warning("%s: %s", path, warning)
    return NamedInstance(instance, table.names)


def instance_json(instance: Instance) -> str:
    columns = [getattr(instance, name).tolist() for name in NODE_FIELDS]
    nodes = [dict(zip(NODE_FIELDS, values, strict=True)) for values in zip(*columns, strict=True)]
    scalars = {name: getattr(instance, name) for name in SCALAR_KEYS}
    return json.dumps({**scalars, "nodes": nodes}, indent=1) + "\n"
