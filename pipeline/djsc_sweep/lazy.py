"""Put off the import of a module until its first use.

This is for modules that are slow to import and seldom needed, such as `scipy.special`.
"""

import importlib
from typing import Any


class LazyModule:
    """Stand in for a module, and import the real one when an attribute is asked for."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        module = importlib.import_module(self._name)
        return getattr(module, attribute)


def lazy_module(name: str) -> LazyModule:
    """Return an object that can be used like the module `name`, without importing the module."""
    return LazyModule(name)
