"""Guess what an unknown header was meant to be, and word the advice for the error message.

A guess is only shown to the user. No column is ever read because of a guess.
"""

import difflib
import json
from typing import NamedTuple

from djsc_kernel import TABLE_I
from djsc_kernel.backend import PER_NODE

from .headers import (
    GREEK_KEYS,
    NODE_KEYS,
    has_unit_suffix,
    read_unit,
    snake_case,
    split_trailing_unit,
    stem,
    unit_of_key,
)
from .units import QUANTITY_DESCRIPTIONS, is_known_unit, parse_unit

# How similar a header must be to a key, as a ratio of `difflib`, to count as a misspelling of it.
# Tables also hold rates and heights for other reasons, so keys beyond the basic ones need more.
_BASIC_KEYS = (*TABLE_I, "tau", "nu", "min_hz", "max_hz")
_SIMILARITY_FOR_BASIC_KEYS = 0.8
_SIMILARITY_FOR_OTHER_KEYS = 0.9


class NearMiss(NamedTuple):
    """The key that an unknown header seems to mean."""

    key: str
    hint: str  # The end of an error message, such as "did you mean 'tau'?".


def find_near_miss(header: str, keys: tuple[str, ...]) -> NearMiss | None:
    """Return the one of `keys` that `header` seems to mean, or None if it resembles none."""
    key = _resembled_key(header, keys)
    if key is None:
        return None
    if len(stem(key)) == 1:  # Too short for a resemblance to mean anything.
        return None
    return NearMiss(key, _hint(key, split_trailing_unit(header).unit))


def mapping_advice(headers: list[str]) -> str:
    """Return advice on mapping unknown headers to keys, with the first two as an example."""
    flags = []
    spec_pairs = []
    for header in headers[:2]:
        target = _example_target(header)
        flags.append(f'--column "{header}={target}"')
        spec_pairs.append(f"{_toml_string(header)} = {_toml_string(target)}")
    spec_columns = ", ".join(spec_pairs)
    return (
        "Rename them, or map each to a key and its unit. For example:\n"
        f"  on the command line  {' '.join(flags)}\n"
        f'  in a spec            node_table = {{ file = "…", columns = {{ {spec_columns} }} }}\n'
        f"Map one to nothing to skip it. The keys are {', '.join(map(stem, NODE_KEYS))}."
    )


def _resembled_key(header: str, keys: tuple[str, ...]) -> str | None:
    """Return the first of `keys` that `header` resembles, or None."""
    name = snake_case(split_trailing_unit(header).words)
    name = GREEK_KEYS.get(name, name)
    key_of_stem = {stem(key): key for key in keys}

    for key_stem, key in key_of_stem.items():
        has_same_letters = sorted(name) == sorted(key_stem)
        if has_same_letters or name in (key, f"{key_stem}_bandwidth", f"{key_stem}_bw"):
            return key

    key_of_spelling = key_of_stem | {key: key for key in keys}
    for written in (name, snake_case(header)):
        matches = difflib.get_close_matches(
            written, key_of_spelling, n=1, cutoff=_SIMILARITY_FOR_BASIC_KEYS
        )
        if not matches:
            continue
        key = key_of_spelling[matches[0]]
        similarity = difflib.SequenceMatcher(None, written, matches[0]).ratio()
        if key in _BASIC_KEYS or similarity >= _SIMILARITY_FOR_OTHER_KEYS:
            return key
    return None


def _hint(key: str, written_unit: str) -> str:
    """Return a hint that proposes `key`, in a spelling that keeps the header's unit."""
    key_unit = unit_of_key(key)
    if not written_unit:
        if has_unit_suffix(key):
            return f"did you mean {key!r}, in {key_unit}? Any other unit goes in brackets"
        return f"did you mean {key!r}?"

    unit = read_unit(written_unit, key)
    if unit is None:
        expected = QUANTITY_DESCRIPTIONS[key_unit]
        return f"{stem(key)} is {expected}, and {written_unit!r} is no such unit"
    spelling = key if parse_unit(unit) == parse_unit(key_unit) else f"{stem(key)} ({unit})"
    return f"did you mean {spelling!r}?"


def _example_target(header: str) -> str:
    """Return what an example maps `header` to: the most similar stem that suits its unit."""
    parts = split_trailing_unit(header)
    keys = list(PER_NODE)
    if is_known_unit(parts.unit):
        keys = [key for key in keys if read_unit(parts.unit, key)] or keys
    key_of_stem = {stem(key): key for key in keys}
    best_stem = difflib.get_close_matches(snake_case(parts.words), key_of_stem, n=1, cutoff=0.0)[0]
    if not parts.unit and has_unit_suffix(key_of_stem[best_stem]):
        return f"{best_stem} (UNIT)"
    return best_stem


def _toml_string(text: str) -> str:
    """Return `text` in double quotes, as a spec would have it."""
    return json.dumps(text, ensure_ascii=False)
