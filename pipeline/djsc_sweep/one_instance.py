"""One instance, solved here, over Ray, or by a user's function."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from djsc_kernel import FrontierPoint, Instance, Solution, frontier, solve
from djsc_kernel.batch import Batch
from djsc_kernel.floor import with_floor
from djsc_kernel.instance import compiled_form
from djsc_kernel.settings import Settings
from djsc_kernel.solving import max_min_allocation, to_solution

from .errors import BadInputError, RunError
from .spec.custom import is_custom, read_custom_solver


@contextmanager
def _helpers(workers: int | None, address: str | None, task: str) -> Iterator[Sequence[str]]:
    from .placement.opening import open_pool

    with open_pool(workers, address, [task]) as pool:
        yield pool.workers()


def _solve_custom(instance: Instance, settings: dict[str, Any]) -> Solution:
    from .spec.method import resolve_method
    from .worker.attempt import Failure, attempt
    from .worker.user_code import load_function

    name = settings["solver"]
    custom = read_custom_solver(name, Path.cwd())
    batch = Batch(compiled_form(instance)[0], instance.t_pri_s, instance.total_bandwidth_hz)
    with redirect_stdout(sys.stderr):  # What it prints is no result.
        load_function(custom)
        answer: Any = attempt(
            resolve_method(settings, {name: custom}), batch, None, expendable=False
        )
    if isinstance(answer, Failure):
        raise RunError(f"{name}: {answer.message}")
    return to_solution(answer.values[0])


def solve_one(
    instance: Instance,
    settings: dict[str, Any],
    min_utility: float | None,
    workers: int | None,
    address: str | None,
) -> Solution:
    """`settings` holds keyword arguments of `solve`."""
    if min_utility is not None:
        instance = with_floor(instance, min_utility, max_min_allocation(instance))
    if not workers and address is None:
        return (
            _solve_custom(instance, settings)
            if is_custom(settings["solver"])
            else solve(instance, **settings)
        )
    if settings["solver"] != "fptas":
        raise BadInputError("only --solver fptas has φ subproblems for --workers or --address")
    from .worker.fan_out import solve_fptas

    checked = Settings(**settings)
    checked.check_size(len(instance))
    with _helpers(workers, address, "fan_out") as helpers:
        from .worker.attempt import warm_up

        warm_up("fan_out")
        return solve_fptas(
            instance, checked.alpha, checked.p, checked.epsilon, checked.refine, helpers
        )


def frontier_of(
    instance: Instance, p: float, epsilon: float, workers: int | None, address: str | None
) -> list[FrontierPoint]:
    if not workers and address is None:
        return frontier(instance, p, epsilon)
    from .worker.fan_out import trace_frontier

    Settings("fptas", 1.0, p, epsilon).check_size(len(instance))
    with _helpers(workers, address, "frontier") as helpers:
        return trace_frontier(instance, p, epsilon, helpers)[0]
