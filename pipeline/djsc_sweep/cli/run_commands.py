"""`status`, `query`, `report` and `replay`: the commands that read a run."""

import json
import logging
import time
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from . import options as shared
from .terminal import check_target, print_table, say

WATCH_EVERY_S = 2.0

log = logging.getLogger("djsc_sweep")


def status(
    directory: shared.RunDirectory,
    watch: Annotated[bool, Option("--watch", help="Repeat until the launch ends.")] = False,
    as_json: shared.AsJson = False,
) -> None:
    """Count a run's done, failed and remaining rows, also while it runs."""
    from ..store.inventory import take_inventory
    from ..store.lock import live_launch
    from ..store.manifest import read_manifest

    while True:
        sweep, live = read_manifest(directory).sweep, live_launch(directory)
        found = take_inventory(directory, sweep)
        remaining = sweep.rows() - found.rows
        state = "running" if live else "stopped" if remaining else "finished"
        counts = {"done": found.rows - found.failed, "failed": found.failed, "remaining": remaining}
        faults = {k: v for k, v in found.faults.items() if not (live and v == "is missing")}
        if as_json:
            details = {"total": sweep.rows(), "statuses": found.statuses, "damaged": faults}
            details["waiting"] = live["waiting"] if live else []
            print(json.dumps({"state": state, **counts, **details}), flush=True)
        else:
            listed = ", ".join(f"{count:,} {name}" for name, count in counts.items())
            say(f"{sweep.spec.name} is {state}: {listed}, of {sweep.rows():,} rows")
            for wait in live["waiting"] if live else ():
                say(f"  waiting for {wait}")
            if not watch:
                for name, count in found.statuses.most_common():
                    say(f"  {count:,} {name}")
            for name, fault in faults.items():
                say(f"{name} {fault}; launch the sweep again to mend it.")
        if not (watch and live):
            return
        time.sleep(WATCH_EVERY_S)


def query(
    directory: shared.RunDirectory,
    sql: Annotated[
        str | None, Argument(metavar="[SQL]", help="Without it, list the columns.")
    ] = None,
    format: Annotated[
        Literal["table", "csv", "json"], Option(help="How to print the answer.")
    ] = "table",
    out: Annotated[
        Path | None,
        Option(callback=shared.expanded, help="Write a .parquet, .csv or .json file instead."),
    ] = None,
) -> None:
    """Run SQL over results, nodes, frontier, tradeoff, runtime and comparison."""
    from ..aggregate.query import run_query
    from ..store.reading import open_run
    from .query_output import print_answer, save_answer, show_catalogue

    check_target(out, directory, (".parquet", ".csv", ".json"))
    manifest = open_run(directory)
    if sql is None:
        show_catalogue(manifest, format)
        return
    with run_query(directory, manifest, sql) as answer:
        if out:
            save_answer(answer, out)
        else:
            print_answer(answer, format)


def report(directory: shared.RunDirectory) -> None:
    """Build the HTML report with its figures and LaTeX table."""
    from ..report.page import build_report

    say(str(build_report(directory)))


def replay(
    directory: shared.RunDirectory,
    row_id: Annotated[str, Argument(metavar="ROW_ID", help="From the column row_id.")],
    save: Annotated[
        Path | None, Option(callback=shared.expanded, help="Save the instance into this JSON file.")
    ] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Rebuild one row's instance and solve it again. A custom solver's stored code is run."""
    from ..files import write_whole
    from ..replaying import StoredRow
    from ..spec.instance_file import instance_json
    from ..store.schema import FAILED

    check_target(save, directory)
    row = StoredRow(directory, row_id)
    if save:
        write_whole(save, instance_json(row.instance()).encode())
        if utility := row.grid_point.setup.system.values["utility"]:
            log.warning("%s does not hold the utility; solve it with --utility %s.", save, utility)
    replayed = row.replay()
    if replayed.traceback:
        log.warning("%s", replayed.traceback.rstrip())
    stored, again = (replayed.stored or [{}])[0], replayed.again[0]
    differences = replayed.differences()
    if as_json:
        print(json.dumps(replayed.again if row.grid_point.method.is_frontier else again))
    else:
        settings = {
            "nodes": again["nodes"],
            "trial": again["trial"],
            **row.grid_point.method.identity,
        }
        say(", ".join(f"{key} = {value}" for key, value in settings.items()) + "\n")
        names = (
            "status",
            "objective",
            "efficiency",
            "fairness",
            "upper_bound",
            "unspent_hz",
            "runtime_s",
            "extras",
            "error",
        )
        lines = [
            [n, *(str(r.get(n)) for r in (stored, again))]
            for n in names
            if again.get(n) is not None
        ]
        print_table(["", "Stored", "Now"], lines, left=3)
        same = "It matches the stored row." if stored else "The run does not hold this row yet."
        say(f"\nIt differs in {', '.join(differences)}." if differences else f"\n{same}")
    raise typer.Exit(1 if again["status"] in FAILED else 0)
