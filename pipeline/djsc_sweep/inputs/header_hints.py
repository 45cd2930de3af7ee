"""Guess what an unknown header was meant to be, and word the advice for the error message.

A guess is only shown to the user. No column is ever read because of a guess. Users follow advice,
however, so a key is named only if the header is really close to it or is a usual name for it.
"""

import json
import re
from collections.abc import Collection
from typing import NamedTuple

from djsc_kernel.backend import PER_NODE

from ..spelling import misspelt_name
from .header_parts import HeaderParts, split_header
from .headers import (
    DEGREES_ADVICE,
    GREEK_KEYS,
    NODE_KEYS,
    OTHER_SPELLINGS,
    has_unit_suffix,
    read_unit,
    snake_case,
    stem,
    tidy_header,
    unit_of_key,
    unsuitable_unit_advice,
)
from .units import is_known_unit, parse_unit

# Words that may follow a stem without changing what it names, as in `max_bandwidth`.
_REDUNDANT_ENDING = re.compile(r"_(bandwidth|bw|freq|frequency)$")

# The names that people commonly use for some keys, as patterns for a header in snake case.
_USUAL_NAMES = {
    "comm_range_m": r"(ue_|user_|link_)?(range|distance|dist)",
    "comm_power_dbm": r"(ue_|user_)?(tx|transmit)_?power|p_?tx",
    "comm_snr_db": r"(ue_|user_|link_|ul_|dl_|uplink_|downlink_)?si?nr",
    "carrier_hz": r"freq|frequency|fc",
    "cross_section_m2": r"rcs|radar_cross_section",
    "noise_figure_db": r"nf",
    "line_of_sight": r"los",
    "x_m": r"x|pos_?x|x_?pos|east",
    "y_m": r"y|pos_?y|y_?pos|north",
}

_GEOGRAPHIC_WORDS = {"lat", "latitude", "lon", "lng", "long", "longitude"}

# The most headers that an example maps.
_MAX_EXAMPLES = 2


class NearMiss(NamedTuple):
    """The key that an unknown header seems to mean."""

    key: str
    hint: str  # The end of an error message, such as "did you mean 'tau'?".


def find_near_miss(header: str, keys: tuple[str, ...]) -> NearMiss | None:
    """Return the one of `keys` that `header` seems to mean, or None if it resembles none."""
    parts = split_header(tidy_header(header))
    key = _resembled_key(header, parts, keys)
    if key is None:
        return None
    # A letter may stand for anything, as in `x_k`, unless it has a unit that is not converted.
    has_other_unit = parts.remarks or not all(map(is_known_unit, parts.units))
    if len(stem(key)) == 1 and not has_other_unit:
        return None
    return NearMiss(key, _hint(key, parts))


def is_geographic(header: str) -> bool:
    """Return whether a header names a latitude or a longitude."""
    words = snake_case(split_header(header).words).split("_")
    return not _GEOGRAPHIC_WORDS.isdisjoint(words)


def mapping_advice(headers: list[str]) -> str:
    """Return advice on mapping unknown headers to keys, with up to two of them as an example."""
    targets = _usual_targets(headers, used_keys=()) or {headers[0]: "KEY (UNIT)"}
    flags = []
    spec_pairs = []
    for header, target in targets.items():
        flags.append(f'--column "{header}={target}"')
        spec_pairs.append(f"{_toml_string(header)} = {_toml_string(target)}")
    spec_columns = ", ".join(spec_pairs)
    degrees_advice = f"{DEGREES_ADVICE}. " if any(map(is_geographic, headers)) else ""
    return (
        f"{degrees_advice}Rename them, or map each to a key and its unit. For example:\n"
        f"  on the command line  {' '.join(flags)}\n"
        f'  in a spec            node_table = {{ file = "…", columns = {{ {spec_columns} }} }}\n'
        f"Map one to nothing to skip it. The keys are {', '.join(map(stem, NODE_KEYS))}."
    )


def mapping_hint(headers: list[str], used_keys: Collection[str]) -> str:
    """Return a sentence for each ignored header that is a usual name of a key that is not used."""
    targets = _usual_targets(headers, used_keys)
    return "".join(
        f' To read {header!r}, you may want --column "{header}={target}".'
        for header, target in targets.items()
    )


def _resembled_key(header: str, parts: HeaderParts, keys: tuple[str, ...]) -> str | None:
    """Return the one of `keys` that `header` misspells or adds something to, or None."""
    key_of_name = {key: key for key in keys}
    key_of_name |= {spelling: key for spelling, key in OTHER_SPELLINGS.items() if key in keys}
    key_of_name |= {stem(name): key for name, key in key_of_name.items()}
    # Among names of one or two letters, a resemblance means nothing.
    long_names = [name for name in key_of_name if len(name) > 2]

    name = snake_case(parts.words)
    name = GREEK_KEYS.get(name, name)
    inner_units = {snake_case(unit) for unit in parts.inner_units}
    without_units = "_".join(word for word in name.split("_") if word not in inner_units)
    readings = (name, without_units, _REDUNDANT_ENDING.sub("", name), snake_case(header))
    for written in dict.fromkeys(readings):
        if written in key_of_name:
            return key_of_name[written]
        if match := misspelt_name(written, long_names):
            return key_of_name[match]

    # One more word after a name of several words may be a unit that is not known.
    shorter = name.rpartition("_")[0]
    return key_of_name.get(shorter) if "_" in shorter else None


def _hint(key: str, parts: HeaderParts) -> str:
    """Return a hint that proposes `key`, in a spelling that keeps the header's unit."""
    key_unit = unit_of_key(key)
    suitable_inner_units = [unit for unit in parts.inner_units if read_unit(unit, key)]
    written_units = [*parts.units, *parts.remarks, *suitable_inner_units]
    if not written_units:
        if has_unit_suffix(key):
            return f"did you mean {key!r}, in {key_unit}? Any other unit goes in brackets"
        return f"did you mean {key!r}?"

    for written_unit in written_units:
        if read_unit(written_unit, key) is None:
            return unsuitable_unit_advice(written_unit, key)
    unit = read_unit(written_units[0], key) or ""
    spelling = key if parse_unit(unit) == parse_unit(key_unit) else f"{stem(key)} ({unit})"
    return f"did you mean {spelling!r}?"


def _usual_targets(headers: list[str], used_keys: Collection[str]) -> dict[str, str]:
    """Return targets for the first few headers that are usual names of unused keys."""
    targets: dict[str, str] = {}
    free_keys = [key for key in PER_NODE if key in _USUAL_NAMES and key not in used_keys]
    for header in headers:
        parts = split_header(header)
        for key in free_keys:
            is_usual_name = re.fullmatch(_USUAL_NAMES[key], snake_case(parts.words))
            if is_usual_name and all(read_unit(unit, key) is not None for unit in parts.units):
                lacks_unit = has_unit_suffix(key) and not parts.units
                targets[header] = f"{stem(key)} (UNIT)" if lacks_unit else stem(key)
                free_keys.remove(key)
                break
        if len(targets) == _MAX_EXAMPLES:
            break
    return targets


def _toml_string(text: str) -> str:
    """Return `text` in double quotes, as a spec would have it."""
    return json.dumps(text, ensure_ascii=False)
