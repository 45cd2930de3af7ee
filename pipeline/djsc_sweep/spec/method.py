"""One point of the grid's solver axes."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from djsc_kernel.settings import MAX_WORK_LIMIT, Settings
from djsc_kernel.solvers import SOLVERS

from ..errors import located
from .custom import CustomSolver, is_custom
from .grid import SETTING_KEYS
from .system import whole_number

_DEFAULT = Settings()


@dataclass(frozen=True)
class Method:
    """A solver with its settings, or the frontier. Settings it ignores are the defaults."""

    solver: str
    settings: Settings
    custom: CustomSolver | None = None
    is_frontier: bool = False

    @functools.cached_property
    def columns(self) -> dict[str, Any]:
        """The settings it reads, and None for the others."""
        reads = (
            ("p", "epsilon") if self.is_frontier else ("alpha", "p", *SOLVERS.get(self.solver, ()))
        )
        values = {
            key: getattr(self.settings, key) if key in reads else None for key in SETTING_KEYS
        }
        return values | {"solver": self.solver, "solver_digest": self.custom and self.custom.digest}

    @property
    def identity(self) -> dict[str, Any]:
        return {key: value for key, value in self.columns.items() if value is not None}

    @property
    def table(self) -> str:
        return "frontier" if self.is_frontier else "results"


def resolve_method(written: Mapping[str, Any], customs: Mapping[str, CustomSolver]) -> Method:
    given = dict(written)
    if "work_limit" in given:
        with located("work_limit"):
            given["work_limit"] = whole_number(given["work_limit"], 1, MAX_WORK_LIMIT)
    name = given.get("solver", _DEFAULT.solver)
    if is_custom(name):
        del given["solver"]
    checked = Settings(**given)
    kept: dict[str, Any] = {
        key: type(getattr(_DEFAULT, key))(getattr(checked, key))
        for key in ("solver", "alpha", "p", *SOLVERS.get(name, ()))
    }
    kept["alpha"] += 0.0  # −0.0 and 0.0 are one setting.
    return Method(name, Settings(**kept), customs[name] if is_custom(name) else None)


def frontier_method(p: float, epsilon: float) -> Method:
    return Method("frontier", Settings("fptas", 1.0, p, epsilon), is_frontier=True)
