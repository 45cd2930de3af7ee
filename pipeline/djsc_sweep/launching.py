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
    """The directory of a run and the counts of its rows, as `launch` returns them.

    You can pass this object wherever the directory of a run is expected, as in ``load(run)``. In
    all counts, the whole frontier of one trial counts as one row.

    Attributes
    ----------
    directory : pathlib.Path
        The directory that holds the run.
    rows : int
        The number of rows in the run. It includes the rows of earlier launches, and the rows that
        failed or are infeasible.
    computed : int
        The number of rows that this launch computed.
    failed : int
        The number of rows in the run that ended in an error, a timeout or a crash. The column
        ``error`` of the table ``results`` gives the reason for each.
    infeasible : int
        The number of rows in the run for which no allocation meets all bounds and guarantees.
        These rows have no result, but they do not count as failed.
    remaining : int
        The number of rows that the spec asks for and that the run still lacks. It is above 0 only
        if ``fail_fast`` stopped the launch.
    below_floor : int
        The number of rows in the run in which a solver of your own left some node below a
        guarantee, such as its least data rate. These rows have a result, and do not count as
        failed.

    Examples
    --------
    Each node needs 3 MHz of a band of 10 MHz, so the five trials with four nodes are infeasible.

    >>> from djsc_sweep import launch, load
    >>> spec = {"system": {"min_hz": "3 MHz"}, "grid": {"nodes": [2, 4], "solver": "exact"}}
    >>> run = launch(spec, "runs/crowded", trials=5, workers=0, report=False)
    >>> run.rows, run.infeasible, run.failed
    (10, 5, 0)
    >>> len(load(run))
    10
    """

    directory: Path
    rows: int
    computed: int
    failed: int
    infeasible: int
    remaining: int
    below_floor: int = 0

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
    """Run a sweep, and store its results in a directory.

    A sweep draws random instances of a system, and solves each of them with every setting that
    the spec lists. One solve gives one row of the table ``results``. The directory with all the
    rows is called a run, and `load`, `query` and `plot` read it.

    Only the rows that the run lacks are computed. The same call therefore resumes a sweep that
    was interrupted, and a spec with more trials or more values extends the run.

    Parameters
    ----------
    spec : str, path or dict
        The description of the sweep. It is the path of a TOML file, the name of a preset such as
        ``"quick"``, or a dict with the keys of such a file. In a dict, a solver or the utility can
        be a Python function.
    out : str or path, optional
        The directory of the run. It is created if it does not exist. The default is ``runs/NAME``,
        where ``NAME`` is the name of the spec.
    workers : int, optional
        The number of Ray workers, which are processes that compute rows at the same time. With 0,
        Ray is not used. By default the sweep begins without Ray, and moves to one worker for each
        CPU if more than 8 seconds of work seem to be left.
    address : str, optional
        The address of a Ray cluster on which to compute, as ``"HOST:PORT"``. The value ``"auto"``
        finds a cluster that is already running. By default this machine is used, unless your
        program has already called ``ray.init``.
    trials : int, optional
        The number of random instances of each system. It replaces the numbers in the spec. A
        number that is smaller than in an earlier launch deletes no rows.
    retry_failed : bool, default False
        Whether to compute again the rows that failed in an earlier launch.
    replace_edited : bool, default False
        Whether to compute again all rows of each of your functions that has changed since the last
        launch. Without this, the launch refuses such a function, so that the results of two
        versions are never mixed.
    recompute : str, callable or list of them, optional
        The solvers or utilities whose stored rows are deleted and computed again. Give each by its
        name in the spec, or give the function itself.
    check_answers : bool, default True
        Whether to solve about 2 % of the rows of your own functions a second time. This check
        notices a function that has changed, or that gives different answers for the same instance.
    fail_fast : bool, default False
        Whether to stop as soon as a row has failed. The launch then returns as usual, and the
        attribute ``remaining`` of its result counts the rows that are still missing.
    report : bool, default True
        Whether to write the report with its figures at the end. The report is the file
        ``report/index.html`` in the directory of the run.
    progress : bool, default True
        Whether to show how many rows are done while the sweep runs.

    Returns
    -------
    LaunchResult
        The directory of the run and the counts of its rows. A row that fails raises no error, so
        look at the attribute ``failed``.

    Raises
    ------
    BadInputError
        If the spec, an argument or the directory cannot be used. One cause is a spec that
        contradicts the rows in the directory, for example by another seed.
    RunError
        If the launch had to stop, for example because the disk is full. The finished rows are
        kept, and the same call resumes the sweep.

    Notes
    -----
    If the spec names a solver or a utility in a Python file, that file is run. Launch only specs
    that you trust.

    Examples
    --------
    Two network sizes, two solvers and five trials give 20 rows.

    >>> from djsc_sweep import launch
    >>> spec = {"trials": 5, "grid": {"nodes": [2, 4], "solver": ["exact", "greedy"]}}
    >>> run = launch(spec, "runs/example", workers=0, report=False)
    >>> run.rows, run.failed
    (20, 0)

    A second launch with eight trials computes only the three new trials.

    >>> run = launch(spec, "runs/example", trials=8, workers=0, report=False)
    >>> run.rows, run.computed
    (32, 12)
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
