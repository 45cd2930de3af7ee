"""Works out what the names in a `[[figure]]` refer to.

A name is an axis of the grid, a measure, or an *extra*, which is a number that a user's solver
returns beside its allocation. An extra that is a sequence of numbers is a *trace*. `Sweep` checks
the names with `check_figure` before any work is done, and the report looks them up with the other
functions when it draws.
"""

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, did_you_mean
from ..inputs.headers import SERVICE
from ..measures import MEASURES, NODE_MEASURES, OUTAGE
from .document import Figure
from .grid import Grid
from .service_keys import SERVICES, column_of_key

# The value of `y` that asks for the cumulative distribution of `x`.
CDF = "cdf"
# The value of `x` that asks for the axis `epsilon`, drawn as 1/ε.
INVERSE_EPSILON = "1/epsilon"
# The value of `x` that asks for the mean of the trace `y` at each of its steps.
STEP = "step"
# What `measure_name` puts before the name of an extra.
EXTRA_PREFIX = "extras."
# The measures of a row that are sums over its nodes, each with its term in the table `nodes`.
NODE_TERMS = {
    "data_rate_bps": "data_rate_bps",
    "estimation_rate_bps": "estimation_rate_bps",
    "sum_rate_bps": "data_rate_bps + estimation_rate_bps",
}


def _axis_keys(grid: Grid) -> list[str]:
    """Return the keys that a figure may use as axes. `solver` is always one of them."""
    return ["solver", *(key for key in grid.axis_keys() if key != "solver")]


def axis_key(name: str, grid: Grid) -> str | None:
    """Return the key of the axis that a name means, or None if it means no axis.

    The name may be the key itself (`comm_channel.m`) or the key's column (`comm_channel_m`).
    """
    if name == INVERSE_EPSILON:
        name = "epsilon"
    for key in _axis_keys(grid):
        if name in (key, column_of_key(key)):
            return key
    return None


def measure_name(name: str) -> str:
    """Return the standard name of a measure, which may be given by its name or by its column.

    Any other name is taken as that of an extra, and is returned with `EXTRA_PREFIX`.
    """
    if name in MEASURES or name == OUTAGE.name or name.startswith(EXTRA_PREFIX):
        return name
    name_by_column = {measure.column: measure.name for measure in MEASURES.values()}
    return name_by_column.get(name, EXTRA_PREFIX + name)


def shows_trace(figure: Figure) -> bool:
    """Return whether the figure's `y` is the name of a trace."""
    return figure.x == STEP and figure.y != CDF and figure.over == "trials"


def splits_by_service(figure: Figure) -> bool:
    """Return whether the figure has a line for each service."""
    return SERVICE in (figure.series or ())


def shows_services_along_axis(figure: Figure, grid: Grid) -> bool:
    """Return whether the figure shows a mean for each service against an axis of the grid."""
    if not splits_by_service(figure) or figure.y == CDF:
        return False
    # Over nodes, a name that is both an axis and a parameter means the axis, as it does elsewhere.
    return axis_key(figure.x, grid) is not None


def check_figure(figure: Figure, grid: Grid, may_have_extras: bool) -> None:
    """Raise BadInputError if a figure names something that the experiment does not have.

    `may_have_extras` says whether the sweep runs code of the user's. The names of its extras are
    not known before it runs, so an unknown name is then accepted as an extra.
    """
    for name in figure.series or ():
        if name != SERVICE:
            _check_axis(name, grid)
    if splits_by_service(figure):
        _check_split_by_service(figure, grid)
    if figure.along:
        _check_axis(figure.along, grid)

    if figure.over == "nodes":
        if figure.y != CDF:
            _check_node_column(figure.y, grid)
        if not shows_services_along_axis(figure, grid):
            _check_node_column(figure.x, grid)
    elif shows_trace(figure):
        if not may_have_extras:
            raise BadInputError(
                f"a figure against {STEP!r} shows a trace, which only a solver of your own returns"
            )
    elif figure.y == CDF:
        _check_measure(figure.x, may_have_extras)
    else:
        if figure.y == figure.x:  # An unknown name that is both gets the error message for x.
            _check_measure_or_axis(figure.x, grid, may_have_extras)
        _check_measure(figure.y, may_have_extras)
        _check_measure_or_axis(figure.x, grid, may_have_extras)


def _check_split_by_service(figure: Figure, grid: Grid) -> None:
    """Raise BadInputError unless the experiment has services, and the figure can be split."""
    if not grid.values(SERVICES):
        raise BadInputError(f"a figure is split by {SERVICE}, but the system has no {SERVICES}")
    shows_totals = figure.y in NODE_TERMS and shows_services_along_axis(figure, grid)
    if figure.over != "nodes" and not shows_totals:
        raise BadInputError(
            f'a figure that is split by {SERVICE} needs over = "nodes" and a measure of single '
            f"nodes. Without that, y must be {' or '.join(NODE_TERMS)}, and x must be an axis"
        )


def _check_axis(name: str, grid: Grid) -> None:
    """Raise BadInputError if the name means no axis of the grid."""
    if axis_key(name, grid) is None:
        hint = did_you_mean(name, _axis_keys(grid))
        raise BadInputError(f"a figure names {name!r}, which is no axis; {hint}")


def _check_node_column(name: str, grid: Grid) -> None:
    """Raise BadInputError unless the name is that of a measure or a parameter of one node."""
    columns = [*NODE_MEASURES, *PER_NODE]
    if name in columns:
        return
    rule = 'with over = "nodes", a figure draws the measures and parameters of single nodes'
    if axis_key(name, grid) is not None:
        raise BadInputError(
            f"{rule}, but {name!r} is an axis of the grid. Leave out `over` to draw a measure of "
            f'whole trials against it, or use y = "{CDF}" for a distribution at each of its values'
        )
    raise BadInputError(f"{rule}, and {name!r} is not one of them; {did_you_mean(name, columns)}")


def _can_be_measure(name: str, may_have_extras: bool) -> bool:
    """Return whether the name is that of a measure, or could be that of an extra."""
    if not measure_name(name).startswith(EXTRA_PREFIX):
        return True
    is_parameter = name in PER_NODE or name == "nodes"
    return may_have_extras and not is_parameter


def _check_measure(name: str, may_have_extras: bool) -> None:
    """Raise BadInputError if the name can be neither a measure nor an extra."""
    if not _can_be_measure(name, may_have_extras):
        hint = did_you_mean(name, [*MEASURES, OUTAGE.name, CDF])
        raise BadInputError(f"a figure names {name!r}, which is no measure; {hint}")


def _check_measure_or_axis(name: str, grid: Grid, may_have_extras: bool) -> None:
    """Raise BadInputError if the name can be no measure, no extra and no axis."""
    if not _can_be_measure(name, may_have_extras):
        _check_axis(name, grid)
