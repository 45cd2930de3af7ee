"""A solver with its settings, validated."""

import difflib
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...errors import InputError
from .. import OPTIONS, SOLVERS
from .declaration import ALPHA, TIME_LIMIT, P, pack


def _unknown(kind: str, word: Any, known: Iterable[str]) -> InputError:
    near = difflib.get_close_matches(str(word).lower(), known, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"
    return InputError(f"unknown {kind} {word!r}; {hint}")


class Settings(NamedTuple):
    """Make one with `Settings.of`."""

    solver: str
    alpha: float
    p: float
    own: tuple[Any, ...]  # A value for each option that the solver declares.

    @classmethod
    def of(
        cls, solver: str = "exact", alpha: Any = ALPHA.default, p: Any = P.default, **options: Any
    ) -> "Settings":
        """Another solver's option is checked too, and then dropped."""
        if not isinstance(solver, str) or solver not in SOLVERS:
            raise _unknown("solver", solver, SOLVERS)
        if unknown := [name for name in options if name not in OPTIONS]:
            raise _unknown("option", unknown[0], OPTIONS)
        checked = {name: OPTIONS[name].checked(value) for name, value in options.items()}
        own = tuple(checked.get(option.name, option.default) for option in SOLVERS[solver].options)
        return cls(solver, ALPHA.checked(alpha), P.checked(p), own)

    @property
    def options(self) -> dict[str, Any]:
        names = (option.name for option in SOLVERS[self.solver].options)
        return dict(zip(names, self.own, strict=True))

    def with_time_limit(self, seconds: float) -> "Settings":
        """With no more than this, if the solver takes a limit."""
        options = self.options
        if TIME_LIMIT.name in options:
            options[TIME_LIMIT.name] = min(options[TIME_LIMIT.name] or seconds, seconds)
        return self._replace(own=tuple(options.values()))

    def packed(self) -> Any:
        return pack(self.alpha, self.p, SOLVERS[self.solver].options, self.options)

    def check_size(self, nodes: int) -> None:
        SOLVERS[self.solver].check_size(nodes, self.options)
