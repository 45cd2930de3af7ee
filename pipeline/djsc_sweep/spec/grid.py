"""The grid of one experiment: its fixed values, its axes, and all combinations of them.

A spec writes a grid in three sections. `[system]` has the fixed values. In `[grid]`, each key is an
axis of its own. Each `[[together]]` is one axis, whose keys move together. This module checks the
keys and expands the ranges. The values stay as the user wrote them, and are checked when `Sweep`
turns each combination into a system and a method.

A key has one of these forms:

- `nodes`: a key of a system, from `system.DEFAULTS`.
- `comm_channel.m`: one argument of a parameter's distribution.
- `services.video.share`: one value of one service. See `service_keys.py`.
- `alpha`: a *setting*, which chooses the solver or tunes it.
- `options.depth`: a setting that is passed as a keyword to the user's solvers and utilities.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from djsc_kernel.backend import OPTIONS, PARAMETERS, PER_NODE

from ..errors import BadInputError, did_you_mean, prefix_input_errors
from ..inputs.headers import SERVICE
from .distributions import ARGUMENT_NAMES, argument_unit
from .ranges import is_range, range_values
from .service_keys import SERVICES, SHARE, is_service_key, split_service_key
from .system import DEFAULTS
from .utility_options import KEYWORD_PREFIX, RESERVED_KEYWORDS

# The settings of the built-in solvers.
SETTING_KEYS = ("solver", "alpha", "p", "power_rule", *OPTIONS)
# Everything that a key may be, up to its dot.
GRID_KEYS = (*DEFAULTS, *SETTING_KEYS, "options")

# The arguments of a distribution that can be an axis. `values` cannot, since it is a list itself.
_SWEEPABLE_ARGUMENTS = [name for name in ARGUMENT_NAMES if name != "values"]

# The values along one axis, by key. An axis has one key, or several with equally many values.
Axis = dict[str, list[object]]


def is_setting(key: str) -> bool:
    """Return whether a key belongs to the solver, and not to the system."""
    return key in SETTING_KEYS or key.startswith(KEYWORD_PREFIX)


@dataclass(frozen=True)
class Grid:
    """The fixed values and the axes of one experiment. No key appears twice."""

    fixed: dict[str, object]
    axes: list[Axis]

    @classmethod
    def parse(
        cls,
        system: Mapping[str, object],
        grid: Mapping[str, object],
        together: Sequence[Mapping[str, object]],
    ) -> "Grid":
        """Return the grid that the sections `[system]`, `[grid]` and `[[together]]` describe."""
        for key, value in system.items():
            _check_fixed_value(key, value)
        axes = [{key: values} for key, values in _values_by_key(grid, "[grid]").items()]
        axes += [_values_by_key(table, "[[together]]") for table in together if table]
        _check_axes(axes, fixed_keys=set(system))
        return cls(fixed=dict(system), axes=axes)

    def inheriting(self, shared: "Grid") -> "Grid":
        """Return this grid, with every key that it does not set taken from the shared grid."""
        overridden = set(self.written_keys())
        inherited_fixed = {
            key: value for key, value in shared.fixed.items() if key not in overridden
        }
        inherited_axes = []
        for axis in shared.axes:
            remaining = {key: values for key, values in axis.items() if key not in overridden}
            if remaining:
                inherited_axes.append(remaining)
        return Grid(fixed=inherited_fixed | self.fixed, axes=inherited_axes + self.axes)

    def axis_keys(self) -> list[str]:
        """Return the keys of all axes."""
        return [key for axis in self.axes for key in axis]

    def written_keys(self) -> list[str]:
        """Return the fixed keys, and then the keys of all axes."""
        return [*self.fixed, *self.axis_keys()]

    def values(self, key: str) -> list[object]:
        """Return every value that is written for a key. There are none if the key is absent."""
        for axis in self.axes:
            if key in axis:
                return axis[key]
        return [self.fixed[key]] if key in self.fixed else []

    def size(self) -> int:
        """Return the number of combinations, without making them."""
        return math.prod(_axis_length(axis) for axis in self.axes)

    def combinations(self) -> Iterator[dict[str, object]]:
        """Yield each combination as a new dict of all written keys. The last axis moves fastest."""
        steps_of_axes = [_axis_steps(axis) for axis in self.axes]
        for steps in itertools.product(*steps_of_axes):
            combination = dict(self.fixed)
            for step in steps:
                combination.update(step)
            yield combination


def _axis_length(axis: Axis) -> int:
    """Return the number of steps along an axis."""
    values_of_first_key = next(iter(axis.values()))
    return len(values_of_first_key)


def _axis_steps(axis: Axis) -> list[dict[str, object]]:
    """Return, for each step along an axis, the value of each of its keys."""
    return [
        {key: values[index] for key, values in axis.items()} for index in range(_axis_length(axis))
    ]


def _check_key(key: str, section: str) -> None:
    """Raise BadInputError if a key has none of the allowed forms. `section` is for the message."""
    name, dot, argument = key.partition(".")
    if name == "utility_unit":
        raise BadInputError(
            f"utility_unit does not belong in {section}; write it at the top of the spec, before "
            "the first heading, or directly under [[experiment]]"
        )
    if name == SERVICE:
        raise BadInputError(
            f"{SERVICE} in {section} is a column of a node table. To give each node its service, "
            f'write node_table = {{ {SERVICE} = ["video", "meter"] }} beside the list of services'
        )
    if name not in GRID_KEYS:
        raise BadInputError(f"unknown key {name!r} in {section}; {did_you_mean(name, GRID_KEYS)}")
    if name == "options":
        if not argument.isidentifier() or argument in RESERVED_KEYWORDS:
            raise BadInputError(
                f"{key!r} in {section}: write options.NAME, for a function's keyword"
            )
    elif is_service_key(key):
        with prefix_input_errors(section):
            argument = split_service_key(key).argument
        if argument:
            _check_argument(key, argument, section)
    elif dot:
        if name not in PER_NODE:
            raise BadInputError(f"{key!r} in {section}: {name} cannot be a distribution")
        _check_argument(key, argument, section)


def _check_argument(key: str, argument: str, section: str) -> None:
    """Raise BadInputError unless the end of a key is an argument of a distribution."""
    if argument not in _SWEEPABLE_ARGUMENTS:
        hint = did_you_mean(argument, _SWEEPABLE_ARGUMENTS)
        raise BadInputError(f"{key!r} in {section} is no parameter of a distribution; {hint}")


def _check_fixed_value(key: str, value: object) -> None:
    """Raise BadInputError if a key under `[system]` is unknown, or belongs under `[grid]`."""
    if key != "options":  # That is the whole table of keywords, which is refused below.
        _check_key(key, "[system]")
    # A list for a per-node key is no axis. It has one value for each node.
    takes_list = key in PER_NODE or key == SERVICES
    has_many_values = (isinstance(value, list) and not takes_list) or is_range(value)
    if is_setting(key) or key == "options" or has_many_values:
        kind = "a range" if is_range(value) else "a list"
        problem = kind if key in DEFAULTS or "." in key else "a solver setting"
        raise BadInputError(f"{key} in [system] is {problem}; move it to [grid]")


def _check_axes(axes: list[Axis], fixed_keys: set[str]) -> None:
    """Raise BadInputError if the lists of an axis differ in length, or if a key is set twice."""
    earlier_keys = set(fixed_keys)
    for axis in axes:
        if len({len(values) for values in axis.values()}) > 1:
            lengths = ", ".join(f"{key} has {len(values)}" for key, values in axis.items())
            raise BadInputError(f"lists in [[together]] must be equally long, but {lengths}")
        repeated_keys = earlier_keys & axis.keys()
        if repeated_keys:
            raise BadInputError(
                f"{min(repeated_keys)} is set in two of [system], [grid] and [[together]]"
            )
        earlier_keys |= axis.keys()


def _values_by_key(table: Mapping[str, object], section: str) -> dict[str, list[object]]:
    """Return the list of values for each key in `[grid]`, or in one `[[together]]`."""
    values_by_key = {}
    for toml_key, toml_value in table.items():
        for key, written in _restore_dotted_keys(toml_key, toml_value).items():
            _check_key(key, section)
            values = _as_list(key, written)
            if not values:
                raise BadInputError(f"{key} in {section} has no values")
            values_by_key[key] = values
    return values_by_key


def _restore_dotted_keys(key: str, value: object) -> dict[str, object]:
    """Return the keys, with their values, that the user wrote to get this key and value.

    TOML reads `comm_channel.m = [1, 2]` as a table `comm_channel` with the key `m`. That is undone
    here, except where the table is itself a value: a distribution, a node table or a range.
    """
    if isinstance(value, dict) and _is_part_of_service_key(key):
        return {
            dotted_key: written
            for inner_key, inner_value in value.items()
            for dotted_key, written in _restore_dotted_keys(
                f"{key}.{inner_key}", inner_value
            ).items()
        }
    if not isinstance(value, dict) or "distribution" in value or key == "node_table":
        return {key: value}
    if key != "options" and is_range(value):  # A solver's keyword may well be called `start`.
        return {key: value}
    return {f"{key}.{inner_key}": inner_value for inner_key, inner_value in value.items()}


def _is_part_of_service_key(key: str) -> bool:
    """Return whether a key is `services` or `services.NAME`, and so still lacks its parameter."""
    if key == SERVICES:
        return True
    parts = key.split(".")
    has_parameter = any(part == SHARE or part in PER_NODE for part in parts[2:][-2:])
    return is_service_key(key) and not has_parameter


def _as_list(key: str, written: object) -> list[object]:
    """Return the values of a key that is written as a list, as a range or as a single value."""
    if isinstance(written, list):
        is_one_list_of_services = key == SERVICES and any(isinstance(one, dict) for one in written)
        return [written] if is_one_list_of_services else written
    if not is_range(written):
        return [written]
    with prefix_input_errors(key):
        values = range_values(written, _unit_of(key))
    # A keyword of a user's solver has no declared type, so whole numbers are passed as ints.
    if key.startswith(KEYWORD_PREFIX) and all(value.is_integer() for value in values):
        return [int(value) for value in values]
    return list(values)


def _unit_of(key: str) -> str:
    """Return the unit of a key's values, or an empty string if they have none."""
    if is_service_key(key):
        key = split_service_key(key).within_service
    name, _, argument = key.partition(".")
    declaration = PARAMETERS.get(name) or OPTIONS.get(name)
    return argument_unit(argument, declaration.unit) if declaration else ""
