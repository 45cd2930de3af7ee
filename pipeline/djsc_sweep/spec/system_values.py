"""Reads the values that the user wrote for the keys of a system.

Each value is checked by itself here, and becomes a number in its key's own unit, a list of such
numbers, a distribution or a name. `system_resolution.py` then checks that the values fit together,
and adds the defaults.
"""

from collections.abc import Mapping

from djsc_kernel.backend import CHANNELS, CHOICES, LARGEST, MAX_NODES, PER_NODE, SHARED, SMALLEST

from ..errors import BadInputError, did_you_mean, prefix_input_errors
from ..inputs.caps import cap_hz, relative_cap, says_no_limit
from ..inputs.headers import Heading
from ..inputs.units import read_quantity
from ..inputs.values import LIMITS, checked_in_range, parameter_value, whole_number
from .distributions import FAMILIES, family_name, follows_sight, parse_distribution
from .node_lists import parse_node_list
from .system import DEFAULTS, PAPER_CHANNEL, SystemValues
from .table_reference import table_reference

# The value of `line_of_sight` that leaves its probability to the path-loss scenario.
SIGHT_FROM_SCENARIO = "random"


def parse_system_values(
    written: Mapping[str, object], total_hz: float | None = None
) -> SystemValues:
    """Return the checked value of each key that the user wrote. No default is added.

    `written` may have keys such as `comm_channel.m`, which set one argument of a distribution.
    `total_hz` is the total bandwidth, if the keys are only a part of a system.
    """
    unparsed = _merge_swept_arguments(written)
    values: SystemValues = {}
    for name, value in unparsed.items():
        if name != "max_hz":
            with prefix_input_errors(name):
                values[name] = _parse_value(name, value)

    if "max_hz" in unparsed:  # The cap comes last, because it can be a share of the total.
        total_hz = total_hz or (DEFAULTS | values)["total_bandwidth_hz"]
        with prefix_input_errors("max_hz"):
            values["max_hz"] = _parse_value("max_hz", _caps_in_hz(unparsed["max_hz"], total_hz))
    return values


def _merge_swept_arguments(written: Mapping[str, object]) -> dict[str, object]:
    """Return the values with each `parameter.argument` moved into its parameter's distribution."""
    merged = {key: value for key, value in written.items() if "." not in key}
    for key, value in written.items():
        if "." not in key:
            continue
        name, argument = key.split(".")
        default = PAPER_CHANNEL if name in CHANNELS else None
        table = _distribution_table(merged.get(name, default))
        if table is None:
            raise BadInputError(f"{key} is swept, but [system] gives {name} no distribution")
        merged[name] = table | {argument: value}
    return merged


def _distribution_table(written: object) -> dict[str, object] | None:
    """Return a distribution as a TOML table, or None if the value is a plain quantity.

    Text that starts with a letter, such as `"rayleigh"`, is the name of a distribution.
    """
    if isinstance(written, str) and written.strip()[:1].isalpha():
        return {"distribution": written}
    if isinstance(written, dict):
        return dict(written)
    return None


def _caps_in_hz(written: object, total_hz: float) -> object:
    """Replace caps such as `none` and `25 %` by bandwidths, also in a distribution's arguments."""
    if isinstance(written, dict):
        return {key: _caps_in_hz(item, total_hz) for key, item in written.items()}
    if isinstance(written, list):
        return [_caps_in_hz(item, total_hz) for item in written]
    cap = relative_cap(written)
    return written if cap is None else cap_hz(cap, total_hz)


def _parse_value(name: str, written: object) -> object:
    """Return the checked value of any one key of a system."""
    if name in PER_NODE:
        return _parse_per_node_value(name, written)
    if name == "nodes":
        return whole_number(written, 1, MAX_NODES)
    if name in CHOICES:
        return _parse_choice(name, written)
    if name == "node_table":
        return table_reference(written).label
    if name == "utility":
        return written  # It was checked when the function was looked up.
    return _parse_shared_number(name, written)


def _parse_per_node_value(name: str, written: object) -> object:
    """Return a number, a `NodeList` or a `Distribution`.

    The value is None for a line of sight that the scenario decides.
    """
    if isinstance(written, list):
        return parse_node_list(name, written)
    table = _distribution_table(written)
    if name == "line_of_sight" and not isinstance(written, dict):
        if written == SIGHT_FROM_SCENARIO:
            return None
        table = None  # A word such as "nlos" is a value here, and names no distribution.
    if table is None or (name in LIMITS and says_no_limit(written)):
        return parameter_value(written, Heading(name, PER_NODE[name].unit))
    return _parse_distribution_of(name, table)


def _parse_distribution_of(name: str, table: dict[str, object]) -> object:
    """Return the `Distribution` of a per-node parameter, or a number for the family `fixed`."""
    is_channel = name in CHANNELS
    if is_channel and family_name(table.get("distribution", "uniform")) == "uniform":
        table = PAPER_CHANNEL | table  # The paper's limits apply unless others are stated.
    distribution = parse_distribution(table, PER_NODE[name].unit, is_channel)
    if follows_sight(distribution) and name != "comm_channel":
        raise BadInputError(
            f"{distribution.family} is for comm_channel only, because the line of sight is that "
            "to the base station"
        )
    for value in distribution.values_to_check():
        checked_in_range(name, value)
    if distribution.family == "fixed":
        return dict(distribution.arguments).get("value", FAMILIES["fixed"].arguments["value"])
    return distribution


def _parse_choice(name: str, written: object) -> str:
    """Return the value of a key that takes one of a few words, such as `link_budget`."""
    choice = str(written).lower()
    allowed = CHOICES[name].values
    if choice not in allowed:
        raise BadInputError(f"unknown value {written!r}; {did_you_mean(choice, allowed)}")
    return choice


def _parse_shared_number(name: str, written: object) -> float:
    """Return the value of a parameter that has one number for the whole system."""
    number = checked_in_range(name, read_quantity(written, SHARED[name].unit))
    if number != 0.0 and not SMALLEST <= number <= LARGEST:
        raise BadInputError(f"must be from {SMALLEST:g} to {LARGEST:g}, not {number:g}")
    return number
