"""`JointProblem`: one instance in the form that the solvers of bandwidth and power take.

A node with the bandwidth x and the power y has the *level*

    data_factor·x·min(ln(1 + snr·y/x), ceiling) + radar_factor·ln(1 + echo·x·y),

which is its utility in bit/s over its priority. The power y is in watts. The bandwidth x is in
hertz, except on resource blocks, where it is a number of blocks.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ...runtime.datatypes import Floats, record_dtype
from ..array_rates import curves_and_ceilings
from ..blocks import Blocks
from ..curve import BITS_PER_NAT
from ..nodes import NodeRows

# Each floor is raised by this share, so that rounding cannot take an allocation below it.
FLOOR_MARGIN = 2e-14
LARGEST_EXPONENT = 700.0  # The exponential of anything much larger overflows.


class JointNode:
    """One node's record."""

    # These five are the coefficients of the level.
    data_factor: float
    snr: float
    ceiling: float  # It is infinite if the node has none.
    radar_factor: float
    echo: float

    priority: float

    # The node's floors. Each is 0 if the node has none.
    data_floor: float  # The least value of x·min(ln(1 + snr·y/x), ceiling).
    echo_floor: float  # The least value of echo·x·y.
    level_floor: float

    # The node's bounds. From `low_x` on, it can meet its floors with at most the power `high_y`.
    low_x: float
    loose_low_x: float  # With less than this, it is sure to miss them. See rate_floors.py.
    high_x: float
    low_y: float
    high_y: float


JOINT_NODE = record_dtype(JointNode)


class JointNodes(Protocol):
    """The nodes of one problem. `nodes[i]` is one node, and `nodes.low_x` is a field of all."""

    low_x: Floats
    high_x: Floats
    low_y: Floats
    high_y: Floats

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> JointNode: ...

    def __getattr__(self, field: str) -> Any: ...


class JointProblem(NamedTuple):
    """Nodes that share a band and a power budget."""

    nodes: JointNodes
    band: float  # The budget of x.
    power: float  # The budget of y.
    on_blocks: bool  # Whether each x must be a whole number.
    is_flat: bool = False  # Whether each node's share of the power must be its share of the band.


def joint_nodes(node_rows: NodeRows, budget_hz: float, blocks: Blocks | None, at_w: float) -> Any:
    """Return the records of these nodes as [row, node]. Their bounds must have been derived.

    `at_w` is the power at which the nodes have their τ and ν.
    """
    unit_hz = blocks.hz if blocks else 1.0
    curves, ceilings = curves_and_ceilings(node_rows)
    data_rate_per_nat = curves.data * unit_hz * BITS_PER_NAT
    estimation_rate_per_nat = curves.radar * BITS_PER_NAT
    priority = node_rows["priority"]
    raised = 1.0 + FLOOR_MARGIN

    nodes = np.empty(node_rows.shape, JOINT_NODE)
    nodes["data_factor"] = data_rate_per_nat * node_rows["data_weight"] / priority
    nodes["snr"] = curves.tau / (unit_hz * at_w)
    nodes["ceiling"] = ceilings
    nodes["radar_factor"] = estimation_rate_per_nat * node_rows["sensing_weight"] / priority
    nodes["echo"] = curves.nu * (unit_hz / at_w)
    nodes["priority"] = priority

    echo_nats = raised * node_rows["min_estimation_rate_bps"] / estimation_rate_per_nat
    nodes["data_floor"] = raised * node_rows["min_data_rate_bps"] / data_rate_per_nat
    nodes["echo_floor"] = np.expm1(np.minimum(echo_nats, LARGEST_EXPONENT))
    nodes["level_floor"] = raised * node_rows["min_utility"] / priority

    for field, bound_hz in (
        ("low_x", node_rows["low_hz"]),
        ("loose_low_x", node_rows["loose_low_hz"]),
        ("high_x", np.maximum(np.minimum(node_rows["high_hz"], budget_hz), node_rows["low_hz"])),
    ):
        nodes[field] = np.rint(bound_hz / unit_hz) if blocks else bound_hz
    nodes["low_y"] = node_rows["min_power_w"]
    nodes["high_y"] = np.minimum(node_rows["max_power_w"], at_w)
    return nodes.view(np.recarray)


def fix_powers_at_one(nodes: Any) -> None:
    """Give each of these records the fixed power 1. Its `low_x` then stands for its floors."""
    nodes.low_y = nodes.high_y = 1.0
    nodes.data_floor = nodes.echo_floor = nodes.level_floor = 0.0
