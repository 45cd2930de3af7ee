"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..files import user_path


def expanded(path: Path | None) -> Path | None:
    return path and user_path(path)


RunDirectory = Annotated[Path, Argument(metavar="DIR", callback=expanded, help="A run directory.")]
InstanceFile = Annotated[
    Path,
    Argument(
        metavar="FILE",
        callback=expanded,
        help="A node table: CSV, text, XLSX, JSON, MAT or Parquet.",
    ),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="HEADER=KEY",
        help='Read a column as a key with a unit, such as "Distance=comm_range (km)". Repeatable.',
    ),
]
SheetName = Annotated[str | None, Option(help="The worksheet, or the variable of a MAT file.")]
Encoding = Annotated[str | None, Option(help="Of a text file, such as gbk. Default: detected.")]
Trial = Annotated[int | None, Option(help="Of a table with a trial column, counted from 0.")]
Utility = Annotated[
    str | None, Option(help="my_file.py:function. It needs --blocks or --block-hz.")
]
Norm = Annotated[float, Option("--p", help="The norm that measures efficiency, at least 1.")]
Epsilon = Annotated[float, Option(help="Accuracy: within 1 - 2*epsilon of the optimum.")]
TotalBandwidth = Annotated[
    str | None, Option(help="Such as 10MHz. Default: the file's, or 10 MHz for a node table.")
]
PulseInterval = Annotated[
    str | None, Option(help="Such as 10us. Default: the file's, or 10 us for a node table.")
]
PhiWorkers = Annotated[int | None, Option(help="Spread the floors over this many Ray workers.")]
Address = Annotated[str | None, Option(help="HOST:PORT of an existing Ray cluster, or auto.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Plot = Annotated[
    Path | None, Option(callback=expanded, help="Draw it into this PNG, PDF or SVG file.")
]
