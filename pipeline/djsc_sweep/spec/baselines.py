"""Finds the grid points that the other solvers are compared with.

The key `baseline` of a spec names a solver. The summary `comparison` pairs each row with the row
that this solver has for the same setup, α, p and trial.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from djsc_kernel.backend import JOINT

from ..errors import BadInputError
from .grid import KEYWORD_PREFIX
from .grid_point import GridPoint
from .method import Method

# The baseline of a spec that names none.
DEFAULT_BASELINE = "sqp"

# The value of the key `baseline`: a solver's name, or a table of `solver` and some settings.
WrittenBaseline = str | Mapping[str, Any]


def find_baselines(grid_points: Iterable[GridPoint], written: WrittenBaseline | None) -> list[int]:
    """Return the identifiers of the baselines: at most one for each setup, α and p.

    A baseline that the spec names must be in the grid, and must not be ambiguous. The default may
    be absent, and if it has several settings then the first of them is taken. One that sets
    the powers itself comes before any that is under a rule.
    """
    wanted_settings = _wanted_settings(written or DEFAULT_BASELINE)
    baselines: dict[tuple[int, float, float], GridPoint] = {}
    joint_first = sorted(grid_points, key=lambda point: point.method.settings.power_rule != JOINT)
    for grid_point in joint_first:
        method = grid_point.method
        if not _has_settings(method, wanted_settings):
            continue
        comparison_key = (grid_point.setup.id, method.settings.alpha, method.settings.p)
        first = baselines.setdefault(comparison_key, grid_point)
        if written and first is not grid_point:
            raise _ambiguity_error(first.method, method)
    if written and not baselines:
        raise BadInputError(f"no solver of the grid is {written!r}")
    return [grid_point.id for grid_point in baselines.values()]


def _wanted_settings(written: WrittenBaseline) -> dict[str, object]:
    """Return the settings that a baseline must have, under the keys of `Method.columns`."""
    if isinstance(written, str):
        return {"solver": written}
    settings = dict(written)
    keywords = settings.pop("options", {})  # TOML reads `options.NAME` as a table.
    if not isinstance(keywords, Mapping):
        raise BadInputError(f"options cannot be {keywords!r}; write options.NAME = VALUE")
    return settings | {KEYWORD_PREFIX + name: value for name, value in keywords.items()}


def _has_settings(method: Method, settings: Mapping[str, object]) -> bool:
    """Return whether a method is a solver that has all of these settings."""
    if method.is_frontier:
        return False
    return all(method.columns.get(key) == value for key, value in settings.items())


def _ambiguity_error(first: Method, second: Method) -> BadInputError:
    """Return the error for two methods that both match, naming a setting in which they differ."""
    key = next(key for key, value in second.columns.items() if value != first.columns.get(key))
    example = json.dumps(first.columns.get(key))
    return BadInputError(
        f"it has several values of {key}; choose one, as in "
        f'{{ solver = "{second.solver}", {key} = {example} }}'
    )
