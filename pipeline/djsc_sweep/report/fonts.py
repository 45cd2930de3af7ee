"""Users' names can hold characters that the figures' own fonts lack."""

import contextlib
import functools

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

from ..errors import listed
from .style import FONTS


@functools.cache
def _characters(family: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError, ValueError):  # A font file may be unusable.
        wanted = font_manager.FontProperties(family=[family])
        font = font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
        return frozenset(font.get_charmap() if font.scalable else ())
    return frozenset()


@functools.cache
def _family_with(character: str) -> str | None:
    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400}
    # The Last Resort font has a placeholder for every character.
    families = [*FONTS, *sorted(name for name in installed if "Last Resort" not in name)]
    return next((family for family in families if ord(character) in _characters(family)), None)


def find_fonts(figure: Artist) -> list[str]:
    """Give each text the installed fonts that it needs. Returns a warning if some has none."""
    undrawable: dict[str, None] = {}
    for text in figure.findobj(Text):
        content = text.get_text()
        if content.isascii():
            continue
        families = [_family_with(character) for character in content if character.isprintable()]
        text.set_fontfamily(list(dict.fromkeys([*FONTS, *filter(None, families)])))
        if None in families:
            undrawable[repr(content)] = None
    if not undrawable:
        return []
    return [
        f"No installed font can draw {listed(undrawable)}, so the figure shows boxes there. "
        "Install one that can, such as Noto Sans CJK, and clear matplotlib's font cache."
    ]
