"""This module solves a single instance, outside any run, for the commands `solve` and `frontier`.

Usually the kernel is called directly. A user's solver or utility runs in a process of its own, as
in a sweep, and `--workers` or `--address` spreads the φ subproblems over Ray. A launch also uses
this module, to try each of the user's utilities on one instance before the sweep begins.

The modules that use Ray are imported only when they are needed, so that the commands start quickly.
"""

import contextlib
import dataclasses
import logging
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np

from djsc_kernel import FrontierPoint, Instance, LimitError, Solution, Status, frontier, solve
from djsc_kernel.backend import (
    JOINT,
    Features,
    Settings,
    batch_of,
    instance_of,
    route_of,
    rule_faults,
    to_solution,
    with_min_utility,
)

from .errors import BadInputError, RunError
from .spec.document import DEFAULT_FEASIBILITY_TOLERANCE
from .spec.draws import DrawnTrials, draw_trials
from .spec.grid_point import GridPoint
from .spec.method import resolve_method
from .spec.sweep import Sweep
from .spec.system import System
from .spec.utility_options import KEYWORD_PREFIX, written_options
from .store.schema import BELOW_FLOOR
from .usercode.code import UserCode
from .usercode.finding import find_code, names_user_code
from .usercode.inspecting import inspect_code
from .usercode.messages import Failure
from .usercode.process import UserProcesses, as_input_error
from .worker.fan_out import has_pieces, solve_fptas, trace_frontier
from .worker.solved_rows import UserOutcome
from .worker.user_rows import UserFunctionCaller

# To try a utility, a valid instance is looked for among this many of the first trials.
PROBED_TRIALS = 20

# The keyword arguments of the kernel's `solve`, and any `options.NAME`. The type of a value depends
# on its key, and the kernel checks it.
SolverSettings = dict[str, Any]

# The extras of a user's solver by name. Each is a number or a list of numbers, with None for a
# number that is not finite.
ShownExtras = dict[str, float | list[float | None] | None]

# The warning about missed guarantees names at most this many nodes.
MAX_NODES_NAMED = 10

log = logging.getLogger("djsc_sweep")


def refuse_unused_options(options: Collection[str], used_options: Collection[str]) -> None:
    """Raise BadInputError for an `--option` that no utility took, if there is no user's solver."""
    for option in options:
        if option not in used_options:
            raise BadInputError(
                f"--option is for a solver or a utility of your own, and none has the keyword "
                f"{option!r}"
            )


def solve_instance(
    drawn: DrawnTrials,
    settings: SolverSettings,
    min_utility: float | None,
    workers: int | None,
    address: str | None,
    feasibility_tolerance: float = DEFAULT_FEASIBILITY_TOLERANCE,
    used_options: Collection[str] = (),
) -> tuple[Solution, ShownExtras]:
    """Solve one instance, and return the solution with any extras that a user's solver gave.

    Args:
        drawn: One trial, which holds the instance.
        settings: The solver and its settings.
        min_utility: The utility in bit/s that every node is guaranteed, if any.
        workers: The number of workers over which `fptas` is spread, if it is given.
        address: The address of a Ray cluster over which `fptas` is spread, if it is given.
        feasibility_tolerance: The share by which an allocation may be off and still be repaired.
        used_options: The options that a utility has taken, which the solver need not take.
    """
    instance = _instance_with_floor(drawn, min_utility)
    asks_for_ray = _asks_for_ray(workers, address)
    if asks_for_ray and settings["solver"] != "fptas":
        raise BadInputError("only --solver fptas has φ subproblems for --workers or --address")
    if names_user_code(settings["solver"]):
        with_floor = drawn._replace(batch=batch_of(instance))
        return _solve_with_user_solver(with_floor, settings, feasibility_tolerance, used_options)
    refuse_unused_options(written_options(settings), used_options)
    settings = {key: value for key, value in settings.items() if not key.startswith(KEYWORD_PREFIX)}

    can_be_spread = has_pieces(Features.of(drawn.batch)) and not settings.get("time_limit_s")
    if asks_for_ray and can_be_spread:
        return _solve_on_ray(instance, settings, workers, address), {}
    return solve(instance, **settings), {}


def _instance_with_floor(drawn: DrawnTrials, min_utility: float | None) -> Instance:
    """Return the instance of one trial, in which every node is guaranteed `min_utility`."""
    instance = instance_of(drawn.batch, 0)
    return instance if min_utility is None else with_min_utility(instance, min_utility)


def joint_upper_bound(
    drawn: DrawnTrials, settings: SolverSettings, min_utility: float | None
) -> float | None:
    """Return a bound on the objective with free powers, or None if the instance is too large.

    The arguments are those of `solve_instance`. Of the settings, α, p and the time limit count.
    """
    kept = {key: settings[key] for key in ("alpha", "p", "time_limit_s") if key in settings}
    try:
        return solve(_instance_with_floor(drawn, min_utility), "exact", **kept).upper_bound
    except LimitError:
        return None


def compute_frontier(
    instance: Instance, p: float, epsilon: float, workers: int | None, address: str | None
) -> list[FrontierPoint]:
    """Return the frontier of one instance, computed on Ray if `workers` or `address` is given.

    On blocks, with a power budget or with a ceiling on the spectral efficiency, there are no φ
    subproblems to spread, so Ray is not used.
    """
    features = Features.of(batch_of(instance))
    if not _asks_for_ray(workers, address) or not has_pieces(features):
        return frontier(instance, p, epsilon)

    settings = Settings.of("fptas", alpha=1.0, p=p, epsilon=epsilon)
    route_of(settings, features)
    with _ray_workers(workers, address) as worker_count:
        return trace_frontier(instance, settings, worker_count).points


def _asks_for_ray(workers: int | None, address: str | None) -> bool:
    """Return whether the flags ask for Ray. `--workers 0` means this process alone."""
    return bool(workers) or address is not None


@contextlib.contextmanager
def _ray_workers(workers: int | None, address: str | None) -> Iterator[int]:
    """Start or join Ray, and yield the number of workers to spread over, this process included."""
    from .placement.options import Placement
    from .placement.ray_session import ray_session

    Placement(workers, address).check()
    with ray_session(workers, address):
        import ray

        if workers:
            yield workers
        else:
            cluster_cpus = int(ray.cluster_resources().get("CPU", 0))
            yield cluster_cpus + 1


def _solve_on_ray(
    instance: Instance, settings: SolverSettings, workers: int | None, address: str | None
) -> Solution:
    """Run the FPTAS with its φ subproblems spread over Ray. The settings are checked first."""
    checked_settings = Settings.of(**settings)
    route_of(checked_settings, Features.of(batch_of(instance)))
    with _ray_workers(workers, address) as worker_count:
        results = solve_fptas(instance, checked_settings, worker_count)
        return to_solution(*results)


@contextlib.contextmanager
def _loaded_function(name: str, code: UserCode, is_utility: bool) -> Iterator[UserFunctionCaller]:
    """Load a user's function in its own process, yield a caller for it, and end the process."""
    # There is no run that keeps copies of the function's files, so there is nothing to fetch.
    with contextlib.closing(UserProcesses(fetch=lambda digest: None)) as processes:
        inspect_code(code, processes.process_for(name, code, is_utility))
        yield UserFunctionCaller(processes)


def _solve_with_user_solver(
    drawn: DrawnTrials,
    settings: SolverSettings,
    feasibility_tolerance: float,
    used_options: Collection[str],
) -> tuple[Solution, ShownExtras]:
    """Call the user's solver for one trial, and raise `RunError` if it fails.

    If a node misses a guarantee, the solution has the status `below_floor`, as a row would.
    """
    name = settings["solver"]
    code = find_code(name, Path.cwd())
    with _loaded_function(name, code, is_utility=False) as caller:
        method = resolve_method(settings, {name: code})
        for option in written_options(settings):
            if option not in code.keywords and option not in used_options:
                raise BadInputError(f"{name} has no keyword {option!r}")
        power_rule = method.settings.power_rule
        if power_rule != JOINT and not drawn.batch.total_power_w:
            raise BadInputError("power_rule would have no effect without total_power_w")
        if faults := rule_faults(drawn.batch, power_rule):
            raise faults[0]
        tolerant_caller = dataclasses.replace(caller, feasibility_tolerance=feasibility_tolerance)
        solved = tolerant_caller.solve(method, drawn)

    if solved.failures:
        failure = solved.failures[0]
        raise RunError(f"{name}: {failure.message}\n{failure.traceback}".rstrip())
    solution = to_solution(*solved.results)
    outcome = solved.user_outcomes[0]
    if outcome.nodes_below_floor:
        # The kernel's solvers keep every guarantee, so its `Status` has no member for this.
        solution.status = cast(Status, BELOW_FLOOR)
    _warn_of_outcome(name, outcome)
    return solution, _shown_extras(outcome)


def _warn_of_outcome(name: str, outcome: UserOutcome) -> None:
    """Warn if the allocation of the solver `name` was repaired, or if it misses a guarantee."""
    if outcome.repaired_hz:
        log.warning(
            "The allocation of %s was moved by %.3g Hz to repair rounding errors.",
            name,
            outcome.repaired_hz,
        )
    if outcome.repaired_w:
        log.warning(
            "The powers of %s were moved by %.3g W to repair rounding errors.",
            name,
            outcome.repaired_w,
        )
    nodes = outcome.nodes_below_floor
    if nodes:
        named = ", ".join(str(node) for node in nodes[:MAX_NODES_NAMED])
        if len(nodes) > MAX_NODES_NAMED:
            named += f" and {len(nodes) - MAX_NODES_NAMED:,} more"
        log.warning("%s misses a guarantee of these nodes, counted from 0: %s.", name, named)


def _shown_extras(outcome: UserOutcome) -> ShownExtras:
    """Return a solver's single numbers and its traces together, as values that JSON can hold."""
    extras: ShownExtras = dict(outcome.extras or {})
    for name, trace in (outcome.traces or {}).items():
        extras[name] = [value if math.isfinite(value) else None for value in trace.tolist()]
    return extras


def with_user_utility(system: System, drawn: DrawnTrials) -> DrawnTrials:
    """Return one trial under the user's utility, or unchanged if the system has no such utility.

    Raise `BadInputError` if the utility fails, or leaves no valid instance.
    """
    if not system.utility:
        return drawn
    with _loaded_function(system.values["utility"], system.utility, is_utility=True) as caller:
        with_utility, failures = caller.apply_utility(system, drawn)
    if failures:
        raise as_input_error(failures[0])
    return with_utility


def check_utilities(sweep: Sweep, processes: UserProcesses) -> None:
    """Call each of the user's utilities once, so that a wrong shape is refused before the sweep.

    Any other failure, such as an exception in the function, is left to fail its own rows later.
    """
    grid_point_by_utility: dict[str, GridPoint] = {}
    for grid_point in sweep.grid_points.values():
        system = grid_point.setup.system
        if system.utility:
            grid_point_by_utility[system.values["utility"]] = grid_point

    caller = UserFunctionCaller(processes, seed=sweep.spec.seed, timeout_s=sweep.spec.timeout_s)
    for name, grid_point in grid_point_by_utility.items():
        probe = _first_valid_trial(grid_point, sweep.spec.seed)
        _, failures = caller.apply_utility(grid_point.setup.system, probe)
        failure = failures.get(0)
        if failure and _is_refused_answer(failure):
            raise BadInputError(f"{name}: {failure.message}")


def _first_valid_trial(grid_point: GridPoint, seed: int) -> DrawnTrials:
    """Return one of the first trials that is a valid instance, or no trial if none is found."""
    trials = range(min(grid_point.trials, PROBED_TRIALS))
    drawn = next(draw_trials(grid_point.setup.system, seed, trials))
    valid_rows = [row for row in range(len(drawn.trials)) if row not in drawn.faults]
    return drawn.take(np.array(valid_rows[:1], int))


def _is_refused_answer(failure: Failure) -> bool:
    """Return whether the function ran without an exception, but what it returned was refused."""
    return failure.status == "error" and not failure.traceback
