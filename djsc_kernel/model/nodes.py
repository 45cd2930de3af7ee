"""How the kernel stores nodes: as a NumPy structured array with one record for each node.

A record has a field for `tau`, for `nu` and for each parameter in `OF_INSTANCE` and `OF_POWER`.
Three more fields hold the bounds on the node's bandwidth that follow from those. The array has the
shape [row, node], where a row is one instance.
"""

from collections.abc import Mapping
from typing import Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.datatypes import Floats, dtype_with_fields
from .parameters import DIRECT, OF_INSTANCE, OF_POWER

STATED_PARAMETERS = DIRECT | OF_INSTANCE | OF_POWER
NODE_FIELDS = tuple(STATED_PARAMETERS)


class Node:
    """One node's record. Each name in NODE_FIELDS is a field of it, beside these three.

    `Batch.derive_bounds` fills the three. Solvers read them in place of `min_hz` and `max_hz`.
    """

    low_hz: float  # The least bandwidth that meets the node's minimum and its rate floors.
    loose_low_hz: float  # With less than this, it is sure not to meet them. See rate_floors.py.
    high_hz: float  # The cap. On blocks, all three are whole numbers of blocks.

    def __getattr__(self, name: str) -> float:
        """Tell mypy that the other fields are floats. No object of this class is ever made."""
        raise AttributeError(name)


class Nodes(Protocol):
    """The nodes of one instance. `nodes[i]` is one node.

    A field of all nodes is `nodes.low_hz` in compiled code, and `nodes["low_hz"]` in Python.
    """

    low_hz: Floats
    high_hz: Floats

    def __len__(self) -> int: ...

    @overload
    def __getitem__(self, index: int, /) -> Node: ...

    @overload
    def __getitem__(self, field: str, /) -> Floats: ...


NodeRows = np.ndarray  # The nodes of many instances, as [row, node]. Each row is a `Nodes`.

ALL_FIELDS = (*NODE_FIELDS, *Node.__annotations__)
NODE = dtype_with_fields(dict.fromkeys(ALL_FIELDS, float))


def _default_node() -> np.ndarray:
    """Return an array of one node with the default of each parameter.

    Without a default, a limit is infinite and any other parameter is 0.
    """
    node = np.zeros(1, NODE)
    for name, parameter in STATED_PARAMETERS.items():
        node[name] = parameter.default or (np.inf if parameter.allowed.is_limit else 0.0)
    return node


DEFAULT_NODE = _default_node()


def new_node_rows(rows: int, nodes: int, values: Mapping[str, ArrayLike]) -> NodeRows:
    """Return an array of nodes in which each of `values` is broadcast into the field of its name.

    The other fields have their defaults. Nothing is checked.
    """
    node_rows = DEFAULT_NODE.repeat(rows * nodes).reshape(rows, nodes)
    for name, field_values in values.items():
        node_rows[name] = field_values
    all_numbers = node_rows.view(np.float64)
    all_numbers += 0.0  # This turns −0.0 into 0.0.
    return node_rows
