"""Decides whether a spec may continue an existing run, and what the run then holds.

A spec may add trials, values, axes and experiments, but it must keep every grid point that the run
has. Rows are deleted only when the user asks for that, in order to compute them again.

In this module, `old` is the sweep that the run holds and `new` is the sweep of the spec. `edited`
names the user's functions that have changed since their rows were computed.
"""

import logging
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..errors import BadInputError, join_with_and
from ..spec.document import Experiment, validate_spec
from ..spec.grid_point import GridPoint
from ..spec.sweep import Sweep
from ..usercode.code import UserCode

# How many differences between two specs, and how many files of one function, a message names.
MAX_DIFFERENCES_SHOWN = 20
MAX_FILES_SHOWN = 5

log = logging.getLogger("djsc_sweep")


class Extension(NamedTuple):
    """How a spec changes an existing run."""

    sweep: Sweep  # What the run is to hold.
    replaced_ids: set[int]  # The grid points of the old sweep whose rows must be deleted.


def plan_extension(
    old: Sweep, new: Sweep, replace_edited: bool, recompute: Collection[str] = ()
) -> Extension:
    """Return how the run changes, or raise BadInputError if `new` may not continue it.

    `replace_edited` allows the rows of all edited functions to be replaced. `recompute` names
    solvers and utilities whose rows are replaced, whether or not they were edited.
    """
    edited = _edited_functions(old, new)
    new = _with_recorded_code(old, new, edited)
    _check_grid_points_are_kept(old, new, edited)
    if not replace_edited:
        _check_edits_are_recomputed(edited, recompute)
    _check_column_types(old, new)
    return Extension(
        sweep=_with_no_fewer_trials(old, new, edited),
        replaced_ids=grid_points_using(old, {*edited, *recompute}),
    )


def _edited_functions(old: Sweep, new: Sweep) -> dict[str, list[str]]:
    """Return the changed files of each edited function, by the name of the function."""
    edited = {}
    for name in sorted(old.inputs.code.keys() & new.inputs.code.keys()):
        changed_files = _changed_files(old.inputs.code[name], new.inputs.code[name])
        if changed_files:
            edited[name] = changed_files
    return edited


def _changed_files(old: UserCode, new: UserCode) -> list[str]:
    """Return the files of a function that differ from those that its rows were computed with."""
    if old.source_digest != new.source_digest:
        source_names = old.sources | new.sources
        changed = [name for name in source_names if old.sources.get(name) != new.sources.get(name)]
        # A function that was passed as an object can change although no source file does.
        return changed or ["its code, or a value that it uses"]
    return old.changed_files(new.folder)


def _with_recorded_code(old: Sweep, new: Sweep, edited: Collection[str]) -> Sweep:
    """Return `new`, after giving each unedited function what the run has recorded about it.

    Such a function keeps its digest, and all the files that it is known to read. The `UserCode`
    objects of `new` are changed in place.
    """
    in_both = old.inputs.code.keys() & new.inputs.code.keys()
    any_digest_changed = False
    for name in in_both - set(edited):
        recorded = old.inputs.code[name]
        code = new.inputs.code[name]
        if code.digest != recorded.digest:
            any_digest_changed = True
        code.digest = recorded.digest
        code.files = recorded.files | code.files
    if any_digest_changed:
        # The ids of the grid points depend on the digests, so they must be computed again.
        return Sweep(new.spec, new.inputs)
    return new


def _matching_key(grid_point: GridPoint, edited: Collection[str]) -> int | str:
    """Return a key that the same grid point has in the old sweep and in the new one.

    The id serves for most grid points. But editing a function changes the ids of the grid points
    that use it, so their key is a description that leaves out the content of the function.
    """
    if grid_point.code.keys().isdisjoint(edited):
        return grid_point.id
    setup = grid_point.setup
    method = grid_point.method
    system = {
        key: value for key, value in setup.system.identity.items() if key != "utility_content"
    }
    return repr((setup.experiment, sorted(system.items()), method.solver, method.settings))


def _check_grid_points_are_kept(old: Sweep, new: Sweep, edited: Collection[str]) -> None:
    """Raise BadInputError if `new` has another seed, or lacks a grid point of `old`."""
    old_keys = {_matching_key(grid_point, edited) for grid_point in old.grid_points.values()}
    new_keys = {_matching_key(grid_point, edited) for grid_point in new.grid_points.values()}
    if old_keys <= new_keys and old.spec.seed == new.spec.seed:
        return
    differences = _describe_differences(old, new)[:MAX_DIFFERENCES_SHOWN]
    raise BadInputError(
        "this spec would change or drop rows that the run already has:\n  "
        + "\n  ".join(differences)
        + "\nKeep the old values and add the new ones to [grid], or choose another --out."
    )


def _describe_differences(old: Sweep, new: Sweep) -> list[str]:
    """Return a line of text for each thing that `old` has and `new` lacks."""
    lines = []
    if old.spec.seed != new.spec.seed:
        lines.append(f"seed: {old.spec.seed} → {new.spec.seed}")
    for experiment, _ in old.experiments:
        new_values = new.used_values.get(experiment.name)
        if not new_values:
            lines.append(f"experiment {experiment.name!r} is gone")
            continue
        prefix = f"{experiment.name}: " if old.spec.experiment else ""
        for line in _describe_dropped_values(old.used_values[experiment.name], new_values):
            lines.append(prefix + line)
    return lines or ["the run holds a combination of values that the spec no longer has"]


def _describe_dropped_values(
    old_values: Mapping[str, Collection[object]], new_values: Mapping[str, Collection[object]]
) -> list[str]:
    """Return a line such as `nodes: 2, 4 → 2, 5` for each key that has lost one of its values."""
    lines = []
    for key, values in old_values.items():
        kept = {repr(value) for value in new_values.get(key, ())}
        if any(repr(value) not in kept for value in values):
            before = ", ".join(map(str, values))
            after = ", ".join(map(str, new_values.get(key, ["unset"])))
            lines.append(f"{key}: {before} → {after}")
    return lines


def _check_edits_are_recomputed(
    edited: Mapping[str, list[str]], recompute: Collection[str]
) -> None:
    """Raise BadInputError if a function was edited, unless `recompute` names it."""
    unexpected = sorted(edited.keys() - set(recompute))
    if unexpected:
        functions = [
            f"{name} (in {join_with_and(edited[name], MAX_FILES_SHOWN)})" for name in unexpected
        ]
        raise BadInputError(
            f"{join_with_and(functions)} has changed since its rows were computed. "
            "Pass --replace-edited to compute them all again, or choose another --out."
        )


def _option_types(sweep: Sweep) -> dict[str, str]:
    """Return the type of each column that holds an option of a custom solver, by its name."""
    # Among the extra columns, only these are written as `name:type`.
    return dict(column.split(":") for column in sweep.extra_columns if ":" in column)


def _check_column_types(old: Sweep, new: Sweep) -> None:
    """Raise BadInputError if an option of a custom solver would change the type of its column."""
    old_types = _option_types(old)
    for name, new_type in _option_types(new).items():
        if name in old_types and old_types[name] != new_type:
            raise BadInputError(
                f"{name} is stored as a {old_types[name]} and cannot become a {new_type}; choose "
                "another --out"
            )


def _with_no_fewer_trials(old: Sweep, new: Sweep, edited: Collection[str]) -> Sweep:
    """Return `new`, with its numbers of trials raised wherever `old` has more."""
    asked_trials = {
        _matching_key(grid_point, edited): grid_point.trials
        for grid_point in new.grid_points.values()
    }
    asks_for_enough = all(
        grid_point.trials <= asked_trials[_matching_key(grid_point, edited)]
        for grid_point in old.grid_points.values()
    )
    if asks_for_enough:
        return new

    log.info("The run has more trials than asked for; keeping them.")
    old_experiments = {experiment.name: experiment for experiment, _ in old.experiments}
    document = new.spec.model_dump(exclude_unset=True)
    # A spec without [[experiment]] sections is itself the section of its only experiment.
    sections = document.get("experiment") or [document]
    for section, (experiment, _) in zip(sections, new.experiments, strict=True):
        old_experiment = old_experiments.get(experiment.name, experiment)
        section["trials"] = max(experiment.trials or 0, old_experiment.trials or 0)
        if experiment.frontier and old_experiment.frontier:
            section["frontier"] = {
                "epsilon": experiment.frontier.epsilon,
                "trials": max(_frontier_trials(experiment), _frontier_trials(old_experiment)),
            }
    return Sweep(validate_spec(document), new.inputs)


def _frontier_trials(experiment: Experiment) -> int:
    """Return the number of trials of an experiment's frontier. By default, that is all trials."""
    if experiment.frontier and experiment.frontier.trials:
        return experiment.frontier.trials
    return experiment.trials or 0


def grid_points_using(sweep: Sweep, names: set[str]) -> set[int]:
    """Return the ids of the grid points whose solver or utility is among `names`."""
    return {
        grid_point.id
        for grid_point in sweep.grid_points.values()
        if names & {grid_point.method.solver, *grid_point.code}
    }
