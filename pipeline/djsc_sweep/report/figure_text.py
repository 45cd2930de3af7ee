"""Escapes the texts of a figure, so that Matplotlib shows them as they are written."""

# A text with more characters than this loses its middle.
_MAX_TEXT_LENGTH = 64


def for_matplotlib(text: str) -> str:
    """Shorten a long text, and escape it so that Matplotlib shows it as it is written."""
    if len(text) > _MAX_TEXT_LENGTH:
        text = f"{text[:30]}…{text[-33:]}"
    if text.startswith("_"):
        text = " " + text  # Matplotlib hides a label that starts with an underscore.
    return text.replace("$", r"\$")  # Matplotlib reads $…$ as mathematics.


def without_escapes(text: str) -> str:
    """Return a text of a figure without the escapes that `for_matplotlib` has added."""
    if text.startswith(" _"):
        text = text.removeprefix(" ")
    return text.replace(r"\$", "$")
