"""Says which columns of a node table were ignored when the rows of an older run were computed.

In such a run, a measured SNR or a position gave way to any key that it would have replaced. The run
is opened by the same rule, so that its rows keep their identifiers and their instances. This rule
must therefore never change. `unused_keys.py` has the rule for all other runs.
"""

from ..errors import join_with_and
from .key_effects import Reasons, keys_without_effect

# The columns that could be ignored. They come in groups, because x_m and y_m can only be used
# together. If two groups conflict, the earlier one is used.
_GROUPS = (
    ("x_m", "y_m"),
    ("comm_snr_db",),
    ("radar_snr_db",),
    ("line_of_sight",),
    ("bs_height_m",),
    ("node_height_m",),
    ("noise_figure_db",),
    ("time_bandwidth_product",),
)


def columns_ignored_earlier(spec_keys: set[str], columns: set[str]) -> Reasons:
    """Return the columns of `_GROUPS` that are incomplete, have no effect or displace a key."""
    ignored: Reasons = {}
    keys_in_use = spec_keys | columns.difference(*_GROUPS)
    for group in _GROUPS:
        group_columns = columns.intersection(group)
        if not group_columns:
            continue
        if set(group) <= spec_keys | columns:
            reasons = _ignored_of_group(set(group), group_columns, keys_in_use)
            keys_in_use |= group_columns - reasons.keys()
        else:
            reasons = dict.fromkeys(group_columns, f"{join_with_and(group)} go together")
        # The warnings come in this order, so it must not be the changing order of a set.
        ignored |= {key: reasons[key] for key in group if key in reasons}
    return ignored


def _ignored_of_group(group: set[str], group_columns: set[str], keys_in_use: set[str]) -> Reasons:
    """Return the columns of one complete group that are to be ignored.

    All of them are ignored if they would take the effect away from a key that is in use. Otherwise,
    those are ignored that have no effect themselves.
    """
    unused_with_group = keys_without_effect(keys_in_use | group_columns)
    unused_without_group = keys_without_effect(keys_in_use - group)
    displaced_keys = (unused_with_group.keys() - unused_without_group.keys()) & keys_in_use
    if displaced_keys:
        return dict.fromkeys(group_columns, f"{min(displaced_keys)} is given")
    return {key: unused_with_group[key] for key in group_columns & unused_with_group.keys()}
