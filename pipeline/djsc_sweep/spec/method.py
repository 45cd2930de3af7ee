"""A method: what is done with an instance.

A method is a built-in solver with its settings, a solver of the user's with its keywords, or the
computation of the Pareto frontier. `resolve_method` makes one from the settings in one combination
of a grid, or from the flags of the command `solve`.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from djsc_kernel.backend import JOINT, OPTIONS, Settings

from ..errors import prefix_input_errors
from ..inputs.units import read_quantity
from ..inputs.values import whole_number
from ..usercode.code import UserCode
from .grid import KEYWORD_PREFIX, SETTING_KEYS

# The solver of a grid that names none.
DEFAULT_SOLVER = "exact"
# The limit for an option that is a whole number. Options reach compiled code as floats, and a float
# holds every whole number up to this one exactly.
_MAX_WHOLE_OPTION = 2**53


@dataclass(frozen=True)
class Method:
    """A solver with its settings, or the frontier.

    Attributes:
        solver: The name in the column `solver`.
        settings: The settings as the kernel takes them. For a user's solver, only α, p and the
            rule for the powers count.
        user_code: The code of the user's solver, or None for a built-in one.
        is_frontier: Whether the method computes the frontier, and not one allocation.
        keywords: The (name, value) pairs from `options.NAME` that the user's solver accepts.
    """

    solver: str
    settings: Settings
    user_code: UserCode | None = None
    is_frontier: bool = False
    keywords: tuple[tuple[str, object], ...] = ()

    @functools.cached_property
    def columns(self) -> dict[str, Any]:
        """Return the method's value for every setting, with None for those it does not read.

        The key decides the type of a value. A keyword of a user's solver can have any type.
        """
        columns: dict[str, object] = dict.fromkeys(SETTING_KEYS)
        columns["solver"] = self.solver
        columns["p"] = self.settings.p
        columns["power_rule"] = self.settings.power_rule
        if self.is_frontier:
            columns["epsilon"] = self.settings.options["epsilon"]
        elif self.user_code:
            columns["alpha"] = self.settings.alpha
            columns |= _with_prefix(self.user_code.keywords)
            columns |= _with_prefix(dict(self.keywords))
        else:
            columns["alpha"] = self.settings.alpha
            columns |= self.settings.options
        columns["solver_digest"] = self.user_code.digest if self.user_code else None
        return columns

    @functools.cached_property
    def identity(self) -> dict[str, object]:
        """Return the data from which the identifiers of this method's rows are computed.

        A keyword that has its default is left out. It can therefore become an axis later, and the
        rows that are already computed keep their identifiers. The same holds for `power_rule`.
        """
        defaults: dict[str, object] = {"power_rule": JOINT}
        if self.user_code:
            defaults |= _with_prefix(self.user_code.keywords)
        return {
            key: value
            for key, value in self.columns.items()
            if value is not None and value != defaults.get(key)
        }

    @property
    def table_name(self) -> str:
        """Return the name of the table in which this method's rows are stored."""
        return "frontier" if self.is_frontier else "results"


def _with_prefix(keywords: Mapping[str, object]) -> dict[str, object]:
    """Return a solver's keywords under their keys in a spec, which are `options.NAME`."""
    return {KEYWORD_PREFIX + name: value for name, value in keywords.items()}


def option_value(name: str, written: object) -> object:
    """Convert an option of a built-in solver, from a spec or a flag, to what the kernel takes.

    For example, `"2 ms"` becomes 0.002. `Settings.of` makes the remaining checks.
    """
    option = OPTIONS[name]
    with prefix_input_errors(name):
        if option.kind is int:
            return whole_number(written, int(option.low), int(min(option.high, _MAX_WHOLE_OPTION)))
        if option.unit:
            return read_quantity(written, option.unit)
    return written


def resolve_method(written: Mapping[str, object], code: Mapping[str, UserCode]) -> Method:
    """Return the method that the written settings describe, or raise an input error.

    A setting that the solver does not read is dropped. `code` has the user's functions by name.
    """
    keywords: dict[str, object] = {}
    arguments: dict[str, Any] = {"solver": DEFAULT_SOLVER}  # For `Settings.of`, which checks them.
    for key, value in written.items():
        if key.startswith(KEYWORD_PREFIX):
            keywords[key.removeprefix(KEYWORD_PREFIX)] = value
        elif key in OPTIONS:
            arguments[key] = option_value(key, value)
        else:
            arguments[key] = value

    solver = arguments["solver"]
    is_user_solver = isinstance(solver, str) and solver in code
    if not is_user_solver:
        return Method(solver=solver, settings=Settings.of(**arguments))

    # The kernel does not know the user's solver, so built-in ones stand in for it: one to have all
    # settings checked, and `equal`, which has no options, to carry α, p and the rule.
    arguments["solver"] = DEFAULT_SOLVER
    checked = Settings.of(**arguments)
    user_code = code[solver]
    accepted_names = sorted(name for name in keywords if name in user_code.keywords)
    return Method(
        solver=solver,
        settings=Settings.of(
            "equal", alpha=checked.alpha, p=checked.p, power_rule=checked.power_rule
        ),
        user_code=user_code,
        keywords=tuple((name, keywords[name]) for name in accepted_names),
    )


def frontier_method(p: float, epsilon: float) -> Method:
    """Return the method that computes the frontier for the norm p, with the accuracy ε."""
    settings = Settings.of("fptas", alpha=1.0, p=p, epsilon=epsilon)
    return Method(solver="frontier", settings=settings, is_frontier=True)
