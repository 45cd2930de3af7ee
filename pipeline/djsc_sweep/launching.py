"""Defines `launch`, which brings a run directory up to a spec by doing only the missing work.

`launch` reads and checks the spec, locks and prepares the directory, computes the missing rows, and
writes the summaries and the report. `preparing.py` has the steps that prepare the directory, and
`placement/computing.py` has those that compute the rows. `repeats/checks.py` checks the answers of
users' functions before and after that.
"""

import contextlib
import html
import importlib
import logging
import os
import re
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from .errors import BadInputError, RunError, did_you_mean
from .files import user_path
from .one_instance import check_utilities
from .placement.background import in_background
from .placement.computing import Computation
from .placement.options import Placement
from .preparing import (
    continue_run,
    copy_inputs,
    create_run,
    prepare_shards,
    warn_of_other_versions,
    warn_of_outdated_rows,
)
from .repeats.checks import AnswerCheck
from .report.repeatability import repeatability_warnings
from .spec.reading import SpecSource, read_sweep
from .spec.sweep import Sweep
from .spec.warnings import input_warnings
from .store.code_store import CodeStore
from .store.inventory import Inventory, take_inventory
from .store.lock import is_run, locked
from .store.schema import BELOW_FLOOR
from .store.writer import Writer
from .streams import forgiving_streams
from .usercode.code import UserCode
from .usercode.inspecting import inspect_code
from .usercode.module_changes import warn_of_lost_changes
from .usercode.objects import function_name
from .usercode.process import UserProcesses

# A solver or a utility: its name in the spec, or the function itself.
NameOrFunction = str | Callable[..., object]

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class LaunchResult:
    """The state of a run after a launch. A whole frontier counts as one row.

    The result can be used in place of the run's directory, as in `load(result)`.
    """

    directory: Path
    rows: int  # All rows that the run holds, including those of earlier launches.
    computed: int  # The rows that this launch added.
    failed: int  # The rows of the run that ended in an error, a timeout or a crash.
    infeasible: int  # The rows of the run whose instance has no feasible allocation.
    remaining: int  # The rows that are still missing. This is above 0 only after `fail_fast`.
    below_floor: int = 0  # The rows of the run in which a user's solver missed a guarantee.

    def __fspath__(self) -> str:
        return str(self.directory)

    def _repr_html_(self) -> str:
        """Return the line that a notebook shows for this result."""
        counts = {
            "failed": self.failed,
            "infeasible": self.infeasible,
            "below a floor": self.below_floor,
            "remaining": self.remaining,
        }
        notes = "".join(f", <b>{count:,} {name}</b>" for name, count in counts.items() if count)
        directory = html.escape(str(self.directory))
        return f"<code>{directory}</code>: {self.rows:,} rows ({self.computed:,} new{notes})"


def launch(
    spec: SpecSource,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    trials: int | None = None,
    retry_failed: bool = False,
    replace_edited: bool = False,
    recompute: NameOrFunction | Iterable[NameOrFunction] = (),
    check_answers: bool = True,
    fail_fast: bool = False,
    report: bool = True,
    progress: bool = True,
) -> LaunchResult:
    """Run, resume or extend a sweep, and return the state of the run.

    If the spec names a custom solver or utility, that code is run. Rows that fail are counted in
    the result, and raise nothing.

    Args:
        spec: A TOML file, the name of a preset, or a dict with the keys of such a file. In a dict,
            a solver can be a function.
        out: The run directory. The default is `runs/NAME`, with the name of the spec.
        workers: The number of Ray workers. With 0, Ray is never started. By default, a private Ray
            with one worker for each CPU is started if that pays.
        address: The head of a Ray cluster to use instead, as `HOST:PORT` or `auto`.
        trials: A number of trials that overrides the one in the spec.
        retry_failed: Compute the failed rows again.
        replace_edited: Replace the rows of every custom function that has been edited.
        recompute: One or more solvers or utilities whose rows are computed again.
        check_answers: Solve about 2 % of the rows of your own functions again, to notice a function
            that has changed or that does not repeat its answers.
        fail_fast: Stop at the first row that fails.
        report: Build the report at the end.
        progress: Show how many rows are done.

    Raises:
        BadInputError: The spec, an option or the directory cannot be used.
        RunError: The launch had to stop. The rows so far are kept, and the same call resumes it.
    """
    placement = Placement(workers, address)
    user_functions = _UserFunctions()
    processes = user_functions.processes
    with forgiving_streams(), _cleaning_up_on_sigterm(), contextlib.closing(processes):
        # Read and check the input. Nothing is written yet.
        placement.check()
        sweep, node_tables = read_sweep(
            spec, trials, user_functions.inspect, user_functions.pickles
        )
        check_utilities(sweep, processes)
        answer_check = None
        if check_answers and sweep.inputs.code:
            answer_check = AnswerCheck(
                processes,
                is_on_cluster=workers != 0 and not placement.is_private,
                is_asked=replace_edited or retry_failed,
            )
        recomputed = _names_to_recompute(recompute, sweep)
        warn_about_sweep(sweep)
        directory = _choose_directory(out, sweep)

        with _os_errors_as_run_errors(directory), locked(directory) as run_lock:
            # Prepare the directory.
            if is_run(directory):
                writer = continue_run(
                    directory,
                    run_lock,
                    sweep,
                    replace_edited,
                    recomputed,
                    user_functions.pickles,
                    answer_check,
                )
            else:
                writer = create_run(directory, run_lock, sweep)
            copy_inputs(writer, node_tables, user_functions.pickles)
            user_functions.add_store(writer.code_store)
            before = prepare_shards(writer, retry_failed)
            total_rows = writer.manifest.sweep.row_count()
            has_missing_rows = before.rows < total_rows
            warn_of_other_versions(writer.manifest, has_missing_rows)
            warn_of_outdated_rows(writer, before)

            if not has_missing_rows:
                log.info(f"Nothing to do: {directory} already has all {total_rows:,} rows.")
                _warn_of_unrepeated_answers(writer)
                _summarise(writer, report)
                return _result(writer, before=before, after=before)

            # Compute the rows, and summarise them while Ray shuts down.
            with Computation(writer, before, processes, placement) as computation:
                computation.compute_rows(
                    fail_fast, show_progress=progress, module_to_preload=_summary_module(report)
                )
                if answer_check:
                    computation.stop_ray()  # The repeated rows must have the machine to themselves.
                    with in_background(importlib.import_module, _summary_module(report)):
                        answer_check.repeat_new_rows(writer, before)
                _warn_of_unrepeated_answers(writer)
                with in_background(_summarise, writer, report):
                    computation.stop_ray()
            after = take_inventory(directory, writer.manifest.sweep)
            return _result(writer, before=before, after=after)


class _UserFunctions:
    """The processes that run the user's functions for one launch, and the files that they need.

    A function is first loaded while the spec is read, before the run directory is known. With
    `workers=0` the same process goes on to compute the rows, so a large model is loaded only once.
    If that process has to be restarted, it may need the copies of its files in the run directory.
    """

    def __init__(self) -> None:
        self.pickles: dict[str, bytes] = {}  # The functions passed as objects, by digest.
        self.processes = UserProcesses(self._fetch)
        self._code_store: CodeStore | None = None

    def inspect(self, name: str, code: UserCode, is_utility: bool, files: Sequence[str]) -> None:
        """Load a function in a process of its own, and record in `code` what it takes and reads."""
        process = self.processes.process_for(name, code, is_utility)
        inspect_code(code, process, files)
        warn_of_lost_changes(code, name)

    def add_store(self, code_store: CodeStore) -> None:
        """Let the processes also find the files that the run directory has kept."""
        self._code_store = code_store

    def _fetch(self, digest: str) -> bytes | None:
        """Return the pickle or the kept file that has this digest, or None if there is neither."""
        if digest in self.pickles:
            return self.pickles[digest]
        if self._code_store is None:
            return None
        return self._code_store.fetch(digest)


def _names_to_recompute(
    recompute: NameOrFunction | Iterable[NameOrFunction], sweep: Sweep
) -> list[str]:
    """Return the names in `recompute`. Raise BadInputError for one that the sweep does not use."""
    solvers = [recompute] if isinstance(recompute, str) or callable(recompute) else recompute
    names = [function_name(solver) if callable(solver) else solver for solver in solvers]
    if not names:
        return []

    known_names = set()
    for grid_point in sweep.grid_points.values():
        known_names.add(grid_point.method.solver)
        known_names.update(grid_point.code.keys())
    for name in names:
        if name not in known_names:
            advice = did_you_mean(name, sorted(known_names))
            raise BadInputError(f"recompute: the spec has no solver {name!r}; {advice}")
    return names


def warn_about_sweep(sweep: Sweep) -> None:
    """Warn of what is odd about the input, and of what the spec's figures will leave out."""
    warnings = input_warnings(sweep)
    if any(experiment.figure for experiment, _ in sweep.experiments):
        from .report.panel_layout import check_figures

        warnings += check_figures(sweep)
    for warning in warnings:
        log.warning("%s", warning)


def _warn_of_unrepeated_answers(writer: Writer) -> None:
    """Warn of each function whose answers did not repeat, in this launch or in an earlier one."""
    for warning in repeatability_warnings(writer.manifest):
        log.warning("%s", warning)


def _choose_directory(out: str | os.PathLike[str] | None, sweep: Sweep) -> Path:
    """Return the run directory. Raise BadInputError if Ray would delete it after a Ray job."""
    if out is None:
        safe_name = re.sub(r"[^\w.-]+", "-", sweep.spec.name).strip(".-")
        directory = Path("runs", safe_name or "sweep")
    else:
        directory = user_path(out)

    folder_names = directory.resolve().parts
    if "runtime_resources" in folder_names and "working_dir_files" in folder_names:
        raise BadInputError(
            f"{directory} would lie in Ray's temporary copy of the job's working directory, which "
            "Ray deletes. Give --out an absolute path that lasts on this machine"
        )
    return directory


def _summary_module(report: bool) -> str:
    """Return the name of the module whose import would delay `_summarise` the most."""
    return "djsc_sweep.report.figures" if report else "djsc_sweep.aggregate.summaries"


def _summarise(writer: Writer, report: bool) -> None:
    """Bring the summaries of the run up to date, and also its report if `report` is true."""
    from .aggregate.summaries import refresh_summaries

    writer.run_lock.check()
    refresh_summaries(writer.directory, writer.manifest)
    if report:
        from .report.page import refresh_report

        refresh_report(writer.directory, writer.manifest)


def _result(writer: Writer, before: Inventory, after: Inventory) -> LaunchResult:
    """Return the result of a launch, from what the run held before and after the computing."""
    return LaunchResult(
        directory=writer.directory,
        rows=after.rows,
        computed=after.rows - before.rows,
        failed=after.failed,
        infeasible=after.statuses["infeasible"],
        remaining=writer.manifest.sweep.row_count() - after.rows,
        below_floor=after.statuses[BELOW_FLOOR],
    )


@contextlib.contextmanager
def _os_errors_as_run_errors(directory: Path) -> Iterator[None]:
    """Turn an error of the file system, such as a full disk, into a RunError with advice."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write or read {error.filename or directory}: {error.strerror or error}. "
            "The rows so far are kept, and the same command finishes the run."
        ) from None


@contextlib.contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    """Make SIGTERM raise SystemExit, so that the launch cleans up before the program ends.

    Nothing changes if the program has its own handler for SIGTERM, or if this is not the main
    thread, since only that thread can set a handler.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def exit_program(signal_number: int, frame: FrameType | None) -> None:
        raise SystemExit(128 + signal_number)  # The exit code that a shell shows for a signal.

    signal.signal(signal.SIGTERM, exit_program)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
