"""Defines what the legend and the marks need to know of a line that has been drawn."""

from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from .panel import Line


class DrawnLine(NamedTuple):
    """A line of a panel, and the Matplotlib objects that show it."""

    line: Line
    handle: Line2D
    band: Artist | None  # The shaded band around the line, if it has one.
