"""Lists every key of an experiment with the values that it takes, defaults included.

`launch --dry-run` and the report show this list, and the manifest stores it under `resolved`. If a
spec cannot extend a run, the error message compares the lists of the two.
"""

import math
from collections.abc import Mapping, Sequence

from ..inputs.caps import NO_CAP
from .grid import KEYWORD_PREFIX
from .grid_point import GridPoint, methods_of, systems_of
from .method import Method
from .service_keys import SERVICE_PREFIX, SERVICES, SHARE
from .system import VARYING, System


def used_values(grid_points: Sequence[GridPoint]) -> dict[str, list[object]]:
    """Return the distinct values of each key among these grid points.

    The settings come first, then the keys of the systems. A key without any value is left out.
    """
    records = [_settings_of(method) for method in methods_of(grid_points)]
    systems = systems_of(grid_points)
    records += [_record_of(system) for system in systems]
    keys = dict.fromkeys(key for record in records for key in record)
    if not any(system.total_power_w for system in systems):
        keys.pop("power_rule", None)

    values_by_key = {}
    for key in keys:
        values = _distinct_values(key, records)
        if values:
            values_by_key[key] = values
    return values_by_key


def _record_of(system: System) -> Mapping[str, object]:
    """Return a system's values, with the digests of its files and the columns that it ignores."""
    ignored_columns = ", ".join(system.ignored_columns) or None
    record = system.values | system.identity_beyond_values | {"ignored_columns": ignored_columns}
    record |= system.utility_options.columns
    if system.services:
        record[SERVICES] = ", ".join(system.services.names)
        for service in system.services:
            for key, value in ((SHARE, service.share), *service.values):
                record[f"{SERVICE_PREFIX}{service.name}.{key}"] = value
    return record


def _settings_of(method: Method) -> Mapping[str, object]:
    """Return a method's settings. Those of the frontier get keys of their own."""
    if method.is_frontier:
        return {"frontier.p": method.columns["p"], "frontier.epsilon": method.columns["epsilon"]}
    return method.columns


def _distinct_values(key: str, records: Sequence[Mapping[str, object]]) -> list[object]:
    """Return each value that the records have for a key, once. A distribution or a list is text."""
    values = [record.get(key) for record in records]
    if key.startswith(KEYWORD_PREFIX):  # A keyword can be a list or a table, which has no hash.
        distinct = list({repr(value): value for value in values}.values())
    else:
        distinct = list(dict.fromkeys(values))
    return [_as_json(value) for value in distinct if value is not None]


def _as_json(value: object) -> object:
    """Return a value as JSON can hold it. An infinite limit becomes `none`."""
    if isinstance(value, VARYING):
        return str(value)
    return NO_CAP if value == math.inf else value
