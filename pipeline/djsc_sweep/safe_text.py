"""Escape text that comes from users, so that it is shown as text and is never obeyed.

The name of a node, for example, can hold characters that a terminal, a spreadsheet or LaTeX would
take as a command. There is one function for each of these three destinations.
"""

import re
import unicodedata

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

# The names of the Greek letters in LaTeX. Some letters look like Latin ones, and have no name.
_NAMED_GREEK_LETTERS = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ϵ": "epsilon",
    "ζ": "zeta", "η": "eta", "θ": "theta", "ϑ": "vartheta", "ι": "iota", "κ": "kappa",
    "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma",
    "ς": "varsigma", "τ": "tau", "υ": "upsilon", "φ": "varphi", "ϕ": "phi", "χ": "chi", "ψ": "psi",
    "ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi",
    "Σ": "Sigma", "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
_LATIN_OF_GREEK_LETTER = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))

# What to write in math mode for other symbols. The first is the micro sign, and not the letter mu.
_MATH_OF_SYMBOL = {
    "\u00b5": r"\mu", "×": r"\times", "·": r"\cdot", "−": "-", "±": r"\pm", "≤": r"\leq",
    "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "→": r"\rightarrow",
    "ℓ": r"\ell", "°": r"^\circ", "†": r"^\dagger", "‡": r"^\ddagger", "⁻": "^-",
    **{raised: f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{lowered: f"_{digit}" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}  # fmt: skip

# The Latin letters that have a command of their own.
_NAMED_LATIN_LETTERS = {
    "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L",
    "ı": "i",
}  # fmt: skip

# The command that puts each of Unicode's combining accents on a letter.
_COMMAND_OF_ACCENT = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d",
    "\u0327": "c",
}  # fmt: skip

# What to write for the characters that LaTeX would obey, misprint or refuse. None needs a package.
_LATEX_OF_CHARACTER = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    # The end of the previous row would take these two as its own options.
    "[": "{[}",
    "*": "{*}",
    # These two would merge with their neighbours into other signs.
    "`": "{}`",
    "'": "{}'",
    "–": "--",
    "—": "---",
    "‘": "{}`",
    "’": "{}'",
    "“": "``",
    "”": "''",
    "…": r"\ldots{}",
    **_LATIN_OF_GREEK_LETTER,
    **{letter: f"$\\{name}$" for letter, name in _NAMED_GREEK_LETTERS.items()},
    **{letter: f"\\{name}{{}}" for letter, name in _NAMED_LATIN_LETTERS.items()},
    **{symbol: f"${math}$" for symbol, math in _MATH_OF_SYMBOL.items()},
}

# A hyphen that begins a number is a minus sign.
_MINUS_SIGN = re.compile(r"(?<![^ (=])-(?=\d)")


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
    """Return LaTeX source that prints the text on one line, with pdfLaTeX and without a package.

    A character that LaTeX's own fonts lack is written as its code, such as "[U+4E2D]".
    """
    with_minus_signs = _MINUS_SIGN.sub("−", _on_one_line(text))
    pieces: list[str] = []
    for character in with_minus_signs:
        latex = _latex_of(character) or f"{{[}}U+{ord(character):04X}]"
        if latex == "-" and pieces[-1:] == ["-"]:
            pieces.append("{}")  # Two hyphens in a row would become a dash.
        pieces.append(latex)
    return "".join(pieces)


def missing_in_latex(text: str) -> list[str]:
    """Return the characters of the text that `for_latex` can write only as their codes."""
    return [character for character in _on_one_line(text) if _latex_of(character) is None]


def _on_one_line(text: str) -> str:
    """Replace line breaks by spaces, and join each accent to its letter."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _latex_of(character: str) -> str | None:
    """Return the LaTeX source that prints one character, or None if there is none."""
    if character in _LATEX_OF_CHARACTER:
        return _LATEX_OF_CHARACTER[character]
    if character.isascii():
        return character if character.isprintable() else None

    letter, *accents = list(unicodedata.normalize("NFD", character))
    latex = _latex_of(letter) if accents else None
    if latex is None or not all(accent in _COMMAND_OF_ACCENT for accent in accents):
        return None
    for accent in accents:
        latex = f"\\{_COMMAND_OF_ACCENT[accent]}{{{latex}}}"
    return latex
