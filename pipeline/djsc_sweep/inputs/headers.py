"""What a header means: a key's stem, and any unit of that key's quantity."""

import difflib
import functools
import re
import unicodedata
from typing import Any, NamedTuple

from djsc_kernel import TABLE_I
from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS, PER_NODE

from ..errors import BadInputError, suggestion
from .units import QUANTITY_DESCRIPTIONS, is_convertible, parse_unit

NAME = "name"
TRIAL = "trial"
NODE_KEYS = (NAME, TRIAL, *PER_NODE)
SCALAR_KEYS = ("total_bandwidth_hz", "block_hz", "blocks", "t_pri_s", "target_distance_m", *CHOICES)
_SYMBOLS = {"τ": "tau", "ν": "nu"}
_UNIT_ENDING = re.compile(r"_(hz|m|m2|w|db|dbm|k|s|bps)$")
_BRACKETED = re.compile(r"[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]$")
_NO_UNIT = ("-", "–", "1", "linear", "lin")


class Heading(NamedTuple):
    key: str  # Empty for a column that is not read.
    unit: str | None = None  # Of its bare numbers. None if that has yet to be stated.


def tidy_header(header: Any) -> str:
    """Without the comment mark that `numpy.savetxt` or MATLAB puts first."""
    text = " ".join(unicodedata.normalize("NFKC", str(header)).split())
    return text.lstrip("#% ") or text


def snake_case(header: Any) -> str:
    return re.sub(r"[\W_]+", "_", tidy_header(header).casefold()).strip("_")


def stem(key: str) -> str:
    return _UNIT_ENDING.sub("", key)


def unit_of_key(key: str) -> str:
    return PARAMETERS[key].unit if key in PARAMETERS else ""


def unit_suits_key(unit: str, key: str) -> bool:
    """Besides its quantity's units, a cap takes percent and a channel gain decibels."""
    special = "%" if key == "max_hz" else "dB" if key in CHANNELS else unit_of_key(key)
    return is_convertible(unit, unit_of_key(key)) or is_convertible(unit, special)


def read_unit(text: str, key: str, header: str = "") -> str | None:
    """The spelling that `quantity` takes, or None if `text` is no unit of this key."""
    text = re.sub(r"^[\s_,:-]*(in[\s_]+|/\s*)?", "", text).strip(" _.")
    text = found[1] if (found := _BRACKETED.match(text)) else text
    if text.lower() == "mw" and (header.isupper() or header.islower()) and unit_suits_key("W", key):
        # A header in one case throughout cannot tell milliwatts from megawatts.
        if key == "radar_power_w":
            raise BadInputError(f"{header!r} is ambiguous: write mW or MW in just that case")
        return "mW"
    if text in _NO_UNIT and unit_of_key(key) in ("", "1/Hz"):
        return unit_of_key(key)
    # There are no millihertz or millibits, so in a header `mhz` can only be MHz.
    spellings = [
        text,
        text.lower() if header.isupper() else "",
        text.replace("mh", "MH").replace("mb", "Mb"),
    ]
    return next((unit for unit in spellings if unit and unit_suits_key(unit, key)), None)


@functools.cache
def _opening(name: str) -> re.Pattern[str]:
    return re.compile(r"[\W_]*".join(name.split("_")), re.I)


@functools.lru_cache(maxsize=4096)
def read_header(header: str, keys: tuple[str, ...]) -> Heading | None:
    """None if it names none of `keys`."""
    text = tidy_header(header)
    text = _SYMBOLS.get(text[:1], text[:1]) + text[1:]
    for key in sorted(keys, key=len, reverse=True):
        if not (found := _opening(stem(key)).match(text)):
            continue
        rest, whole = text[found.end() :], _opening(key).match(text)
        if unit := read_unit(rest, key, text):
            return Heading(key, unit)
        if snake_case(text) in (key, stem(key)):
            return Heading(key, unit_of_key(key) if snake_case(text) == key else None)
        if whole and (unit := read_unit(text[whole.end() :], key, text)) is not None:
            return Heading(
                key, agreed_unit(header, unit_of_key(key) if key != stem(key) else None, unit)
            )
    return None


def agreed_unit(header: str, one: str | None, other: str | None) -> str | None:
    """The unit of a column for which two were stated."""
    if one is not None and other is not None and parse_unit(one) != parse_unit(other):
        raise BadInputError(f"{header!r} is said to be both in {one} and in {other}")
    return one if other is None else other


def split_trailing_unit(header: str) -> tuple[str, str]:
    """A header's words, and what stands at its end in brackets or as a known unit, if anything."""
    text = tidy_header(header).rstrip("_")
    if found := _BRACKETED.search(text):
        return text[: found.start()], found[1]
    words, _, last = re.sub(r"[\s/]", "_", text).rpartition("_")
    return (words, last) if words and (parse_unit(last)[0] or last.lower() == "mhz") else (text, "")


def mapped_heading(header: str, target: str, keys: tuple[str, ...]) -> tuple[Heading, bool]:
    """The column that the user maps to `target`, and whether the file may yet state its unit.

    A plain key says what the column is and not its unit: `Range (km)` mapped to `comm_range_m`
    is still in km.
    """
    if not target.strip():
        return Heading(""), False
    if not (heading := read_header(target, keys)):
        raise BadInputError(
            f"{header!r} is mapped to {target!r}, which is no key with a unit that suits it; "
            + suggestion(stem(snake_case(split_trailing_unit(target)[0])), map(stem, keys))
        )
    written = "" if heading.key == NAME else split_trailing_unit(header)[1]
    stated = read_unit(written, heading.key, tidy_header(header))
    if stated is None and parse_unit(written)[0]:
        raise BadInputError(
            f"{header!r} is not {QUANTITY_DESCRIPTIONS[unit_of_key(heading.key)]}, as {target} is"
        )
    if target.strip() == heading.key:
        return Heading(heading.key, stated or heading.unit), stated is None
    return Heading(heading.key, agreed_unit(header, heading.unit, stated)), False


def find_near_miss(header: str, keys: tuple[str, ...]) -> tuple[str, str] | None:
    """The key that a header seems to mean, and a hint that keeps the header's unit."""
    words, unit = split_trailing_unit(header)
    word, stems = (
        _SYMBOLS.get(snake_case(words), snake_case(words)),
        {stem(key): key for key in keys},
    )
    alike = [
        key
        for other, key in stems.items()
        if sorted(word) == sorted(other) or word in (key, f"{other}_bandwidth", f"{other}_bw")
    ]
    spellings = stems | {key: key for key in keys}
    for candidate in (word, snake_case(header)):
        for near in difflib.get_close_matches(candidate, spellings, 1, 0.8):
            # Tables hold rates and heights for other reasons too, so those must be closer.
            is_basic = spellings[near] in (*TABLE_I, "tau", "nu", "min_hz", "max_hz")
            if is_basic or difflib.SequenceMatcher(None, candidate, near).ratio() >= 0.9:
                alike.append(spellings[near])
    if not alike or len(stem(alike[0])) == 1:  # Too short for a resemblance to mean anything.
        return None
    key = alike[0]
    if not unit and key != stem(key):
        return key, f"did you mean {key!r}, in {unit_of_key(key)}? Any other unit goes in brackets"
    if not unit:
        return key, f"did you mean {key!r}?"
    if (fitting := read_unit(unit, key)) is None:
        return (
            key,
            f"{stem(key)} is {QUANTITY_DESCRIPTIONS[unit_of_key(key)]}, "
            f"and {unit!r} is no such unit",
        )
    spelling = (
        key if parse_unit(fitting) == parse_unit(unit_of_key(key)) else f"{stem(key)} ({fitting})"
    )
    return key, f"did you mean {spelling!r}?"
