"""The axes of one experiment, and their product."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from djsc_kernel.backend import OPTIONS, PARAMETERS, PER_NODE

from ..errors import BadInputError, located, suggestion
from .distributions import ARGUMENT_NAMES, argument_unit
from .ranges import is_range, range_values
from .system import DEFAULTS

SETTING_KEYS = ("solver", "alpha", "p", *OPTIONS)
OWN_PREFIX = "options."  # Of a keyword of the user's own solvers.
KEYS = (*DEFAULTS, *SETTING_KEYS, "options")

Axis = dict[str, list[Any]]  # One key, or several whose values move together.


def _check_key(key: str, section: str) -> None:
    name, dot, argument = key.partition(".")
    if name not in KEYS:
        raise BadInputError(f"unknown key {name!r} in {section}; {suggestion(name, KEYS)}")
    if name == "options":
        if not argument.isidentifier() or argument in ("rng", "nodes"):
            raise BadInputError(f"{key!r} in {section}: write options.NAME, for a solver's keyword")
        return
    if dot and name not in PER_NODE:
        raise BadInputError(f"{key!r} in {section}: {name} cannot be a distribution")
    if dot and (argument not in ARGUMENT_NAMES or argument == "values"):
        hint = suggestion(argument, (known for known in ARGUMENT_NAMES if known != "values"))
        raise BadInputError(f"{key!r} in {section} is no parameter of a distribution; {hint}")


def is_setting(key: str) -> bool:
    return key in SETTING_KEYS or key.startswith(OWN_PREFIX)


def _values(key: str, written: Any) -> list[Any]:
    if not is_range(written):
        return written if isinstance(written, list) else [written]
    name, _, argument = key.partition(".")
    declared = PARAMETERS.get(name) or OPTIONS.get(name)
    unit = declared.unit if declared else ""
    with located(key):
        values = range_values(written, argument_unit(argument, unit) if declared else "")
    whole = name == "options" and all(value.is_integer() for value in values)
    return [int(value) for value in values] if whole else list(values)


def _lists(table: Mapping[str, Any], section: str) -> Axis:
    """Each key's values. TOML reads `comm_channel.m = [1, 2]` as a table, which is undone."""
    axis = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and "distribution" not in value and key != "node_table"
        nested = nested and (key == "options" or not is_range(value))
        for name, values in (
            {f"{key}.{k}": v for k, v in value.items()} if nested else {key: value}
        ).items():
            _check_key(name, section)
            axis[name] = _values(name, values)
            if not axis[name]:
                raise BadInputError(f"{name} in {section} has no values")
    return axis


@dataclass(frozen=True)
class Grid:
    fixed: dict[str, Any]
    axes: list[Axis]

    @classmethod
    def parse(
        cls,
        system: Mapping[str, Any],
        grid: Mapping[str, Any],
        together: Sequence[Mapping[str, Any]],
    ) -> "Grid":
        for key, value in system.items():
            _check_key("solver" if key == "options" else key, "[system]")
            if is_setting(key) or key == "options" or isinstance(value, list) or is_range(value):
                what = "a list or a range" if key in DEFAULTS or "." in key else "a solver setting"
                raise BadInputError(f"{key} in [system] is {what}; move it to [grid]")
        axes = [{key: values} for key, values in _lists(grid, "[grid]").items()]
        axes += [_lists(table, "[[together]]") for table in together if table]
        seen = set(system)
        for axis in axes:
            if len({len(values) for values in axis.values()}) > 1:
                lengths = ", ".join(f"{key} has {len(values)}" for key, values in axis.items())
                raise BadInputError(f"lists in [[together]] must be equally long, but {lengths}")
            if key := min(seen & axis.keys(), default=""):
                raise BadInputError(f"{key} is set in two of [system], [grid] and [[together]]")
            seen |= axis.keys()
        return cls(dict(system), axes)

    def over(self, shared: "Grid") -> "Grid":
        """This grid, with whatever it leaves open taken from the shared one."""
        own = set(self.written_keys())
        kept = [{k: v for k, v in axis.items() if k not in own} for axis in shared.axes]
        fixed = {key: value for key, value in shared.fixed.items() if key not in own}
        return Grid(fixed | self.fixed, [*filter(None, kept), *self.axes])

    def written_keys(self) -> list[str]:
        return [*self.fixed, *(key for axis in self.axes for key in axis)]

    def values(self, key: str) -> list[Any]:
        """Every value written for one key."""
        fixed = [self.fixed[key]] if key in self.fixed else []
        return next((axis[key] for axis in self.axes if key in axis), fixed)

    def size(self) -> int:
        return math.prod(len(next(iter(axis.values()))) for axis in self.axes)

    def points(self) -> Iterator[dict[str, Any]]:
        steps = [
            [dict(zip(axis, values, strict=True)) for values in zip(*axis.values(), strict=True)]
            for axis in self.axes
        ]
        for combination in itertools.product(*steps):
            yield self.fixed | {key: value for step in combination for key, value in step.items()}
