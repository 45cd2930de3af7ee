"""What a header means: a key's stem, and any unit of that key's quantity."""

import difflib
import functools
import re
import unicodedata
from typing import Any, NamedTuple

from djsc_kernel import TABLE_I
from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS, PER_NODE

from ..errors import BadInputError, suggestion
from .units import EXPECTED, converts, lookup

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


def tidy(header: Any) -> str:
    """Without the comment mark that `numpy.savetxt` or MATLAB puts first."""
    text = " ".join(unicodedata.normalize("NFKC", str(header)).split())
    return text.lstrip("#% ") or text


def plain(header: Any) -> str:
    return re.sub(r"[\W_]+", "_", tidy(header).casefold()).strip("_")


def stem(key: str) -> str:
    return _UNIT_ENDING.sub("", key)


def own_unit(key: str) -> str:
    return PARAMETERS[key].unit if key in PARAMETERS else ""


def suits(unit: str, key: str) -> bool:
    """Besides its quantity's units, a cap takes percent and a channel gain decibels."""
    special = "%" if key == "max_hz" else "dB" if key in CHANNELS else own_unit(key)
    return converts(unit, own_unit(key)) or converts(unit, special)


def read_unit(text: str, key: str, header: str = "") -> str | None:
    """The spelling that `quantity` takes, or None if `text` is no unit of this key."""
    text = re.sub(r"^[\s_,:-]*(in[\s_]+|/\s*)?", "", text).strip(" _.")
    text = found[1] if (found := _BRACKETED.match(text)) else text
    if text.lower() == "mw" and (header.isupper() or header.islower()) and suits("W", key):
        # A header in one case throughout cannot tell milliwatts from megawatts.
        if key == "radar_power_w":
            raise BadInputError(f"{header!r} is ambiguous: write mW or MW in just that case")
        return "mW"
    if text in _NO_UNIT and own_unit(key) in ("", "1/Hz"):
        return own_unit(key)
    # There are no millihertz or millibits, so in a header `mhz` can only be MHz.
    spellings = [
        text,
        text.lower() if header.isupper() else "",
        text.replace("mh", "MH").replace("mb", "Mb"),
    ]
    return next((unit for unit in spellings if unit and suits(unit, key)), None)


@functools.cache
def _opening(name: str) -> re.Pattern[str]:
    return re.compile(r"[\W_]*".join(name.split("_")), re.I)


@functools.lru_cache(maxsize=4096)
def read_header(header: str, keys: tuple[str, ...]) -> Heading | None:
    """None if it names none of `keys`."""
    text = tidy(header)
    text = _SYMBOLS.get(text[:1], text[:1]) + text[1:]
    for key in sorted(keys, key=len, reverse=True):
        if not (found := _opening(stem(key)).match(text)):
            continue
        rest, whole = text[found.end() :], _opening(key).match(text)
        if unit := read_unit(rest, key, text):
            return Heading(key, unit)
        if plain(text) in (key, stem(key)):
            return Heading(key, own_unit(key) if plain(text) == key else None)
        if whole and (unit := read_unit(text[whole.end() :], key, text)) is not None:
            return Heading(key, agreed(header, own_unit(key) if key != stem(key) else None, unit))
    return None


def agreed(header: str, one: str | None, other: str | None) -> str | None:
    """The unit of a column for which two were stated."""
    if one is not None and other is not None and lookup(one) != lookup(other):
        raise BadInputError(f"{header!r} is said to be both in {one} and in {other}")
    return one if other is None else other


def trailing_unit(header: str) -> tuple[str, str]:
    """A header's words, and what stands at its end in brackets or as a known unit, if anything."""
    text = tidy(header).rstrip("_")
    if found := _BRACKETED.search(text):
        return text[: found.start()], found[1]
    words, _, last = re.sub(r"[\s/]", "_", text).rpartition("_")
    return (words, last) if words and (lookup(last)[0] or last.lower() == "mhz") else (text, "")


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
            + suggestion(stem(plain(trailing_unit(target)[0])), map(stem, keys))
        )
    written = "" if heading.key == NAME else trailing_unit(header)[1]
    stated = read_unit(written, heading.key, tidy(header))
    if stated is None and lookup(written)[0]:
        raise BadInputError(f"{header!r} is not {EXPECTED[own_unit(heading.key)]}, as {target} is")
    if target.strip() == heading.key:
        return Heading(heading.key, stated or heading.unit), stated is None
    return Heading(heading.key, agreed(header, heading.unit, stated)), False


def near_miss(header: str, keys: tuple[str, ...]) -> tuple[str, str] | None:
    """The key that a header seems to mean, and a hint that keeps the header's unit."""
    words, unit = trailing_unit(header)
    word, stems = _SYMBOLS.get(plain(words), plain(words)), {stem(key): key for key in keys}
    alike = [
        key
        for other, key in stems.items()
        if sorted(word) == sorted(other) or word in (key, f"{other}_bandwidth", f"{other}_bw")
    ]
    spellings = stems | {key: key for key in keys}
    for candidate in (word, plain(header)):
        for near in difflib.get_close_matches(candidate, spellings, 1, 0.8):
            # Tables hold rates and heights for other reasons too, so those must be closer.
            is_basic = spellings[near] in (*TABLE_I, "tau", "nu", "min_hz", "max_hz")
            if is_basic or difflib.SequenceMatcher(None, candidate, near).ratio() >= 0.9:
                alike.append(spellings[near])
    if not alike or len(stem(alike[0])) == 1:  # Too short for a resemblance to mean anything.
        return None
    key = alike[0]
    if not unit and key != stem(key):
        return key, f"did you mean {key!r}, in {own_unit(key)}? Any other unit goes in brackets"
    if not unit:
        return key, f"did you mean {key!r}?"
    if (fitting := read_unit(unit, key)) is None:
        return key, f"{stem(key)} is {EXPECTED[own_unit(key)]}, and {unit!r} is no such unit"
    spelling = key if lookup(fitting) == lookup(own_unit(key)) else f"{stem(key)} ({fitting})"
    return key, f"did you mean {spelling!r}?"
