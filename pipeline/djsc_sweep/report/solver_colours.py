"""Gives each solver the number of its colour and marker, which is the same from run to run."""

import zlib
from collections.abc import Iterable

from .style import COLOURS

# These solvers always have the first colours, whichever solvers the sweep has.
_BUILT_IN_SOLVERS = (
    "exact",
    "fptas",
    "greedy",
    "sqp",
    "equal",
    "proportional",
    "maxmin",
    "alpha_fair",
)


def colour_indices(solvers: Iterable[str]) -> dict[str, int]:
    """Return the index of the colour of each of a sweep's solvers.

    The colour of a user's solver follows from its name. If two names lead to the same colour, the
    later one in the alphabet takes a free colour, for as long as there is one.
    """
    names = sorted(set(solvers))
    indices = {name: _BUILT_IN_SOLVERS.index(name) for name in names if name in _BUILT_IN_SOLVERS}
    for name in names:
        if name not in indices and _preferred_index(name) not in indices.values():
            indices[name] = _preferred_index(name)

    # The colours of absent built-in solvers are the last to be given away.
    free = [index for index in reversed(range(len(COLOURS))) if index not in indices.values()]
    for name in names:
        if name not in indices:
            indices[name] = free.pop(0) if free else len(indices)
    return indices


def _preferred_index(solver: str) -> int:
    """Return the colour that a user's solver has unless it is taken. Its folder does not matter."""
    name = solver.rpartition("/")[2]
    free_colour_count = len(COLOURS) - len(_BUILT_IN_SOLVERS)
    return len(_BUILT_IN_SOLVERS) + zlib.crc32(name.encode(errors="replace")) % free_colour_count
