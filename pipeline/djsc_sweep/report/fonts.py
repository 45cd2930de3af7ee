"""Finds installed fonts for the characters that a figure's usual fonts lack.

The names that users give to their nodes and solvers can be in any script, such as Chinese.
"""

import functools

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

from ..errors import join_with_and
from .figure_text import without_escapes
from .style import FONTS

# The weight of a font that is neither bold nor light.
_REGULAR_WEIGHT = 400


def assign_fonts(drawing: Artist) -> list[str]:
    """Give each text in a figure or its axes the installed fonts that the text needs.

    Return a list with one warning if some character is in no font, and otherwise an empty list.
    """
    undrawable_texts = []
    for text in drawing.findobj(Text):
        content = text.get_text()
        if content.isascii():
            continue
        families = [_family_with(character) for character in content if character.isprintable()]
        available_families = [family for family in families if family]
        text.set_fontfamily(list(dict.fromkeys(FONTS + available_families)))
        quoted = repr(without_escapes(content))
        if None in families and quoted not in undrawable_texts:
            undrawable_texts.append(quoted)
    if not undrawable_texts:
        return []
    return [
        f"No installed font can draw {join_with_and(undrawable_texts)}, so the figure shows "
        "boxes there. Install one that can, such as Noto Sans CJK, and clear matplotlib's font "
        "cache."
    ]


@functools.cache
def _family_with(character: str) -> str | None:
    """Return the first font family that has the character, trying the usual fonts first."""
    installed_families = {
        font.name
        for font in font_manager.fontManager.ttflist
        # The Last Resort font seems to have every character, but it has only placeholders.
        if font.weight == _REGULAR_WEIGHT and "Last Resort" not in font.name
    }
    for family in FONTS + sorted(installed_families):
        if ord(character) in _code_points(family):
            return family
    return None


@functools.cache
def _code_points(family: str) -> frozenset[int]:
    """Return the Unicode code points that a font family can draw at any size."""
    try:
        properties = font_manager.FontProperties(family=[family])
        path = font_manager.findfont(properties, fallback_to_default=False)
        font = font_manager.get_font(path)
        return frozenset(font.get_charmap()) if font.scalable else frozenset()
    except (OSError, RuntimeError, ValueError):  # A font file may be unusable.
        return frozenset()
