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
from .curve import BITS_PER_NAT, Curve
from .nodes import Node
from .tolerances import NO_BANDWIDTH

_node_curve = as_plain_python(curve.node_curve)
_ceiling_of = as_plain_python(curve.ceiling_of)
_utility_curve = as_plain_python(curve.utility_curve)
_utility_of_rates = as_plain_python(curve.utility_of_rates)

# An array of nodes' records, or a mapping from the name of each field to an array.
NodeArrays = np.ndarray | Mapping[str, Floats]


class _ManyNodes(Node):
    """Looks like one node, but each field is an array of that field of many nodes."""

    def __init__(self, nodes: NodeArrays) -> None:
        self._nodes = nodes

    def __getattr__(self, name: str) -> Any:
        field = self._nodes[name]
        setattr(self, name, field)  # The next look-up is then much quicker.
        return field


class ArrayRates:
    """The rates of some nodes, at bandwidths x that broadcast against those nodes.

    With a shared power budget, each method also takes the nodes' shares of that budget.
    """

    def __init__(self, nodes: NodeArrays) -> None:
        self._nodes = _ManyNodes(nodes)
        curves = _node_curve(self._nodes, 1.0, 1.0)
        ceilings = _ceiling_of(self._nodes)
        self._tau = curves.tau
        self._nu = curves.nu
        self._ceilings = ceilings if np.isfinite(ceilings).any() else None
        self._data_per_nat = curves.data * BITS_PER_NAT
        self._radar_per_nat = curves.radar * BITS_PER_NAT

    def data_rates(self, x: Floats, power_share: Floats | None = None) -> Floats:
        """Return the data rates in bit/s."""
        tau = self._tau if power_share is None else self._tau * power_share
        nats_per_hz = np.log1p(tau / np.maximum(x, NO_BANDWIDTH))
        if self._ceilings is not None:
            nats_per_hz = np.minimum(nats_per_hz, self._ceilings)
        return self._data_per_nat * x * nats_per_hz

    def estimation_rates(self, x: Floats, power_share: Floats | None = None) -> Floats:
        """Return the estimation rates in bit/s."""
        nu = self._nu if power_share is None else self._nu * power_share
        return self._radar_per_nat * np.log1p(nu * x)

    def utilities(self, x: Floats, power_share: Floats | None = None) -> Floats:
        """Return the weighted sums of both rates."""
        data_rates: Any = self.data_rates(x, power_share)
        estimation_rates: Any = self.estimation_rates(x, power_share)
        return np.asarray(_utility_of_rates(self._nodes, data_rates, estimation_rates))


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
