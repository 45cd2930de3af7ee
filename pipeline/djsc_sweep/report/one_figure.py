"""One figure of a run on the caller's axes, for `djsc_sweep.plot`."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from ..errors import BadInputError, listed, suggestion
from ..spec.document import Figure, validate
from ..spec.figure_keys import check_figure
from ..store.reading import open_run
from ..usercode.objects import name_of
from .choosing import panels
from .experiment_table import ExperimentTable, read_experiment_tables
from .fonts import find_fonts
from .panel_data import Source
from .plotting import draw
from .style import WIDTH_IN, ColumnFigure, styled


def _filtered(experiment_table: ExperimentTable, filters: Mapping[str, Any]) -> ExperimentTable:
    rows = experiment_table.rows
    for key, value in filters.items():
        if (column := key.replace(".", "_")) not in experiment_table.columns:
            raise BadInputError(
                f"there is no axis {key!r}; {suggestion(key, experiment_table.columns)}"
            )
        values = value if isinstance(value, list | tuple | set | range) else [value]
        chosen = rows[column].isin([name_of(one) if callable(one) else one for one in values])
        rows = rows[chosen | (rows[column].isna() & experiment_table.is_setting(column))]
    return experiment_table.narrowed(rows)


def draw_one(
    directory: Path, keys: dict[str, Any], filters: Mapping[str, Any], axes: Axes | None
) -> Axes:
    if isinstance(keys.get("series"), str):
        keys["series"] = [keys["series"]]
    figure, manifest = validate(Figure, keys), open_run(directory)
    found = [
        experiment_table
        for one in read_experiment_tables(directory, manifest)
        if len((experiment_table := _filtered(one, filters)).rows)
    ]
    if len(found) != 1:
        names = listed(repr(experiment_table.experiment.name) for experiment_table in found)
        advice = (
            f'choose one of {names} with filters={{"experiment": …}}' if found else "no row is left"
        )
        raise BadInputError(f"a figure shows one experiment; {advice}")
    (experiment_table,) = found
    check_figure(figure, experiment_table.grid, may_have_extras=True)
    (panel,) = panels(experiment_table, figure, in_one=True)
    data = Source(directory, manifest).data(experiment_table, panel)
    if axes is None:
        import matplotlib.pyplot as plt

        plt.close(plt.figure())  # Starts the backend, whose settings `styled` would undo.
        with styled():
            size = WIDTH_IN, 2.5
            axes = plt.figure(
                None, size, FigureClass=ColumnFigure, layout="constrained"
            ).add_subplot()
    with styled():
        draw(axes, experiment_table, panel, data)
        for warning in find_fonts(axes):
            logging.getLogger("djsc_sweep").warning("%s", warning)
    return axes
