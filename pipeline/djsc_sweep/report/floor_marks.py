"""Marks the schemes whose values include trials that miss a floor.

A scheme that ignores the floors can reach higher rates than any scheme that keeps them. Its name
therefore gets a star, which a note under the x axis explains. Another note names the built-in
baselines, which keep the floors although their namesakes in papers often do not.
"""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes

from djsc_kernel.backend import SOLVERS

from ..errors import join_with_and, plural
from ..measures import OUTAGE
from .panel import Line, Panel

_MARK = "*"
_PROVEN = ("exact", "fptas")  # The other built-in solvers are baselines.


def floor_mark(panel: Panel, lines: list[Line], points: pd.DataFrame) -> str:
    """Return what to append to the legend's entry for these lines, which may be nothing."""
    if panel.x == "solver":
        return ""  # The ticks name the solvers, and get the marks.
    misses_floor = any(line.select(points)["below_floor"].any() for line in lines)
    return f" {_MARK}" if misses_floor else ""


def mark_solver_ticks(axes: Axes, panel: Panel, points: pd.DataFrame) -> None:
    """Mark the names on the x axis, if that axis shows the solvers."""
    if panel.x != "solver":
        return
    marked_positions = set(points.loc[points["below_floor"] > 0, "x"])
    texts = [label.get_text() for label in axes.get_xticklabels()]
    for position in marked_positions:
        texts[int(position)] += f" {_MARK}"
    axes.set_xticks(axes.get_xticks(), texts)


def baseline_notes(panel: Panel) -> list[str]:
    """Return a sentence on why a built-in baseline has no more outages than the optimum."""
    return about_baselines(line.solver for line in panel.lines) if panel.y == OUTAGE.name else []


def about_baselines(solvers: Iterable[str]) -> list[str]:
    """Return a sentence that names the built-in baselines among these solvers, if there are any.

    A reader would expect `equal` to be the plain split, which has far more outages.
    """
    names = [name for name in dict.fromkeys(solvers) if name in SOLVERS and name not in _PROVEN]
    if not names:
        return []
    subject = f"The built-in {plural('baseline', len(names))} {join_with_and(names)}"
    verb = "meets" if len(names) == 1 else "meet"
    return [f"{subject} {verb} all floors whenever that is possible."]


def floor_notes(panel: Panel, points: pd.DataFrame) -> list[str]:
    """Return the sentence that explains the mark, if the figure has one."""
    most = int(points["below_floor"].to_numpy().max(initial=0))
    if not most:
        return []
    place = "in a line" if panel.along is None else "at a point"
    return [f"{_MARK} Includes trials that miss a floor (up to {most:,} {place})."]
