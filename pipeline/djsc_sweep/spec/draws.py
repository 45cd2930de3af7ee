"""Draws the random instances of a system.

A random number depends only on the seed, the trial, the node and the quantity that is drawn. No
generator carries state from one trial to the next. Any worker can therefore draw any trial, in any
order, and all solvers and grid points see the same channels. A run need not store its instances,
because `draw_trials` gives them again whenever they are wanted.
"""

import functools
import zlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel import InputError
from djsc_kernel.backend import NODE_FIELDS, Batch, Floats, new_node_rows

from ..inputs.drops import DropRows, Drops
from .gains import NodeValues
from .node_values import UniformSource, compute_node_values
from .system import System

# Philox gives four 64-bit words for each value of its counter, and each word serves one node.
_NODES_PER_COUNTER = 4


def uniforms(seed: int, quantity: str, trials: range, nodes: int) -> Floats:
    """Return uniform random numbers from the open interval (0, 1), as an array [trial, node].

    The generator Philox is a keyed function of a counter. Here the key is (seed, quantity) and the
    counter is (trial, node // 4). `quantity` names the stream, and is usually a parameter's name.
    """
    key = np.array([seed, zlib.crc32(quantity.encode())], dtype=np.uint64)
    generator = np.random.Philox(key=key, counter=[trials.start, 0, 0, 0])
    word_groups = []
    for _ in range(0, nodes, _NODES_PER_COUNTER):
        word_groups.append(generator.random_raw((len(trials), _NODES_PER_COUNTER)))
        # Complete 2**64 steps. This brings the counter's first part back to the first trial, and
        # carries 1 into its second part, which selects the next four nodes.
        generator.advance(2**64 - len(trials))
    words = np.hstack(word_groups)[:, :nodes]
    top_52_bits = words >> np.uint64(12)
    return (top_52_bits + 0.5) * 2.0**-52  # Adding 0.5 keeps the result away from 0 and from 1.


class DrawnTrials(NamedTuple):
    """The instances of some trials that have the same number of nodes. Each trial is one row.

    Attributes:
        trials: The number of the trial in each row.
        values: Every per-node value, also the derived ones. `tau` and `nu` include the fading.
            The SNRs are there both before and after fading, as `gains.snrs` names them.
        batch: The instances as the kernel takes them. `Batch.derive_bounds` has been called.
        faults: For each row that is no valid instance, the error that says why.
    """

    trials: np.ndarray
    values: NodeValues
    batch: Batch
    faults: dict[int, InputError]

    def columns(self) -> dict[str, Floats]:
        """Return every per-node value as an array [row, node]."""
        shape = self.batch.nodes.shape
        return {name: np.broadcast_to(value, shape) for name, value in self.values.items()}

    def take(self, rows: np.ndarray) -> "DrawnTrials":
        """Return only these rows. They must be valid ones, because the result lists no faults."""
        values = {
            name: value[rows] if np.ndim(value) == 2 else value
            for name, value in self.values.items()
        }
        return DrawnTrials(
            trials=self.trials[rows], values=values, batch=self.batch.take(rows), faults={}
        )


def draw_trials(
    system: System, seed: int, trials: range, drops: DropRows | None = None
) -> Iterator[DrawnTrials]:
    """Yield the instances of these trials, in one group for each number of nodes.

    There is just one group, unless the system's node table has a `trial` column. For such a table,
    `drops` may hold the rows of these trials. A worker passes it, since it lacks the whole table.
    """
    total_hz = system.values["total_bandwidth_hz"]
    trial_numbers = np.arange(trials.start, trials.stop)

    if not isinstance(system.table, Drops):
        columns = system.table.numeric_columns(total_hz) if system.table else {}
        draw = functools.partial(uniforms, seed, trials=trials, nodes=system.nodes)
        yield build_instances(system, trial_numbers, system.nodes, columns, draw)
        return

    drops = drops or system.table.rows_of(trials)
    for rows, nodes, group_columns in drops.grouped_by_node_count(trials, total_hz):
        draw = functools.partial(_uniforms_of_rows, seed, trials=trials, nodes=nodes, rows=rows)
        yield build_instances(system, trial_numbers[rows], nodes, group_columns, draw)


def _uniforms_of_rows(
    seed: int, quantity: str, trials: range, nodes: int, rows: np.ndarray
) -> Floats:
    """Return the uniform numbers of those trials that are at the positions `rows` in `trials`."""
    return uniforms(seed, quantity, trials, nodes)[rows]


def build_instances(
    system: System,
    trials: np.ndarray,
    nodes: int,
    columns: Mapping[str, ArrayLike],
    draw: UniformSource,
) -> DrawnTrials:
    """Return the instances of trials that have the same number of nodes.

    Args:
        system: The system that the instances belong to.
        trials: The numbers of the trials.
        nodes: The number of nodes in each of these trials.
        columns: The columns of the node table, each as [node] or as [trial, node].
        draw: The source of the uniform numbers for these trials.
    """
    values, range_faults = compute_node_values(system, columns, draw, (len(trials), nodes))
    instance_values = {name: values[name] for name in NODE_FIELDS if name in values}
    batch = Batch(
        nodes=new_node_rows(len(trials), nodes, instance_values),
        total_bandwidth_hz=system.values["total_bandwidth_hz"],
        blocks=system.blocks,
        total_power_w=system.total_power_w,
    )
    if system.utility:
        # `min_utility` is then a floor on the user's utility, which has not been tabulated yet.
        batch.nodes["min_utility"] = 0.0
    faults = batch.derive_bounds() | range_faults
    return DrawnTrials(trials=trials, values=values, batch=batch, faults=faults)
