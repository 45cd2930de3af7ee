"""Finds the presets, which are the ready-made specs that come with the package.

A preset is a TOML file in the folder `sweeps`. `djsc-sweep launch` accepts its name in place of a
path, and `djsc-sweep init` copies it, together with the files that it needs.
"""

import tomllib
from pathlib import Path
from typing import NamedTuple

from ..errors import BadInputError, did_you_mean


def _find_folder() -> Path:
    """Return the folder of the presets.

    A wheel carries the folder inside the package, and a checkout keeps it at the top.
    """
    package = Path(__file__).parent.parent
    if (package / "sweeps").is_dir():
        return package / "sweeps"
    return package.parent.parent / "sweeps"


PRESET_FOLDER = _find_folder()


class Recipe(NamedTuple):
    """A template for running sweeps on a cluster, with what the user has to do with the copy."""

    file_name: str
    next_step: str


# The files other than specs that `djsc-sweep init NAME` can write.
RECIPES = {
    "slurm": Recipe(
        file_name="sweep.sbatch",
        next_step="edit its #SBATCH lines, then sbatch sweep.sbatch SPEC DIR",
    ),
    "kuberay": Recipe(
        file_name="rayjob.yaml",
        next_step="set its image and volume, then kubectl apply -f rayjob.yaml",
    ),
}


def preset_names() -> list[str]:
    """Return the names of all presets, in alphabetical order."""
    return sorted(path.stem for path in PRESET_FOLDER.glob("*.toml"))


def preset_path(name: str) -> Path:
    """Return the TOML file of a preset, or raise BadInputError if there is no such preset."""
    if name not in preset_names():
        raise BadInputError(f"there is no preset {name!r}; {did_you_mean(name, preset_names())}")
    return PRESET_FOLDER / f"{name}.toml"


def preset_description(name: str) -> str:
    """Return the text that a preset has under the key `description`."""
    document = tomllib.loads(preset_path(name).read_text("utf-8"))
    return document["description"]


def preset_files(name: str) -> list[Path]:
    """Return the files that `init` copies for a preset or a recipe.

    For a preset, the spec comes first. Each other file of the folder follows if its name begins
    a quoted string in the spec, as in `"my_solver.py:allocate"`.
    """
    if name in RECIPES:
        return [PRESET_FOLDER / RECIPES[name].file_name]
    spec_path = preset_path(name)
    text = spec_path.read_text("utf-8")
    needed_files = [path for path in sorted(PRESET_FOLDER.glob("*.*")) if f'"{path.name}' in text]
    return [spec_path, *needed_files]
