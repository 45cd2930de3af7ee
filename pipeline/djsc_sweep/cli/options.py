"""Declare the arguments and flags that several subcommands share.

Each name here is a type with its help text attached. A subcommand gets the flag by using the type
for a parameter, as in `as_json: options.AsJson = False`. Unless the type names the flag itself,
the flag is named after the parameter.
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..files import user_path


def expand_home(path: Path | None) -> Path | None:
    """Expand a leading `~` in a path. Typer calls this, with None for a flag that was left out."""
    return None if path is None else user_path(path)


# What a subcommand works on.
RunDirectory = Annotated[
    Path, Argument(metavar="DIR", callback=expand_home, help="A run directory.")
]
InstanceFile = Annotated[
    Path,
    Argument(
        metavar="FILE",
        callback=expand_home,
        help="A node table: CSV, text, XLSX, JSON, MAT, NumPy, HDF5 or Parquet.",
    ),
]

# How to read a node table.
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="HEADER=KEY",
        help='Read a column as a key with a unit, such as "Distance=comm_range (km)". Repeatable.',
    ),
]
SheetName = Annotated[str | None, Option(help="The worksheet, variable or group with the nodes.")]
Encoding = Annotated[str | None, Option(help="Of a text file, such as gbk. Default: detected.")]
Transpose = Annotated[
    bool, Option("--transpose", help="Read each row of a matrix as a node, and not as a trial.")
]
Trial = Annotated[int | None, Option(help="Of a file with several trials, counted from 0.")]

# The problem to solve, and how accurately.
Utility = Annotated[
    str | None, Option(help="my_file.py:function. It needs --blocks or --block-hz.")
]
Keywords = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A keyword of your own solver or utility. Repeatable."),
]
UtilityUnit = Annotated[
    str | None, Option(help="The unit of the values of --utility, such as bit/J. Default: none.")
]
Norm = Annotated[float, Option("--p", help="The norm that measures efficiency, at least 1.")]
Epsilon = Annotated[float, Option(help="Accuracy: within 1 - 2*epsilon of the optimum.")]
TotalBandwidth = Annotated[
    str | None,
    Option(
        "--total-bandwidth",
        "--total-bandwidth-hz",
        help="Such as 10MHz. Default: the file's, or 10 MHz for a node table.",
    ),
]
PulseInterval = Annotated[
    str | None,
    Option(
        "--t-pri",
        "--t-pri-s",
        help="Such as 10us. Default: the file's, or 10 us for a node table.",
    ),
]

# Where to compute.
FloorWorkers = Annotated[int | None, Option(help="Spread the floors over this many Ray workers.")]
Address = Annotated[str | None, Option(help="HOST:PORT of an existing Ray cluster, or auto.")]

# How to present the answer.
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Plot = Annotated[
    Path | None, Option(callback=expand_home, help="Draw it into this PNG, PDF or SVG file.")
]
