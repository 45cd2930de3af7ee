"""manifest.json: what a run is, and how it came about."""

import dataclasses
import functools
import importlib.metadata
import json
import os
import platform
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from djsc_kernel import __version__

from ..errors import BadInputError
from ..files import write_whole
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..spec.document import validate_spec
from ..spec.sweep import Inputs, Sweep
from ..usercode.code import UserCode, relative

FORMAT = "djsc-sweep run"
FORMAT_VERSION = 2
FILE_NAME = "manifest.json"
_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "duckdb", "ray")


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"djsc-sweep": __version__, "python": platform.python_version(), **libraries}


@dataclass
class Manifest:
    sweep: Sweep
    extra_columns: tuple[str, ...]
    package_version: str  # Of the launch that made the run.
    launches: list[dict[str, Any]]
    format_version: int = FORMAT_VERSION  # Of the file, until it is written again.

    def record_launch(self, **details: Any) -> None:
        started = datetime.now(UTC).isoformat(timespec="seconds")
        machine = f"{platform.system()} {platform.machine()}"
        self.launches.append(
            {"started": started, **details, "machine": machine, "versions": versions()}
        )

    def write(self, directory: Path) -> None:
        sweep = self.sweep
        inputs = {
            "node_tables": {
                name: dataclasses.asdict(t) for name, t in sweep.inputs.node_tables.items()
            },
            "solvers": {
                name: dataclasses.asdict(code)
                | {"folder": relative(code.folder, directory.resolve())}
                for name, code in sweep.inputs.code.items()
            },
        }
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": self.package_version,
            "spec": sweep.spec.model_dump(exclude_unset=True)
            | {"name": sweep.spec.name, "seed": sweep.spec.seed, "trials": sweep.spec.trials},
            "resolved": sweep.resolved,
            "extra_columns": self.extra_columns,
            "launches": self.launches,
            "inputs": inputs,
        }
        write_whole(directory / FILE_NAME, (json.dumps(document, indent=1) + "\n").encode())
        self.format_version = FORMAT_VERSION


def read_document(directory: Path) -> dict[str, Any]:
    path = directory / FILE_NAME
    if not path.is_file():
        reason = f"it has no {FILE_NAME}" if directory.exists() else "it does not exist"
        raise BadInputError(f"{directory} is not a run directory: {reason}")
    try:
        document = json.loads(path.read_bytes())
    except ValueError as error:
        raise BadInputError(f"{path} is damaged, or is not from djsc-sweep: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BadInputError(
            f"{directory} is not a run directory: {FILE_NAME} is not from djsc-sweep"
        )
    if isinstance(found := document.get("format_version"), int) and found > FORMAT_VERSION:
        raise BadInputError(
            f"{directory} has format version {found}, and djsc-sweep {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade djsc-sweep to open it."
        )
    return document


def _table(directory: Path, stored: dict[str, Any]) -> NodeTable | Drops:
    return (
        NodeTable(**stored)
        if "names" in stored
        else Drops(**stored).stored_in(directory / "inputs")
    )


def _code(directory: Path, name: str, stored: dict[str, Any]) -> UserCode:
    """Format 1 does not say where it lay, so it is looked for from the current directory."""
    code = UserCode(**stored)
    if "folder" in stored:
        code.folder = os.path.normpath(directory.resolve() / code.folder)
    else:
        code.folder = str(Path(name.rpartition(":")[0]).parent.resolve())
        code.cwd = relative(Path.cwd(), code.folder)
    return code


def read_manifest(directory: Path) -> Manifest:
    document = read_document(directory)
    try:
        stored = document["inputs"]
        inputs = Inputs(
            {name: _table(directory, table) for name, table in stored["node_tables"].items()},
            {name: _code(directory, name, code) for name, code in stored["solvers"].items()},
        )
        sweep = Sweep(validate_spec(document["spec"]), inputs)
        extra = tuple(document["extra_columns"])
        history = (document[key] for key in ("package_version", "launches", "format_version"))
        return Manifest(sweep, extra, *history)
    except (KeyError, TypeError, AttributeError, BadInputError) as error:
        raise BadInputError(f"{directory / FILE_NAME} is damaged: {error!r}") from None
