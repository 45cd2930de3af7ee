"""Checks that two columns of a node table agree, if they state the same quantity in two ways.

Only one of the two is used. If they contradict each other, we cannot know which one the user meant.
"""

import numpy as np

from djsc_kernel.backend import Floats

from ..errors import BadInputError
from ..inputs.drops import Drops
from .system import System

# Each pair has the column that is used, and the column in dB that is then just information.
_PAIRS = (
    ("tau", "comm_snr_db"),
    ("nu", "radar_snr_db"),
    ("comm_path_loss_db", "comm_path_gain_db"),
)
# This allows for a column that was rounded to whole decibels.
_TOLERANCE_DB = 0.51


def check_columns_agree(system: System) -> None:
    """Raise BadInputError if an ignored column contradicts the one that is used in its place.

    Of a table of drops, only the least and the greatest values are compared.
    """
    if not system.table:
        return
    total_hz = system.values["total_bandwidth_hz"]
    for used, ignored in _PAIRS:
        if ignored not in system.ignored_columns or used not in system.stated_keys:
            continue
        columns = system.table.numeric_columns(total_hz)
        stated_db = np.asarray(columns[ignored], float)
        implied_db = _implied_db(used, np.asarray(columns[used], float), total_hz)
        if isinstance(system.table, Drops):
            implied_db = np.sort(implied_db)
        differing = np.flatnonzero(np.abs(stated_db - implied_db) > _TOLERANCE_DB)
        if len(differing):
            first = differing[0]
            where = "" if isinstance(system.table, Drops) else f" at node {first}"
            raise BadInputError(
                f"the node table's {used} and {ignored} disagree{where}: {used} means "
                f"{implied_db[first]:.1f} dB, and not {stated_db[first]:.1f} dB; remove one of "
                "them, or map it to nothing"
            )


def _implied_db(name: str, values: Floats, total_hz: float) -> Floats:
    """Return what the second column of a pair should hold, given the first, which is `name`."""
    if name == "comm_path_loss_db":
        return -values
    ratios = values / total_hz if name == "tau" else values * total_hz
    with np.errstate(divide="ignore"):
        return 10.0 * np.log10(ratios)
