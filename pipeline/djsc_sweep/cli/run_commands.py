"""Define the subcommands that read a run: `status`, `query`, `report` and `replay`."""

import logging
import time
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from . import exit_codes, options
from .output_files import check_output_path
from .terminal import say

# The pause between two updates of `status --watch`, in seconds.
WATCH_EVERY_S = 2.0

log = logging.getLogger("djsc_sweep")


def status(
    directory: options.RunDirectory,
    watch: Annotated[bool, Option("--watch", help="Repeat until the launch ends.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Count a run's done, failed and remaining rows, also while it runs."""
    from .run_status import print_status, print_status_json, read_status

    while True:
        run_status = read_status(directory)
        if as_json:
            print_status_json(run_status)
        else:
            print_status(run_status, with_row_statuses=not watch)
        if not (watch and run_status.is_running):
            return
        time.sleep(WATCH_EVERY_S)


def query(
    directory: options.RunDirectory,
    sql: Annotated[
        str | None, Argument(metavar="[SQL]", help="Without it, list the columns.")
    ] = None,
    format: Annotated[
        Literal["table", "csv", "json"], Option(help="How to print the answer.")
    ] = "table",
    out: Annotated[
        Path | None,
        Option(callback=options.expand_home, help="Write a .parquet, .csv or .json file instead."),
    ] = None,
) -> None:
    """Run SQL over results, nodes, traces, frontier, tradeoff, runtime and comparison."""
    from ..aggregate.query import key_column_names, run_query
    from ..store.reading import open_run
    from .query_output import ANSWER_SUFFIXES, print_answer, save_answer

    check_output_path(out, source=directory, suffixes=ANSWER_SUFFIXES)
    manifest = open_run(directory)
    if sql is None:
        from .catalogue_output import print_catalogue, save_catalogue  # It loads pandas.

        if out:
            save_catalogue(manifest, out)
        else:
            print_catalogue(manifest, format)
        return
    with run_query(directory, manifest, sql) as answer:
        if out:
            save_answer(answer, out)
        else:
            print_answer(answer, format, key_column_names(manifest))


def report(directory: options.RunDirectory) -> None:
    """Build the HTML report with its figures and LaTeX table."""
    from ..report.page import build_report

    page_path = build_report(directory)
    say(str(page_path))


def replay(
    directory: options.RunDirectory,
    row_id: Annotated[str, Argument(metavar="ROW_ID", help="From the column row_id.")],
    save: Annotated[
        Path | None,
        Option(callback=options.expand_home, help="Save the instance into this JSON file."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Rebuild one row's instance and solve it again. A custom solver's stored code is run."""
    from ..files import write_atomically
    from ..replaying import StoredRow
    from ..spec.instance_file import instance_json
    from ..store.schema import FAILED_STATUSES
    from .replay_output import print_replay, print_replay_json

    check_output_path(save, source=directory)
    row = StoredRow(directory, row_id)
    if save:
        write_atomically(save, instance_json(row.instance()).encode())
        utility = row.grid_point.setup.system.values["utility"]
        if utility:
            log.warning("%s does not hold the utility; solve it with --utility %s.", save, utility)
        rule = row.grid_point.method.identity.get("power_rule")
        if rule:
            log.warning("%s does not hold the rule; solve it with --power-rule %s.", save, rule)

    replayed = row.replay()
    if replayed.traceback:
        log.warning("%s", replayed.traceback.rstrip())
    if as_json:
        print_replay_json(replayed, row.grid_point.method)
    else:
        print_replay(replayed, row.grid_point.method)
    has_failed = replayed.recomputed[0]["status"] in FAILED_STATUSES
    raise typer.Exit(exit_codes.WORK_FAILED if has_failed else exit_codes.DONE)
