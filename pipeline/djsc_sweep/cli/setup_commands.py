"""Define the subcommands that help to prepare a sweep: `presets`, `init` and `compile`."""

import os
import shlex
import sysconfig
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..errors import BadInputError
from .terminal import print_table, say


def presets() -> None:
    """List the ready-made sweeps."""
    from ..spec.presets import preset_description, preset_names

    rows = [[name, preset_description(name)] for name in preset_names()]
    print_table(["Preset", "What it runs"], rows, text_columns=2)


def init(
    preset: Annotated[
        str, Argument(help="The preset to start from, or slurm or kuberay.")
    ] = "quick",
) -> None:
    """Copy a preset, and the files it names, into the current directory to edit."""
    from ..spec.presets import RECIPES, preset_files

    originals = preset_files(preset)
    contents = {Path(original.name): _content_of_copy(original) for original in originals}
    # Check all the files before writing any, so that a refusal leaves the directory unchanged.
    for copy, content in contents.items():
        if copy.exists() and copy.read_bytes() != content:
            raise BadInputError(f"{copy} already exists here; move it away first")
    for copy, content in contents.items():
        copy.write_bytes(content)

    if preset in RECIPES:
        _file_name, next_step = RECIPES[preset]
    else:
        spec_file = originals[0]
        next_step = f"djsc-sweep launch {spec_file.name}"
    say(f"Wrote {', '.join(original.name for original in originals)}. Next: {next_step}")


def _content_of_copy(original: Path) -> bytes:
    """Return the content of a preset's file. Slurm's script learns where we are installed."""
    content = original.read_bytes()
    if original.suffix != ".sbatch":
        return content
    folder = shlex.quote(sysconfig.get_path("scripts"))
    content = content.replace(b"installed_in=''", os.fsencode(f"installed_in={folder}"))
    return content.replace(b"\r\n", b"\n")  # Slurm refuses the line ends of a checkout on Windows.


def compile_all() -> None:
    """Compile every solver into the cache, as for an image or on a login node."""
    from djsc_kernel.backend import PARTS, compile_ahead, compile_in_parallel, writable_directory

    from ..placement.resources import usable_cpus

    if not writable_directory():
        raise BadInputError("no cache can be written; set NUMBA_CACHE_DIR to a folder that can")
    compile_in_parallel(list(PARTS), usable_cpus())
    # This compiles whatever is still missing, and shows the error if another process has failed.
    compile_ahead(list(PARTS))
    say(f"The solvers are compiled for this type of CPU, in {writable_directory()}")
