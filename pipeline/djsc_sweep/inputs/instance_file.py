"""One instance, from JSON or from a node table, and back to JSON."""

import json
import logging
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from djsc_kernel import Instance
from djsc_kernel.instance import NODE_FIELDS

from ..errors import BadInputError, located
from .node_table import (
    HEADERS,
    NUMERIC,
    NodeTable,
    match_keys,
    node_name,
    node_value,
    parse_node_table,
)
from .nodes import node_tables
from .parameters import SHARED
from .text import decode, read_bytes
from .units import quantity

SCALARS = ("total_bandwidth_hz", "t_pri_s")


class NamedInstance(NamedTuple):
    instance: Instance
    names: list[str]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise BadInputError(f"key {key!r} appears twice in one object")
    return dict(pairs)


def _json_nodes(nodes: Any, source: str) -> NodeTable:
    if not isinstance(nodes, list) or not all(isinstance(node, dict) for node in nodes):
        raise BadInputError('"nodes" must be a list with an object for each node')
    spellings: dict[tuple[str, ...], list[str]] = {}
    records = []
    for index, node in enumerate(nodes):
        if tuple(node) not in spellings:
            with located(f"node {index}"):
                spellings[tuple(node)] = match_keys(node, HEADERS, "key", source)
        records.append(dict(zip(spellings[tuple(node)], node.values(), strict=True)))
    columns: dict[str, list[float]] = {k: [] for k in NUMERIC if any(k in r for r in records)}
    for index, record in enumerate(records):
        for name, values in columns.items():
            if name not in record and NUMERIC[name].default is None:
                raise BadInputError(f"node {index}: {name} is missing")
            with located(f"node {index}, {name}"):
                values.append(node_value(name, record.get(name, NUMERIC[name].default)))
    return NodeTable(
        [node_name(record.get("name", ""), i) for i, record in enumerate(records)], columns
    )


def _parse_json(text: str, source: str) -> tuple[NodeTable, dict[str, float]]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise BadInputError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise BadInputError("the JSON is nested too deeply") from None
    if not isinstance(document, dict):
        raise BadInputError("expected an object with total_bandwidth_hz, t_pri_s and nodes")
    keys = match_keys(document, (*SCALARS, "nodes"), "key", source)
    fields = dict(zip(keys, document.values(), strict=True))
    scalars = {}
    for name in fields.keys() & set(SCALARS):
        with located(name):
            scalars[name] = quantity(fields[name], SHARED[name].unit)
    return _json_nodes(fields.get("nodes"), source), scalars


def read_instance(
    path: Path,
    total_bandwidth_hz: float | None = None,
    t_pri_s: float | None = None,
    link_budget: str = "physical",
) -> NamedInstance:
    """A value given here overrides the file's. A node table's absent scalars are Table I's."""
    content = read_bytes(path)
    opening = content[:256].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if path.suffix.lower() == ".json" or opening.startswith(b"{"):
        text = decode(content, str(path))
        with located(str(path)):
            table, scalars = _parse_json(text, str(path))
    else:
        table = parse_node_table(content, str(path))
        scalars = {name: SHARED[name].default for name in SCALARS}
    for name, value in zip(SCALARS, (total_bandwidth_hz, t_pri_s), strict=True):
        if value is not None:
            scalars[name] = value
        elif name not in scalars:
            raise BadInputError(f"{path}: {name} is missing")
    if "max_hz" not in table.columns and scalars["total_bandwidth_hz"] > NUMERIC["max_hz"].default:
        logging.getLogger("djsc_sweep").warning(
            "%s has no max_hz, so each node is capped at Table I's 10 MHz.", path
        )
    with located(str(path)):
        tau, nu, low, high = node_tables(link_budget, table.columns, 1, len(table.names))[0]
        return NamedInstance(Instance(tau, nu, min_hz=low, max_hz=high, **scalars), table.names)


def instance_json(instance: Instance) -> str:
    columns = [getattr(instance, name).tolist() for name in NODE_FIELDS]
    nodes = [dict(zip(NODE_FIELDS, values, strict=True)) for values in zip(*columns, strict=True)]
    scalars = {name: getattr(instance, name) for name in SCALARS}
    return json.dumps({**scalars, "nodes": nodes}, indent=1) + "\n"
