"""From a path or a preset's name to a resolved sweep."""

import logging
import math
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import BadInputError, located, suggestion
from ..files import user_path
from ..inputs.caps import NO_CAP
from ..inputs.drops import Drops
from ..inputs.node_table import parse_node_table
from ..inputs.text import decode, read_bytes, read_table_bytes
from ..usercode.code import UserCode
from ..usercode.finding import find_code, is_custom
from .document import MAX_ROWS, CodeOptions, Spec, validate_spec
from .from_python import as_document
from .presets import preset_names, preset_path
from .sweep import Inputs, Sweep, experiments_of
from .system import whole_number
from .table_reference import TableReference, table_reference

Source = str | os.PathLike[str] | Mapping[str, Any]  # A file, a preset's name, or the spec itself.
# Gets a function's name, its code, whether it is a utility, and the files that the spec lists.
Inspect = Callable[[str, UserCode, bool, Sequence[str]], None]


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


def _read_tables(spec: Spec, folder: Path, inputs: Inputs) -> dict[str, bytes]:
    originals: dict[str, bytes] = {}
    references: dict[str, TableReference] = {}
    for written in (
        value for _, grid in experiments_of(spec) for value in grid.values("node_table")
    ):
        with located("node_table"):
            reference = table_reference(written)
            if references.setdefault(reference.label, reference) != reference:
                raise BadInputError(f"{reference.label} is to be read in two different ways")
        if reference.label not in inputs.node_tables:
            file, options = reference
            content = read_table_bytes(folder / user_path(file))
            table = inputs.node_tables[reference.label] = parse_node_table(content, file, options)
            if isinstance(table, Drops):
                originals[table.file_name] = table.encoded()
                continue
            copy = Path(file).name
            taken = originals.get(copy, content) != content
            originals[f"{len(originals)}-{copy}" if taken else copy] = content
    return originals


def _read_code(spec: Spec, folder: Path, inputs: Inputs, inspect: Inspect | None) -> None:
    """`inputs.code` already has the functions that were passed as objects."""
    roles: dict[str, bool] = {}
    for _, grid in experiments_of(spec):
        own = (
            v
            for v in grid.values("solver")
            if isinstance(v, str) and (is_custom(v) or v in inputs.code)
        )
        roles |= dict.fromkeys(own, False) | dict.fromkeys(map(str, grid.values("utility")), True)
    if unknown := [name for name in spec.solvers if name not in roles]:
        raise BadInputError(
            f"[solvers] names {unknown[0]!r}, which is no function of yours in the grid"
        )
    for name, is_utility in roles.items():
        code = inputs.code[name] = inputs.code.get(name) or find_code(name, folder)
        options = spec.solvers.get(name, CodeOptions())
        code.cpus, code.gpus = options.cpus, options.gpus
        if inspect:
            inspect(name, code, is_utility, options.files)


def _with_all_drops(document: dict[str, Any], spec: Spec, inputs: Inputs) -> bool:
    """Where no number of trials is stated, a table's own is taken. Returns whether any was."""
    taken = False
    for section, (_, grid) in zip(
        document.get("experiment") or [document], experiments_of(spec), strict=True
    ):
        tables = (inputs.node_tables[table_reference(v).label] for v in grid.values("node_table"))
        counts = [table.trials for table in tables if isinstance(table, Drops)]
        if counts and "trials" not in section and "trials" not in document:
            section["trials"], taken = min(counts), True
    return taken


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


def read_sweep(
    spec: Source,
    trials: int | None = None,
    inspect: Inspect | None = None,
    blobs: dict[str, bytes] | None = None,
) -> ReadSweep:
    """No code of the user's is run but by `inspect`. Functions' pickles are added to `blobs`."""
    inputs, folder, place = Inputs(), Path(), ""
    if isinstance(spec, Mapping):
        document = _without_infinite_caps(
            as_document(spec, inputs.code, {} if blobs is None else blobs)
        )
    else:
        path, place = _locate(spec), os.fspath(spec)
        content, name = read_bytes(path), os.fsencode(path.stem).decode(errors="replace")
        with located(place):
            document, folder = {"name": name[:200], **_parse_toml(content, path)}, path.parent
    with located(place):
        parsed = validate_spec(document)
        if trials is not None:
            _with_trials(document, trials)
            parsed = validate_spec(document)
        originals = _read_tables(parsed, folder, inputs)
        if _with_all_drops(document, parsed, inputs):
            parsed = validate_spec(document)
        _read_code(parsed, folder, inputs, inspect)
        return ReadSweep(Sweep(parsed, inputs), originals)
