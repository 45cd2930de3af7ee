"""`launch`: bring a run directory up to a spec, doing only the work that is missing."""

import contextlib
import dataclasses
import html
import importlib
import logging
import os
import re
import signal
import threading
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from djsc_kernel import __version__

from .errors import BadInputError, RunError, listed, suggestion
from .files import user_path, write_whole
from .one_instance import check_utilities
from .placement.computing import Computation, Placement
from .plan.extension import plan_extension
from .spec.reading import Source, read_sweep
from .spec.sweep import Sweep
from .spec.warnings import input_warnings
from .store.inventory import Inventory, take_inventory
from .store.lock import RunLock, is_run, locked
from .store.manifest import FORMAT_VERSION, Manifest, read_manifest, versions
from .store.writer import Writer
from .streams import forgiving_streams
from .usercode.code import UserCode
from .usercode.inspecting import inspect_code
from .usercode.objects import name_of
from .usercode.process import Processes

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class LaunchResult:
    """How the run stands after a launch. A whole frontier counts as one row.

    It can stand for its directory, as in `load(result)`.
    """

    directory: Path
    rows: int
    computed: int  # By this launch.
    failed: int
    infeasible: int
    remaining: int  # Above 0 only after `fail_fast`.

    def __fspath__(self) -> str:
        return str(self.directory)

    def _repr_html_(self) -> str:
        counts = {name: getattr(self, name) for name in ("failed", "infeasible", "remaining")}
        others = "".join(f", <b>{count:,} {name}</b>" for name, count in counts.items() if count)
        place = html.escape(str(self.directory))
        return f"<code>{place}</code>: {self.rows:,} rows ({self.computed:,} new{others})"


def default_directory(sweep: Sweep) -> Path:
    return Path("runs", re.sub(r"[^\w.-]+", "-", sweep.spec.name).strip(".-") or "sweep")


def _check_lasting(directory: Path) -> None:
    parts = directory.resolve().parts
    if "runtime_resources" in parts and "working_dir_files" in parts:
        raise BadInputError(
            f"{directory} would lie in Ray's temporary copy of the job's working directory, which "
            "Ray deletes. Give --out an absolute path that lasts on this machine"
        )


def _warn_of_versions(old: Manifest, has_work: bool) -> None:
    for name, effect in (
        ("djsc-sweep", ""),
        ("numpy", " New draws can differ in their last digits."),
        ("scipy", " New draws can differ in their last digits."),
    ):
        used = {launch["versions"].get(name) for launch in old.launches}
        used |= {old.package_version} if name == "djsc-sweep" else set()
        if (others := sorted(used - {versions()[name], None})) and (has_work or not effect):
            log.warning(
                f"This run has rows from {name} {listed(others)}; this is "
                f"{versions()[name]}.{effect}"
            )


def _continue_run(
    directory: Path,
    run_lock: RunLock,
    sweep: Sweep,
    replace_edited: bool,
    recompute: Collection[str],
) -> Writer:
    """For `sweep` in an existing run, which is rid of the rows it replaces."""
    old = read_manifest(directory)
    extended, gone = plan_extension(old.sweep, sweep, replace_edited, recompute)
    if gone:
        writer = Writer(directory, old, run_lock)
        writer.remove_grid_points(writer.mend(), gone)
    columns = tuple(sorted({*old.extra_columns, *extended.extra_columns}))
    writer = Writer(
        directory, dataclasses.replace(old, sweep=extended, extra_columns=columns), run_lock
    )
    if extended.spec != old.sweep.spec or extended.inputs != old.sweep.inputs:
        writer.write_manifest()
    return writer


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
        writer.write_manifest()
    if manifest.format_version == FORMAT_VERSION:
        writer.grow()
    return found


def _keep_inputs(writer: Writer, originals: dict[str, bytes], blobs: dict[str, bytes]) -> None:
    folder = writer.directory / "inputs"
    for name, content in originals.items():
        if not (folder / name).exists() or name.endswith(".npz"):
            folder.mkdir(exist_ok=True)
            if not (folder / name).exists() or (folder / name).stat().st_size != len(content):
                write_whole(folder / name, content)
    for name, code in writer.manifest.sweep.inputs.code.items():
        writer.code_store.keep(name, code, blobs)


@contextlib.contextmanager
def _failing_as_run_error(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write or read {error.filename or directory}: {error.strerror or error}. "
            "The rows so far are kept, and the same command finishes the run."
        ) from None


@contextlib.contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """In a program that leaves SIGTERM alone, it still ends the program, but after tidying up."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def leave(number: int, frame: Any) -> None:
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _names_to_recompute(given: Any, sweep: Sweep) -> list[str]:
    names = [
        name_of(one) if callable(one) else one
        for one in ([given] if isinstance(given, str) or callable(given) else given)
    ]
    known = (
        {
            name
            for grid_point in sweep.grid_points.values()
            for name in (grid_point.method.solver, *grid_point.code)
        }
        if names
        else set()
    )
    if unknown := [name for name in names if name not in known]:
        raise BadInputError(
            f"recompute: the spec has no solver {unknown[0]!r}; "
            f"{suggestion(unknown[0], sorted(known))}"
        )
    return names


def _summarise(writer: Writer, report: bool) -> None:
    from .aggregate.summaries import refresh_summaries

    writer.run_lock.check()
    refresh_summaries(writer.directory, writer.manifest)
    if report:
        from .report.page import refresh_report

        refresh_report(writer.directory, writer.manifest)


def launch(
    spec: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    trials: int | None = None,
    retry_failed: bool = False,
    replace_edited: bool = False,
    recompute: Any = (),
    fail_fast: bool = False,
    report: bool = True,
    progress: bool = True,
) -> LaunchResult:
    """Run, resume or extend a sweep: a TOML file, a preset's name, or a dict of the same keys.

    In a dict, functions can be solvers. `out` is `runs/NAME` by default. A private Ray is started
    where that pays, with a worker per CPU or with `workers`, unless `address` names a cluster;
    `workers=0` never starts one. `recompute` lists solvers whose rows are computed again. Rows
    that fail are counted in the result and raise nothing. A custom solver's code is run.
    """
    blobs: dict[str, bytes] = {}
    processes, placement = Processes(blobs.get), Placement(workers, address)

    def inspect(name: str, code: UserCode, is_utility: bool, files: Sequence[str]) -> None:
        inspect_code(code, processes.of(name, code, is_utility), files)

    with forgiving_streams(), _tidy_on_sigterm(), contextlib.closing(processes):
        placement.check()
        sweep, originals = read_sweep(spec, trials, inspect, blobs)
        check_utilities(sweep, processes)
        if workers != 0:
            processes.close()
        doomed = _names_to_recompute(recompute, sweep)
        say_warnings(sweep)
        directory = default_directory(sweep) if out is None else user_path(out)
        _check_lasting(directory)
        with _failing_as_run_error(directory), locked(directory) as run_lock:
            if is_run(directory):
                writer = _continue_run(directory, run_lock, sweep, replace_edited, doomed)
            else:
                writer = Writer(
                    directory, Manifest(sweep, sweep.extra_columns, __version__, []), run_lock
                )
                writer.write_manifest()
            _keep_inputs(writer, originals, blobs)
            processes.fetch = writer.code_store.fetch
            total = writer.manifest.sweep.rows()
            before = after = _prepare(writer, retry_failed)
            _warn_of_versions(writer.manifest, before.rows < total)
            if before.rows < total:
                computation = Computation(writer, before, processes, placement)
                last = "report.figures" if report else "aggregate.summaries"
                computation.while_starting = lambda: importlib.import_module(f"djsc_sweep.{last}")
                computation.after_rows = lambda: _summarise(writer, report)
                computation.run(fail_fast, progress)
                after = take_inventory(directory, writer.manifest.sweep)
            else:
                log.info(f"Nothing to do: {directory} already has all {total:,} rows.")
                _summarise(writer, report)
    counts = after.rows - before.rows, after.failed, after.statuses["infeasible"]
    return LaunchResult(directory, after.rows, *counts, total - after.rows)
