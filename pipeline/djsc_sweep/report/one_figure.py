"""Draws one figure of a run for `djsc_sweep.plot`.

The report spreads a figure over several panels and writes them to files. Here the whole figure
goes onto one set of axes, which the caller can change further and save.
"""

import logging
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from ..errors import BadInputError, did_you_mean, join_with_and
from ..inputs.headers import SERVICE
from ..spec.document import Figure, validate_section
from ..spec.figure_keys import check_figure
from ..spec.service_keys import column_of_key
from ..spec.sweep import Sweep
from ..store.reading import open_run
from ..usercode.objects import function_name
from .experiment_table import ExperimentTable, planned_experiment_tables, read_experiment_tables
from .fonts import assign_fonts
from .label_units import check_axis_labels
from .line_names import check_label_keys, label_keys
from .panel import Panel
from .panel_data import PointReader
from .panel_layout import single_panel
from .plotting import draw_panel
from .style import HEIGHT_IN, WIDTH_IN, StyledFigure, adopt_axes, make_room, styled


def draw_one_figure(
    directory: Path, keys: Mapping[str, object], filters: Mapping[str, object], axes: Axes | None
) -> Axes:
    """Draw a figure of the run in `directory`, and return the axes that it is drawn on.

    `keys` are those of a spec's `[[figure]]`. `filters` maps a column to the value or the values
    to keep, and must leave rows of exactly one experiment. If `axes` is None, a new figure is made.
    """
    figure = _parse_figure(keys)
    if SERVICE in filters:
        figure = figure.model_copy(update={"series": [*(figure.series or ()), SERVICE]})
    grid_filters = {key: wanted for key, wanted in filters.items() if key != SERVICE}
    manifest = open_run(directory)
    table = _select_experiment(read_experiment_tables(directory, manifest), grid_filters)
    check_figure(figure, table.grid, may_have_extras=True)
    panel = single_panel(table, figure)
    _check_labels(manifest.sweep, table, panel)
    if SERVICE in filters:
        panel = _with_only_services(panel, _stored_values(filters[SERVICE]))
    points = PointReader(directory, manifest).points_of(table, panel)
    _check_has_points(table, panel, points)

    if axes is None:
        axes = _new_pyplot_axes()
    else:
        adopt_axes(axes)
    with styled():
        draw_panel(axes, table, panel, points, legend_width_in=axes.bbox.width / axes.figure.dpi)
        warnings = assign_fonts(axes)
        warnings += make_room(axes)
    for warning in warnings:
        logging.getLogger("djsc_sweep").warning("%s", warning)
    return axes


def _with_only_services(panel: Panel, wanted: list[object]) -> Panel:
    """Return the panel with only the lines of these services. Each of them must have one."""
    known = dict.fromkeys(str(line.service) for line in panel.lines)
    for name in wanted or [""]:
        if name not in known:
            raise BadInputError(f"there is no service {name!r}; {did_you_mean(str(name), known)}")
    return panel._replace(lines=[line for line in panel.lines if line.service in wanted])


def _check_labels(sweep: Sweep, table: ExperimentTable, panel: Panel) -> None:
    """Raise BadInputError for a wrong unit or an unknown key in the labels of the panel.

    A key may name a line that the filters leave out, so that one dict can serve many figures.
    """
    check_axis_labels(table, panel)
    if not panel.figure.labels:
        return
    known_keys = label_keys(table, panel)
    for planned in planned_experiment_tables(sweep):
        if planned.experiment.name == table.experiment.name:
            known_keys += label_keys(planned, single_panel(planned, panel.figure))
    check_label_keys(panel.figure, known_keys)


def _check_has_points(table: ExperimentTable, panel: Panel, points: pd.DataFrame) -> None:
    """Raise BadInputError, with the reason, if the figure would be empty."""
    problem = f"there is nothing to draw for {panel.y} against {panel.x}"
    points = points.dropna(subset=["x", "y"])
    if points.empty:
        counts = table.rows[["count", "below_floor", "infeasible", "failed"]].sum()
        raise BadInputError(
            f"{problem}, because no row has a value: {counts['infeasible']:,} are infeasible, "
            f"{counts['failed']:,} failed, {counts['below_floor']:,} are below a floor, and "
            f"{counts['count'] - counts['below_floor']:,} are solved without one"
        )
    for column, scale in (("x", panel.figure.x_scale), ("y", panel.figure.y_scale)):
        values = pd.to_numeric(points[column], errors="coerce")  # x may be text.
        if scale == "log" and (values <= 0).all():
            raise BadInputError(f"{problem}, because the log axis has no {column} above 0 to show")


def _parse_figure(keys: Mapping[str, object]) -> Figure:
    """Validate the keys of a figure. Unlike in a spec, `series` may be a single name."""
    document = dict(keys)
    if isinstance(document.get("series"), str):
        document["series"] = [document["series"]]
    return validate_section(Figure, document)


def _select_experiment(
    tables: list[ExperimentTable], filters: Mapping[str, object]
) -> ExperimentTable:
    """Return the table that has rows after filtering. Raise BadInputError unless it is unique."""
    filtered_tables = [_apply_filters(table, filters) for table in tables]
    candidates = [table for table in filtered_tables if not table.rows.empty]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        names = join_with_and(repr(table.experiment.name) for table in candidates)
        advice = f'choose one of {names} with filters={{"experiment": …}}'
    else:
        advice = "no row is left"
    raise BadInputError(f"a figure shows one experiment; {advice}")


def _apply_filters(table: ExperimentTable, filters: Mapping[str, object]) -> ExperimentTable:
    """Return the table with only the grid points that pass all filters.

    A filter on a solver's option, such as `epsilon`, keeps the solvers that do not read it.
    """
    rows = table.rows
    for key, wanted in filters.items():
        column = column_of_key(key)
        if column not in table.columns:
            raise BadInputError(f"there is no axis {key!r}; {did_you_mean(key, table.columns)}")
        passes = rows[column].isin(_stored_values(wanted))
        if table.is_solver_option(column):
            passes = passes | rows[column].isna()
        rows = rows[passes]
    return table.with_rows(rows)


def _stored_values(wanted: object) -> list[object]:
    """Return a filter's value or values as a list, with a user's function replaced by its name."""
    values = wanted if isinstance(wanted, list | tuple | set | range) else [wanted]
    return [function_name(value) if callable(value) else value for value in values]


def _new_pyplot_axes() -> Axes:
    """Return the axes of a new figure that is one column wide and that pyplot can show."""
    import matplotlib.pyplot as plt

    # The first figure starts pyplot's backend, which changes some settings. If that happened
    # inside `styled`, the changes would be undone at its end.
    plt.close(plt.figure())
    with styled():
        figure = plt.figure(
            figsize=(WIDTH_IN, HEIGHT_IN), FigureClass=StyledFigure, layout="constrained"
        )
        return figure.add_subplot()
