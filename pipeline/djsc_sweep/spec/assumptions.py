"""Words the one warning that lists the defaults which shape the answer.

Whatever a system does not state comes from the paper's Table I, which has a radar of 100 kW and
radios of 43 dBm. That is expected by someone who studies the paper's system, but not by someone who
describes a system of their own. Only such a system therefore gets the list, and the list has only
the defaults that enter its instances. The default cap is named for every system in which it can
bind.
"""

from collections.abc import Collection, Sequence

import numpy as np

from djsc_kernel.backend import (
    CHANNELS,
    OF_BOTH,
    OF_INSTANCE,
    OF_PATH,
    OF_RADAR,
    OF_RADIO,
    PARAMETERS,
    PER_NODE,
)

from ..errors import join_with_and
from ..number_text import with_unit
from .default_cap import about_default_cap
from .key_effects import RADAR_RESULTS, RADIO_RESULTS, first_stated
from .node_lists import NodeList
from .system import DEFAULTS, System, split_by_service

# The keys whose defaults are listed, by the title of their line. The other defaults change nothing,
# as a weight of 1 does, or they have a sentence of their own, as the cap and the channels do.
_KEYS_BY_TITLE = {
    "Network": ("nodes", "total_bandwidth_hz", "min_hz", "cell_inner_radius_m"),
    "Radio": tuple(OF_RADIO),
    "Radar": (*OF_RADAR, "target_distance_m", "t_pri_s"),
    "Carrier and noise": tuple(OF_BOTH),
}
# A system is the user's own if it has another value than the paper for one of these keys. The other
# keys, such as the number of nodes, the weights and the kind of fading, vary the paper's system.
_KEYS_OF_OWN_SYSTEM = {
    *(PER_NODE.keys() - OF_INSTANCE.keys() - set(CHANNELS)),
    "path_loss",
    "cell_radius_m",
    "total_power_w",
}
# The end of the sentence about the default cap, for a user who has flags and no spec.
_CAP_REMEDY = 'Pass --max-hz none to lift it, or give the file max_hz = "none", "25 %" or "10 MHz".'


def assumptions_of_sweep(systems: Sequence[System]) -> list[str]:
    """Return the warning about the defaults of a sweep's systems, or none if all is stated."""
    own_systems = split_by_service(filter(_is_users_own, systems))
    defaults = {key for system in own_systems for key in _defaults_in_use(system)}

    lines = _lines_of_values(defaults)
    channels = [name for name in CHANNELS if name in defaults]
    if channels:
        lines.append(
            f"Fading: {join_with_and(channels)} = uniform(0.5, 1). A sweep draws this random loss "
            f"of up to 6 dB, and solve does not. Write {_without_fading(channels)} for none."
        )
    heading = "Where your system does not state them, these defaults shape the answer."
    advice = "Most are the paper's (Table I). State them under [system] to end this warning."
    return _as_one_warning(
        f"{heading} {advice}", lines, about_default_cap(split_by_service(systems))
    )


def assumptions_of_instance(system: System, unstated_channels: Collection[str]) -> list[str]:
    """Return the warning about the defaults of one instance, or none if all is stated.

    `unstated_channels` are those that `system` has as 1, although the user did not state them.
    """
    parts = system.by_service()
    lines = _lines_of_values({key for part in parts for key in _defaults_in_use(part)})
    keys_that_matter = {key for part in parts for key in _keys_that_matter(part)}
    channels = [name for name in CHANNELS if name in keys_that_matter and name in unstated_channels]
    if lines and channels:
        lines.append(
            f"Fading: none is added, so {_without_fading(channels)}. A sweep of this file adds "
            "random fading, unless its spec states these values."
        )
    sentences = [*_about_scenario(parts), *about_default_cap(parts, _CAP_REMEDY)]
    heading = "your system does not state these values, so the defaults shape the answer."
    advice = "Most are the paper's (Table I). State them as columns or flags to end this warning."
    return _as_one_warning(f"{heading} {advice}", lines, sentences)


def _as_one_warning(heading: str, lines: list[str], sentences: list[str]) -> list[str]:
    """Join the lines and the sentences into one warning. Sentences alone need no heading."""
    parts = [heading, *lines, *sentences] if lines else sentences
    return ["\n  ".join(parts)] if parts else []


def _is_users_own(system: System) -> bool:
    """Return whether the system describes other nodes or links than those of the paper."""
    return system.table is not None or has_own_links(system)


def has_own_links(system: System) -> bool:
    """Return whether the system, a service or the node table changes the links of the paper."""
    if any(isinstance(system.values[name], NodeList) for name in CHANNELS):
        return True
    return any(
        part.has_column(key) or part.values[key] not in (None, DEFAULTS[key])
        for part in system.by_service()
        for key in part.stated_keys & _KEYS_OF_OWN_SYSTEM
    )


def _defaults_in_use(system: System) -> set[str]:
    """Return the keys that the user did not state, and whose defaults enter the answer."""
    return {
        key
        for key in _keys_that_matter(system)
        if key not in system.stated_keys and _has_default(system, key)
    }


def _has_default(system: System, key: str) -> bool:
    """Return whether a key has a value, and that value is the paper's."""
    value = system.values[key]
    return value is not None and value == DEFAULTS[key]


def _keys_that_matter(system: System) -> list[str]:
    """Return the keys that can change the allocation, provided that they have a value."""
    keys = list(_KEYS_BY_TITLE["Network"])
    if _rate_matters(system, "data_weight", "min_data_rate_bps"):
        keys += [*OF_RADIO, "comm_channel"]
        radio_key = first_stated(RADIO_RESULTS, system.stated_keys)
        if radio_key is None:
            keys += OF_BOTH
        elif radio_key in OF_PATH:
            keys.append("temperature_k")
    if _rate_matters(system, "sensing_weight", "min_estimation_rate_bps"):
        keys += [*_KEYS_BY_TITLE["Radar"], "radar_channel"]
        if first_stated(RADAR_RESULTS, system.stated_keys) is None:
            keys += OF_BOTH
    return keys


def _rate_matters(system: System, weight: str, floor: str) -> bool:
    """Return whether a rate counts for some node. A utility of the user's may use either rate."""
    return bool(system.utility) or not (_is_zero(system, weight) and _is_zero(system, floor))


def _is_zero(system: System, key: str) -> bool:
    """Return whether a per-node parameter is 0 at every node."""
    value = system.values[key]
    if isinstance(value, NodeList):
        return not any(value.values)
    if value is None and system.table:
        return not np.any(system.table.numeric_columns(system.values["total_bandwidth_hz"])[key])
    return value == 0.0


def _lines_of_values(defaults: set[str]) -> list[str]:
    """Return lines such as `Radio: comm_power_dbm = 43 dBm, …` for the keys in `defaults`."""
    lines = []
    for title, keys in _KEYS_BY_TITLE.items():
        entries = [f"{key} = {_default_text(key)}" for key in keys if key in defaults]
        if entries:
            lines.append(f"{title}: {', '.join(entries)}")
    return lines


def _default_text(key: str) -> str:
    """Return the default of a key with its unit."""
    unit = PARAMETERS[key].unit if key in PARAMETERS else ""
    return with_unit(DEFAULTS[key], unit)


def _without_fading(channels: Sequence[str]) -> str:
    """Return the text that sets these channels to 1."""
    return join_with_and(f"{name} = 1" for name in channels)


def _about_scenario(parts: Sequence[System]) -> list[str]:
    """Return a sentence on what one instance has in place of the draws of a path-loss scenario.

    `parts` is its system, split by service.
    """
    if not parts[0].values["path_loss"]:
        return []
    assumed = []
    if any(part.draws_shadowing for part in parts):
        assumed.append("the median path loss")
    if not all(part.states_sight for part in parts):
        assumed.append("a line of sight where one is likelier than not")
    if not assumed:
        return []
    return [f"One instance has {', and '.join(assumed)}. A sweep draws at random instead."]
