"""Define the subcommands `solve` and `frontier`, which work on one instance from a file.

Besides the flags in their signatures, both get flags that `declared_flags.py` generates from the
kernel's declarations. The values of those arrive in `**declared_flags`.

Both write their files first and print last. Printing fails if stdout is a pipe that closes early,
and the files should be written all the same.
"""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .instance_flags import (
    InstanceFlags,
    built_in_solver_options,
    checked_feasibility_tolerance,
    custom_options,
    load_instance,
    parse_quantity,
    unit_of_utilities,
)
from .output_files import check_output_path

# The file types that `--plot` can write.
PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def solve(
    file: options.InstanceFile,
    solver: Annotated[
        str, Option(help="One of the built-in solvers, or my_file.py:function.")
    ] = "exact",
    alpha: Annotated[
        float | None,
        Option(help="Weight of efficiency, 0 to 1. Default: 0.5, or 1 with --min-utility."),
    ] = None,
    p: options.Norm = 2.0,
    min_utility: Annotated[
        str | None, Option(help="A rate for every node, such as 2Mbit/s.")
    ] = None,
    power_rule: Annotated[
        str | None,
        Option(help="Rule for the powers of --total-power-w: joint (the default), equal or flat."),
    ] = None,
    option: options.Keywords = None,
    feasibility_tolerance: Annotated[
        float | None,
        Option(help="Repair your own solver's allocation if it is off by at most this share."),
    ] = None,
    total_bandwidth: options.TotalBandwidth = None,
    t_pri: options.PulseInterval = None,
    utility: options.Utility = None,
    utility_unit: options.UtilityUnit = None,
    column: options.Columns = None,
    sheet: options.SheetName = None,
    encoding: options.Encoding = None,
    transpose: options.Transpose = False,
    trial: options.Trial = None,
    workers: options.FloorWorkers = None,
    address: options.Address = None,
    as_json: options.AsJson = False,
    csv: Annotated[
        Path | None,
        Option(callback=options.expand_home, help="Write a row per node into this file."),
    ] = None,
    plot: options.Plot = None,
    **declared_flags: object,
) -> None:
    """Allocate the bandwidth of one instance, and its power if it has a power budget."""
    from djsc_kernel.backend import JOINT, default_alpha, instance_of

    from ..one_instance import joint_upper_bound, solve_instance
    from .instance_output import (
        SolvedInstance,
        print_solution,
        print_solution_json,
        save_solution_csv,
    )

    check_output_path(csv, source=file)
    check_output_path(plot, source=file, suffixes=PLOT_SUFFIXES)

    min_utility_bps = parse_quantity("--min-utility", min_utility, "bit/s")
    tolerance = checked_feasibility_tolerance(feasibility_tolerance)
    if alpha is None:
        alpha = default_alpha(min_utility_bps)
    settings = {
        "solver": solver,
        "alpha": alpha,
        "p": p,
        "power_rule": power_rule,
        **built_in_solver_options(declared_flags),
        **custom_options(option),
    }
    instance_flags = InstanceFlags(
        columns=column,
        sheet=sheet,
        encoding=encoding,
        transpose=transpose,
        trial=trial,
        total_bandwidth=total_bandwidth,
        t_pri=t_pri,
        utility=utility,
        options=custom_options(option),
        declared_flags=declared_flags,
    )
    file_instance = load_instance(file, instance_flags)
    unit = unit_of_utilities(file_instance, utility_unit)

    used_options = file_instance.system.utility_options.passed
    solution, extras = solve_instance(
        file_instance.drawn, settings, min_utility_bps, workers, address, tolerance, used_options
    )
    joint_bound = None
    if power_rule not in (None, JOINT):
        joint_bound = joint_upper_bound(file_instance.drawn, settings, min_utility_bps)
    solved = SolvedInstance(
        instance=instance_of(file_instance.drawn.batch, 0),
        node_names=file_instance.names,
        services=file_instance.services,
        snrs_db=file_instance.snrs_db(solution.power_w),
        states_nu=file_instance.states_nu,
        solver=solver,
        alpha=alpha,
        p=p,
        power_rule=power_rule or JOINT,
        solution=solution,
        joint_bound=joint_bound,
        extras=extras,
        utility_unit=unit,
    )

    if csv:
        save_solution_csv(solved, csv)
    if plot:
        from ..report.instance_plots import draw_allocation

        draw_allocation(solved.instance, solved.node_names, solution, plot)
    if as_json:
        print_solution_json(solved)
    else:
        print_solution(solved)


def frontier(
    file: options.InstanceFile,
    p: options.Norm = 2.0,
    epsilon: options.Epsilon = 0.1,
    option: options.Keywords = None,
    total_bandwidth: options.TotalBandwidth = None,
    t_pri: options.PulseInterval = None,
    utility: options.Utility = None,
    utility_unit: options.UtilityUnit = None,
    column: options.Columns = None,
    sheet: options.SheetName = None,
    encoding: options.Encoding = None,
    transpose: options.Transpose = False,
    trial: options.Trial = None,
    workers: options.FloorWorkers = None,
    address: options.Address = None,
    as_json: options.AsJson = False,
    plot: options.Plot = None,
    **declared_flags: object,
) -> None:
    """List the best efficiency at each fairness floor, from most efficient to max-min fair."""
    from djsc_kernel.backend import instance_of

    from ..one_instance import compute_frontier, refuse_unused_options
    from .frontier_output import print_frontier, print_frontier_json

    check_output_path(plot, source=file, suffixes=PLOT_SUFFIXES)

    instance_flags = InstanceFlags(
        columns=column,
        sheet=sheet,
        encoding=encoding,
        transpose=transpose,
        trial=trial,
        total_bandwidth=total_bandwidth,
        t_pri=t_pri,
        utility=utility,
        options=custom_options(option),
        declared_flags=declared_flags,
    )
    file_instance = load_instance(file, instance_flags)
    unit = unit_of_utilities(file_instance, utility_unit)
    utility_options = file_instance.system.utility_options
    refuse_unused_options(utility_options.written, utility_options.passed)
    instance = instance_of(file_instance.drawn.batch, 0)

    points = compute_frontier(instance, p, epsilon, workers, address)

    if plot:
        from ..report.figure_text import for_matplotlib
        from ..report.instance_plots import draw_frontier

        draw_frontier(points, for_matplotlib(unit), plot)
    if as_json:
        print_frontier_json(instance, points)
    else:
        print_frontier(instance, points, unit)
