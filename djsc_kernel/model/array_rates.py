"""Evaluates the rates and utilities of many nodes with NumPy, which needs no compiling."""

from typing import Any

import numpy as np

from ..runtime.datatypes import Floats
from .curve import BITS_PER_NAT, LOG_2, Curve
from .tolerances import NO_BANDWIDTH


def data_rates(nodes: Any, x: Floats) -> Floats:
    return x * np.log1p(nodes["tau"] / np.maximum(x, NO_BANDWIDTH)) / LOG_2


def estimation_rates(nodes: Any, x: Floats) -> Floats:
    return np.log1p(nodes["nu"] * x) / (2.0 * nodes["t_pri_s"] * LOG_2)


def utilities(nodes: Any, x: Floats) -> Floats:
    data, estimation = data_rates(nodes, x), estimation_rates(nodes, x)
    return nodes["data_weight"] * data + nodes["sensing_weight"] * estimation


def scaled_curves(nodes: Any, unit_hz: float, factor: Floats) -> Curve:
    """Return all nodes' utilities times `factor`, as functions of the bandwidth over `unit_hz`."""
    data, radar = nodes["data_weight"] * unit_hz, nodes["sensing_weight"] * 0.5 / nodes["t_pri_s"]
    in_nats = factor * BITS_PER_NAT
    return Curve(nodes["tau"] / unit_hz, nodes["nu"] * unit_hz, data * in_nats, radar * in_nats)


def values_and_slopes(scaled: Curve, x: Floats) -> tuple[Floats, Floats]:
    """Return the values and the slopes of `scaled_curves` at x > 0."""
    tau, nu, data, radar = scaled
    log_snr, echo = np.log1p(tau / x), nu * x
    slope = data * (log_snr - tau / (tau + x)) + radar * nu / (1.0 + echo)
    return data * x * log_snr + radar * np.log1p(echo), slope
