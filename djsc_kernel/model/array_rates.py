"""Evaluates the curves of many nodes at once with NumPy, which needs no compiling.

The methods of `Instance`, the table `nodes` of a run and the solver `sqp` all use this module. It
knows none of a node's parameters. It gets the curves by running the functions of `curve.py` on
arrays, so each field of a `Curve` is an array here.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime.datatypes import Floats
from ..runtime.interpreting import as_plain_python
from . import curve
from .curve import BITS_PER_NAT, LOG_2, Curve
from .nodes import Node
from .tolerances import NO_BANDWIDTH

_node_curve = as_plain_python(curve.node_curve)
_utility_curve = as_plain_python(curve.utility_curve)
_utility_of_rates = as_plain_python(curve.utility_of_rates)

# An array of nodes' records, or a mapping from the name of each field to an array.
NodeArrays = np.ndarray | Mapping[str, Floats]


class _ManyNodes(Node):
    """Looks like one node, but each field is an array of that field of many nodes."""

    def __init__(self, nodes: NodeArrays) -> None:
        self._nodes = nodes

    def __getattr__(self, name: str) -> Any:
        return self._nodes[name]


def _data_term(curves: Curve, x: Floats) -> Floats:
    return curves.data * x * np.log1p(curves.tau / np.maximum(x, NO_BANDWIDTH)) / LOG_2


def _radar_term(curves: Curve, x: Floats) -> Floats:
    return curves.radar * np.log1p(curves.nu * x) / LOG_2


def data_rates(nodes: NodeArrays, x: Floats) -> Floats:
    """Return the data rates at the bandwidths x, which broadcast against the nodes."""
    return _data_term(_node_curve(_ManyNodes(nodes), 1.0, 1.0), x)


def estimation_rates(nodes: NodeArrays, x: Floats) -> Floats:
    """Return the estimation rates at the bandwidths x."""
    return _radar_term(_node_curve(_ManyNodes(nodes), 1.0, 1.0), x)


def utilities(nodes: NodeArrays, x: Floats) -> Floats:
    """Return the utilities at the bandwidths x."""
    many_nodes = _ManyNodes(nodes)
    curves = _node_curve(many_nodes, 1.0, 1.0)
    rates: tuple[Any, Any] = _data_term(curves, x), _radar_term(curves, x)
    return np.asarray(_utility_of_rates(many_nodes, *rates))


def scaled_curves(nodes: NodeArrays, unit_hz: float, factor: Floats) -> Curve:
    """Return the nodes' utilities times `factor`, as functions of the bandwidth in this unit.

    The factors of these curves multiply ln and not log2, so pass them only to `values_and_slopes`.
    """
    curves = _utility_curve(_ManyNodes(nodes), 1.0)
    per_nat: Any = factor * BITS_PER_NAT
    return Curve(
        tau=curves.tau / unit_hz,
        nu=curves.nu * unit_hz,
        data=curves.data * unit_hz * per_nat,
        radar=curves.radar * per_nat,
    )


def values_and_slopes(scaled: Curve, x: Floats) -> tuple[Floats, Floats]:
    """Return the values and the slopes of `scaled_curves` at x > 0."""
    log_snr = np.log1p(scaled.tau / x)
    radar_snr = scaled.nu * x
    values = scaled.data * x * log_snr + scaled.radar * np.log1p(radar_snr)
    data_slopes = scaled.data * (log_snr - scaled.tau / (scaled.tau + x))
    return values, data_slopes + scaled.radar * scaled.nu / (1.0 + radar_snr)
