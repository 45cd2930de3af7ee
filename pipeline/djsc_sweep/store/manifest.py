"""This module reads and writes manifest.json, which says what a run is and how it came about.

The manifest holds the spec and its inputs, from which the whole sweep is rebuilt when the run is
opened. It also lists the launches that have added rows. A directory is a run if it has this file.
"""

import dataclasses
import functools
import importlib.metadata
import json
import platform
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from djsc_kernel import __version__

from ..errors import BadInputError
from ..files import write_atomically
from ..spec.document import Spec, validate_spec
from ..spec.sweep import Inputs, Sweep, experiments_of
from ..spec.utility_options import written_options
from .corrections import CORRECTIONS, outdated_grid_points
from .manifest_inputs import StoredInputs, inputs_from_json, inputs_to_json
from .repeatability import Repeatability

MANIFEST_NAME = "manifest.json"
FORMAT = "djsc-sweep run"  # This tells our manifest from another program's file of the same name.
FORMAT_VERSION = 2  # This version is written. All earlier versions can be read as well.
# Each launch records the versions of these libraries.
_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "duckdb", "ray")


class LaunchRecord(TypedDict):
    """The manifest keeps one such record for each launch that set out to compute rows.

    Attributes:
        started: The time in UTC, in ISO 8601.
        rows_before: The number of rows that the run already had.
        workers: The number of Ray workers, or 0 if the launch computed in its own process.
        on_cluster: Whether the launch was given the address of a cluster.
        machine: The operating system and the type of processor.
        versions: The versions of djsc-sweep, Python and the main libraries, by name.
    """

    started: str
    rows_before: int
    workers: int
    on_cluster: bool
    machine: str
    versions: dict[str, str]


class ManifestJson(TypedDict):
    """These are the keys of manifest.json. `Manifest` explains those that are not explained here.

    Attributes:
        spec: The keys that the user wrote in the spec, and always `name`, `seed` and `trials`.
        resolved: For each experiment, every key with the values it takes, including defaults. It
            is there for people, and is not read back.
        corrections_known: How many of `CORRECTIONS` the list `outdated_ids` takes into account.
            These two keys and `repeatability` are absent from a manifest of version 0.2 or earlier.
        measured_first: `Sweep.measured_first`. If the key is absent, it is false.
    """

    format: str
    format_version: int
    package_version: str
    spec: dict[str, object]
    resolved: dict[str, dict[str, list[object]]]
    extra_columns: list[str]
    launches: list[LaunchRecord]
    inputs: StoredInputs
    corrections_known: NotRequired[int]
    outdated_ids: NotRequired[list[int]]
    measured_first: NotRequired[bool]
    repeatability: NotRequired[dict[str, dict[str, Any]]]


@functools.cache
def versions() -> dict[str, str]:
    """Return the installed versions of djsc-sweep, Python and the main libraries, by name."""
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"djsc-sweep": __version__, "python": platform.python_version(), **libraries}


@dataclass
class Manifest:
    """This is the manifest of a run in memory. Changes reach the disk only through `write`.

    Attributes:
        sweep: Everything that the run holds when it is finished.
        extra_columns: The keys of the columns that this run has in addition to the usual ones.
            `schema.extra_column` explains them.
        package_version: The version of djsc-sweep that created the run.
        launches: The launches so far, with the oldest first.
        format_version: The version of the file on disk. `write` sets it to `FORMAT_VERSION`.
        outdated_ids: The grid points that may have rows from before a correction of their results.
        repeatability: Whether each function of the user's repeats its answers, by its name.
    """

    sweep: Sweep
    extra_columns: tuple[str, ...]
    package_version: str
    launches: list[LaunchRecord]
    format_version: int = FORMAT_VERSION
    outdated_ids: set[int] = field(default_factory=set)
    repeatability: dict[str, Repeatability] = field(default_factory=dict)

    def record_launch(self, rows_before: int, workers: int, on_cluster: bool) -> None:
        """Append a launch that starts now to `launches`. `LaunchRecord` explains the arguments."""
        launch = LaunchRecord(
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            rows_before=rows_before,
            workers=workers,
            on_cluster=on_cluster,
            machine=f"{platform.system()} {platform.machine()}",
            versions=versions(),
        )
        self.launches.append(launch)

    def write(self, directory: Path) -> None:
        """Replace manifest.json in one rename. The caller must hold the run lock."""
        spec = self.sweep.spec
        stored_spec = spec.model_dump(exclude_unset=True)
        stored_spec.update(name=spec.name, seed=spec.seed, trials=spec.trials)
        document = ManifestJson(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            package_version=self.package_version,
            spec=stored_spec,
            resolved=self.sweep.used_values,
            extra_columns=list(self.extra_columns),
            launches=self.launches,
            inputs=inputs_to_json(self.sweep.inputs, directory),
            corrections_known=len(CORRECTIONS),
            outdated_ids=sorted(self.outdated_ids),
            measured_first=self.sweep.measured_first,
            repeatability={
                name: dataclasses.asdict(found) for name, found in self.repeatability.items()
            },
        )
        text = json.dumps(document, indent=1) + "\n"
        write_atomically(directory / MANIFEST_NAME, text.encode())
        self.format_version = FORMAT_VERSION


def read_manifest(directory: Path) -> Manifest:
    """Read the manifest of a run, and rebuild its sweep.

    Raises:
        BadInputError: The directory is not a run, its format is too new, or the file is damaged.
    """
    document = read_manifest_json(directory)
    try:
        inputs = inputs_from_json(document["inputs"], directory)
        measured_first = document.get("measured_first", False)
        spec = validate_spec(document["spec"])
        if not measured_first:
            _forget_utility_keywords(spec, inputs)
        sweep = Sweep(spec, inputs, measured_first)
        newly_outdated = outdated_grid_points(sweep, document.get("corrections_known", 0))
        return Manifest(
            sweep=sweep,
            extra_columns=tuple(document["extra_columns"]),
            package_version=document["package_version"],
            launches=document["launches"],
            format_version=document["format_version"],
            outdated_ids={*document.get("outdated_ids", ()), *newly_outdated},
            repeatability={
                name: Repeatability(**fields)
                for name, fields in document.get("repeatability", {}).items()
            },
        )
    except (KeyError, TypeError, AttributeError, BadInputError) as error:
        raise BadInputError(f"{directory / MANIFEST_NAME} is damaged: {error!r}") from None


def _forget_utility_keywords(spec: Spec, inputs: Inputs) -> None:
    """Keep the options of a run of version 0.2 from its utilities, which never got them there."""
    for _, grid in experiments_of(spec):
        for name in grid.values("utility"):
            for option in written_options(dict.fromkeys(grid.written_keys())):
                inputs.code[str(name)].keywords.pop(option, None)


def read_manifest_json(directory: Path) -> ManifestJson:
    """Parse manifest.json, and check that djsc-sweep wrote it in a format that we can read.

    Only the keys `format` and `format_version` are checked. In a damaged file, the other keys may
    be missing or have other types.

    Raises:
        BadInputError: The file is missing, is not JSON, is from another program, or is too new.
    """
    path = directory / MANIFEST_NAME
    if not path.is_file():
        reason = f"it has no {MANIFEST_NAME}" if directory.exists() else "it does not exist"
        raise BadInputError(f"{directory} is not a run directory: {reason}")
    try:
        document: ManifestJson = json.loads(path.read_bytes())
    except ValueError as error:
        raise BadInputError(f"{path} is damaged, or is not from djsc-sweep: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BadInputError(
            f"{directory} is not a run directory: {MANIFEST_NAME} is not from djsc-sweep"
        )
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise BadInputError(
            f"{directory} has format version {version}, and djsc-sweep {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade djsc-sweep to open it."
        )
    return document
