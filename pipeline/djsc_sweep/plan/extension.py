"""Whether a spec may continue a run: it must keep every row that the run has promised."""

import logging
from typing import Any

from ..errors import BadInputError
from ..spec.document import validate_spec
from ..spec.sweep import Cell, Sweep


def edited_cells(old: Sweep, new: Sweep) -> set[int]:
    """The old cells of custom solvers whose source has changed."""
    edited = {
        name
        for name, solver in old.inputs.solvers.items()
        if name in new.inputs.solvers and new.inputs.solvers[name].digest != solver.digest
    }
    return {cell.id for cell in old.cells.values() if cell.method.solver in edited}


def _apart_from_source(cell: Cell) -> tuple[Any, ...]:
    return cell.site.id, cell.method.solver, cell.method.settings


def _differences(old: Sweep, new: Sweep) -> list[str]:
    lines = []
    if old.spec.seed != new.spec.seed:
        lines.append(f"seed: {old.spec.seed} → {new.spec.seed}")
    for experiment, _ in old.experiments:
        after = new.values_in_use(experiment.name)
        if not after:
            lines.append(f"experiment {experiment.name!r} is gone")
            continue
        for key, values in old.values_in_use(experiment.name).items():
            if set(values) - set(after.get(key, ())):
                was, now = (
                    ", ".join(map(str, side)) for side in (values, after.get(key, ["unset"]))
                )
                lines.append(
                    f"{experiment.name + ': ' if old.spec.experiment else ''}{key}: {was} → {now}"
                )
    return lines or ["the run holds a combination of values that the spec no longer has"]


def _keeping_trials(old: Sweep, new: Sweep) -> Sweep:
    """The new sweep, with no fewer trials than the run has."""
    if all(c.trials <= new.cells.get(c.id, c).trials for c in old.cells.values()):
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


def extend(old: Sweep, new: Sweep, replace_edited: bool) -> Sweep:
    """The sweep that the run is to hold from now on."""
    edited = edited_cells(old, new)
    if {*map(_apart_from_source, old.cells.values())} - {
        *map(_apart_from_source, new.cells.values())
    }:
        raise BadInputError(
            "this spec would change or drop rows that the run already has:\n  "
            + "\n  ".join(_differences(old, new)[:20])
            + "\nKeep the old values and add the new ones to [grid], or choose another --out."
        )
    if edited and not replace_edited:
        names = ", ".join(sorted({old.cells[cell].method.solver for cell in edited}))
        raise BadInputError(
            f"the source of {names} has changed since its rows were computed. Pass "
            "--replace-edited to compute them all again, or choose another --out."
        )
    return _keeping_trials(old, new)
