"""`JointProblem`: one instance in the form that the solvers of bandwidth and power take.

A node with the bandwidth x and the power y has the *level*

    data_factor·x·min(ln(1 + snr·y/x), ceiling) + radar_factor·ln(1 + echo·x·y),

which is its utility in bit/s over its priority. The power y is in watts. The bandwidth x is in
hertz, except on resource blocks, where it is a number of blocks.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...runtime.datatypes import Floats, record_dtype
from ...runtime.jit import entry, leaf
from ..blocks import Blocks
from ..curve import BITS_PER_NAT, ceiling_of, node_curve
from ..nodes import Node, Nodes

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


@leaf
def _set_level_and_floors(joint: JointNode, node: Node, unit_hz: float, at_w: float) -> None:
    """Set the coefficients and the floors. The node has its τ and ν at the power `at_w`."""
    curve = node_curve(node, 1.0, 1.0)
    data_rate_per_nat = curve.data * unit_hz * BITS_PER_NAT
    estimation_rate_per_nat = curve.radar * BITS_PER_NAT
    joint.data_factor = data_rate_per_nat * node.data_weight / node.priority
    joint.snr = curve.tau / (unit_hz * at_w)
    joint.ceiling = ceiling_of(node)
    joint.radar_factor = estimation_rate_per_nat * node.sensing_weight / node.priority
    joint.echo = curve.nu * (unit_hz / at_w)
    joint.priority = node.priority

    raised = 1.0 + FLOOR_MARGIN
    echo_nats = raised * node.min_estimation_rate_bps / estimation_rate_per_nat
    joint.data_floor = raised * node.min_data_rate_bps / data_rate_per_nat
    joint.echo_floor = math.expm1(min(echo_nats, LARGEST_EXPONENT))
    joint.level_floor = raised * node.min_utility / node.priority


@leaf
def _as_x(bandwidth_hz: float, block_hz: float) -> float:
    """Return a bandwidth in whole blocks, or as it is if `block_hz` is 0."""
    return np.rint(bandwidth_hz / block_hz) if block_hz > 0.0 else bandwidth_hz


@entry
def _fill(nodes: Nodes, budget_hz: float, block_hz: float, total_w: float, out: JointNodes) -> None:
    """Fill in the joint records of some nodes. `block_hz` and `total_w` are 0 if there is none."""
    for i in range(len(nodes)):
        node = nodes[i]
        joint = out[i]
        unit_hz = block_hz if block_hz > 0.0 else 1.0
        _set_level_and_floors(joint, node, unit_hz, total_w if total_w > 0.0 else 1.0)
        joint.low_x = _as_x(node.low_hz, block_hz)
        joint.loose_low_x = _as_x(node.loose_low_hz, block_hz)
        joint.high_x = _as_x(max(min(node.high_hz, budget_hz), node.low_hz), block_hz)
        joint.low_y = node.min_power_w
        joint.high_y = min(node.max_power_w, total_w)
        if total_w == 0.0:  # The power is fixed, so `low_x` already stands for the floors.
            joint.low_y = joint.high_y = 1.0
            joint.data_floor = joint.echo_floor = joint.level_floor = 0.0


def joint_problem(
    nodes: Any, budget_hz: float, blocks: Blocks | None, total_power_w: float | None
) -> JointProblem:
    """Return one instance as a joint problem. The bounds of its nodes must have been derived.

    Without a power budget, every node has a fixed power that counts as 1 W.
    """
    records: Any = np.empty(len(nodes), JOINT_NODE).view(np.recarray)
    # Numba would compile again for a read-only array, as one from another process can be.
    writable = nodes if nodes.flags.writeable else nodes.copy()
    _fill(writable, budget_hz, blocks.hz if blocks else 0.0, float(total_power_w or 0.0), records)
    band = float(blocks.count) if blocks else budget_hz
    return JointProblem(records, band, float(total_power_w or len(nodes)), bool(blocks))
