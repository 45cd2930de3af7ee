"""Escape text that comes from users, so that it is shown as text and is never obeyed.

The name of a node, for example, can hold characters that a terminal, a spreadsheet or LaTeX would
take as a command. There is one function for each of these three destinations.
"""

import re

# The characters that can change what a terminal displays.
_CONTROL_CHARACTERS = re.compile(
    "["
    "\x00-\x08\x0b-\x1f"  # The ASCII control characters, except for tab and newline.
    "\x7f-\x9f"  # Delete, and the control characters of Latin-1.
    "\u202a-\u202e\u2066-\u2069"  # The characters that change the direction of writing.
    "]"
)

# A spreadsheet may run text as a formula if it starts with one of these signs, even after spaces,
# or if its very first character is a tab or a carriage return.
_FORMULA_SIGNS = ("=", "+", "-", "@")
_FORMULA_WHITESPACE = ("\t", "\r")

# What to write in LaTeX for its special characters, and for the symbols that our tables use.
_LATEX_OF_CHARACTER = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "α": r"$\alpha$",
    "ε": r"$\varepsilon$",
    "×": r"$\times$",
    "²": "$^2$",
    "–": "--",
}


def _escape_sequence(match: re.Match[str]) -> str:
    """Return the matched character as it would be written inside a Python string."""
    quoted = ascii(match.group())
    return quoted[1:-1]


def for_terminal(text: str) -> str:
    r"""Replace each control character by a visible escape sequence, such as `\x1b`."""
    return _CONTROL_CHARACTERS.sub(_escape_sequence, text)


def for_spreadsheet(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Any other value, such as a negative number, is returned unchanged.
    """
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_FORMULA_SIGNS) or value.startswith(_FORMULA_WHITESPACE):
        return "'" + value
    return value


def for_latex(text: str) -> str:
    """Return LaTeX source that prints the text on one line."""
    one_line = " ".join(text.split())
    return "".join(_LATEX_OF_CHARACTER.get(character, character) for character in one_line)
