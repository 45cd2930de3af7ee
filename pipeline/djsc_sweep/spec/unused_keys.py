"""Decides what happens to a stated key that has no effect, because of other keys that are stated.

To state such a key is an error, because its value would be ignored without the user knowing. The
exception is a column that a node table may hold just for information, which is ignored with a
warning. A site survey, for example, has a node's range beside its measured SNR. The measurement is
then used, and the range is the information.

Only the names of the keys matter here, and never their values. `key_effects.py` says which keys
take the effect away from which others.
"""

import functools
from typing import NamedTuple

from djsc_kernel.backend import DIRECT, OF_PATH, OF_SCENARIO, PER_NODE, POSITION, SNR

from ..errors import BadInputError, join_with_and
from .earlier_columns import columns_ignored_earlier
from .key_effects import TRANSMIT_POWERS, Reasons, keys_without_effect

# The columns that hold a measurement of a link. They are used in place of its budget.
_MEASURED = {*SNR, *OF_PATH}
# The columns that describe a site, and are just information wherever the model has no use for them.
_DESCRIPTIVE = {*POSITION, *OF_SCENARIO, "noise_figure_db", "time_bandwidth_product"}


class Unused(NamedTuple):
    """What a system does not use.

    Attributes:
        ignored_columns: The columns of the node table that are just information.
        keys_without_value: The keys that take no value from the spec or from the defaults, because
            they have no effect or because the node table has them as a column.
        rule_matters: Whether the rule of `earlier_columns.py` ignores other columns than this one.
    """

    ignored_columns: Reasons
    keys_without_value: tuple[str, ...]
    rule_matters: bool


@functools.lru_cache(maxsize=64)
def find_unused(
    spec_keys: frozenset[str], columns: frozenset[str], measured_first: bool = True
) -> Unused:
    """Return what is unused, given the keys that the spec states and the node table's columns.

    Raises BadInputError if a stated key, or a column that is not just information, would have no
    effect. The result is cached, since all systems of a grid state the same keys. Do not change it.
    `measured_first` is false for a stored run that follows the rule of `earlier_columns.py`.
    """
    ignored_now = _ignored_columns(set(spec_keys), set(columns))
    ignored_earlier = columns_ignored_earlier(set(spec_keys), set(columns))
    ignored_columns = ignored_now if measured_first else ignored_earlier
    used_columns = set(columns) - ignored_columns.keys()
    reasons = keys_without_effect(used_columns | spec_keys)

    column = min(used_columns & reasons.keys(), default=None)
    if column is not None:
        raise BadInputError(
            f"the node table's {column} would have no effect, because {reasons[column]}; "
            "remove it, or map it to nothing"
        )

    reasons |= dict.fromkeys(used_columns, "the node table has that column")
    key = min(spec_keys & reasons.keys(), default=None)
    if key is not None:
        advice = _advice_on_columns(key, set(spec_keys), used_columns)
        raise BadInputError(f"{key} would have no effect, because {reasons[key]}{advice}")
    return Unused(
        ignored_columns=ignored_columns,
        keys_without_value=tuple(reasons),
        rule_matters=ignored_now.keys() != ignored_earlier.keys(),
    )


def _advice_on_columns(key: str, spec_keys: set[str], columns: set[str]) -> str:
    """Return the end of the error about a key, if it is the node table that takes its effect."""
    other_columns = columns - _MEASURED - POSITION.keys()
    if key in columns or key in keys_without_effect(other_columns | (spec_keys - POSITION.keys())):
        return ""
    return f" in the node table; remove {key}, or map the table's column to nothing"


def _ignored_columns(spec_keys: set[str], columns: set[str]) -> Reasons:
    """Return the columns that have no effect and are just information, in the declared order."""
    ignored = _ignored_positions(spec_keys, columns)
    columns_left = columns - ignored.keys()
    reasons = keys_without_effect(spec_keys | columns_left)
    for column in columns_left & reasons.keys():
        if _is_information(column, spec_keys, columns_left):
            ignored[column] = reasons[column]
    return {key: ignored[key] for key in PER_NODE if key in ignored}


def _ignored_positions(spec_keys: set[str], columns: set[str]) -> Reasons:
    """Return the columns of a position that is incomplete, or that has a range beside it."""
    position_columns = columns & POSITION.keys()
    if not POSITION.keys() <= spec_keys | columns:
        return dict.fromkeys(position_columns, f"{join_with_and(POSITION)} go together")
    other_keys = (spec_keys | columns) - POSITION.keys()
    if "comm_range_m" in columns and "comm_range_m" not in keys_without_effect(other_keys):
        return dict.fromkeys(position_columns, "comm_range_m is given")
    return {}


def _is_information(column: str, spec_keys: set[str], columns: set[str]) -> bool:
    """Return whether a column that has no effect may be ignored, so that it is no error.

    It may if it gives way to a measurement in the same table, or if it only describes the site. A
    fixed power also gives way to a power budget.
    """
    if column in TRANSMIT_POWERS and "total_power_w" in spec_keys:
        return True
    if column in POSITION and "cell_radius_m" in spec_keys:
        return False  # Random positions would replace the real ones.
    if column in _DESCRIPTIVE:
        return True
    stronger = _MEASURED | DIRECT.keys() if column in _MEASURED else _MEASURED
    without_stronger = (columns - stronger) | {column}
    if POSITION.keys() <= columns:
        without_stronger -= POSITION.keys()  # They would give way to a range, and not displace it.
    return column not in keys_without_effect(spec_keys | without_stronger)
