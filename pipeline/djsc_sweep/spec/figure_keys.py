"""What the keys of a figure refer to."""

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, suggestion
from ..measures import MEASURES, NODE_MEASURES, OUTAGE
from .document import Figure
from .grid import Grid

CDF = "cdf"
INVERSE_EPSILON = "1/epsilon"
EXTRA_PREFIX = "extras."


def axis_key(name: str, grid: Grid) -> str | None:
    """The axis that a name means, which may be its key or its column."""
    keys = ["solver", *(key for axis in grid.axes for key in axis)]
    wanted = "epsilon" if name == INVERSE_EPSILON else name
    return next((key for key in keys if wanted in (key, key.replace(".", "_"))), None)


def measure_name(name: str) -> str:
    """A measure goes by its column too. Any other name is that of an extra."""
    by_column = {measure.column: measure.name for measure in MEASURES.values()}
    if name in MEASURES or name == OUTAGE.name or name.startswith(EXTRA_PREFIX):
        return name
    return by_column.get(name, EXTRA_PREFIX + name)


def _check_axis(name: str, grid: Grid) -> None:
    if axis_key(name, grid) is None:
        keys = dict.fromkeys(["solver", *(key for axis in grid.axes for key in axis)])
        raise BadInputError(f"a figure names {name!r}, which is no axis; {suggestion(name, keys)}")


def check_figure(figure: Figure, grid: Grid, may_have_extras: bool) -> None:
    for name in (*(figure.series or ()), *filter(None, [figure.along])):
        _check_axis(name, grid)
    measured = [figure.x] if figure.y == CDF else [figure.y, figure.x]
    if figure.over == "nodes":
        known = [*NODE_MEASURES, *PER_NODE]
        if unknown := [name for name in measured if name not in known]:
            raise BadInputError(
                f"the table nodes has no {unknown[0]!r}; {suggestion(unknown[0], known)}"
            )
        return
    if figure.y != CDF and axis_key(figure.x, grid):
        measured.pop()
    for name in measured:
        if measure_name(name).startswith(EXTRA_PREFIX) and (
            not may_have_extras or name in (*PER_NODE, "nodes")
        ):
            if name == figure.x and figure.y != CDF:
                _check_axis(name, grid)
            hint = suggestion(name, [*MEASURES, OUTAGE.name, CDF])
            raise BadInputError(f"a figure names {name!r}, which is no measure; {hint}")
