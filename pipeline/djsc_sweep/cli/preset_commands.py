"""`presets` and `init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..errors import BadInputError
from .terminal import print_table, say


def presets() -> None:
    """List the ready-made sweeps."""
    from ..spec.presets import preset_description, preset_names

    print_table(["Preset", "What it runs"], ([n, preset_description(n)] for n in preset_names()), 2)


def init(preset: Annotated[str, Argument(help="The preset to start from.")] = "quick") -> None:
    """Copy a preset, and the files it names, into the current directory to edit."""
    from ..spec.presets import preset_files

    files = preset_files(preset)
    for file in files:
        if Path(file.name).exists() and Path(file.name).read_bytes() != file.read_bytes():
            raise BadInputError(f"{file.name} already exists here; move it away first")
    for file in files:
        Path(file.name).write_bytes(file.read_bytes())
    say(f"Wrote {', '.join(file.name for file in files)}. Next: djsc-sweep launch {files[0].name}")
