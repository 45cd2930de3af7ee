"""The keywords that a user's utility gets from the keys `options.NAME` of a grid.

Such a key goes to each function of the user's that names it, whether that is a solver or a utility.
For a utility it changes what is maximised, so it is part of the system and not of the method.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..usercode.code import UserCode

# The start of a key that is a keyword of the user's own functions.
KEYWORD_PREFIX = "options."
# The keywords that the pipeline itself passes to a user's function.
RESERVED_KEYWORDS = ("rng", "nodes")


def written_options(settings: Mapping[str, object]) -> dict[str, object]:
    """Return the values of the keys `options.NAME` among these settings, by NAME."""
    return {
        key.removeprefix(KEYWORD_PREFIX): value
        for key, value in settings.items()
        if key.startswith(KEYWORD_PREFIX)
    }


class UtilityOptions(NamedTuple):
    """A utility, if there is one, with all the options of one combination of a grid."""

    utility: UserCode | None
    written: Mapping[str, object]

    @property
    def passed(self) -> dict[str, object]:
        """Return the options that the utility names, which are those that it gets."""
        named = self.utility.keywords if self.utility else {}
        return {name: value for name, value in self.written.items() if name in named}

    @property
    def columns(self) -> dict[str, object]:
        """Return the value of each keyword of the utility, stated or default, by its key."""
        defaults = self.utility.keywords if self.utility else {}
        return {
            KEYWORD_PREFIX + name: value
            for name, value in {**defaults, **self.passed}.items()
            if value is not None
        }

    @property
    def identity(self) -> dict[str, object]:
        """Return the passed options by their keys, except those that have their default.

        An option can therefore become an axis later, and the stored rows keep their identifiers.
        """
        defaults = self.utility.keywords if self.utility else {}
        return {
            KEYWORD_PREFIX + name: value
            for name, value in self.passed.items()
            if value != defaults[name]
        }
