"""One point of the grid's system axes: every parameter resolved to a number or a distribution."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from djsc_kernel.instance import LARGEST, MAX_NODES, SMALLEST
from djsc_kernel.link_budget import BOLTZMANN_J_K
from djsc_kernel.parameters import BESIDE_DIRECT, CHANNELS, NOT_NEGATIVE, PER_NODE, SHARED

from ..errors import BadInputError, located, suggestion
from ..inputs.caps import cap_hz, relative_cap
from ..inputs.cells import in_range
from ..inputs.node_table import NodeTable
from ..inputs.units import quantity
from .distributions import Distribution, family_name, parse_distribution
from .table_reference import table_reference

PAPER_CHANNEL = {"distribution": "uniform", "low": 0.5, "high": 1.0}
DEFAULTS: dict[str, Any] = {
    "nodes": 5,
    "link_budget": "physical",
    "node_table": None,
    **{name: parameter.default for name, parameter in {**SHARED, **PER_NODE}.items()},
    **dict.fromkeys(CHANNELS, parse_distribution(PAPER_CHANNEL, "", True)),
}
PLACED = ("comm_range_m", "target_range_m")
CELL_ONLY = ("cell_inner_radius_m", "target_distance_m")


@dataclass(frozen=True)
class System:
    """`values` has every key of DEFAULTS. None marks one that is unused or comes from the table."""

    values: dict[str, Any]
    table: NodeTable | None = None
    table_digest: str = ""
    default_cap: bool = False  # Whether some node has a cap that the user never wrote.

    @functools.cached_property
    def table_columns(self) -> dict[str, list[float]]:
        return self.table.numbers(self.values["total_bandwidth_hz"]) if self.table else {}

    @property
    def nodes(self) -> int:
        return self.values["nodes"]

    @functools.cached_property
    def identity(self) -> dict[str, Any]:
        """What sets it apart from the defaults, so that new parameters change no identifier."""
        differing = {
            name: str(value) if isinstance(value, Distribution) else value
            for name, value in self.values.items()
            if value is not None and value != DEFAULTS[name]
        }
        return differing | ({"node_table_content": self.table_digest} if self.table else {})


def table_digest(table: NodeTable) -> str:
    content = json.dumps({"names": table.names, "columns": table.columns}, sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:12]


def whole_number(value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1 or value < low:
        raise BadInputError(f"must be a whole number of at least {low}, not {value!r}")
    if value > high:
        raise BadInputError(f"{value:,} is past the limit of {high:,}")
    return int(value)


def _as_table(value: Any) -> dict[str, Any] | None:
    """A distribution's table, or None for a plain quantity. A bare word names a distribution."""
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return {"distribution": value}
    return dict(value) if isinstance(value, dict) else None


def _caps_in_hz(value: Any, total_hz: float) -> Any:
    """`none` and `25 %` as bandwidths, also among a distribution's parameters."""
    if isinstance(value, dict):
        return {key: _caps_in_hz(item, total_hz) for key, item in value.items()}
    if isinstance(value, list):
        return [_caps_in_hz(item, total_hz) for item in value]
    cap = relative_cap(value)
    return value if cap is None else cap_hz(cap, total_hz)


def _node_value(name: str, value: Any) -> float | Distribution:
    unit, table = PER_NODE[name].unit, _as_table(value)
    if table is None:
        return in_range(name, quantity(value, unit))
    if name in CHANNELS and family_name(table.get("distribution", "uniform")) == "uniform":
        table = PAPER_CHANNEL | table
    distribution = parse_distribution(table, unit, name in CHANNELS)
    given = dict(distribution.arguments)
    for extreme in (*given.get("values", ()), *(given[k] for k in ("low", "value") if k in given)):
        in_range(name, extreme)
    return given.get("value", 1.0) if distribution.family == "fixed" else distribution


def _value(name: str, value: Any) -> Any:
    if name in PER_NODE:
        return _node_value(name, value)
    if name == "nodes":
        return whole_number(value, 1, MAX_NODES)
    if name == "link_budget":
        if str(value) not in BOLTZMANN_J_K:
            raise BadInputError(f"unknown value {value!r}; {suggestion(str(value), BOLTZMANN_J_K)}")
        return value
    if name == "node_table":
        return table_reference(value).label
    number = quantity(value, SHARED[name].unit)
    if not (
        SMALLEST <= number <= LARGEST or (number == 0.0 and SHARED[name].allowed is NOT_NEGATIVE)
    ):
        raise BadInputError(f"must be positive, from {SMALLEST:g} to {LARGEST:g}, not {number:g}")
    return number


def _fold_arguments(written: Mapping[str, Any]) -> dict[str, Any]:
    """Move each `parameter.argument` into its parameter's table."""
    folded = {key: value for key, value in written.items() if "." not in key}
    for key in written.keys() - folded.keys():
        name, argument = key.split(".")
        table = _as_table(folded.get(name, PAPER_CHANNEL if name in CHANNELS else None))
        if table is None:
            raise BadInputError(f"{key} is swept, but [system] gives {name} no distribution")
        folded[name] = table | {argument: written[key]}
    return folded


def _superseded(given: Mapping[str, Any], table: NodeTable | None) -> dict[str, str]:
    """The parameters that take no value from the spec, each with the reason."""
    columns = table.columns if table else {}
    reasons = dict.fromkeys(columns.keys() & PER_NODE, "the node table has that column")
    if "tau" in columns:
        unused = {*PER_NODE, "cell_radius_m", "link_budget"} - {*BESIDE_DIRECT}
        reasons |= dict.fromkeys(unused, "the node table gives tau and nu")
    if "cell_radius_m" not in given:
        return reasons | dict.fromkeys(CELL_ONLY, "cell_radius_m is not set")
    for name in PLACED:
        if name in columns:
            raise BadInputError(f"cell_radius_m places the nodes, but the node table has {name}")
    return reasons | dict.fromkeys(PLACED, "cell_radius_m places the nodes")


def resolve_system(
    written: Mapping[str, Any], tables: Mapping[str, tuple[NodeTable, str]]
) -> System:
    given: dict[str, Any] = {}
    folded = _fold_arguments(written)
    for name in sorted(folded, key=lambda name: name == "max_hz"):  # A cap needs the total.
        with located(name):
            value = folded[name]
            if name == "max_hz":
                value = _caps_in_hz(value, (DEFAULTS | given)["total_bandwidth_hz"])
            given[name] = _value(name, value)
    table, digest = tables[given["node_table"]] if "node_table" in given else (None, "")
    values = DEFAULTS | given
    for name, reason in _superseded(given, table).items():
        if name in given:
            raise BadInputError(f"{name} would have no effect, because {reason}")
        values[name] = None
    if table:
        values["nodes"] = len(table.names)
        if given.get("nodes", values["nodes"]) != values["nodes"]:
            raise BadInputError(f"nodes is {given['nodes']}, but the table has {values['nodes']}")
    if values["cell_radius_m"] and values["cell_inner_radius_m"] > values["cell_radius_m"]:
        raise BadInputError("cell_inner_radius_m is above cell_radius_m")
    in_table = table is not None and "max_hz" in table.columns
    default_cap = bool(table and table.default_caps) if in_table else "max_hz" not in given
    return System(values, table, digest, default_cap)
