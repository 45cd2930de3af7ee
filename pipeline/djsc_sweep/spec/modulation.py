"""Warns of a system whose nodes would send far more bits per hertz than any real modulation.

The model's data rate is the Shannon capacity, which has no ceiling unless the user states one. The
warning is given before any solve, so it judges each node at an equal share of the band, and of
a power budget. The paper's own links are left alone, because a user who studies them did not choose
them.
"""

import functools
from collections.abc import Sequence

import numpy as np

from djsc_kernel.backend import Floats

from ..inputs.drops import Drops
from .assumptions import has_own_links
from .draws import uniforms
from .gains import NodeValues
from .node_values import compute_node_values
from .system import System

# In bit/s/Hz, this is what 1024-QAM carries without any coding, and 4096-QAM at the code rate 5/6.
HIGHEST_REAL_EFFICIENCY = 10.0
# At most this many systems of a sweep are examined, and about this many nodes of each.
_MAX_SYSTEMS = 32
_SAMPLE_NODES = 400


def about_modulation(systems: Sequence[System]) -> list[str]:
    """Return a warning if the median node of some system is above any real modulation."""
    own_systems = [system for system in systems if _is_judged(system)]
    positions = np.linspace(0, len(own_systems) - 1, min(len(own_systems), _MAX_SYSTEMS))
    medians = [_sampled_median(own_systems[round(position)]) for position in positions]
    return _warning(max(medians, default=0.0), "State max_spectral_efficiency")


def about_modulation_of_instance(system: System, values: NodeValues) -> list[str]:
    """Return the same warning for one instance, whose nodes have these values."""
    if not _is_judged(system):
        return []
    return _warning(_median(system, values, system.nodes), "Pass --max-spectral-efficiency")


def _is_judged(system: System) -> bool:
    """Return whether the links are the user's, and the utility is the model's."""
    return has_own_links(system) and not system.utility


def _warning(median: float, remedy: str) -> list[str]:
    """Return the warning for this median, if it is too high. `remedy` begins the last sentence."""
    if median <= HIGHEST_REAL_EFFICIENCY:
        return []
    return [
        f"With equal shares of the band, the median node reaches about {median:.3g} bit/s/Hz, "
        "which no real modulation carries, so the data rates are too high for a real link. "
        f"{remedy}, such as 7.4 for 256-QAM, or add the losses that the link budget lacks."
    ]


def _sampled_median(system: System) -> float:
    """Return the median spectral efficiency of the nodes in some of the first trials."""
    total_hz = system.values["total_bandwidth_hz"]
    trial_count = max(_SAMPLE_NODES // system.nodes, 1)
    nodes = system.nodes
    columns: NodeValues = {}
    if isinstance(system.table, Drops):
        trials = range(min(trial_count, system.table.trials))
        groups = system.table.rows_of(trials).grouped_by_node_count(trials, total_hz)
        positions, nodes, columns = max(groups, key=lambda group: len(group.positions))
        trial_count = len(positions)
    elif system.table:
        columns = system.table.numeric_columns(total_hz)
    draw = functools.partial(uniforms, 0, trials=range(trial_count), nodes=nodes)
    values, _ = compute_node_values(system, columns, draw, (trial_count, nodes))
    return _median(system, values, nodes)


def _median(system: System, values: NodeValues, nodes: int) -> float:
    """Return the median spectral efficiency at equal shares, of the nodes whose data count."""
    share_hz = np.minimum(system.values["total_bandwidth_hz"] / nodes, values["max_hz"])
    tau = values["tau"]
    if total_w := system.total_power_w:
        share_w = np.minimum(total_w / nodes, values.get("max_power_w", np.inf))
        tau = tau * (share_w / total_w)
    with np.errstate(all="ignore"):
        capacity: Floats = np.log2(1.0 + tau / share_hz)
    efficiency = np.minimum(capacity, values.get("max_spectral_efficiency", np.inf))
    sends_data = (values["data_weight"] > 0.0) | (values["min_data_rate_bps"] > 0.0)
    efficiency, sends_data = np.broadcast_arrays(efficiency, sends_data)
    judged = efficiency[sends_data & np.isfinite(efficiency)]
    return float(np.median(judged)) if len(judged) else 0.0
