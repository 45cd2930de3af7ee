"""From per-node parameters to the kernel's node tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel import tau_and_nu
from djsc_kernel.compiled.jit import Floats
from djsc_kernel.parameters import OF_INSTANCE, PER_NODE


def node_tables(link_budget: str, given: Mapping[str, ArrayLike], rows: int, nodes: int) -> Floats:
    """[row, (tau, nu, min_hz, max_hz), node]. A given τ or ν is its value at unit channel gain."""
    values: dict[str, Any] = {
        name: parameter.default for name, parameter in PER_NODE.items()
    } | dict(given)
    tables = np.empty((rows, 4, nodes))
    tables[:, 2], tables[:, 3] = values["min_hz"], values["max_hz"]
    if "tau" in given:
        for field, (name, link) in enumerate((("tau", "comm"), ("nu", "radar"))):
            loss = 10.0 ** (np.asarray(values[f"{link}_shadowing_db"]) / 10.0)
            tables[:, field] = (
                np.square(values[f"{link}_channel"]) * np.asarray(values[name]) / loss
            )
    else:
        radio = {name: value for name, value in given.items() if name not in OF_INSTANCE}
        tables[:, 0], tables[:, 1] = tau_and_nu(link_budget, **radio)
    return tables
