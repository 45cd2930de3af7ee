"""A system's random instances. A draw depends only on (seed, trial, node, quantity)."""

import zlib
from typing import Any

import numpy as np

from djsc_kernel import InputError
from djsc_kernel.batch import Batch
from djsc_kernel.compiled.jit import Floats
from djsc_kernel.parameters import PER_NODE

from ..inputs.nodes import node_tables
from .distributions import Distribution
from .system import System


def uniforms(seed: int, quantity: str, trials: range, nodes: int) -> Floats:
    """[trial, node] in (0, 1).

    Philox is a keyed function of its counter. The key is (seed, quantity), the counter is
    (trial, node // 4), and the four words of the output serve four nodes.
    """
    key = np.array([seed, zlib.crc32(quantity.encode())], dtype=np.uint64)
    generator = np.random.Philox(key=key, counter=[trials.start, 0, 0, 0])
    words = []
    for _ in range(0, nodes, 4):
        words.append(generator.random_raw((len(trials), 4)))
        generator.advance(2**64 - len(trials))
    return ((np.hstack(words)[:, :nodes] >> np.uint64(12)) + 0.5) * 2.0**-52


def _ranges_in_cell(system: System, seed: int, trials: range) -> dict[str, Floats]:
    """Nodes uniform over a ring around the base station, and one target for all."""
    inner, outer = system.values["cell_inner_radius_m"], system.values["cell_radius_m"]
    area = uniforms(seed, "cell_area", trials, system.nodes)
    angle = 2.0 * np.pi * uniforms(seed, "cell_angle", trials, system.nodes)
    radius = np.sqrt(inner**2 + area * (outer**2 - inner**2))
    across = system.values["target_distance_m"] - radius * np.cos(angle)
    return {"comm_range_m": radius, "target_range_m": np.hypot(across, radius * np.sin(angle))}


def draw_parameters(system: System, seed: int, trials: range) -> dict[str, Any]:
    """Each per-node parameter in use: a number, one per node, or [trial, node]."""
    values: dict[str, Any] = dict(system.table_columns)
    for name in PER_NODE:
        value = system.values[name]
        if isinstance(value, Distribution):
            with np.errstate(over="ignore"):
                values[name] = value.quantile(uniforms(seed, name, trials, system.nodes))
        elif value is not None:
            values[name] = value
    if system.values["cell_radius_m"]:
        values |= _ranges_in_cell(system, seed, trials)
    return values


def draw_instances(system: System, seed: int, trials: range) -> tuple[Batch, dict[int, InputError]]:
    """The trials' instances, and the fault of each row that is no valid one."""
    values, faults = draw_parameters(system, seed, trials), {}
    for name, drawn in values.items():
        if isinstance(drawn, np.ndarray):
            rule, holds = PER_NODE[name].allowed
            for row, node in np.argwhere(~holds(drawn)).tolist():
                faults[row] = InputError(
                    f"node {node}: {name} was drawn as {drawn[row, node]:g} but must be {rule}; "
                    "give its distribution a limit"
                )
                drawn[row, node] = 1.0
    tables = node_tables(system.values["link_budget"], values, len(trials), system.nodes)
    batch = Batch(tables, system.values["t_pri_s"], system.values["total_bandwidth_hz"])
    return batch, batch.faults() | faults
