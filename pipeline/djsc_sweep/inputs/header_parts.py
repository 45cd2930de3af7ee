"""Find everything in a header that is a unit, or that could be one.

People put a unit in brackets, after a comma or a slash, between other words, or straight after the
last word, as in `rangeKm`. This module finds it in all those places, also if it is a unit that
cannot be converted. It knows nothing of keys, so it does not decide whether a unit suits a column.
"""

import functools
import re
import unicodedata
from typing import NamedTuple

from .units import is_known_unit

# Text in brackets of any kind. Group 1 is what is inside them.
BRACKETED = re.compile(r"[(\[{<⟨〈《【«]\s*([^()\[\]{}<>]*?)\s*[)\]}>⟩〉》】»]")

# The ways to say that a number has no unit, besides `linear`.
NO_UNIT_SPELLINGS = ("-", "–", "1", "unitless", "dimensionless")

_ANGLE = re.compile(r"°[NESW]?|deg|degrees?|rad|radians?|arcmin|arcsec", re.IGNORECASE)

# Units that `units.py` does not convert. They are listed so that they are refused, and not taken
# for ordinary words. In brackets, any unknown text is suspected of being a unit.
_OTHER_UNIT = re.compile(
    r"""
    yds? | yards? | inch(es)? | foot | furlongs? | kft | [nuμd]m | (centi|milli)met(re|er)s?
    | ([kcm]m|ft)\^?2 | sqft | kph | kmh | mph | knots?
    | [mu]sec | (milli|micro|nano)seconds? | minutes? | hours? | hrs?
    | [pf]w | (milli|kilo|mega)watts? | (kilo|mega|giga)hertz | [mu]v | volts?
    | db(d|c|r|k|v|u|mv|[uμ]v|uw|kw|fs|ic|m2) | nepers? | np | bels? | log | log2 | log10 | ln
    | [kmg]i?b | (k|m|g|kilo|mega|giga)?(bit|byte)s? | [kmg]?(baud|pps|nats?)
    | deg[cf] | celsius | fahrenheit | permille | ppm | perc | percentage
    | p?rbs? | ‰ | °[cfk]
    """,
    re.IGNORECASE | re.VERBOSE,
)

# A factor by which all values of a column are scaled, such as `x1000`, `10^3` or `thousands`.
_FACTOR = re.compile(
    r"""
    (?<![a-z\d]) (?: 1e[+-]?\d+ | x?10 \s* (?:\^|\*\*) \s* [+−-]?\d+ | x\s*100+ (?!\d) | '000 )
    | [×*/] \s* 10+ (?!\d)
    | (?:hundred|thousand|million|billion)s?
    """,
    re.IGNORECASE | re.VERBOSE,
)

# What may surround a unit in brackets, as in `(in km)`, `(unit: km)` or `(linear scale)`.
_AROUND_UNIT = re.compile(r"^(in|units?:?)\s+|(\s+(scale|units?|ratio)|\.)$", re.IGNORECASE)

# A last word that stands where units do, as in `range, km`, `range in km` or `range / km`.
_WORD_IN_PLACE_OF_UNIT = re.compile(r"(?:,\s*|\s/\s*|[\s_]in[\s_]+)([^\s_,]+)$", re.IGNORECASE)

# Units that are recognised at the end of a word even if no capital sets them off, as in `snrdb`.
_UNMISTAKABLE_ENDING = re.compile(
    r"(?i:db[mwi]?|dbsm|dbhz|km|[kmg]?hz|[kmg]?bps|linear|(?<=nr)lin|pct|deg|[mk]w|watts?)$|[%‰°]$|°[CF]$"
)


# A longer header is a text of some other kind, and is not searched for units.
_LONGEST_HEADER = 200

# A slash or the word `per`, and the text between spaces or other separators.
_DIVISION = re.compile(r"[\s_]per[\s_]|\s*/\s*", re.IGNORECASE)
_PIECE = re.compile(r"[^\s_,:;@=|()\[\]{}]+")


class HeaderParts(NamedTuple):
    """A header such as `Mean range (km)`, split into its name and its possible units."""

    words: str  # The header without its brackets and without `units`.
    # The units in brackets or at the end. They may be units that cannot be converted.
    units: tuple[str, ...]
    # The words elsewhere that spell a unit. They may mean something else, as in `ms_power`.
    inner_units: tuple[str, ...]
    # The text that stands where units do, but is not recognised as one.
    remarks: tuple[str, ...]


@functools.lru_cache(maxsize=4096)
def split_header(header: str) -> HeaderParts:
    """Split a header into its name and everything that is or may be a unit."""
    if len(header) > _LONGEST_HEADER:
        return HeaderParts(words="", units=(), inner_units=(), remarks=(header,))
    # A raised digit would become an ordinary one, and `10³` would look like 103.
    text = re.sub(r"10(?=[⁻⁰¹²³⁴-⁹])", "10^", header)
    text = unicodedata.normalize("NFKC", text)
    units = _FACTOR.findall(text)
    text = _FACTOR.sub(" ", text)

    inner_units: list[str] = []
    remarks = []
    while bracketed := BRACKETED.search(text):
        text = f"{text[: bracketed.start()]} {text[bracketed.end() :]}"
        content = _AROUND_UNIT.sub("", bracketed[1])
        if content.lower() in NO_UNIT_SPELLINGS:
            units.append(f"[{content}]")
        elif looks_like_unit(content):
            units.append(content)
        elif content:
            remarks.append(content)
            inner_units += filter(looks_like_unit, _split_words(content))

    text = text.strip(" _.")
    last_word = _WORD_IN_PLACE_OF_UNIT.search(text)
    if last_word and not looks_like_unit(last_word[1]):
        remarks.append(last_word[1])
        text = text[: last_word.start()]
        inner_units += filter(looks_like_unit, _split_words(last_word[1]))

    words = _split_words(text)
    # After a number, a unit belongs to that number, as in `loss at 28 GHz`.
    follows_number = len(words) > 1 and words[-2][-1].isdigit()
    is_lone_letter = len(words) == 1 and words[0].isalpha() and len(words[0]) == 1
    if words and looks_like_unit(words[-1]) and not follows_number and not is_lone_letter:
        units.append(words.pop())
        if words and words[-1].lower() == "in":
            words.pop()
    inner_units += filter(looks_like_unit, words)
    return HeaderParts(" ".join(words), tuple(units), tuple(inner_units), tuple(remarks))


def looks_like_unit(text: str) -> bool:
    """Return whether `text` spells a unit in any case, even one that cannot be converted."""
    if is_known_unit(text) or is_known_unit(text.lower()) or is_known_unit(text.capitalize()):
        return True
    if _OTHER_UNIT.fullmatch(text) or is_angle(text):
        return True
    # A quotient such as `km/h` or `m/s` is a unit, but `S/N` is not.
    numerator, slash, denominator = text.partition("/")
    if not slash or not looks_like_unit(numerator):
        return False
    return len(numerator) > 1 or looks_like_unit(denominator)


def is_angle(text: str) -> bool:
    """Return whether `text` spells a unit of angle."""
    return bool(_ANGLE.fullmatch(text))


def _split_words(text: str) -> list[str]:
    """Return the words of `text`. A unit is a word of its own, even if it has several parts."""
    words: list[str] = []
    for piece in _PIECE.findall(_DIVISION.sub("/", text)):
        for word in _split_piece(piece):
            # The two words of `Mbit_s` or `dB Hz` are one unit.
            joined = [f"{words[-1]}{mark}{word}" for mark in "/-"] if words else []
            whole_units = [unit for unit in joined if is_known_unit(unit.replace("mb", "Mb"))]
            if whole_units and not words[-1].isdigit():
                words[-1] = whole_units[0]
            else:
                words.append(word)
    return words


def _split_piece(piece: str) -> list[str]:
    """Split text without spaces, such as `range/km`, `range-km` or `rangeKm`, into its words."""
    if looks_like_unit(piece):
        return [piece]
    halves = re.split(r"[/.-]|(?<=[%‰°])", piece, maxsplit=1)
    if len(halves) == 2 and all(halves):
        return [*_split_piece(halves[0]), *_split_piece(halves[1])]

    for start in range(1, len(piece)):
        if _UNMISTAKABLE_ENDING.match(piece, start) or _starts_unit(piece, start):
            return [*_split_piece(piece[:start]), piece[start:]]
    # A unit may also stand between capitalised words, as in `rangeKmMean`.
    if last_word := re.search(r"(?<=[A-Za-z]{2})[A-Z][a-z]{2,}\d*$", piece):
        return [*_split_piece(piece[: last_word.start()]), last_word[0]]
    return [piece]


def _starts_unit(piece: str, start: int) -> bool:
    """Return whether `piece` ends in a unit from `start` on, which its case or a digit sets off."""
    before, ending = piece[:start], piece[start:]
    if not looks_like_unit(ending):
        return False
    if before[-1].isdigit() or (before[-1].islower() and ending[0].isupper()):
        return True
    # Small letters are set off in `SNRlin`, but not in `Pt` or `UEs`.
    return len(before) > 1 and before[-2:].isupper() and len(ending) > 1 and ending[0].islower()
