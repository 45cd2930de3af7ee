"""`presets`, `init` and `compile`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from ..errors import BadInputError
from .terminal import print_table, say


def presets() -> None:
    """List the ready-made sweeps."""
    from ..spec.presets import preset_description, preset_names

    print_table(["Preset", "What it runs"], ([n, preset_description(n)] for n in preset_names()), 2)


def init(
    preset: Annotated[
        str, Argument(help="The preset to start from, or slurm or kuberay.")
    ] = "quick",
) -> None:
    """Copy a preset, and the files it names, into the current directory to edit."""
    from ..spec.presets import RECIPES, preset_files

    files = preset_files(preset)
    for file in files:
        if Path(file.name).exists() and Path(file.name).read_bytes() != file.read_bytes():
            raise BadInputError(f"{file.name} already exists here; move it away first")
    for file in files:
        Path(file.name).write_bytes(file.read_bytes())
    step = RECIPES[preset][1] if preset in RECIPES else f"djsc-sweep launch {files[0].name}"
    say(f"Wrote {', '.join(file.name for file in files)}. Next: {step}")


def compile_all() -> None:
    """Compile every solver into the cache, as for an image or on a login node."""
    from djsc_kernel.backend import PARTS, compile_ahead, compile_in_parallel, writable_directory

    from ..placement.resources import usable_cpus

    if not writable_directory():
        raise BadInputError("no cache can be written; set NUMBA_CACHE_DIR to a folder that can")
    compile_in_parallel(list(PARTS), usable_cpus())
    compile_ahead(list(PARTS))
    say(f"The solvers are compiled for this type of CPU, in {writable_directory()}")
