"""Runs the examples of gallery.md, and saves the pictures that the page shows.

The page is the only place that holds their code. `python docs/draw_gallery.py` draws all pictures,
and `python docs/draw_gallery.py snr cdf` draws only gallery-snr.png and gallery-cdf.png.
"""

import contextlib
import functools
import re
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import djsc_sweep

PAGE = Path(__file__).resolve().with_name("gallery.md")
DOTS_PER_INCH = 170

_CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
_PICTURE = re.compile(r"\]\(images/gallery-([\w-]+)\.png\)")


def read_examples() -> dict[str, str]:
    """Return the whole code of each example, by the name of its picture.

    A section with a picture is an example. The code of the other sections is shared by all.
    """
    shared_code = ""
    examples = {}
    for section in PAGE.read_text("utf-8").split("\n## "):
        code = "".join(_CODE.findall(section))
        picture = _PICTURE.search(section)
        if picture:
            examples[picture[1]] = shared_code + code
        else:
            shared_code += code
    return examples


def run_example(code: str, trials: int | None = None) -> dict[str, Any]:
    """Run an example without Ray, and return its variables, which include `run` and `axes`.

    The run is written below the current directory. `trials` overrides the example's own number.
    """
    launch = functools.partial(
        djsc_sweep.launch, workers=0, trials=trials, report=False, progress=False
    )
    variables: dict[str, Any] = {"__name__": "__main__"}
    with mock.patch.object(djsc_sweep, "launch", launch):
        exec(code, variables)
    return variables


def main(names: list[str]) -> None:
    """Draw the pictures with these names, or all pictures if there are no names."""
    examples = read_examples()
    for name in names:
        if name not in examples:
            sys.exit(f"The gallery has no picture {name!r}. It has {', '.join(examples)}.")

    for name in names or examples:
        picture = PAGE.parent / "images" / f"gallery-{name}.png"
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            axes = run_example(examples[name])["axes"]
        axes.figure.savefig(picture, dpi=DOTS_PER_INCH)
        print(f"Saved {picture.name}.")


if __name__ == "__main__":
    main(sys.argv[1:])
