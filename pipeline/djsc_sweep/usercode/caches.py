"""This module reads and fills the caches of `functools.cache` and `functools.lru_cache`.

A cache can hold state: `get_model()` may return an object that the notebook has trained since.
Python has no public way to list a cache or to put a result into it, so that is done here alone.
"""

import functools
import gc
import inspect
import reprlib
from typing import Any, NamedTuple

# The type of a function under `functools.cache` or `functools.lru_cache`.
CachedFunction: Any = type(functools.cache(len))


class CachedCall(NamedTuple):
    """A place in a cache. Like a `Variable`, it has a value and can be given one.

    Attributes:
        cached: The function with the cache.
        arguments: The arguments that were passed by position.
        keywords: The name and the value of each other argument, in the order of the call.
        types: The type of each argument. A cache may keep 1 apart from 1.0, though they are equal.
    """

    cached: Any
    arguments: tuple[object, ...]
    keywords: tuple[tuple[str, object], ...]
    types: tuple[type, ...]

    def __str__(self) -> str:
        """Return the call as the user would write it, such as `algo.get_model('small')`."""
        words = [reprlib.repr(argument) for argument in self.arguments]
        words += [f"{name}={reprlib.repr(value)}" for name, value in self.keywords]
        return f"{cache_name(self.cached)}({', '.join(words)})"

    def value(self) -> object:
        """Return the result of the call, which is computed if the cache does not have it."""
        return self.cached(*self.arguments, **dict(self.keywords))

    def assign(self, value: object) -> None:
        """Make the cache return `value` for this call."""
        if _offer(self, value) is value:
            return
        # The import has made this call already, and a cache can only be emptied as a whole.
        results = cached_results(self.cached) | {self: value}
        self.cached.cache_clear()
        for call, result in results.items():
            _offer(call, result)


def cached_call(cached: Any, /, *arguments: object, **keywords: object) -> CachedCall:
    """Return the place in a cache that belongs to a call with these arguments."""
    types = tuple(type(value) for value in (*arguments, *keywords.values()))
    return CachedCall(cached, arguments, tuple(keywords.items()), types)


def cache_name(cached: Any) -> str:
    """Return the name of a cached function, with that of its module."""
    name = getattr(cached, "__qualname__", "<cached function>")
    return name if cached.__module__ == "__main__" else f"{cached.__module__}.{name}"


def can_be_filled(cached: Any) -> bool:
    """Return whether `CachedCall.assign` works for a cache, which needs Python code under it."""
    return inspect.isfunction(cached.__wrapped__)


def cached_results(cached: Any) -> dict[CachedCall, object]:
    """Return each call that a cache remembers, with its result."""
    parts = gc.get_referents(cached)
    parameters = cached.cache_parameters()
    if parameters["maxsize"] is None:
        table = next(part for part in parts if type(part) is dict and part is not vars(cached))
        pairs = list(table.items())
    else:
        # After its type, a limited cache lists the key, the result and a type for each entry.
        entries = parts[1 : 1 + 3 * cached.cache_info().currsize]
        pairs = list(zip(entries[0::3], entries[1::3], strict=True))
    # All caches share one bare `object`, which stands before the keywords in a key.
    keyword_mark = next(part for part in reversed(parts) if type(part) is object)
    return {_call_of(cached, key, keyword_mark): result for key, result in pairs}


def _call_of(cached: Any, key: object, keyword_mark: object) -> CachedCall:
    """Return the call that a cache's key stands for."""
    if not isinstance(key, tuple):  # A single text or integer is its own key.
        return cached_call(cached, key)
    is_typed = cached.cache_parameters()["typed"]  # The key then ends with each argument's type.
    marks = [position for position, part in enumerate(key) if part is keyword_mark]
    if not marks:
        arguments = key[: len(key) // 2] if is_typed else key
        return cached_call(cached, *arguments)
    arguments = key[: marks[0]]
    rest = key[marks[0] + 1 :]
    if is_typed:
        keyword_count = (len(rest) - len(arguments)) // 3
        rest = rest[: 2 * keyword_count]
    return cached_call(cached, *arguments, **dict(zip(rest[0::2], rest[1::2], strict=True)))


def _stand_in(*_arguments: object, _offered_result: object, **_keywords: object) -> object:
    return _offered_result


def _offer(call: CachedCall, result: object) -> object:
    """Make a call while the function under the cache only returns `result`, so that it is kept."""
    function = call.cached.__wrapped__
    code = function.__code__
    keyword_defaults = function.__kwdefaults__
    function.__code__ = _stand_in.__code__.replace(co_freevars=code.co_freevars)
    function.__kwdefaults__ = {"_offered_result": result}
    try:
        return call.value()
    finally:
        function.__code__ = code
        function.__kwdefaults__ = keyword_defaults
