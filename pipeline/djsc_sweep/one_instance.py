"""One instance, solved here, over Ray, or by a user's function."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from djsc_kernel import FrontierPoint, Instance, Solution, frontier, solve
from djsc_kernel.backend import Settings, batch_of, instance_of, to_solution, with_floor

from .errors import BadInputError, RunError
from .spec.draws import DrawnTrials, draw_trials
from .spec.method import resolve_method
from .spec.sweep import Sweep
from .spec.system import System
from .usercode.code import UserCode
from .usercode.finding import find_code, is_custom
from .usercode.inspecting import inspect_code
from .usercode.messages import Failure
from .usercode.process import Processes, refusal
from .worker.user_rows import Caller

PROBED_TRIALS = 20  # In which a valid instance is looked for.


def _is_fault_of_answer(failure: Failure) -> bool:
    """Whether the function ran, and what it returned was refused."""
    return failure.status == "error" and not failure.traceback


def check_utilities(sweep: Sweep, processes: Processes) -> None:
    """Call each utility of the user's once, so that a wrong shape is refused at once."""
    grid_points = (
        grid_point for grid_point in sweep.grid_points.values() if grid_point.setup.system.utility
    )
    for grid_point in {
        grid_point.setup.system.values["utility"]: grid_point for grid_point in grid_points
    }.values():
        system = grid_point.setup.system
        drawn = next(
            draw_trials(system, sweep.spec.seed, range(min(grid_point.trials, PROBED_TRIALS)))
        )
        valid = [row for row in range(len(drawn.trials)) if row not in drawn.faults]
        caller = Caller(processes, sweep.spec.seed, sweep.spec.timeout_s)
        failure = caller.with_utility(system, drawn.take(np.array(valid[:1], int)))[1].get(0)
        if failure and _is_fault_of_answer(failure):
            raise BadInputError(f"{system.values['utility']}: {failure.message}")


@contextlib.contextmanager
def _loaded(name: str, code: UserCode, is_utility: bool) -> Iterator[Caller]:
    with contextlib.closing(Processes(lambda digest: None)) as processes:
        inspect_code(code, processes.of(name, code, is_utility))
        yield Caller(processes)


def with_own_utility(system: System, drawn: DrawnTrials) -> DrawnTrials:
    if not system.utility:
        return drawn
    with _loaded(system.values["utility"], system.utility, True) as caller:
        drawn, failures = caller.with_utility(system, drawn)
    if failures:
        raise refusal(failures[0])
    return drawn


def _solve_custom(drawn: DrawnTrials, settings: dict[str, Any]) -> tuple[Solution, dict[str, Any]]:
    name = settings["solver"]
    code = find_code(name, Path.cwd())
    with _loaded(name, code, False) as caller:
        method = resolve_method(settings, {name: code})
        if unknown := [
            key for key in settings if key.startswith("options.") and key not in method.columns
        ]:
            raise BadInputError(f"{name} has no keyword {unknown[0].removeprefix('options.')!r}")
        results, failures, extras = caller.solve(method, drawn)
    if failures:
        raise RunError(f"{name}: {failures[0].message}\n{failures[0].traceback}".rstrip())
    return to_solution(*results), extras.get(0, {})


@contextlib.contextmanager
def _helpers(workers: int | None, address: str | None) -> Iterator[int]:
    from .placement.computing import Placement
    from .placement.ray_session import ray_session

    Placement(workers, address).check()
    with ray_session(workers, address):
        import ray

        yield workers or int(ray.cluster_resources().get("CPU", 0)) + 1


def solve_one(
    drawn: DrawnTrials,
    settings: dict[str, Any],
    min_utility: float | None,
    workers: int | None,
    address: str | None,
) -> tuple[Solution, dict[str, Any]]:
    """`settings` holds keyword arguments of `solve`, and `options.*`. Also returns the extras."""
    instance = instance_of(drawn.batch, 0)
    if min_utility is not None:
        instance = with_floor(instance, min_utility)
    spread = bool(workers) or address is not None
    if spread and settings["solver"] != "fptas":
        raise BadInputError("only --solver fptas has φ subproblems for --workers or --address")
    if is_custom(settings["solver"]):
        return _solve_custom(drawn._replace(batch=batch_of(instance)), settings)
    if any(key.startswith("options.") for key in settings):
        raise BadInputError("--option is for a solver of your own")
    if not spread or instance.blocks or settings.get("time_limit_s"):
        return solve(instance, **settings), {}
    from .worker.fan_out import solve_fptas

    checked = Settings.of(**settings)
    checked.check_size(len(instance))
    with _helpers(workers, address) as helpers:
        return to_solution(*solve_fptas(instance, checked, helpers)), {}


def frontier_of(
    instance: Instance, p: float, epsilon: float, workers: int | None, address: str | None
) -> list[FrontierPoint]:
    if (not workers and address is None) or instance.blocks:
        return frontier(instance, p, epsilon)
    from .worker.fan_out import trace_frontier

    settings = Settings.of("fptas", 1.0, p, epsilon=epsilon)
    settings.check_size(len(instance))
    with _helpers(workers, address) as helpers:
        return trace_frontier(instance, settings, helpers)[0]
