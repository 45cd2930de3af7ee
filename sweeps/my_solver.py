"""A solver of your own: it takes the instance, α and p, and returns a bandwidth for each node."""

import numpy as np

from djsc_kernel import Instance, metrics


def allocate(instance: Instance, alpha: float, p: float) -> np.ndarray:
    """Hand out the spare bandwidth in 50 slices, each to the node where it helps most."""
    x = instance.min_hz.copy()
    piece = (instance.total_bandwidth_hz - x.sum()) / 50
    for _ in range(50):
        options = np.minimum(x + piece * np.eye(len(x)), instance.max_hz)
        values = metrics.objective(instance.utilities(options), alpha, p, instance.priority)
        x = options[values.argmax()]
    return x
