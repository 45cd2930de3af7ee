"""A list that gives each node its own value of a parameter, as in `comm_range_m = [100, "1 km"]`.

Beside a number and a distribution, this is the third kind of value that a per-node key can have.
"""

import functools
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from djsc_kernel.backend import MAX_NODES, PER_NODE

from ..errors import BadInputError, join_with_and, prefix_input_errors
from ..inputs.headers import Heading
from ..inputs.values import parameter_value

# The text of a longer list has only this many of its values.
_MAX_VALUES_IN_TEXT = 10


@dataclass(frozen=True)
class NodeList:
    """The value of one parameter at each node, in the parameter's own unit."""

    values: tuple[float, ...]

    def __str__(self) -> str:
        """Return text such as `[100, 1000]`, from which the identifier of a row is computed."""
        return self._text

    @functools.cached_property
    def _text(self) -> str:
        """The values with all their digits. A digest stands for the end of a long list."""
        entries = [repr(value).removesuffix(".0") for value in self.values]
        if len(entries) > _MAX_VALUES_IN_TEXT:
            digest = hashlib.sha256(" ".join(entries).encode()).hexdigest()[:12]
            rest = f"and {len(entries) - _MAX_VALUES_IN_TEXT} more ({digest})"
            entries = [*entries[:_MAX_VALUES_IN_TEXT], rest]
        return f"[{', '.join(entries)}]"


def parse_node_list(name: str, entries: list[object]) -> NodeList:
    """Return the list that is written for the per-node parameter `name`."""
    if not 1 <= len(entries) <= MAX_NODES:
        raise BadInputError(
            f"a list has a value for each node, so it needs from 1 to {MAX_NODES:,} values, not "
            f"{len(entries):,}"
        )
    heading = Heading(name, PER_NODE[name].unit)
    values = []
    for node, entry in enumerate(entries):
        with prefix_input_errors(f"node {node}"):
            if isinstance(entry, list | dict):
                raise BadInputError(
                    "an entry of a list must be one value, and cannot be a list or a distribution"
                )
            values.append(float(parameter_value(entry, heading)))
    return NodeList(tuple(values))


def listed_node_count(stated: Mapping[str, object]) -> tuple[str, int] | None:
    """Return the first key that has a list, with the length of all lists, or None if none has one.

    Raises BadInputError if the lists differ in length.
    """
    lengths = {
        key: len(value.values) for key, value in stated.items() if isinstance(value, NodeList)
    }
    if len(set(lengths.values())) > 1:
        counts = join_with_and(f"{key} has {length:,}" for key, length in lengths.items())
        raise BadInputError(
            f"a list has one value for each node, so all lists must be equally long, but {counts}"
        )
    return next(iter(lengths.items()), None)
