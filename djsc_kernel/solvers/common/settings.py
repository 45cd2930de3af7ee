"""Holds the name of a solver together with its settings, once they have been checked."""

import difflib
import types
from collections.abc import Collection
from typing import Any, NamedTuple

from ...errors import InputError
from .. import OPTIONS, SOLVERS
from .options import (
    ALPHA,
    JOINT,
    POWER_RULE,
    TIME_LIMIT,
    OptionValue,
    P,
    PackedOptions,
    pack_options,
)


def _unknown(kind: str, word: object, known: Collection[str]) -> InputError:
    """Return the error for an unknown solver or option, with the nearest known name as a hint."""
    nearest = difflib.get_close_matches(str(word).lower(), known, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
    return InputError(f"unknown {kind} {word!r}; {hint}")


class Settings(NamedTuple):
    """A solver with all its settings. Make one with `Settings.of`. It can be a key of a dict."""

    solver: str
    alpha: float
    p: float
    option_values: tuple[OptionValue, ...]  # One for each option that the solver declares.
    power_rule: str = JOINT

    @classmethod
    def of(
        cls,
        solver: object = "exact",
        alpha: object = ALPHA.default,
        p: object = P.default,
        power_rule: object = None,
        **options: object,
    ) -> "Settings":
        """Check a user's settings, and fill in the defaults.

        An option that belongs to another solver is checked too, and is then dropped.
        """
        if not isinstance(solver, str) or solver not in SOLVERS:
            raise _unknown("solver", solver, SOLVERS)
        power_rule = JOINT if power_rule is None else power_rule
        if not isinstance(power_rule, str) or power_rule not in POWER_RULE.values:
            raise _unknown("power_rule", power_rule, POWER_RULE.values)
        for name in options:
            if name not in OPTIONS:
                raise _unknown("option", name, [*OPTIONS, "power_rule"])
        stated = {name: OPTIONS[name].checked(value) for name, value in options.items()}
        values = tuple(
            stated.get(option.name, option.default) for option in SOLVERS[solver].options
        )
        return cls(solver, ALPHA.checked_number(alpha), P.checked_number(p), values, power_rule)

    @property
    def options(self) -> dict[str, Any]:
        """The solver's options by name. The type of each value is the `kind` of its option."""
        names = (option.name for option in SOLVERS[self.solver].options)
        return dict(zip(names, self.option_values, strict=True))

    def with_time_limit(self, seconds: float) -> "Settings":
        """Return these settings with a time limit of at most `seconds`, if the solver takes one."""
        options = self.options
        if TIME_LIMIT.name in options:
            options[TIME_LIMIT.name] = min(options[TIME_LIMIT.name] or seconds, seconds)
        return self._replace(option_values=tuple(options.values()))

    def packed(self) -> PackedOptions:
        """Return these settings in the form that the solver's `run` takes."""
        return pack_options(self.alpha, self.p, SOLVERS[self.solver].options, self.options)

    def as_attributes(self) -> Any:
        """Return an object with the fields of the `Options` record, which Python reads quicker."""
        packed = self.packed()
        return types.SimpleNamespace(
            **dict(zip(packed.dtype.names or (), packed.item(0), strict=True))
        )

    def check_size(self, nodes: int) -> None:
        """Raise LimitError if the solver cannot take so many nodes with these settings."""
        if check := SOLVERS[self.solver].check_size:
            check(nodes, self.options)
