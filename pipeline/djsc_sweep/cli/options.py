"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RunDirectory = Annotated[Path, Argument(metavar="DIR", help="A run directory.")]
InstanceFile = Annotated[
    Path, Argument(metavar="FILE", help="A JSON instance, or a node table (CSV, TSV, XLSX).")
]
Norm = Annotated[float, Option("--p", help="The norm that measures efficiency, at least 1.")]
Epsilon = Annotated[float, Option(help="Accuracy: within 1 - 2*epsilon of the optimum.")]
TotalBandwidth = Annotated[
    str | None, Option(help="Such as 10MHz. Default: the file's, or 10 MHz for a node table.")
]
PulseInterval = Annotated[
    str | None, Option(help="Such as 10us. Default: the file's, or 10 us for a node table.")
]
LinkBudget = Annotated[str, Option(help="physical or paper, for a table without tau and nu.")]
PhiWorkers = Annotated[int | None, Option(help="Spread the floors over this many Ray workers.")]
Address = Annotated[str | None, Option(help="HOST:PORT of an existing Ray cluster, or auto.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Plot = Annotated[Path | None, Option(help="Draw it into this PNG, PDF or SVG file.")]
