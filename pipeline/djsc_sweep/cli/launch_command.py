"""`launch`."""

import logging
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..streams import forgiving_streams
from . import options as shared

log = logging.getLogger("djsc_sweep")


def launch(
    spec: Annotated[str, Argument(metavar="SPEC", help="A TOML file, or the name of a preset.")],
    out: Annotated[
        Path | None, Option(callback=shared.expanded, help="The run directory. Default: runs/NAME.")
    ] = None,
    workers: Annotated[
        int | None,
        Option(help="Ray workers; 0 for none. Default: one per CPU, if the sweep is long."),
    ] = None,
    address: shared.Address = None,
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
    fail_fast: Annotated[bool, Option("--fail-fast", help="Stop at the first failed row.")] = False,
    report: Annotated[bool, Option(help="Build the report at the end.")] = True,
) -> None:
    """Run a sweep. The same command resumes it, and a larger spec extends it."""
    from .launch_summary import show_plan, show_result

    if dry_run:
        show_plan(spec, trials)
        return
    from .. import launching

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
            fail_fast=fail_fast,
            report=report,
        )
    except KeyboardInterrupt:
        log.warning("Interrupted. The rows so far are kept; the same command resumes.")
        raise typer.Exit(130) from None
    with forgiving_streams():
        show_result(result, report)
    raise typer.Exit(1 if result.failed else 0)
