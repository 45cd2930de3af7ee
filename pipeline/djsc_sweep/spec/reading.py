"""From a path or a preset's name to a resolved sweep."""

import logging
import math
import os
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import BadInputError, located, suggestion
from ..files import user_path
from ..inputs.caps import NO_CAP
from ..inputs.node_table import parse_node_table
from ..inputs.text import decode, read_bytes
from .custom import is_custom, read_custom_solver
from .document import MAX_ROWS, Spec, validate_spec
from .presets import preset_names, preset_path
from .sweep import Inputs, Sweep, experiments_of
from .system import whole_number
from .table_reference import TableReference, table_reference


class ReadSweep(NamedTuple):
    sweep: Sweep
    originals: dict[str, bytes]  # The node tables as the user saved them, by file name.


def _locate(spec: str | os.PathLike[str]) -> Path:
    path, name = user_path(spec), os.fspath(spec)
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
    references: dict[str, TableReference] = {}
    for _, grid in experiments_of(spec):
        for written in grid.values("node_table"):
            with located("node_table"):
                reference = table_reference(written)
                if references.setdefault(reference.label, reference) != reference:
                    raise BadInputError(f"{reference.label} is to be read in two different ways")
            if reference.label not in inputs.node_tables:
                file, options = reference
                content = read_bytes(folder / user_path(file))
                inputs.node_tables[reference.label] = parse_node_table(content, file, options)
                copy = Path(file).name
                taken = originals.get(copy, content) != content
                originals[f"{len(originals)}-{copy}" if taken else copy] = content
        for name in filter(is_custom, grid.values("solver")):
            inputs.solvers[name] = read_custom_solver(name, folder)
    return inputs, originals


def _without_infinite_caps(value: Any, of_cap: bool = False) -> Any:
    """`inf` as `none`, since the manifest's JSON has no infinity."""
    if isinstance(value, dict):
        return {k: _without_infinite_caps(v, of_cap or k == "max_hz") for k, v in value.items()}
    if isinstance(value, list):
        return [_without_infinite_caps(item, of_cap) for item in value]
    return NO_CAP if of_cap and value == math.inf else value


def _parse_toml(content: bytes, path: Path) -> dict[str, Any]:
    notes: list[str] = []
    text = decode(content, notes)
    for note in notes:
        logging.getLogger("djsc_sweep").warning("%s: %s", path, note)
    try:
        return _without_infinite_caps(tomllib.loads(text))
    except RecursionError:
        raise BadInputError("the TOML is nested too deeply") from None
    except ValueError as error:  # TOMLDecodeError, or a number with thousands of digits.
        raise BadInputError(str(error)) from None


def read_sweep(spec: str | os.PathLike[str], trials: int | None = None) -> ReadSweep:
    path = _locate(spec)
    content, name = read_bytes(path), os.fsencode(path.stem).decode(errors="replace")
    with located(os.fspath(spec)):
        document = {"name": name[:200], **_parse_toml(content, path)}
        parsed = validate_spec(document)
        if trials is not None:
            _with_trials(document, trials)
            parsed = validate_spec(document)
        inputs, originals = _read_inputs(parsed, path.parent)
        return ReadSweep(Sweep(parsed, inputs), originals)
