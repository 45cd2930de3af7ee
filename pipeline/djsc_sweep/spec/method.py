"""One point of the grid's solver axes."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from djsc_kernel.backend import OPTIONS, Settings

from ..errors import located
from ..inputs.units import quantity
from ..usercode.code import UserCode
from .grid import OWN_PREFIX, SETTING_KEYS
from .system import whole_number


@dataclass(frozen=True)
class Method:
    """A solver with its settings, or the frontier. Of a custom solver's, only α and p count."""

    solver: str
    settings: Settings
    custom: UserCode | None = None
    is_frontier: bool = False
    keywords: tuple[tuple[str, Any], ...] = ()  # The `options.*` that a custom solver names.

    @functools.cached_property
    def columns(self) -> dict[str, Any]:
        """The settings it reads, and None for the others."""
        settings = self.settings
        if self.is_frontier:
            read = {"p": settings.p, "epsilon": settings.options["epsilon"]}
        else:
            read = {"alpha": settings.alpha, "p": settings.p} | (
                {} if self.custom else settings.options
            )
        defaults = self.custom.keywords if self.custom else {}
        own = {OWN_PREFIX + name: value for name, value in (defaults | dict(self.keywords)).items()}
        named = {"solver": self.solver, "solver_digest": self.custom and self.custom.digest}
        return dict.fromkeys(SETTING_KEYS) | read | own | named

    @functools.cached_property
    def identity(self) -> dict[str, Any]:
        """A keyword at its default is left out, so that it can become an axis later."""
        defaults = self.custom.keywords.items() if self.custom else ()
        unset = {OWN_PREFIX + name: default for name, default in defaults}
        return {k: v for k, v in self.columns.items() if v is not None and v != unset.get(k)}

    @property
    def table(self) -> str:
        return "frontier" if self.is_frontier else "results"


def option_value(name: str, written: Any) -> Any:
    """As the kernel takes it, from a spec or a flag."""
    option = OPTIONS[name]
    with located(name):
        if option.kind is int:
            return whole_number(written, int(option.low), int(min(option.high, 2**53)))
        return quantity(written, option.unit) if option.unit else written


def resolve_method(written: Mapping[str, Any], code: Mapping[str, UserCode]) -> Method:
    given = {
        key: option_value(key, value) if key in OPTIONS else value
        for key, value in written.items()
        if not key.startswith(OWN_PREFIX)
    }
    name = given.get("solver", "exact")
    if not (isinstance(name, str) and name in code):
        return Method(name, Settings.of(**given))
    checked = Settings.of(**given | {"solver": "exact"})
    own = {key.removeprefix(OWN_PREFIX): v for key, v in written.items() if key not in given}
    keywords = tuple(sorted(item for item in own.items() if item[0] in code[name].keywords))
    return Method(name, Settings.of("equal", checked.alpha, checked.p), code[name], False, keywords)


def frontier_method(p: float, epsilon: float) -> Method:
    return Method("frontier", Settings.of("fptas", 1.0, p, epsilon=epsilon), is_frontier=True)
