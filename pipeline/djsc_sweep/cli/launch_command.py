"""Define the subcommand `launch`, which runs a sweep.

The work is done by `launching.py`. `launch_plan.py` prints the plan for `--dry-run`, and
`launch_summary.py` prints the results at the end.
"""

import logging
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..streams import forgiving_streams
from . import exit_codes, options

log = logging.getLogger("djsc_sweep")


def launch(
    spec: Annotated[str, Argument(metavar="SPEC", help="A TOML file, or the name of a preset.")],
    out: Annotated[
        Path | None,
        Option(callback=options.expand_home, help="The run directory. Default: runs/NAME."),
    ] = None,
    workers: Annotated[
        int | None,
        Option(help="Ray workers; 0 for none. Default: one per CPU, if the sweep is long."),
    ] = None,
    address: options.Address = None,
    trials: Annotated[int | None, Option(help="Overrides the spec's number of trials.")] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the rows and the grid, and stop.")
    ] = False,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Compute failed rows again.")
    ] = False,
    replace_edited: Annotated[
        bool,
        Option("--replace-edited", help="Replace all rows of a custom solver that was edited."),
    ] = False,
    recompute: Annotated[
        list[str] | None,
        Option(metavar="SOLVER", help="Compute this solver's rows again. Repeatable."),
    ] = None,
    check_answers: Annotated[
        bool, Option(help="Solve about 2 % of your own functions' rows again, to notice changes.")
    ] = True,
    fail_fast: Annotated[bool, Option("--fail-fast", help="Stop at the first failed row.")] = False,
    report: Annotated[bool, Option(help="Build the report at the end.")] = True,
) -> None:
    """Run a sweep. The same command resumes it, and a larger spec extends it."""
    if dry_run:
        from .launch_plan import print_plan

        print_plan(spec, trials)
        return

    from .. import launching
    from .launch_summary import print_summary

    try:
        result = launching.launch(
            spec,
            out,
            workers=workers,
            address=address,
            trials=trials,
            retry_failed=retry_failed,
            replace_edited=replace_edited,
            recompute=recompute or (),
            check_answers=check_answers,
            fail_fast=fail_fast,
            report=report,
        )
    except KeyboardInterrupt:
        log.warning("Interrupted. The rows so far are kept; the same command resumes.")
        raise typer.Exit(exit_codes.INTERRUPTED) from None
    with forgiving_streams():
        print_summary(result, with_report=report)
    raise typer.Exit(exit_codes.WORK_FAILED if result.failed else exit_codes.DONE)
