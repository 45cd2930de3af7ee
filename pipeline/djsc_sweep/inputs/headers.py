"""Work out which parameter a header names, and in which unit.

A *key* is a parameter's name, such as `comm_range_m`. Its *stem* is the key without the unit at its
end: `comm_range`. A *header* is the text above a column. It may be a key's stem with any unit of
that key's quantity, as in `Comm range (km)` or `comm_range_ft`. A `Heading` is what a header means.
"""

import functools
import re
import unicodedata
from typing import NamedTuple

from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS, PER_NODE

from ..errors import BadInputError, did_you_mean
from .units import QUANTITY_DESCRIPTIONS, is_convertible, is_known_unit, parse_unit

# The two columns that are not parameters: a node's name, and the trial that it belongs to.
NAME = "name"
TRIAL = "trial"

# The keys that a column may have.
NODE_KEYS = (NAME, TRIAL, *PER_NODE)

# The keys of the whole system, which a JSON or MATLAB file may state beside its nodes.
SCALAR_KEYS = ("total_bandwidth_hz", "block_hz", "blocks", "t_pri_s", "target_distance_m", *CHOICES)

# The Greek letters that may stand for keys.
GREEK_KEYS = {"τ": "tau", "ν": "nu"}

# The unit at the end of a key.
_UNIT_SUFFIX = re.compile(r"_(hz|m|m2|w|db|dbm|k|s|bps)$")

# Text in brackets of any kind at the end of a header. Group 1 is what is inside them.
_BRACKETED = re.compile(r"[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]$")

# What may stand between a stem and its unit, as in `range, km`, `range in km` or `range / km`.
_BEFORE_UNIT = re.compile(r"^[\s_,:-]*(in[\s_]+|/\s*)?")

# The ways to say that a number has no unit.
_NO_UNIT_SPELLINGS = ("-", "–", "1", "linear", "lin")


class Heading(NamedTuple):
    """The meaning of a column: its key, and the unit for entries without one of their own."""

    key: str  # Empty for a column that is not read.
    unit: str | None = None  # "" for plain numbers, and None if no unit has been stated.

    @property
    def holds_numbers(self) -> bool:
        """Return whether the column is read, and is not that of the names."""
        return self.key not in ("", NAME)


# The heading of a column that is not read.
SKIPPED = Heading("")


class ColumnHeading(NamedTuple):
    """A column's heading, before a row of units under the headers is taken into account."""

    heading: Heading
    # Whether the unit comes only from the key that the user mapped the column to. The file may
    # then still state another unit.
    unit_is_assumed: bool = False


class HeaderParts(NamedTuple):
    """A header such as `Range (km)`, split before its unit."""

    words: str
    unit: str  # Empty if there is none. What stood in brackets may be no valid unit.


def tidy_header(header: object) -> str:
    """Return a header with standard characters and single spaces, and without a comment mark.

    `numpy.savetxt` puts `#` before the first header, and MATLAB puts `%`.
    """
    text = " ".join(unicodedata.normalize("NFKC", str(header)).split())
    return text.lstrip("#% ") or text


def snake_case(header: object) -> str:
    """Return a header in lower case with underscores between its words, as keys are written."""
    return re.sub(r"[\W_]+", "_", tidy_header(header).casefold()).strip("_")


def stem(key: str) -> str:
    """Return `key` without the unit at its end, if it has one."""
    return _UNIT_SUFFIX.sub("", key)


def has_unit_suffix(key: str) -> bool:
    """Return whether `key` ends in its unit, as `max_hz` does and `tau` does not."""
    return key != stem(key)


def unit_of_key(key: str) -> str:
    """Return the unit that a parameter is declared with, or "" if `key` is not a parameter."""
    return PARAMETERS[key].unit if key in PARAMETERS else ""


def split_trailing_unit(header: str) -> HeaderParts:
    """Split off what stands at the end of a header in brackets or as a known unit, if anything."""
    text = tidy_header(header).rstrip("_")
    if bracketed := _BRACKETED.search(text):
        return HeaderParts(words=text[: bracketed.start()], unit=bracketed[1])
    words, _, last_word = re.sub(r"[\s/]", "_", text).rpartition("_")
    if words and (is_known_unit(last_word) or last_word.lower() == "mhz"):
        return HeaderParts(words=words, unit=last_word)
    return HeaderParts(words=text, unit="")


def read_unit(text: str, key: str, header: str = "") -> str | None:
    """Return the unit in `text` as `read_quantity` accepts it, or None if it is no unit of `key`.

    `text` may have brackets or a leading `in`. If it is part of a header, pass the whole `header`
    too: in a header that is all in one case, the case of the unit means nothing.
    """
    text = _BEFORE_UNIT.sub("", text).strip(" _.")
    if bracketed := _BRACKETED.match(text):
        text = bracketed[1]

    is_in_one_case = header.isupper() or header.islower()
    if text.lower() == "mw" and is_in_one_case and _unit_suits_key("W", key):
        # Such a header cannot tell milliwatts from megawatts, and a radar may have either.
        if key == "radar_power_w":
            raise BadInputError(
                f"{header!r} is ambiguous, because it is all in capitals or all in small letters; "
                "write it as in 'Radar power (mW)' or 'Radar power (MW)'"
            )
        return "mW"
    if text in _NO_UNIT_SPELLINGS and unit_of_key(key) in ("", "1/Hz"):
        return unit_of_key(key)

    spellings = [text]
    if header.isupper():
        spellings.append(text.lower())
    # There are no millihertz or millibits, so in a header `mhz` can only be MHz.
    spellings.append(text.replace("mh", "MH").replace("mb", "Mb"))
    for spelling in spellings:
        if spelling and _unit_suits_key(spelling, key):
            return spelling
    return None


def agreed_unit(header: str, first: str | None, second: str | None) -> str | None:
    """Return the unit of a column for which two may be stated, or raise if the two differ."""
    if second is None:
        return first
    if first is not None and parse_unit(first) != parse_unit(second):
        raise BadInputError(f"{header!r} is said to be both in {first} and in {second}")
    return second


@functools.lru_cache(maxsize=4096)
def read_header(header: str, keys: tuple[str, ...]) -> Heading | None:
    """Return what `header` means, or None if it names none of `keys`.

    Raise `BadInputError` if it names a key but its unit is ambiguous or contradicts the key.
    """
    text = tidy_header(header)
    if text[:1] in GREEK_KEYS:
        text = GREEK_KEYS[text[0]] + text[1:]

    # Longer keys come first, because one key's stem can begin another: `min_hz`, `min_utility`.
    for key in sorted(keys, key=len, reverse=True):
        stem_match = _pattern_of(stem(key)).match(text)
        if not stem_match:
            continue

        # The stem and a unit, as in `comm_range (km)`.
        if unit := read_unit(text[stem_match.end() :], key, text):
            return Heading(key, unit)

        # Only the key, or only the stem.
        if snake_case(text) == key:
            return Heading(key, unit_of_key(key))
        if snake_case(text) == stem(key):
            return Heading(key, unit=None)

        # The whole key and a unit, as in `comm_range_m (m)` or `priority [-]`.
        if key_match := _pattern_of(key).match(text):
            unit = read_unit(text[key_match.end() :], key, text)
            if unit is not None:
                suffix_unit = unit_of_key(key) if has_unit_suffix(key) else None
                return Heading(key, agreed_unit(header, suffix_unit, unit))
    return None


def mapped_heading(header: str, target: str, keys: tuple[str, ...]) -> ColumnHeading:
    """Return the heading of a column whose `header` the user maps to `target`.

    A target that is exactly a key says what the column is, but not its unit: `Range (km)` mapped
    to `comm_range_m` is still in km. Any other unit in a target must agree with the header's.
    """
    if not target.strip():
        return ColumnHeading(SKIPPED)
    target_heading = read_header(target, keys)
    if target_heading is None:
        target_stem = stem(snake_case(split_trailing_unit(target).words))
        raise BadInputError(
            f"{header!r} is mapped to {target!r}, which is no key with a unit that suits it; "
            + did_you_mean(target_stem, map(stem, keys))
        )

    key = target_heading.key
    written_unit = "" if key == NAME else split_trailing_unit(header).unit
    header_unit = read_unit(written_unit, key, tidy_header(header))
    if header_unit is None and is_known_unit(written_unit):
        expected = QUANTITY_DESCRIPTIONS[unit_of_key(key)]
        raise BadInputError(f"{header!r} is not {expected}, as {target} is")

    if target.strip() == key:
        heading = Heading(key, header_unit or target_heading.unit)
        return ColumnHeading(heading, unit_is_assumed=header_unit is None)
    return ColumnHeading(Heading(key, agreed_unit(header, target_heading.unit, header_unit)))


def _unit_suits_key(unit: str, key: str) -> bool:
    """Return whether values of `key` may be written in `unit`.

    Besides the units of its quantity, a cap takes percent and a channel gain takes decibels.
    """
    if key == "max_hz" and is_convertible(unit, "%"):
        return True
    if key in CHANNELS and is_convertible(unit, "dB"):
        return True
    return is_convertible(unit, unit_of_key(key))


@functools.cache
def _pattern_of(name: str) -> re.Pattern[str]:
    """Return a pattern for `name` that ignores case and any separators between the words."""
    return re.compile(r"[\W_]*".join(name.split("_")), re.IGNORECASE)
