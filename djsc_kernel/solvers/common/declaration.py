"""What a solver declares. The keyword of `solve`, the flag, the spec key and the column follow."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...model.limits import is_number
from ...runtime.jit import Floats, record_type
from ...solution import Status

MAX_P = 1e15  # Past this the p-norm is the maximum to rounding, so larger p are solved as this.


class Option(NamedTuple):
    name: str
    kind: type  # float, int or bool
    default: Any  # None means no limit, and reaches compiled code as infinity.
    meaning: str
    low: float = 0.0
    high: float = math.inf
    open_range: bool = False  # Whether `low` and `high` themselves are refused.
    unit: str = ""

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.kind is bool:
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{self.name} must be true or false, not {value!r}")
            return bool(value)
        inside = is_number(value) and self.low <= value <= min(self.high, 1e308)
        if not inside or (self.open_range and value in (self.low, self.high)):
            raise InputError(f"{self.name} must be {self.range_in_words()}, not {value!r}")
        return self.kind(value) + 0  # Adding 0 turns −0.0 into 0.0.

    def range_in_words(self) -> str:
        if self.open_range:
            below = f" and below {self.high:g}" if self.high < math.inf else ""
            return f"a finite number above {self.low:g}{below}"
        if self.high < math.inf:
            return f"a finite number from {self.low:g} to {self.high:g}"
        return f"a finite number of at least {self.low:g}"


class Table(NamedTuple):
    """One instance on resource blocks."""

    utilities: Floats  # [node, blocks], NaN if forbidden. The last column is the whole budget.
    priority: Floats


class Wish(NamedTuple):
    """A solver's answer for a table. It is rounded to whole, allowed numbers of blocks."""

    blocks: Floats
    status: Status = Status.HEURISTIC
    upper_bound: float = math.nan


class Solver(NamedTuple):
    # (nodes[row, node], budget, options[1], records[row], allocations[row, node], utilities[row,
    # node]) fills the last three. `numerics.rows.solve_rows` does that for a compiled solver.
    run: Callable[..., Any]
    options: tuple[Option, ...] = ()
    # Raises LimitError if it cannot take so many nodes with these options.
    check_size: Callable[[int, Mapping[str, Any]], None] = lambda nodes, options: None
    # The relative gap that it promises with these options, if it proves a bound at all.
    promised_gap: Callable[[Mapping[str, Any]], float] | None = None
    # (table, options): how it takes a user's utility, and, if it proves a bound, any blocks.
    on_table: Callable[[Table, Any], Wish] | None = None
    # Called with the arguments of `run`, if that says that some rows stopped at a limit.
    after_limit: Callable[..., None] = lambda *arguments: None


ALPHA = Option("alpha", float, 0.5, "Weight of efficiency α", 0.0, 1.0)
P = Option("p", float, 2.0, "Norm p", 1.0)
TIME_LIMIT = Option(
    "time_limit_s", float, None, "Time after which the solver stops", open_range=True, unit="s"
)


@functools.cache
def _record(options: tuple[Option, ...]) -> np.dtype:
    kinds = {option.name: np.bool_ if option.kind is bool else float for option in options}
    return record_type(alpha=float, p=float, **kinds)


def pack(alpha: float, p: float, options: tuple[Option, ...], values: Mapping[str, Any]) -> Any:
    """The settings as `run` takes them: an array of one record."""
    own = (math.inf if values[o.name] is None else values[o.name] for o in options)
    return np.array([(alpha, min(p, MAX_P), *own)], _record(options))
