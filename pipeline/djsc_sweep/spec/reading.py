"""From a path or a preset's name to a resolved sweep."""

import os
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import BadInputError, located, suggestion
from ..inputs.node_table import parse_node_table
from ..inputs.text import read_bytes, read_text
from .custom import is_custom, read_custom_solver
from .document import MAX_ROWS, Spec, validate_spec
from .presets import preset_names, preset_path
from .sweep import Inputs, Sweep, experiments_of
from .system import whole_number


class ReadSweep(NamedTuple):
    sweep: Sweep
    originals: dict[str, bytes]  # The node tables as the user saved them, by file name.


def _locate(spec: str | os.PathLike[str]) -> Path:
    path, name = Path(spec), os.fspath(spec)
    if name in preset_names() and not path.is_file():
        return preset_path(name)
    if not path.exists() and not path.suffix:
        raise BadInputError(
            f"there is no file or preset {name!r}; {suggestion(name, preset_names())}"
        )
    return path


def _with_trials(document: dict[str, Any], trials: int) -> None:
    """Override the number of trials everywhere. A frontier's own, smaller number is kept."""
    with located("trials"):
        trials = whole_number(trials, 1, MAX_ROWS)
    for section in (document, *document.get("experiment", ())):
        section["trials"] = trials
        if isinstance(frontier := section.get("frontier"), dict) and "trials" in frontier:
            frontier["trials"] = min(frontier["trials"], trials)


def _read_inputs(spec: Spec, folder: Path) -> tuple[Inputs, dict[str, bytes]]:
    inputs = Inputs()
    originals: dict[str, bytes] = {}
    for _, grid in experiments_of(spec):
        for name in grid.values("node_table"):
            if not isinstance(name, str):
                raise BadInputError(f"node_table must be a file name, not {name!r}")
            if name not in inputs.node_tables:
                content = read_bytes(folder / name)
                inputs.node_tables[name] = parse_node_table(content, name)
                copy = Path(name).name
                originals[f"{len(originals)}-{copy}" if copy in originals else copy] = content
        for name in filter(is_custom, grid.values("solver")):
            inputs.solvers[name] = read_custom_solver(name, folder)
    return inputs, originals


def read_sweep(spec: str | os.PathLike[str], trials: int | None = None) -> ReadSweep:
    path = _locate(spec)
    text = read_text(path)
    with located(os.fspath(spec)):
        try:
            document = {"name": path.stem, **tomllib.loads(text)}
        except RecursionError:
            raise BadInputError("the TOML is nested too deeply") from None
        parsed = validate_spec(document)
        if trials is not None:
            _with_trials(document, trials)
            parsed = validate_spec(document)
        inputs, originals = _read_inputs(parsed, path.parent)
        return ReadSweep(Sweep(parsed, inputs), originals)
