"""The ready-made specs and the files they name."""

import tomllib
from pathlib import Path

from ..errors import BadInputError, suggestion

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout keeps it at the top.
FOLDER = (
    _PACKAGE / "sweeps" if (_PACKAGE / "sweeps").is_dir() else _PACKAGE.parent.parent / "sweeps"
)

# What else `init` writes, with the next step.
RECIPES = {
    "slurm": ("sweep.sbatch", "edit its #SBATCH lines, then sbatch sweep.sbatch SPEC DIR"),
    "kuberay": ("rayjob.yaml", "set its image and volume, then kubectl apply -f rayjob.yaml"),
}


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def preset_path(name: str) -> Path:
    if name not in preset_names():
        raise BadInputError(f"there is no preset {name!r}; {suggestion(name, preset_names())}")
    return FOLDER / f"{name}.toml"


def preset_description(name: str) -> str:
    return tomllib.loads(preset_path(name).read_text("utf-8"))["description"]


def preset_files(name: str) -> list[Path]:
    """The spec, then each file beside it that it names."""
    if name in RECIPES:
        return [FOLDER / RECIPES[name][0]]
    text = preset_path(name).read_text("utf-8")
    named = [path for path in sorted(FOLDER.glob("*.*")) if f'"{path.name}' in text]
    return [preset_path(name), *named]
