"""Check and write the files that a user asks for with flags such as `--csv` and `--plot`."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

from ..errors import BadInputError
from ..safe_text import for_spreadsheet


def check_output_path(path: Path | None, source: Path, suffixes: Sequence[str] = ()) -> None:
    """Raise `BadInputError` if `path` is not a suitable place for an output file.

    A subcommand calls this before it starts to work, so that no work is lost to a wrong path.

    Args:
        path: The file to write, or None if the user asked for none.
        source: The input file or the run directory that the subcommand reads. The output must not
            replace it or lie inside it.
        suffixes: The endings that the file name may have. If there are none, any ending will do.
    """
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise BadInputError(f"{path} must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir() or path.is_dir():
        raise BadInputError(f"cannot write {path}: it is a directory, or its directory is missing")
    if source.resolve() in (path.resolve(), *path.resolve().parents):
        raise BadInputError(f"writing {path} would alter {source}; choose another place")


def write_csv(file: TextIO, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table as CSV, in which a spreadsheet will take no text for a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(for_spreadsheet, headings))
    writer.writerows(map(for_spreadsheet, row) for row in rows)
