"""Hold what the outputs of `solve` and `frontier` have in common."""

import json

from djsc_kernel import Instance, metrics
from djsc_kernel.backend import Floats


def unspent_power_w(instance: Instance, power_w: Floats | None) -> float:
    """Return the power that no node gets, or 0 if that is noise or there is no power budget."""
    if power_w is None or not instance.total_power_w:
        return 0.0
    return float(metrics.unspent_hz(power_w, instance.total_power_w))


def print_json(document: object) -> None:
    """Print a document as one line of JSON, in which NumPy arrays become lists."""
    print(json.dumps(document, default=lambda array: array.tolist()))
