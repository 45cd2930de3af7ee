"""Finds the columns that a sweep's tables need in addition to those that every run has.

Each column is described by a key in one of four forms. The manifest stores these keys, and
`store/schema.py` turns them into columns.

- `comm_channel.distribution`: the distribution or the list that a parameter has in some system.
- `comm_channel.m`: an argument of a distribution that is an axis of a grid.
- `options.depth:number`: a keyword of the user's solvers, with the type of its values.
- `services.video.share`: a value of a service that is an axis of a grid. It may end in an argument
  or in `distribution` too. Its name is quoted as in a URL, so that it has no colon.
"""

from collections.abc import Sequence
from urllib.parse import quote

from djsc_kernel.backend import CHANNELS, PER_NODE

from ..errors import BadInputError
from .grid import KEYWORD_PREFIX, Grid
from .service_keys import column_of_key, is_service_key, split_service_key
from .system import VARYING, System


def find_extra_columns(grids: Sequence[Grid], systems: Sequence[System]) -> tuple[str, ...]:
    """Return the keys of the extra columns, sorted, given all grids and systems of a sweep."""
    columns = {f"{name}.distribution" for name in _varying_parameters(grids, systems)}
    axis_keys = {key for grid in grids for key in grid.axis_keys()}
    for key in axis_keys:
        if key.startswith(KEYWORD_PREFIX):
            columns.add(f"{key}:{_keyword_type(key, grids)}")
        elif is_service_key(key):
            columns.add(quote(key))
            if _varies_within_service(key, systems):
                columns.add(quote(f"{key}.distribution"))
        elif "." in key:
            columns.add(key)
    return tuple(sorted(columns))


def check_column_names(grids: Sequence[Grid]) -> None:
    """Raise BadInputError if the axes of two services would have the same column."""
    key_by_column: dict[str, str] = {}
    for key in (key for grid in grids for key in grid.axis_keys() if is_service_key(key)):
        column = column_of_key(key)
        first = key_by_column.setdefault(column, key)
        if first != key:
            raise BadInputError(
                f"{first} and {key} would both have the column {column}; rename one of the services"
            )


def _varies_within_service(key: str, systems: Sequence[System]) -> bool:
    """Return whether the key of a service has a distribution in at least one system."""
    parts = split_service_key(key)
    services = [system.services.named(parts.service) for system in systems if system.services]
    values = [dict(service.values).get(parts.within_service) for service in services if service]
    return any(isinstance(value, VARYING) for value in values)


def _varying_parameters(grids: Sequence[Grid], systems: Sequence[System]) -> list[str]:
    """Return the parameters that have a distribution or a list in at least one system."""
    written = {key.partition(".")[0] for grid in grids for key in grid.written_keys()}
    # Only the channels are random without being written.
    candidates = written.union(CHANNELS).intersection(PER_NODE)
    return [
        name
        for name in candidates
        if any(isinstance(system.values[name], VARYING) for system in systems)
    ]


def _keyword_type(key: str, grids: Sequence[Grid]) -> str:
    """Return `flag`, `number` or `text`: the type of column that holds all values of a keyword."""
    values = [value for grid in grids for value in grid.values(key)]
    if all(isinstance(value, bool) for value in values):
        return "flag"
    if all(type(value) in (int, float) for value in values):  # To `isinstance`, a bool is an int.
        return "number"
    return "text"
