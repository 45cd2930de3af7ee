"""Finds the columns that a sweep's tables need in addition to those that every run has.

Each column is described by a key in one of three forms. The manifest stores these keys, and
`store/schema.py` turns them into columns.

- `comm_channel.distribution`: the distribution or the list that a parameter has in some system.
- `comm_channel.m`: an argument of a distribution that is an axis of a grid.
- `options.depth:number`: a keyword of the user's solvers, with the type of its values.
"""

from collections.abc import Sequence

from djsc_kernel.backend import CHANNELS, PER_NODE

from .grid import KEYWORD_PREFIX, Grid
from .system import VARYING, System


def find_extra_columns(grids: Sequence[Grid], systems: Sequence[System]) -> tuple[str, ...]:
    """Return the keys of the extra columns, sorted, given all grids and systems of a sweep."""
    columns = {f"{name}.distribution" for name in _varying_parameters(grids, systems)}
    axis_keys = {key for grid in grids for key in grid.axis_keys()}
    for key in axis_keys:
        if key.startswith(KEYWORD_PREFIX):
            columns.add(f"{key}:{_keyword_type(key, grids)}")
        elif "." in key:
            columns.add(key)
    return tuple(sorted(columns))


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
