"""This module calls a user's function again for a stored row, and compares the answers.

A row stores a solver's allocation, powers and extras. Of a utility's table it stores less: the
nodes' utilities at the row's allocation, and the best objective that the table allows.
"""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from djsc_kernel import Status
from djsc_kernel.backend import STATUSES, Floats, instance_of, solve_batch

from ..spec.draws import DrawnTrials, draw_trials
from ..spec.sweep import Sweep
from ..usercode.process import UserProcesses
from ..worker.batch_solver import reference_settings
from ..worker.user_rows import UserFunctionCaller
from .sampling import SampledRow

# Two arrays are the same if they differ by no more than this share of their largest number. That
# allows for sums in single precision that are taken in another order.
ROUNDING = 1e-5
# An extra may also differ by this much. It can be a residual, which is nothing but rounding.
EXTRA_ROUNDING = 1e-9


class RowAnswer(NamedTuple):
    """What can be compared of a function's answer for one row.

    Attributes:
        result: A solver's allocation, or the nodes' utilities.
        optimum: For a utility, the best objective if it is proven.
        extras: A solver's extras and traces by name, with NaN for a number that is not finite.
        power_w: The powers that go with a solver's allocation, if there is a power budget.
    """

    result: Floats
    optimum: float | None
    extras: dict[str, Floats]
    power_w: Floats | None = None


class Difference(NamedTuple):
    """Where two answers differ: in the allocation or the utility, and in which of the extras."""

    in_result: bool = False
    in_extras: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return self.in_result or bool(self.in_extras)

    def without(self, varying: "Difference") -> "Difference":
        """Return what is left if the parts that vary anyway are ignored."""
        if varying.in_result:  # The extras describe the result, so they are free to vary too.
            return Difference()
        return Difference(self.in_result, self.in_extras - varying.in_extras)


def combined(differences: Iterable[Difference]) -> Difference:
    """Return all the parts in which any of the differences lies."""
    listed = list(differences)
    return Difference(
        in_result=any(difference.in_result for difference in listed),
        in_extras=frozenset().union(*(difference.in_extras for difference in listed)),
    )


def compare(one: RowAnswer, other: RowAnswer) -> Difference:
    """Return where two answers for the same row differ by more than rounding."""
    in_result = _differ(one.result, other.result)
    if one.optimum is not None and other.optimum is not None:
        in_result |= _differ(np.array(one.optimum), np.array(other.optimum))
    if one.power_w is not None and other.power_w is not None:
        in_result |= _differ(one.power_w, other.power_w)
    in_both = one.extras.keys() & other.extras.keys()
    in_extras = one.extras.keys() ^ other.extras.keys()
    in_extras |= {
        name for name in in_both if _differ(one.extras[name], other.extras[name], EXTRA_ROUNDING)
    }
    return Difference(in_result, frozenset(in_extras))


def _differ(one: Floats, other: Floats, allowance: float = 0.0) -> bool:
    """Return whether two arrays differ by more than rounding and the `allowance` together."""
    if one.shape != other.shape:
        return True
    largest = np.abs(one[np.isfinite(one)]).max(initial=0.0)
    tolerance = ROUNDING * largest + allowance
    return not np.allclose(one, other, rtol=0.0, atol=tolerance, equal_nan=True)


def stored_answer(row: SampledRow, is_utility: bool) -> RowAnswer:
    """Return the answer that the run holds for a row."""
    columns = row.columns
    if is_utility:
        optimum = columns["optimum"] if columns["reference_certified"] else None
        return RowAnswer(result=np.array(columns["utilities"], float), optimum=optimum, extras={})
    extras = _as_arrays(columns["extras"], columns["traces"])
    power_w = None if columns["power_w"] is None else np.array(columns["power_w"])
    return RowAnswer(
        result=np.array(columns["allocation_hz"]), optimum=None, extras=extras, power_w=power_w
    )


def _as_arrays(*groups: dict[str, Any] | None) -> dict[str, Floats]:
    """Return extras and traces together, each as an array with NaN where it is not finite."""
    arrays = {
        name: np.array(value, float) for group in groups for name, value in (group or {}).items()
    }
    return {name: np.where(np.isfinite(array), array, np.nan) for name, array in arrays.items()}


@dataclasses.dataclass(frozen=True)
class Repeater:
    """Calls the functions of a sweep again for stored rows.

    Attributes:
        sweep: The sweep, with the functions as they are now.
        processes: The processes in which the functions run.
        seed_offset: It is added to the seed of the functions' random numbers, but not to that of
            the instances.
    """

    sweep: Sweep
    processes: UserProcesses
    seed_offset: int = 0

    def answer(self, row: SampledRow, is_utility: bool) -> RowAnswer | None:
        """Return the answer of the row's utility or solver, or None if a call fails.

        A failure proves nothing, because this machine may lack something that the workers have.
        """
        spec = self.sweep.spec
        caller = UserFunctionCaller(
            processes=self.processes,
            seed=spec.seed + self.seed_offset,
            timeout_s=spec.timeout_s,
            feasibility_tolerance=spec.feasibility_tolerance,
        )
        system = row.grid_point.setup.system
        trial = row.columns["trial"]
        (drawn,) = draw_trials(system, spec.seed, range(trial, trial + 1))
        if drawn.faults:
            return None
        if system.utility:
            drawn, failures = caller.apply_utility(system, drawn)
            if failures and is_utility and failures[0].status == "infeasible":
                return RowAnswer(result=np.empty(0), optimum=None, extras={})
            if failures:
                return None
        return _utility_answer(row, drawn) if is_utility else _solver_answer(row, drawn, caller)


def _utility_answer(row: SampledRow, drawn: DrawnTrials) -> RowAnswer:
    """Return what the row would store of the table of utilities in `drawn`."""
    settings = row.grid_point.method.settings
    best = solve_batch(drawn.batch, reference_settings(settings.alpha, settings.p)).records[0]
    is_proven = STATUSES[best["status"]] == Status.OPTIMAL
    return RowAnswer(
        result=instance_of(drawn.batch, 0).utilities(np.array(row.columns["allocation_hz"])),
        optimum=float(best["objective"]) if is_proven else None,
        extras={},
    )


def _solver_answer(
    row: SampledRow, drawn: DrawnTrials, caller: UserFunctionCaller
) -> RowAnswer | None:
    """Call the row's solver, and return what the row would store of its answer."""
    solved = caller.solve(row.grid_point.method, drawn)
    if solved.failures:
        return None
    outcome = solved.user_outcomes[0]
    extras = _as_arrays(outcome.extras, outcome.traces)
    results = solved.results
    power_w = None if results.power_w is None else results.power_w[0]
    return RowAnswer(result=results.allocation_hz[0], optimum=None, extras=extras, power_w=power_w)
