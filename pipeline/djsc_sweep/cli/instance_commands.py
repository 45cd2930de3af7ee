"""`solve` and `frontier`: one instance."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import BadInputError, located
from . import options as shared
from .terminal import PLOT_SUFFIXES, check_target

if TYPE_CHECKING:
    from ..spec.instance_file import FileInstance


def _quantity(flag: str, text: str | None, unit: str) -> float | None:
    from ..inputs.units import quantity

    with located(flag):
        return None if text is None else quantity(text, unit)


def _pairs(flag: str, shape: str, written: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in written or ():
        left, equals, right = text.rpartition("=")
        if not equals or left in pairs:
            raise BadInputError(f"{flag} takes {shape}, once for each, not {text!r}")
        pairs[left] = right
    return pairs


def _plain_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text


def _read(file: Path, given: dict[str, Any]) -> "FileInstance":
    """`given` has the command's flags about the file and the system."""
    from ..inputs.raw_table import TableOptions
    from ..one_instance import with_own_utility
    from ..spec.instance_file import read_instance

    columns = _pairs("--column", "HEADER=KEY", given.pop("column"))
    options, trial = (
        TableOptions(columns, given.pop("sheet"), given.pop("encoding")),
        given.pop("trial"),
    )
    given["total_bandwidth_hz"] = _quantity("--total-bandwidth", given.pop("total_bandwidth"), "Hz")
    given["t_pri_s"] = _quantity("--t-pri", given.pop("t_pri"), "s")
    found = read_instance(file, {k: v for k, v in given.items() if v is not None}, options, trial)
    return found._replace(drawn=with_own_utility(found.system, found.drawn))


def solve(
    file: shared.InstanceFile,
    solver: Annotated[
        str, Option(help="One of the built-in solvers, or my_file.py:function.")
    ] = "exact",
    alpha: Annotated[
        float | None,
        Option(help="Weight of efficiency, 0 to 1. Default: 0.5, or 1 with --min-utility."),
    ] = None,
    p: shared.Norm = 2.0,
    min_utility: Annotated[
        str | None, Option(help="A rate for every node, such as 2Mbit/s.")
    ] = None,
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A keyword of your own solver. Repeatable."),
    ] = None,
    total_bandwidth: shared.TotalBandwidth = None,
    t_pri: shared.PulseInterval = None,
    utility: shared.Utility = None,
    column: shared.Columns = None,
    sheet: shared.SheetName = None,
    encoding: shared.Encoding = None,
    trial: shared.Trial = None,
    workers: shared.PhiWorkers = None,
    address: shared.Address = None,
    as_json: shared.AsJson = False,
    csv: Annotated[
        Path | None, Option(callback=shared.expanded, help="Write a row per node into this file.")
    ] = None,
    plot: shared.Plot = None,
    **declared: Any,
) -> None:
    """Allocate the bandwidth of one instance."""
    from djsc_kernel.backend import OPTIONS, default_alpha, instance_of

    from ..one_instance import solve_one
    from ..spec.method import option_value
    from .instance_output import save_solution_csv, show_solution

    check_target(csv, file)
    check_target(plot, file, PLOT_SUFFIXES)
    floor = _quantity("--min-utility", min_utility, "bit/s")
    settings = {"solver": solver, "alpha": default_alpha(floor) if alpha is None else alpha, "p": p}
    for name in OPTIONS:
        if (value := declared.pop(name)) is not None:
            settings[name] = option_value(name, value)
    for name, text in _pairs("--option", "NAME=VALUE", option).items():
        settings[f"options.{name}"] = _plain_value(text)
    declared |= {"total_bandwidth": total_bandwidth, "t_pri": t_pri, "utility": utility}
    _, drawn, names = _read(
        file, declared | {"column": column, "sheet": sheet, "encoding": encoding, "trial": trial}
    )
    solution, extras = solve_one(drawn, settings, floor, workers, address)
    instance = instance_of(drawn.batch, 0)
    if csv:
        save_solution_csv(instance, names, solution, csv)
    if plot:
        from ..report.instance_plots import draw_allocation

        draw_allocation(instance, names, solution, plot)
    show_solution(
        instance, names, solution, settings, extras, as_json
    )  # Last: a pipe may close early.


def frontier(
    file: shared.InstanceFile,
    p: shared.Norm = 2.0,
    epsilon: shared.Epsilon = 0.1,
    total_bandwidth: shared.TotalBandwidth = None,
    t_pri: shared.PulseInterval = None,
    utility: shared.Utility = None,
    column: shared.Columns = None,
    sheet: shared.SheetName = None,
    encoding: shared.Encoding = None,
    trial: shared.Trial = None,
    workers: shared.PhiWorkers = None,
    address: shared.Address = None,
    as_json: shared.AsJson = False,
    plot: shared.Plot = None,
    **declared: Any,
) -> None:
    """List the best efficiency at each fairness floor, from most efficient to max-min fair."""
    from djsc_kernel.backend import instance_of

    from ..one_instance import frontier_of
    from .instance_output import show_frontier, utility_unit

    check_target(plot, file, PLOT_SUFFIXES)
    declared |= {"total_bandwidth": total_bandwidth, "t_pri": t_pri, "utility": utility}
    _, drawn, _ = _read(
        file, declared | {"column": column, "sheet": sheet, "encoding": encoding, "trial": trial}
    )
    instance = instance_of(drawn.batch, 0)
    points = frontier_of(instance, p, epsilon, workers, address)
    if plot:
        from ..report.instance_plots import draw_frontier

        draw_frontier(points, utility_unit(instance), plot)
    show_frontier(instance, points, as_json)
