"""`solve` and `frontier`: one instance."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..errors import BadInputError, located
from . import options as shared
from .terminal import PLOT_SUFFIXES, check_target

if TYPE_CHECKING:
    from ..inputs.instance_file import NamedInstance


def _quantity(flag: str, text: str | None, unit: str) -> float | None:
    from ..inputs.units import quantity

    with located(flag):
        return None if text is None else quantity(text, unit)


def _mapping(columns: list[str]) -> dict[str, str]:
    mapping = {}
    for written in columns:
        header, equals, key = written.rpartition("=")
        if not equals or header in mapping:
            raise BadInputError(f"--column takes HEADER=KEY, once for each header, not {written!r}")
        mapping[header] = key
    return mapping


def _read(
    file: Path,
    total_bandwidth: str | None,
    t_pri: str | None,
    link_budget: str,
    max_hz: str | None,
    column: list[str] | None,
    sheet: str | None,
    encoding: str | None,
) -> "NamedInstance":
    from ..inputs.cells import cell_value
    from ..inputs.headers import Heading
    from ..inputs.instance_file import read_instance
    from ..inputs.raw_table import TableOptions

    scalars = (
        _quantity("--total-bandwidth", total_bandwidth, "Hz"),
        _quantity("--t-pri", t_pri, "s"),
    )
    if link_budget not in ("physical", "paper"):
        raise BadInputError(f"--link-budget must be physical or paper, not {link_budget!r}")
    with located("--max-hz"):
        cap = None if max_hz is None else cell_value(max_hz, Heading("max_hz", "Hz"))
    options = TableOptions(_mapping(column or []), sheet, encoding)
    return read_instance(file, *scalars, link_budget, options, cap)


def _stop_at_once_on_signal(uses_ray: bool) -> None:
    """Python's handlers would wait for compiled code to return. Only Ray needs tidying up."""
    if not uses_ray:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def solve(
    file: shared.InstanceFile,
    solver: Annotated[
        str,
        Option(
            help="exact, fptas, greedy, sqp, equal, maxmin, proportional, or my_file.py:function."
        ),
    ] = "exact",
    alpha: Annotated[
        float | None,
        Option(help="Weight of efficiency, 0 to 1. Default: 0.5, or 1 with --min-utility."),
    ] = None,
    p: shared.Norm = 2.0,
    epsilon: shared.Epsilon = 0.1,
    refine: Annotated[bool, Option(help="Let fptas climb to a local optimum.")] = True,
    tolerance: Annotated[float, Option(help="Relative gap at which exact stops.")] = 1e-6,
    work_limit: Annotated[int | None, Option(help="Work after which exact stops anyway.")] = None,
    min_utility: Annotated[
        str | None, Option(help="A rate for every node, such as 2Mbit/s.")
    ] = None,
    total_bandwidth: shared.TotalBandwidth = None,
    t_pri: shared.PulseInterval = None,
    link_budget: shared.LinkBudget = "physical",
    max_hz: shared.Cap = None,
    column: shared.Columns = None,
    sheet: shared.SheetName = None,
    encoding: shared.Encoding = None,
    workers: shared.PhiWorkers = None,
    address: shared.Address = None,
    as_json: shared.AsJson = False,
    csv: Annotated[
        Path | None, Option(callback=shared.expanded, help="Write a row per node into this file.")
    ] = None,
    plot: shared.Plot = None,
) -> None:
    """Allocate the bandwidth of one instance."""
    from djsc_kernel.solving import default_alpha

    from ..one_instance import solve_one
    from .instance_tables import save_solution_csv, show_solution

    check_target(csv, file)
    check_target(plot, file, PLOT_SUFFIXES)
    instance, names = _read(
        file, total_bandwidth, t_pri, link_budget, max_hz, column, sheet, encoding
    )
    floor = _quantity("--min-utility", min_utility, "bit/s")
    alpha = default_alpha(floor) if alpha is None else alpha
    settings = {"solver": solver, "alpha": alpha, "p": p, "epsilon": epsilon}
    settings |= {"refine": refine, "tolerance": tolerance}
    settings |= {} if work_limit is None else {"work_limit": work_limit}
    _stop_at_once_on_signal(bool(workers or address))
    solution = solve_one(instance, settings, floor, workers, address)
    if csv:
        save_solution_csv(instance, names, solution, csv)
    if plot:
        from ..report.instance_plots import draw_allocation

        draw_allocation(instance, names, solution, plot)
    show_solution(instance, names, solution, settings, as_json)  # Last: a pipe may close early.


def frontier(
    file: shared.InstanceFile,
    p: shared.Norm = 2.0,
    epsilon: shared.Epsilon = 0.1,
    total_bandwidth: shared.TotalBandwidth = None,
    t_pri: shared.PulseInterval = None,
    link_budget: shared.LinkBudget = "physical",
    max_hz: shared.Cap = None,
    column: shared.Columns = None,
    sheet: shared.SheetName = None,
    encoding: shared.Encoding = None,
    workers: shared.PhiWorkers = None,
    address: shared.Address = None,
    as_json: shared.AsJson = False,
    plot: shared.Plot = None,
) -> None:
    """List the best efficiency at each fairness floor, from most efficient to max-min fair."""
    from ..one_instance import frontier_of
    from .instance_tables import show_frontier

    check_target(plot, file, PLOT_SUFFIXES)
    instance, _ = _read(file, total_bandwidth, t_pri, link_budget, max_hz, column, sheet, encoding)
    _stop_at_once_on_signal(bool(workers or address))
    points = frontier_of(instance, p, epsilon, workers, address)
    if plot:
        from ..report.instance_plots import draw_frontier

        draw_frontier(points, plot)
    show_frontier(instance, points, as_json)
