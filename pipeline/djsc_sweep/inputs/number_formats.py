"""Find the unit with which a spreadsheet shows a number.

A *number format* such as `0.0 "km"` adds text to a number. It may have several *sections*, which
are separated by semicolons, and of which the number's sign or a condition chooses one.
"""

import functools
import operator
import re
from typing import NamedTuple

from .raw_table import ShownNumber

# Quoted text, an escaped character, padding, anything in square brackets, or one other symbol.
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general|e[+-])|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*(?:[eE][+-]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGIT = re.compile(r"[0#?@]|general", re.IGNORECASE)
_PART_OF_NUMBER = re.compile(r"[.,\d]|e[+-]", re.IGNORECASE)

# The letters that only say by how many thousands a format has divided the number.
_THOUSANDS_OF_LETTER = {"k": 1, "K": 1, "M": 2, "G": 3}


class _Section(NamedTuple):
    """How one section of a format shows a number."""

    condition: tuple[str, float] | None  # A comparison, and the number to compare with.
    text: str  # What is shown beside the number.
    is_percentage: bool  # Whether the number is multiplied by 100.
    thousands: int  # How often the number is divided by 1000.


def shown_number(value: float, number_format: str) -> float:
    """Return a `ShownNumber` if the format shows `value` with a unit, and else `value` itself."""
    section = _section_for(value, _sections(number_format))
    # A minus sign before a number that is not negative changes it, so it stays and is refused.
    unit = section.text.strip(" \xa0()+" if value > 0 else " \xa0()+-−–")
    if section.is_percentage:
        return ShownNumber(float(f"{100 * value:.15g}"), unit)  # 100 * 0.07 is not exactly 7.
    if not section.thousands:
        return ShownNumber(value, unit) if unit else value
    if _THOUSANDS_OF_LETTER.get(unit) == section.thousands:
        return value
    divisor = 1000**section.thousands
    return ShownNumber(value / divisor, unit or f"× {divisor}")


def _section_for(value: float, sections: tuple[_Section, ...]) -> _Section:
    """Return the section that shows `value`."""
    by_sign = [(">=" if len(sections) == 2 else ">", 0.0), ("<", 0.0)]
    for section, usual_condition in zip(sections[:-1], by_sign, strict=False):
        comparison, limit = section.condition or usual_condition
        if _COMPARISONS[comparison](value, limit):
            return section
    return sections[-1]


@functools.lru_cache(maxsize=256)
def _sections(number_format: str) -> tuple[_Section, ...]:
    """Return the sections of a format that are for numbers. A fourth one would be for text."""
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    if len(groups) > 1 and "@" in groups[-1]:
        groups.pop()
    return tuple(map(_read_section, groups[:3]))


def _read_section(tokens: list[str]) -> _Section:
    """Return the section that consists of these tokens."""
    conditions = filter(None, map(_CONDITION.fullmatch, tokens))
    condition = next(((match[1], float(match[2])) for match in conditions), None)
    digits = [index for index, token in enumerate(tokens) if _DIGIT.fullmatch(token)]
    if not digits:  # It shows a word in place of the number.
        return _Section(condition, text="", is_percentage=False, thousands=0)

    before, after = tokens[: digits[0]], tokens[digits[-1] + 1 :]
    is_fraction = "/" in tokens and "?" in tokens
    beside = [] if is_fraction else before
    text = "".join(map(_shown_text, [*beside, *after]))
    if is_fraction:
        text = text.lstrip("/")
    return _Section(condition, text, is_percentage="%" in tokens, thousands=after.count(","))


def _shown_text(token: str) -> str:
    """Return the text that a token adds to the number."""
    if token.startswith('"'):
        return token.strip('"')
    if token.startswith("\\"):
        return token[1:]
    if token.startswith("[$"):  # A currency, which may be any text, and then a language.
        return token[2:-1].partition("-")[0]
    if token.startswith(("[", "_", "*")) or _PART_OF_NUMBER.fullmatch(token):
        return ""
    return token
