"""`launch`: bring a run directory up to a spec, doing only the work that is missing."""

import dataclasses
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from djsc_kernel import __version__

from .aggregate.summaries import summaries_are_current, write_summaries
from .errors import RunError, plural
from .files import user_path, write_whole
from .placement.driver import Driver
from .placement.opening import check_placement, open_pool
from .placement.pool import InProcess
from .placement.progress import Meter
from .plan.backlog import Backlog
from .plan.extension import edited_cells, extend
from .spec.reading import read_sweep
from .spec.sweep import Sweep
from .spec.warnings import input_warnings
from .store.inventory import Inventory, take_inventory
from .store.lock import claimed, is_run
from .store.manifest import FORMAT_VERSION, Manifest, read_manifest
from .store.writer import Writer
from .streams import forgiving_streams
from .worker.fan_out import is_heavy
from .worker.user_code import load_function

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class LaunchResult:
    """How the run stands after a launch. A whole frontier counts as one row."""

    directory: Path
    rows: int
    computed: int  # By this launch.
    failed: int
    infeasible: int
    remaining: int  # Above 0 only after `fail_fast`.


def default_directory(sweep: Sweep) -> Path:
    return Path("runs", re.sub(r"[^\w.-]+", "-", sweep.spec.name).strip(".-") or "sweep")


def _continue_run(directory: Path, sweep: Sweep, replace_edited: bool) -> Manifest:
    """The manifest for `sweep` in an existing run, which is rid of the rows it replaces."""
    old = read_manifest(directory)
    extended = extend(old.sweep, sweep, replace_edited)
    used = {launch["versions"]["djsc-sweep"] for launch in old.launches} | {old.package_version}
    if others := ", ".join(sorted(used - {__version__})):
        log.warning(
            "This run has rows from djsc-sweep %s; this is version %s.", others, __version__
        )
    if edited := edited_cells(old.sweep, extended):
        writer = Writer(directory, old)
        writer.remove_cells(writer.mend(), edited)
    columns = tuple(sorted({*old.extra_columns, *extended.extra_columns}))
    manifest = dataclasses.replace(old, sweep=extended, extra_columns=columns)
    if extended.spec != old.sweep.spec or extended.inputs != old.sweep.inputs:
        manifest.write(directory)
    return manifest


def say_warnings(sweep: Sweep) -> None:
    """Before any work: what is odd about the input, and what the spec's figures will leave out."""
    warnings = input_warnings(sweep)
    if any(experiment.figure for experiment, _ in sweep.experiments):
        from .report.choosing import omissions

        warnings += omissions(sweep)
    for warning in warnings:
        log.warning("%s", warning)


def _prepare(writer: Writer, retry_failed: bool) -> Inventory:
    """Make the directory ready for new shards. A finished run of an old format is left in it."""
    found, manifest = writer.mend(), writer.manifest
    if retry_failed and found.failed:
        writer.remove_failed(found)
        found = writer.mend()
    if found.rows < manifest.sweep.rows() and manifest.format_version < FORMAT_VERSION:
        manifest.write(writer.directory)
    if manifest.format_version == FORMAT_VERSION:
        writer.grow()
    return found


@contextmanager
def _failing_as_run_error(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write or read {error.filename or directory}: {error.strerror or error}. "
            "The rows so far are kept, and the same command finishes the run."
        ) from None


def _solvers_to_warm(sweep: Sweep) -> list[str]:
    cells = sweep.cells.values()
    names = {cell.method.solver for cell in cells if not cell.method.custom}
    heavy = any(is_heavy(cell.method, cell.site.system.nodes) for cell in cells)
    return sorted({"exact", *names} | ({"fan_out"} if heavy else set()))


def _compute(
    writer: Writer,
    found: Inventory,
    workers: int | None,
    address: str | None,
    fail_fast: bool,
    progress: bool,
) -> None:
    manifest, sweep = writer.manifest, writer.manifest.sweep
    with open_pool(workers, address, _solvers_to_warm(sweep)) as pool:
        count = 0 if workers == 0 else len(pool.workers())
        manifest.record_launch(
            rows_before=found.rows, workers=count, on_cluster=address is not None
        )
        manifest.write(writer.directory)
        where = f"on {count} Ray {plural('worker', count)}" if count else "in this process"
        log.info(f"Computing {sweep.rows() - found.rows:,} of {sweep.rows():,} rows {where}.")
        with Meter(sweep.rows(), found.rows, progress) as meter:
            Driver(pool, Backlog(sweep, found.coverage), writer, meter, fail_fast).run()
        write_summaries(writer.directory, manifest, pool)


def launch(
    spec: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    trials: int | None = None,
    retry_failed: bool = False,
    replace_edited: bool = False,
    fail_fast: bool = False,
    report: bool = True,
    progress: bool = True,
) -> LaunchResult:
    """Run, resume or extend the sweep that a TOML file or a preset's name describes.

    `out` is `runs/NAME` by default. A private Ray is started, with a worker per CPU or with
    `workers`, unless `address` names a cluster; `workers=0` runs in this process. Rows that fail
    are counted in the result and raise nothing. A spec that names a custom solver runs its code.
    """
    with forgiving_streams():
        sweep, originals = read_sweep(spec, trials)
        check_placement(workers, address)
        for solver in sweep.inputs.solvers.values():
            load_function(solver)
        say_warnings(sweep)
        directory = default_directory(sweep) if out is None else user_path(out)
        with _failing_as_run_error(directory), claimed(directory):
            if is_run(directory):
                manifest = _continue_run(directory, sweep, replace_edited)
            else:
                manifest = Manifest(sweep, sweep.extra_columns, __version__, [])
                manifest.write(directory)
            _keep_copies(directory / "inputs", originals)
            writer, total = Writer(directory, manifest), manifest.sweep.rows()
            before = after = _prepare(writer, retry_failed)
            if before.rows < total:
                _compute(writer, before, workers, address, fail_fast, progress)
                after = take_inventory(directory, manifest.sweep)
            else:
                log.info(f"Nothing to do: {directory} already has all {total:,} rows.")
                if not summaries_are_current(directory, manifest):
                    write_summaries(directory, manifest, InProcess())
            if report:
                from .report.page import refresh_report

                refresh_report(directory)
    counts = after.rows - before.rows, after.failed, after.statuses["infeasible"]
    return LaunchResult(directory, after.rows, *counts, total - after.rows)


def _keep_copies(folder: Path, originals: dict[str, bytes]) -> None:
    for name, content in originals.items():
        if not (folder / name).exists():
            folder.mkdir(exist_ok=True)
            write_whole(folder / name, content)
