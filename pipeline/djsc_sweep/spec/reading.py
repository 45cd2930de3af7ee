"""Reads a spec, and the files that it names, into a `Sweep`.

`read_sweep` is the entry point of this package. It takes the path of a TOML file, the name of a
preset, or a dict. It checks the document, reads the node tables, finds the user's functions, and
then resolves the grid.

A *table of drops* gives each trial its own nodes, by a `trial` column or as a matrix.
"""

import logging
import math
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import BadInputError, did_you_mean, prefix_input_errors
from ..files import user_path
from ..inputs.caps import NO_CAP
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable, parse_node_table
from ..inputs.text import MAX_FILE_BYTES, decode, read_bytes, read_table_bytes
from ..inputs.values import LIMITS, whole_number
from ..usercode.code import UserCode
from ..usercode.finding import find_code, names_user_code
from .array_tables import with_arrays_as_tables
from .document import MAX_NAME_LENGTH, MAX_ROWS, CodeOptions, Spec, validate_spec
from .from_python import as_document
from .presets import preset_names, preset_path
from .sweep import Inputs, Sweep, experiments_of
from .table_reference import TableReference, table_reference

# The path of a spec file, the name of a preset, or the spec itself as a dict.
SpecSource = str | os.PathLike[str] | Mapping[str, object]
# A spec as nested dicts and lists. Its shape is known only once `validate_spec` has accepted it.
Document = dict[str, Any]
# Loads one function of the user's, to complete what its `UserCode` knows. It takes the function's
# name, its code, whether it is a utility, and the files that `[solvers]` lists for it.
Inspect = Callable[[str, UserCode, bool, Sequence[str]], None]


class ReadSweep(NamedTuple):
    """A sweep, with the copies of its node tables that a run keeps.

    Attributes:
        sweep: The resolved sweep.
        originals: The contents of each copy, by its file name. A node table is kept as the user
            saved it, and a table of drops in the format of `Drops.file_content`.
    """

    sweep: Sweep
    table_copies: dict[str, bytes]


def read_sweep(
    spec: SpecSource,
    trials: int | None = None,
    inspect: Inspect | None = None,
    pickles: dict[str, bytes] | None = None,
) -> ReadSweep:
    """Read and resolve a spec, or raise BadInputError with the place of its first problem.

    Args:
        spec: The path of a TOML file, the name of a preset, or a dict with the same keys.
        trials: A number of trials that overrides those in the spec.
        inspect: Is called for each function of the user's. Nothing else here runs the user's code.
        pickles: Receives the pickle of each function that a dict holds, under the pickle's digest.
    """
    inputs = Inputs()
    if isinstance(spec, Mapping):
        if pickles is None:
            pickles = {}
        named = with_arrays_as_tables(spec, Path(), inputs.node_tables)
        document = _without_infinite_caps(as_document(named, inputs.code, pickles))
        folder = Path()
        place = ""
    else:
        path = _find_spec_file(spec)
        folder = path.parent
        place = os.fspath(spec)
        document = _read_document(path, place)
        with prefix_input_errors(place):
            document = with_arrays_as_tables(document, folder, inputs.node_tables)

    # The document is validated before each change, so that the change can rely on its shape.
    with prefix_input_errors(place):
        validated = validate_spec(document)
        if trials is not None:
            _override_trials(document, trials)
            validated = validate_spec(document)
        table_copies = _read_tables(validated, folder, inputs)
        if _take_trials_from_tables(document, validated, inputs):
            validated = validate_spec(document)
        _read_code(validated, folder, inputs, inspect)
        return ReadSweep(sweep=Sweep(validated, inputs), table_copies=table_copies)


def _find_spec_file(spec: str | os.PathLike[str]) -> Path:
    """Return the file that a path or a preset's name means. A user's file wins over a preset."""
    path = user_path(spec)
    name = os.fspath(spec)
    if name in preset_names() and not path.is_file():
        return preset_path(name)
    if not path.exists() and not path.suffix:
        raise BadInputError(
            f"there is no file or preset {name!r}; {did_you_mean(name, preset_names())}"
        )
    return path


def _read_document(path: Path, place: str) -> Document:
    """Return the contents of a spec file. A spec without a name is named after its file."""
    content = read_bytes(path)
    file_stem = os.fsencode(path.stem).decode(errors="replace")  # It need not be valid UTF-8.
    with prefix_input_errors(place):
        return {"name": file_stem[:MAX_NAME_LENGTH], **_parse_toml(content, path)}


def _parse_toml(content: bytes, path: Path) -> Document:
    """Decode and parse a TOML file, and log what had to be guessed about its encoding."""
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


def _without_infinite_caps(document: Mapping[str, object]) -> Document:
    """Return the document with `none` for each infinite `max_hz` or other limit.

    The manifest stores the spec as JSON, which has no infinity.
    """

    def names_limit(key: str) -> bool:
        return key.rpartition(".")[2] in ("max_hz", *LIMITS)

    def replaced(value: object, is_cap: bool) -> object:
        if isinstance(value, dict):
            return {key: replaced(item, is_cap or names_limit(key)) for key, item in value.items()}
        if isinstance(value, list):
            return [replaced(item, is_cap) for item in value]
        return NO_CAP if is_cap and value == math.inf else value

    return {key: replaced(value, is_cap=names_limit(key)) for key, value in document.items()}


def _override_trials(document: Document, trials: int) -> None:
    """Set the number of trials everywhere in the document. A frontier keeps a smaller number."""
    with prefix_input_errors("trials"):
        trials = whole_number(trials, 1, MAX_ROWS)
    for section in (document, *document.get("experiment", ())):
        section["trials"] = trials
        frontier = section.get("frontier")
        if isinstance(frontier, dict) and "trials" in frontier:
            frontier["trials"] = min(frontier["trials"], trials)


def _read_tables(spec: Spec, folder: Path, inputs: Inputs) -> dict[str, bytes]:
    """Read each node table that the spec names into `inputs`, and return the copies for the run."""
    # The tables that are there already come from arrays in the spec itself.
    copies = {
        table.file_name: table.file_content()
        for table in inputs.node_tables.values()
        if isinstance(table, Drops)
    }
    references: dict[str, TableReference] = {}
    for _, grid in experiments_of(spec):
        for written in grid.values("node_table"):
            with prefix_input_errors("node_table"):
                reference = table_reference(written)
                first_with_label = references.setdefault(reference.label, reference)
                if reference != first_with_label:
                    raise BadInputError(f"{reference.label} is to be read in two different ways")
            if reference.label in inputs.node_tables:
                continue
            content = read_table_bytes(folder / user_path(reference.file))
            table = parse_node_table(content, reference.file, reference.options)
            inputs.node_tables[reference.label] = table
            _add_copy(copies, table, Path(reference.file).name, content)
    return copies


def _add_copy(
    copies: dict[str, bytes], table: NodeTable | Drops, file_name: str, content: bytes
) -> None:
    """Add the file that a run keeps for a node table, under a name that no other file has."""
    if isinstance(table, Drops):
        copies[table.file_name] = table.file_content()
    elif len(content) > MAX_FILE_BYTES:
        return  # It is mostly other data, such as a workspace. The manifest holds the nodes.
    elif file_name in copies and copies[file_name] != content:
        copies[f"{len(copies)}-{file_name}"] = content
    else:
        copies[file_name] = content


def _take_trials_from_tables(document: Document, spec: Spec, inputs: Inputs) -> bool:
    """Give each experiment that states no number of trials as many as its tables of drops have.

    Return whether the document was changed.
    """
    if "trials" in document:
        return False
    changed = False
    sections = document.get("experiment") or [document]
    for section, (_, grid) in zip(sections, experiments_of(spec), strict=True):
        labels = [table_reference(written).label for written in grid.values("node_table")]
        tables = [inputs.node_tables[label] for label in labels]
        trial_counts = [table.trials for table in tables if isinstance(table, Drops)]
        if trial_counts and "trials" not in section:
            section["trials"] = min(trial_counts)
            changed = True
    return changed


def _read_code(spec: Spec, folder: Path, inputs: Inputs, inspect: Inspect | None) -> None:
    """Find each function of the user's that the spec names, and add it to `inputs`.

    `inputs.code` already has the functions that were passed as objects.
    """
    is_utility_by_name = _named_functions(spec, inputs)
    for name in spec.solvers:
        if name not in is_utility_by_name:
            raise BadInputError(
                f"[solvers] names {name!r}, which is no function of yours in the grid"
            )
    for name, is_utility in is_utility_by_name.items():
        if name not in inputs.code:
            inputs.code[name] = find_code(name, folder, is_utility)
        code = inputs.code[name]
        options = spec.solvers.get(name, CodeOptions())
        code.cpus = options.cpus
        code.gpus = options.gpus
        if inspect:
            inspect(name, code, is_utility, options.files)


def _named_functions(spec: Spec, inputs: Inputs) -> dict[str, bool]:
    """Return the user's functions in all grids by name: True for a utility, False for a solver."""
    is_utility_by_name = {}
    for _, grid in experiments_of(spec):
        for solver in grid.values("solver"):
            if isinstance(solver, str) and (names_user_code(solver) or solver in inputs.code):
                is_utility_by_name[solver] = False
        for utility in grid.values("utility"):
            is_utility_by_name[str(utility)] = True
    return is_utility_by_name
