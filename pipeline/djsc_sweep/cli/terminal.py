"""Tables on the terminal, and files that a user asks for."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from ..errors import BadInputError
from ..safe_text import for_spreadsheet, for_terminal

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def say(text: str = "") -> None:
    print(for_terminal(text))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are text and the others are numbers. No cell is cut or wrapped."""
    from rich.cells import cell_len

    lines = [
        [for_terminal(" ".join(cell.splitlines())) for cell in row] for row in (headings, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [
            c + g if i < left else g + c for i, (c, g) in enumerate(zip(line, gaps, strict=True))
        ]
        print("  ".join(cells).rstrip())


def write_csv(file: TextIO, headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(for_spreadsheet, headings))
    writer.writerows(map(for_spreadsheet, row) for row in rows)


def check_target(path: Path | None, source: Path, suffixes: Sequence[str] = ()) -> None:
    """Before the work: can the file be written, without replacing the input or a run's data?"""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise BadInputError(f"{path} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir() or path.is_dir():
        raise BadInputError(f"cannot write {path}: it is a directory, or its directory is missing")
    if source.resolve() in (path.resolve(), *path.resolve().parents):
        raise BadInputError(f"writing {path} would alter {source}; choose another place")
