"""Whether a spec may continue a run: it must keep every row that the run has promised."""

import logging
from collections.abc import Collection
from typing import Any

from ..errors import BadInputError, listed
from ..spec.document import validate_spec
from ..spec.sweep import GridPoint, Sweep
from ..usercode.code import UserCode


def _changes(old: UserCode, new: UserCode) -> list[str]:
    """The files of a function that are not what its rows were computed with."""
    if old.source_digest != new.source_digest:
        names = [
            n for n in {**old.sources, **new.sources} if old.sources.get(n) != new.sources.get(n)
        ]
        return names or ["its code, or a value that it uses"]
    others = (
        sorted(new.files.keys() - old.files.keys() - new.sources.keys())
        if old.files or old.fingerprint
        else []
    )
    return [*old.changed_files(new.folder), *others]


def _with_history(old: Sweep, new: Sweep, edited: Collection[str]) -> Sweep:
    """A function that is unchanged keeps its digest, and all that is known of its files."""
    renamed = False
    for name in old.inputs.code.keys() & new.inputs.code.keys() - set(edited):
        was, now = old.inputs.code[name], new.inputs.code[name]
        renamed = renamed or now.digest != was.digest
        now.digest, now.files = was.digest, was.files | now.files
    return Sweep(new.spec, new.inputs) if renamed else new


def _apart_from_edits(grid_point: GridPoint, edited: Collection[str]) -> Any:
    if not grid_point.code.keys() & edited:
        return grid_point.id
    system = {k: v for k, v in grid_point.setup.system.identity.items() if k != "utility_content"}
    return repr(
        (
            grid_point.setup.experiment,
            sorted(system.items()),
            grid_point.method.solver,
            grid_point.method.settings,
        )
    )


def _differences(old: Sweep, new: Sweep) -> list[str]:
    lines = []
    if old.spec.seed != new.spec.seed:
        lines.append(f"seed: {old.spec.seed} → {new.spec.seed}")
    for experiment, _ in old.experiments:
        after = new.resolved.get(experiment.name)
        if not after:
            lines.append(f"experiment {experiment.name!r} is gone")
            continue
        for key, values in old.resolved[experiment.name].items():
            if {*map(repr, values)} - {*map(repr, after.get(key, ()))}:
                was, now = (
                    ", ".join(map(str, side)) for side in (values, after.get(key, ["unset"]))
                )
                lines.append(
                    f"{experiment.name + ': ' if old.spec.experiment else ''}{key}: {was} → {now}"
                )
    return lines or ["the run holds a combination of values that the spec no longer has"]


def _keeping_trials(old: Sweep, new: Sweep, edited: Collection[str]) -> Sweep:
    """The new sweep, with no fewer trials than the run has."""
    asked = {
        _apart_from_edits(grid_point, edited): grid_point.trials
        for grid_point in new.grid_points.values()
    }
    if all(
        grid_point.trials <= asked[_apart_from_edits(grid_point, edited)]
        for grid_point in old.grid_points.values()
    ):
        return new
    logging.getLogger("djsc_sweep").info("The run has more trials than asked for; keeping them.")
    before = {experiment.name: experiment for experiment, _ in old.experiments}
    document: dict[str, Any] = new.spec.model_dump(exclude_unset=True)
    for section, (now, _) in zip(
        document.get("experiment") or [document], new.experiments, strict=True
    ):
        was = before.get(now.name, now)
        section["trials"] = max(now.trials or 0, was.trials or 0)
        if now.frontier and was.frontier:
            trials = max(
                now.frontier.trials or now.trials or 0, was.frontier.trials or was.trials or 0
            )
            section["frontier"] = {"epsilon": now.frontier.epsilon, "trials": trials}
    return Sweep(validate_spec(document), new.inputs)


def _check_columns(old: Sweep, new: Sweep) -> None:
    kinds = dict(key.split(":") for key in old.extra_columns if ":" in key)
    for name, kind in (key.split(":") for key in new.extra_columns if ":" in key):
        if kinds.get(name, kind) != kind:
            raise BadInputError(
                f"{name} is stored as a {kinds[name]} and cannot become a {kind}; choose "
                "another --out"
            )


def extend(
    old: Sweep, new: Sweep, replace_edited: bool, recompute: Collection[str] = ()
) -> tuple[Sweep, set[int]]:
    """The sweep that the run is to hold from now on, and the cells whose rows are to go."""
    both = sorted(old.inputs.code.keys() & new.inputs.code.keys())
    changes = {name: _changes(old.inputs.code[name], new.inputs.code[name]) for name in both}
    edited = {name: files for name, files in changes.items() if files}
    new = _with_history(old, new, edited)
    before, after = (
        {_apart_from_edits(c, edited) for c in s.grid_points.values()} for s in (old, new)
    )
    if before - after or old.spec.seed != new.spec.seed:
        raise BadInputError(
            "this spec would change or drop rows that the run already has:\n  "
            + "\n  ".join(_differences(old, new)[:20])
            + "\nKeep the old values and add the new ones to [grid], or choose another --out."
        )
    if (unasked := sorted(edited.keys() - set(recompute))) and not replace_edited:
        named = listed(f"{name} (in {listed(edited[name], 5)})" for name in unasked)
        raise BadInputError(
            f"{named} has changed since its rows were computed. Pass --replace-edited "
            "(replace_edited=True) to compute them all again, or choose another --out."
        )
    _check_columns(old, new)
    doomed = {*edited, *recompute}
    gone = {
        grid_point.id
        for grid_point in old.grid_points.values()
        if doomed & {grid_point.method.solver, *grid_point.code}
    }
    return _keeping_trials(old, new, edited), gone
