"""One point of the grid's system axes: every parameter resolved to a number or a distribution."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from djsc_kernel.backend import (
    CHANNELS,
    CHOICES,
    LARGEST,
    MAX_NODES,
    PARAMETERS,
    PER_NODE,
    REFERENCE_K,
    SHARED,
    SMALLEST,
    Blocks,
    check_table_size,
)

from ..errors import BadInputError, located, suggestion
from ..inputs.caps import cap_hz, relative_cap
from ..inputs.drops import Drops
from ..inputs.headers import Heading
from ..inputs.node_table import NodeTable
from ..inputs.units import quantity
from ..inputs.values import in_range, parameter_value
from ..usercode.code import UserCode
from .distributions import Distribution, family_name, parse_distribution
from .table_reference import table_reference
from .unused_keys import set_aside, superseded

PAPER_CHANNEL = {"distribution": "uniform", "low": 0.5, "high": 1.0}
FILES = {"node_table": "Node table", "utility": "The user's own utility"}
DEFAULTS: dict[str, Any] = {
    "nodes": 5,
    **{name: choice.default for name, choice in CHOICES.items()},
    **dict.fromkeys(FILES),
    **{name: parameter.default for name, parameter in PARAMETERS.items()},
    **dict.fromkeys(CHANNELS, parse_distribution(PAPER_CHANNEL, "", True)),
}
BY_SCENARIO = "random"  # For `line_of_sight`: as likely as the scenario makes it.


@dataclass(frozen=True)
class System:
    """`values` has every key of DEFAULTS. None marks one that is unused or comes from the table."""

    values: dict[str, Any]
    table: NodeTable | Drops | None = None
    default_cap: bool = False  # Whether some node has a cap that the user never wrote.
    utility: UserCode | None = None
    ignored: dict[str, str] = field(default_factory=dict)  # Columns of the table, with the reason.
    default_fading: tuple[str, ...] = ()  # Channels never written, on links of the user's own.

    @property
    def nodes(self) -> int:
        """The most that a trial has."""
        return self.table.most_nodes if self.table else self.values["nodes"]

    @property
    def blocks(self) -> Blocks | None:
        return Blocks.of(*(self.values[k] for k in ("total_bandwidth_hz", "block_hz", "blocks")))

    @property
    def draws_shadowing(self) -> bool:
        """Whether the scenario's own shadowing is drawn, since the user states none."""
        stated = self.values["comm_shadowing_db"] is not None
        in_table = self.table is not None and "comm_shadowing_db" in self.table.keys
        return self.values["path_loss"] is not None and not (stated or in_table)

    @functools.cached_property
    def identity(self) -> dict[str, Any]:
        """What sets it apart from the defaults, so that new parameters change no identifier."""
        differing = {
            name: str(value) if isinstance(value, Distribution) else value
            for name, value in self.values.items()
            if value is not None and value != DEFAULTS[name]
        }
        return differing | self.contents

    @property
    def contents(self) -> dict[str, Any]:
        """What identifies it besides its values."""
        contents = {
            "node_table_content": self.table and self.table.digest_without(tuple(self.ignored)),
            "utility_content": self.utility and self.utility.digest,
            "shadowing": "drawn" if self.draws_shadowing else None,
        }
        return {key: value for key, value in contents.items() if value}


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


def _node_value(name: str, value: Any) -> Any:
    unit, table = PER_NODE[name].unit, _as_table(value)
    if name == "line_of_sight" and not isinstance(value, dict):
        return None if value == BY_SCENARIO else parameter_value(value, Heading(name, unit))
    if table is None:
        return parameter_value(value, Heading(name, unit))
    if name in CHANNELS and family_name(table.get("distribution", "uniform")) == "uniform":
        table = PAPER_CHANNEL | table
    distribution = parse_distribution(table, unit, name in CHANNELS)
    given = dict(distribution.arguments)
    for extreme in distribution.values_to_check():
        in_range(name, extreme)
    return given.get("value", 1.0) if distribution.family == "fixed" else distribution


def _value(name: str, value: Any) -> Any:
    if name in PER_NODE:
        return _node_value(name, value)
    if name == "nodes":
        return whole_number(value, 1, MAX_NODES)
    if name in CHOICES:
        if (choice := str(value).lower()) not in CHOICES[name].values:
            raise BadInputError(
                f"unknown value {value!r}; {suggestion(choice, CHOICES[name].values)}"
            )
        return choice
    if name in FILES:
        return table_reference(value).label if name == "node_table" else value
    number = in_range(name, quantity(value, SHARED[name].unit))
    if number != 0.0 and not SMALLEST <= number <= LARGEST:
        raise BadInputError(f"must be from {SMALLEST:g} to {LARGEST:g}, not {number:g}")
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


def _given_values(written: Mapping[str, Any]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    folded = _fold_arguments(written)
    for name in sorted(folded, key=lambda name: name == "max_hz"):  # A cap needs the total.
        with located(name):
            value = folded[name]
            if name == "max_hz":
                value = _caps_in_hz(value, (DEFAULTS | given)["total_bandwidth_hz"])
            given[name] = _value(name, value)
    return given


def _check_together(system: System) -> None:
    values = system.values
    if values["cell_radius_m"] and values["cell_inner_radius_m"] > values["cell_radius_m"]:
        raise BadInputError("cell_inner_radius_m is above cell_radius_m")
    if values["path_loss"] and values["link_budget"] != "physical":
        raise BadInputError("path_loss needs the physical link budget")
    if blocks := system.blocks:
        check_table_size(system.nodes, blocks.count)
    elif system.utility:
        raise BadInputError("a utility of your own is a table over blocks; set block_hz or blocks")


@functools.lru_cache(maxsize=64)
def _idle(given: frozenset[str], columns: frozenset[str]) -> tuple[dict[str, str], dict[str, None]]:
    """The table's columns that are set aside, and the keys that take no value."""
    ignored = set_aside(set(given), set(columns))
    reasons = superseded(set(given), set(columns) - ignored.keys())
    if stated := sorted(given & reasons.keys()):
        raise BadInputError(f"{stated[0]} would have no effect, because {reasons[stated[0]]}")
    return ignored, dict.fromkeys(reasons)


def _default_fading(stated: set[str], given: set[str], has_drops: bool) -> tuple[str, ...]:
    marks = (
        ("comm_channel", bool({"comm_snr_db", "path_loss"} & stated) or "tau" in given),
        ("radar_channel", "radar_snr_db" in stated or "nu" in given),
    )
    return tuple(name for name, is_own in marks if (is_own or has_drops) and name not in stated)


def resolve_system(
    written: Mapping[str, Any],
    tables: Mapping[str, NodeTable | Drops],
    code: Mapping[str, UserCode],
) -> System:
    given = _given_values(written)
    table = tables[given["node_table"]] if "node_table" in given else None
    columns, values = set(table.keys if table else ()), DEFAULTS | given
    ignored, idle = _idle(frozenset(given), frozenset(columns))
    columns -= ignored.keys()
    if "noise_figure_db" in {*given, *columns} and "temperature_k" not in given:
        values["temperature_k"] = REFERENCE_K
    values |= idle
    if values["path_loss"] and "comm_shadowing_db" not in given:
        values["comm_shadowing_db"] = None
    if table:
        values["nodes"] = table.nodes
        if given.get("nodes", table.nodes) != table.nodes:
            count = table.nodes or "another number in each trial"
            raise BadInputError(f"nodes is {given['nodes']}, but the table has {count}")
    default_cap = (
        bool(table and table.default_caps) if "max_hz" in columns else "max_hz" not in given
    )
    utility = code[given["utility"]] if "utility" in given else None
    fading = _default_fading({*given, *columns}, {*given}, isinstance(table, Drops))
    system = System(values, table, default_cap, utility, ignored, fading)
    _check_together(system)
    return system
