"""Work out which parameter a header names, and in which unit.

A *key* is a parameter's name, such as `comm_range_m`. Its *stem* is the key without the unit at its
end: `comm_range`. A *header* is the text above a column. It may be a key's stem with any unit of
that key's quantity, as in `Comm range (km)` or `comm_range_ft`. A `Heading` is what a header means.
`mapped_headers.py` reads the headers that the user maps to keys.
"""

import functools
import re
import unicodedata
from typing import NamedTuple

from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS, PER_NODE, POSITION, SHARED

from ..errors import BadInputError
from .header_parts import BRACKETED, NO_UNIT_SPELLINGS, is_angle
from .units import (
    AMPLITUDE,
    CHANNEL_UNITS,
    LINEAR,
    QUANTITY_DESCRIPTIONS,
    is_convertible,
    is_in_decibels,
    parse_unit,
)

# The columns that are not parameters: a node's name, its service, and the trial that it belongs to.
NAME = "name"
SERVICE = "service"
TRIAL = "trial"

# The gain of the whole path, which may also be written as the amplitude of a channel.
PATH_GAIN = "comm_path_gain_db"

# The keys that a column may have.
NODE_KEYS = (NAME, TRIAL, SERVICE, *PER_NODE)

# These keys place the nodes at random, so they say nothing about a file's own nodes.
_PLACEMENT_KEYS = ("cell_radius_m", "cell_inner_radius_m")

# The keys of the whole system, which a JSON or MATLAB file may state beside its nodes.
SCALAR_KEYS = (*(key for key in SHARED if key not in _PLACEMENT_KEYS), "t_pri_s", *CHOICES)

# The Greek letters that may stand for keys.
GREEK_KEYS = {"τ": "tau", "ν": "nu"}

# The unit at the end of a key.
_UNIT_SUFFIX = re.compile(r"_(hz|m|m2|w|db|dbm|k|s|bps)$")

# Other names that a header may have for a key. They are read with any unit, as the key is.
OTHER_SPELLINGS = {
    **dict.fromkeys(("path_loss_db", "propagation_loss_db", "pl_db"), "comm_path_loss_db"),
    "path_gain_db": PATH_GAIN,
}

DEGREES_ADVICE = (
    "Degrees are not converted: give x_m and y_m as distances from the base station, or give "
    "comm_range_m"
)

# What may stand between a stem and its unit, as in `range, km`, `range in km` or `range / km`.
_BEFORE_UNIT = re.compile(r"^[\s_,:-]*(in[\s_]+|/\s*)?")
_BEFORE_UNIT_IN_BRACKETS = re.compile(r"^in\s+")

# What may follow a key without changing its meaning. Signs such as `%` and `°` may not.
_ONLY_PUNCTUATION = re.compile(r"[\s_.,:;*?#()\[\]{}-]*")


class Heading(NamedTuple):
    """The meaning of a column: its key, and the unit for entries without one of their own."""

    key: str  # Empty for a column that is not read.
    unit: str | None = None  # "" for plain numbers, and None if no unit has been stated.

    @property
    def holds_numbers(self) -> bool:
        """Return whether the column is read, and is not that of the names.

        The services count too, because a table with many trials holds a code for each of them.
        """
        return self.key not in ("", NAME)


# The heading of a column that is not read.
SKIPPED = Heading("")


class ColumnHeading(NamedTuple):
    """A column's heading, before a row of units under the headers is taken into account."""

    heading: Heading
    # Whether the unit is only the key's own, and the header states none. The file may then still
    # state another unit.
    unit_is_assumed: bool = False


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


def read_unit(text: str, key: str, header: str = "") -> str | None:
    """Return the unit in `text` as `read_quantity` accepts it, or None if it is no unit of `key`.

    `text` may have brackets or a leading `in`. If it is part of a header, pass the whole `header`
    too: in a header that is all in one case, the case of the unit means nothing.
    """
    if text.strip(" _") == "1" and header:  # As in `tau_1`, this numbers a column.
        return None
    text = _BEFORE_UNIT.sub("", text).strip(" _.")
    if bracketed := BRACKETED.fullmatch(text):
        text = _BEFORE_UNIT_IN_BRACKETS.sub("", bracketed[1])

    if key in CHANNELS and text.lower() in CHANNEL_UNITS:
        return CHANNEL_UNITS[text.lower()]
    if key == PATH_GAIN and text.lower() in CHANNEL_UNITS:
        return AMPLITUDE if CHANNEL_UNITS[text.lower()] == AMPLITUDE else LINEAR
    if key in CHANNELS and parse_unit(text).base == LINEAR:
        return LINEAR  # It is refused later, unless something else says which ratio it is.

    says_no_unit = text.lower() in NO_UNIT_SPELLINGS or parse_unit(text).base == LINEAR
    if says_no_unit and unit_of_key(key) in ("", "1/Hz") and key not in CHOICES:
        return unit_of_key(key)
    if key not in PARAMETERS:
        return None

    case_means_nothing = header.isupper() or header.islower() or text == "Mw"
    if text.lower() == "mw" and case_means_nothing and _unit_suits_key("W", key):
        # Such a header cannot tell milliwatts from megawatts, and a radar may have either.
        if key == "radar_power_w":
            raise ambiguous_power_error(header or text)
        return "mW"

    spellings = [text]
    if header.isupper() and not _unit_suits_key("bit/s", key):  # `KB/S` may be bits or bytes.
        spellings.append(text.lower())
    # There are no millihertz or millibits, so in a header `mhz` can only be MHz.
    spellings.append(text.replace("mh", "MH").replace("mb", "Mb"))
    for spelling in spellings:
        if spelling and _unit_suits_key(spelling, key):
            return spelling
    return None


def ambiguous_power_error(header: str) -> BadInputError:
    """Return the error about a header whose unit may be milliwatts or megawatts."""
    return BadInputError(
        f"{header!r} is ambiguous, because its capitals do not tell milliwatts from megawatts; "
        "write it as in 'Power (mW)' or 'Power (MW)'"
    )


def unsuitable_unit_advice(written_unit: str, key: str) -> str:
    """Return the end of an error message about a unit that `key` does not take."""
    advice = f"{stem(key)} is {QUANTITY_DESCRIPTIONS[unit_of_key(key)]}, "
    advice += f"and {written_unit!r} is no such unit"
    if key in POSITION and is_angle(written_unit):
        advice += f". {DEGREES_ADVICE}"
    return advice


def agreed_unit(header: str, first: str | None, second: str | None) -> str | None:
    """Return the unit of a column for which two may be stated, or raise if the two differ."""
    if second is None:
        return first
    if first is None:
        return second
    for vague, precise in ((first, second), (second, first)):
        if vague in ("", LINEAR) and precise in CHANNEL_UNITS:
            return precise
    if {first, second} == {"", LINEAR}:
        return LINEAR
    is_unparsed = parse_unit(first).base is None  # As the units of a channel are.
    if parse_unit(first) != parse_unit(second) or (is_unparsed and first != second):
        raise BadInputError(
            f"{header!r} is said to be both in {first or LINEAR} and in {second or LINEAR}"
        )
    return second


def read_header(header: str, keys: tuple[str, ...]) -> Heading | None:
    """Return what `header` means, or None if it names none of `keys`.

    A stem of one or two letters, such as `Y`, is no header unless it has a unit, because a table
    may hold it for many reasons. Raise `BadInputError` if the header names a key but its unit is
    ambiguous or contradicts the key.
    """
    heading = read_key_and_unit(header, keys)
    if heading is not None and heading.unit is None and is_abbreviation(header):
        return None
    return heading


def is_abbreviation(header: str) -> bool:
    """Return whether a header is so short that it says little about what its column holds."""
    return len(snake_case(header)) <= 2


@functools.lru_cache(maxsize=4096)
def read_key_and_unit(text: str, keys: tuple[str, ...]) -> Heading | None:
    """Return the one of `keys` that `text` spells, with its unit, or None if it spells none.

    All of `text` must be understood, so that no part of a unit is ever dropped.
    """
    tidy_text = tidy_header(text)
    if tidy_text[:1] in GREEK_KEYS:
        tidy_text = GREEK_KEYS[tidy_text[0]] + tidy_text[1:]

    # Longer keys come first, because one key's stem can begin another: `min_hz`, `min_utility`.
    spellings = [(key, key) for key in sorted(keys, key=len, reverse=True)]
    spellings += [(spelling, key) for spelling, key in OTHER_SPELLINGS.items() if key in keys]
    for spelling, key in spellings:
        if heading := _read_as(tidy_text, spelling, key):
            return heading
    return None


def _read_as(text: str, spelling: str, key: str) -> Heading | None:
    """Return the heading if `text` is this spelling of `key`, or its stem, and at most a unit."""
    stem_match = _pattern_of(stem(spelling)).match(text)
    if not stem_match:
        return None

    # In `MinDataRateBps` every word has a capital, so that of `Bps` does not stand for bytes.
    is_capitalised_key = re.sub("[ _]", "", text) == spelling.title().replace("_", "")
    if text == spelling or is_capitalised_key:
        return Heading(key, unit_of_key(key))

    # The stem and a unit, as in `comm_range (km)` or `priority [-]`.
    after_stem = text[stem_match.end() :]
    unit = read_unit(after_stem, key, text)
    if unit is not None:
        return Heading(key, unit)

    # Only the stem. For a key such as `tau`, that is the whole key.
    if _ONLY_PUNCTUATION.fullmatch(after_stem):
        return Heading(key, None if has_unit_suffix(key) else unit_of_key(key))

    # The whole key, perhaps with its unit once more, as in `comm_range_m (m)`.
    key_match = _pattern_of(spelling).match(text)
    if not key_match:
        return None
    after_key = text[key_match.end() :]
    if _ONLY_PUNCTUATION.fullmatch(after_key):
        return Heading(key, unit_of_key(key))
    unit = read_unit(after_key, key, text)
    if unit is None:
        return None
    return Heading(key, agreed_unit(text, unit_of_key(key), unit))


def _unit_suits_key(unit: str, key: str) -> bool:
    """Return whether values of `key` may be written in `unit`.

    Besides the units of its quantity, a cap takes percent and a channel gain takes decibels.
    """
    if key == "max_hz" and is_convertible(unit, "%"):
        return True
    if key in CHANNELS and is_in_decibels(unit):
        return True
    return is_convertible(unit, unit_of_key(key))


@functools.cache
def _pattern_of(name: str) -> re.Pattern[str]:
    """Return a pattern for `name` that ignores case and any separators between the words."""
    return re.compile(r"[\W_]*".join(name.split("_")), re.IGNORECASE)
