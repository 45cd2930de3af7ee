"""Finds out whether the default cap, which is 10 MHz in any band, can leave bandwidth unspent."""

from collections.abc import Sequence

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import join_with_and, plural
from ..inputs.caps import DEFAULT_CAP_HZ, default_cap_warning
from ..inputs.node_table import NodeTable
from .node_lists import NodeList
from .system import System


def about_default_cap(systems: Sequence[System], remedy: str | None = None) -> list[str]:
    """Return a warning for the widest band in which the default cap can bind, if there is one.

    `remedy` replaces the sentence that tells the user how to state a cap in a spec.
    """
    widest_first = sorted(systems, key=lambda system: -system.values["total_bandwidth_hz"])
    system = next(filter(_default_cap_can_bind, widest_first), None)
    if system is None:
        return []
    if system.table and system.table.default_caps:
        nodes = system.table.default_caps
        whom = f"{plural('node', len(nodes))} {join_with_and(nodes)}"
        place = "in the node table"
    else:
        whom = "any node"
        place = "under [system]"
    remedy = remedy or f'Write max_hz = "none" {place} to lift it, or "25 %" or "10 MHz" for a cap.'
    return [default_cap_warning(whom, system.values["total_bandwidth_hz"], remedy)]


def _default_cap_can_bind(system: System) -> bool:
    """Return whether a node with the default cap could get more bandwidth if it had no cap."""
    total_hz = system.values["total_bandwidth_hz"]
    if not system.has_default_cap or total_hz <= DEFAULT_CAP_HZ:
        return False
    minima_hz = _known_minima_hz(system)
    if isinstance(system.table, NodeTable) and system.table.default_caps:
        greatest_minimum_hz = minima_hz[system.table.default_caps].max()
    else:
        greatest_minimum_hz = minima_hz.max()
    # A node gets the most if all other nodes get just their minima.
    return greatest_minimum_hz + total_hz - minima_hz.sum() > DEFAULT_CAP_HZ


def _known_minima_hz(system: System) -> Floats:
    """Return `min_hz` for each node, or zeros if it or the number of nodes varies by trial."""
    if isinstance(system.table, NodeTable) and "min_hz" in system.table.columns:
        return np.array(system.table.columns["min_hz"])
    min_hz = system.values["min_hz"]
    if isinstance(min_hz, NodeList):
        return np.array(min_hz.values)
    is_known = isinstance(min_hz, float) and system.values["nodes"] is not None
    return np.full(system.nodes, min_hz if is_known else 0.0)
