"""Decide which known names an unknown name is really close to.

Names are compared word by word. Two keys such as `ue_height_m` and `bs_height_m` share most of
their letters, but the word in which they differ is no misspelling, so they are not close.
"""

import difflib
import functools
import re

# How alike two words must be, as a ratio of `difflib`, for one to be a misspelling of the other.
_LEAST_SIMILARITY_OF_WORDS = 0.8
# Two whole names that differ in their words must be more alike than this, and of similar length.
_SIMILARITY_OF_NAMES = 0.9
_MAX_LENGTH_DIFFERENCE = 2

_SHORTEST_ABBREVIATION = 3
_LONGEST_UNIT = 4

# The ways to name the SNR of a radar. They are spelled like `radar_snr_db`, but that key is ν·B.
_SNR_OF_RADAR = re.compile(
    r"(radar|sensing|sense|target|echo)_(echo_)?si?nr|si?nr_(radar|sensing|sense|target|echo)"
)


def close_names(name: str, known: list[str]) -> list[str]:
    """Return the `known` names that `name` probably stands for. Often there are none.

    Those are the names that add words to it, as `min_hz` does to `min`. If there are none, it is
    the name that it misspells, or that it gives another unit.
    """
    name = _meant(name, known)
    if same := [choice for choice in known if _words(choice) == _words(name)]:
        return same
    if longer := [choice for choice in known if _adds_words(choice, name)]:
        return longer
    if misspelt := misspelt_name(name, known):
        return [misspelt]
    return [choice for choice in known if _differs_in_unit(choice, name)]


def misspelt_name(name: str, known: list[str]) -> str | None:
    """Return the `known` name that `name` is, apart from slips of spelling, or None."""
    name = _meant(name, known)
    close = [choice for choice in known if _is_misspelling(name, choice)]
    return max(close, key=lambda choice: _similarity(name, choice.lower()), default=None)


def _meant(name: str, known: list[str]) -> str:
    """Return `name` in lower case, and with the SNR of a radar named as its key is."""
    name = name.lower()
    if any(choice.startswith("echo_snr") for choice in known):
        return _SNR_OF_RADAR.sub("echo_snr", name)
    return name


@functools.lru_cache(maxsize=1024)
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", name.lower()))


def _similarity(first: str, second: str) -> float:
    return difflib.SequenceMatcher(None, first, second).ratio()


def _adds_words(choice: str, name: str) -> bool:
    """Return whether `choice` begins with `name`, or ends with a `name` of several words."""
    words = _words(name)
    choice_words = _words(choice)
    if not words:
        return False
    if choice_words[: len(words)] == words:
        return True
    return len(words) > 1 and choice_words[-len(words) :] == words


def _differs_in_unit(choice: str, name: str) -> bool:
    """Return whether two names of three or more words differ only in a short last word."""
    words = _words(name)
    choice_words = _words(choice)
    if len(words) < 3 or words[:-1] != choice_words[:-1]:
        return False
    return max(len(words[-1]), len(choice_words[-1])) <= _LONGEST_UNIT


def _is_misspelling(name: str, choice: str) -> bool:
    """Return whether each word of `name` is close to that of `choice`, or the whole is."""
    words = _words(name)
    choice_words = _words(choice)
    if len(words) == len(choice_words):
        may_abbreviate = len(words) > 1
        pairs = zip(words, choice_words, strict=True)
        if all(_is_close_word(word, right, may_abbreviate) for word, right in pairs):
            return True

    letters = "".join(words)
    choice_letters = "".join(choice_words)
    if abs(len(letters) - len(choice_letters)) > _MAX_LENGTH_DIFFERENCE:
        return False
    if len(set(letters) ^ set(choice_letters)) > 2 * _MAX_LENGTH_DIFFERENCE:  # A quick refusal.
        return False
    return _similarity(letters, choice_letters) > _SIMILARITY_OF_NAMES


def _is_close_word(word: str, right: str, may_abbreviate: bool) -> bool:
    """Return whether `word` is the `right` word, perhaps with a slip or cut short."""
    if sorted(word) == sorted(right):
        return True
    if may_abbreviate and len(word) >= _SHORTEST_ABBREVIATION and right.startswith(word):
        return True
    # Another first letter usually makes another word, as in `weight` and `height`.
    return word[0] == right[0] and _similarity(word, right) >= _LEAST_SIMILARITY_OF_WORDS
