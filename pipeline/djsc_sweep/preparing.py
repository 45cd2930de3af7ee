"""Brings a run directory into the state in which a launch can add rows to it.

`launching.py` calls the public functions of this module in the order in which they appear. It holds
the run lock all the while.
"""

import copy
import dataclasses
import logging
from collections.abc import Collection
from pathlib import Path

from djsc_kernel import __version__

from .errors import BadInputError, join_with_and
from .files import write_atomically
from .plan.extension import grid_points_using, plan_extension
from .repeats.checks import AnswerCheck
from .spec.sweep import Sweep
from .store.code_store import CodeStore
from .store.inventory import Inventory
from .store.lock import RunLock
from .store.manifest import FORMAT_VERSION, Manifest, read_manifest, versions
from .store.outdated import outdated_warning, outdated_with_rows
from .store.repeatability import Repeatability
from .store.writer import Writer
from .usercode.objects import is_same_function

# Another version of these libraries can change the last digits of a random draw.
_LIBRARIES_OF_DRAWS = ("numpy", "scipy")

log = logging.getLogger("djsc_sweep")


def create_run(directory: Path, run_lock: RunLock, sweep: Sweep) -> Writer:
    """Make an empty directory into a run of this sweep, and return its writer."""
    manifest = Manifest(
        sweep=sweep,
        extra_columns=sweep.extra_columns,
        package_version=__version__,
        launches=[],
        repeatability={name: Repeatability() for name in sweep.inputs.code},
    )
    writer = Writer(directory, manifest, run_lock)
    writer.write_manifest()
    return writer


def continue_run(
    directory: Path,
    run_lock: RunLock,
    sweep: Sweep,
    replace_edited: bool,
    recompute: Collection[str],
    pickles: dict[str, bytes],
    answer_check: AnswerCheck | None,
) -> Writer:
    """Open an existing run for this sweep, and delete the rows that will be computed again.

    Return the writer of the run. Raise BadInputError if the sweep may not continue the run.
    `pickles` holds the functions that were passed as objects, by digest.
    """
    old_manifest = read_manifest(directory)
    old_sweep = old_manifest.sweep
    stored_findings = copy.deepcopy(old_manifest.repeatability)
    _update_old_fingerprints(directory, old_manifest, sweep, pickles)
    new_sweep, replaced_ids = plan_extension(old_sweep, sweep, replace_edited, recompute)

    if answer_check:
        changed = answer_check.changed_functions(directory, old_manifest, new_sweep, replaced_ids)
        if changed and not replace_edited:
            raise _changed_answers_error(changed)
        replaced_ids |= grid_points_using(old_sweep, set(changed))

    _warn_of_other_tolerance(old_sweep, new_sweep, replaced_ids)

    if replaced_ids:
        # These rows are deleted under the old manifest, since the new one may not know their ids.
        old_writer = Writer(directory, old_manifest, run_lock)
        inventory = old_writer.repair()
        old_writer.remove_grid_points(inventory, replaced_ids)

    manifest = dataclasses.replace(
        old_manifest,
        sweep=new_sweep,
        extra_columns=tuple(sorted({*old_manifest.extra_columns, *new_sweep.extra_columns})),
        repeatability=_findings_that_last(old_manifest, new_sweep, replaced_ids),
    )
    writer = Writer(directory, manifest, run_lock)
    is_same_sweep = new_sweep.spec == old_sweep.spec and new_sweep.inputs == old_sweep.inputs
    if not is_same_sweep or manifest.repeatability != stored_findings:
        writer.write_manifest()
    return writer


def _update_old_fingerprints(
    directory: Path, manifest: Manifest, sweep: Sweep, pickles: dict[str, bytes]
) -> None:
    """Give today's fingerprint to each unchanged function object of version 0.2 or earlier.

    Those versions computed it differently for some functions, such as one with a PyTorch model.
    """
    for name, old in manifest.sweep.inputs.code.items():
        new = sweep.inputs.code.get(name)
        if new is None or name in manifest.repeatability or old.fingerprint == new.fingerprint:
            continue
        old_pickle = CodeStore(directory).fetch(old.pickled)
        if old_pickle and new.pickled and is_same_function(old_pickle, pickles[new.pickled]):
            old.fingerprint = new.fingerprint


def _changed_answers_error(changed: dict[str, str]) -> BadInputError:
    """Return the refusal of functions whose answers have changed. `changed` says how, by name."""
    sentences = [
        f"{name} has changed since its rows were computed: when they were solved again, {how}."
        for name, how in changed.items()
    ]
    return BadInputError(
        f"{' '.join(sentences)} The cause may be a program, a file, a package or an environment "
        "variable that it uses. Pass --replace-edited to compute them all again, or choose another "
        "--out. If the difference does not matter, --no-check-answers keeps the rows."
    )


def _findings_that_last(
    old_manifest: Manifest, new_sweep: Sweep, replaced_ids: set[int]
) -> dict[str, Repeatability]:
    """Return the record of each function, which starts afresh unless some of its rows stay."""
    with_kept_rows = {
        name
        for grid_point in old_manifest.sweep.grid_points.values()
        if grid_point.id not in replaced_ids
        for name in grid_point.code
    }
    findings = {}
    for name in new_sweep.inputs.code:
        if name not in with_kept_rows:
            findings[name] = Repeatability()
        elif name in old_manifest.repeatability:
            findings[name] = old_manifest.repeatability[name]
    return findings


def _warn_of_other_tolerance(old: Sweep, new: Sweep, replaced_ids: set[int]) -> None:
    """Warn if rows of a user's solver stay that were judged with another tolerance."""
    old_tolerance = old.spec.feasibility_tolerance
    new_tolerance = new.spec.feasibility_tolerance
    solvers = {
        grid_point.method.solver
        for grid_point in old.grid_points.values()
        if grid_point.method.user_code and grid_point.id not in replaced_ids
    }
    if solvers and old_tolerance != new_tolerance:
        log.warning(
            f"feasibility_tolerance changes from {old_tolerance:g} to {new_tolerance:g}, but the "
            f"stored rows of {join_with_and(sorted(solvers))} stay as they were judged. "
            "--retry-failed judges the failed rows again, and --recompute SOLVER all of them."
        )


def copy_inputs(writer: Writer, node_tables: dict[str, bytes], pickles: dict[str, bytes]) -> None:
    """Copy the user's node tables and code into the folder `inputs` of the run.

    `node_tables` holds the content of each table by file name. `pickles` holds the functions that
    were passed as objects, by digest.
    """
    folder = writer.directory / "inputs"
    for name, content in node_tables.items():
        if _needs_copy(folder / name, content):
            folder.mkdir(exist_ok=True)
            write_atomically(folder / name, content)
    for name, code in writer.manifest.sweep.inputs.code.items():
        writer.code_store.store_files(name, code, pickles)


def _needs_copy(path: Path, content: bytes) -> bool:
    """Return whether the run's copy of a node table has to be written."""
    if not path.exists():
        return True
    # Other copies are only a record. An .npz file is read again, so one that is cut is replaced.
    return path.name.endswith(".npz") and path.stat().st_size != len(content)


def prepare_shards(writer: Writer, retry_failed: bool) -> Inventory:
    """Check the shards of the run, make them ready for new rows, and return what they hold.

    Damaged shards are set aside, and with `retry_failed` the failed rows are deleted. A run of an
    older format is converted if rows are to be added to it.
    """
    inventory = writer.repair()
    if retry_failed and inventory.failed:
        writer.remove_failed(inventory)
        inventory = writer.repair()

    manifest = writer.manifest
    has_missing_rows = inventory.rows < manifest.sweep.row_count()
    if has_missing_rows and manifest.format_version < FORMAT_VERSION:
        writer.write_manifest()  # This sets `manifest.format_version` to FORMAT_VERSION.
    if manifest.format_version == FORMAT_VERSION:
        writer.add_missing_columns()
    return inventory


def warn_of_outdated_rows(writer: Writer, inventory: Inventory) -> None:
    """Warn if the run holds rows whose results a later release has corrected.

    A grid point that has no such rows any more stops being outdated. The launch stores that in the
    manifest before it adds a row.
    """
    manifest = writer.manifest
    manifest.outdated_ids = outdated_with_rows(writer.directory, manifest, inventory)
    if manifest.outdated_ids:
        log.warning("%s", outdated_warning(manifest, manifest.outdated_ids))


def warn_of_other_versions(manifest: Manifest, has_missing_rows: bool) -> None:
    """Warn if the run has rows from another version of djsc-sweep, NumPy or SciPy.

    The two libraries matter only if this launch is going to draw new instances.
    """
    package_versions = _recorded_versions(manifest, "djsc-sweep") | {manifest.package_version}
    _warn_if_versions_differ("djsc-sweep", package_versions)
    if has_missing_rows:
        for library in _LIBRARIES_OF_DRAWS:
            _warn_if_versions_differ(
                library,
                _recorded_versions(manifest, library),
                consequence=" New draws can differ in their last digits.",
            )


def _recorded_versions(manifest: Manifest, package: str) -> set[str]:
    """Return the versions of a package that earlier launches of the run have recorded."""
    recorded = (launch["versions"].get(package) for launch in manifest.launches)
    return {version for version in recorded if version is not None}


def _warn_if_versions_differ(package: str, recorded: set[str], consequence: str = "") -> None:
    """Warn if any of the `recorded` versions of a package is not the installed one."""
    installed = versions()[package]
    others = sorted(recorded - {installed})
    if others:
        log.warning(
            f"This run has rows from {package} {join_with_and(others)}; "
            f"this is {installed}.{consequence}"
        )
