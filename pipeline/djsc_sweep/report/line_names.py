"""Names the lines of a panel for its legend, with the user's own `labels` where there are any.

A key of `labels` is a solver, a series such as "N = 5", a whole line such as "fptas, N = 5", a
category on the x axis, or "frontier". The user's texts are not escaped, so they can hold
mathematics. This module imports no Matplotlib, because `launch` checks the keys before any work.
"""

from collections.abc import Iterable

from djsc_kernel.backend import JOINT

from ..errors import BadInputError, did_you_mean
from ..inputs.headers import stem
from ..spec.document import Figure
from ..store.schema import TEXT
from .experiment_table import SYMBOLS, Entry, ExperimentTable
from .figure_text import for_matplotlib
from .panel import FRONTIER_SERIES, Line, Panel, SeriesKey
from .power_rules import RULE, RULES_IN_WORDS

# A column's meaning serves as its name in a legend if it has at most this many characters.
_MAX_MEANING_LENGTH = 24
# For these columns, the legend uses the same label as the CSV file, such as "N = 5".
_COLUMNS_WITH_SHORT_LABELS = (*SYMBOLS, "p", "refine", "link_budget")


def line_text(table: ExperimentTable, panel: Panel, line: Line, with_solver: bool) -> str:
    """Return what the legend calls a line, such as "fptas, N = 5"."""
    own_text = _own_text(panel, _names_of_line(table, line))
    if own_text is not None:
        return own_text
    has_own_solver_text = _own_text(panel, _names_of_solver(table, line.solver)) is not None
    is_one_solver = panel.along != "solver"
    if line.series_key and not (is_one_solver and (with_solver or has_own_solver_text)):
        return series_text(table, panel, line.series_key)
    texts = [solver_text(table, panel, line.solver)]
    if series_key := _without_joint_rule(table, panel, line.series_key):
        texts.append(series_text(table, panel, series_key))
    return ", ".join(texts)


def _without_joint_rule(table: ExperimentTable, panel: Panel, series_key: SeriesKey) -> SeriesKey:
    """Leave out the joint rule, which a solver's name implies, unless the user has named it."""
    joint = (RULE, JOINT)
    if joint not in series_key:
        return series_key
    names = _names_of_series(table, series_key) + _names_of_series(table, (joint,))
    if _own_text(panel, names) is not None:
        return series_key
    return tuple(pair for pair in series_key if pair != joint)


def has_own_text(table: ExperimentTable, panel: Panel, line: Line) -> bool:
    """Return whether the user has named this very line, and not only its solver or its series."""
    return bool(line.series_key) and _own_text(panel, _names_of_line(table, line)) is not None


def solver_text(table: ExperimentTable, panel: Panel, solver: str) -> str:
    """Return what the figure calls a solver."""
    return _text(panel, _names_of_solver(table, solver))


def series_text(table: ExperimentTable, panel: Panel, series_key: SeriesKey) -> str:
    """Return what the legend calls a series, such as "N = 5, ε = 0.1"."""
    own_text = _own_text(panel, _names_of_series(table, series_key))
    if own_text is not None:
        return own_text
    return ", ".join(_text(panel, _names_of_series(table, (pair,))) for pair in series_key)


def category_text(table: ExperimentTable, panel: Panel, category: str) -> str:
    """Return the text of a tick on an x axis that is not numeric."""
    if panel.x == "solver":
        return solver_text(table, panel, category)
    return _text(panel, [category])


def frontier_text(panel: Panel) -> str:
    """Return what the legend calls the mean frontier."""
    return _text(panel, [FRONTIER_SERIES])


def label_keys(table: ExperimentTable, panel: Panel) -> list[str]:
    """Return every key of `labels` that names something in the panel."""
    keys = []
    for line in panel.lines:
        for solver in line.rows["solver"].unique():
            keys += _names_of_solver(table, solver)
        for pair in line.series_key:
            keys += _names_of_series(table, (pair,))
        keys += _names_of_series(table, line.series_key)
        keys += _names_of_line(table, line)
        if panel.x == panel.along and not table.is_numeric(panel.x):
            keys += [table.format_value(panel.x, value) for value in line.rows[panel.x]]
    if panel.is_pof_against_poe:
        keys.append(FRONTIER_SERIES)
    return [key for key in keys if key]


def check_label_keys(figure: Figure, known_keys: Iterable[str]) -> None:
    """Raise BadInputError if the figure's `labels` have a key that is not one of `known_keys`."""
    choices = dict.fromkeys(known_keys)
    for key in figure.labels:
        if key not in choices:
            raise BadInputError(
                f"labels has the key {key!r}, which is no solver and no series of the figure; "
                f"{did_you_mean(key, choices)}"
            )


def _own_text(panel: Panel, names: list[str]) -> str | None:
    """Return the text that the figure's `labels` have for one of the names, if they have any."""
    labels = panel.figure.labels
    return next((labels[name] for name in names if name in labels), None)


def _text(panel: Panel, names: list[str]) -> str:
    """Return the user's text for one of the names, or else the last of the names."""
    own_text = _own_text(panel, names)
    return for_matplotlib(names[-1]) if own_text is None else own_text


def _names_of_solver(table: ExperimentTable, solver: str) -> list[str]:
    """Return a solver's name as the spec has it, and as the legend has it."""
    return [solver, table.short_solver_name(solver)]


def _names_of_series(table: ExperimentTable, series_key: SeriesKey) -> list[str]:
    """Return the name of a series as the CSV file has it, and as the legend has it."""
    return [
        ", ".join(table.label(column, value) for column, value in series_key),
        ", ".join(_value_in_words(table, column, value) for column, value in series_key),
    ]


def _names_of_line(table: ExperimentTable, line: Line) -> list[str]:
    """Return the names that say both the solver and the series of a line, if it has a series."""
    if not line.series_key:
        return []
    names = [
        f"{solver}, {series}"
        for solver in _names_of_solver(table, line.solver)
        for series in _names_of_series(table, line.series_key)
    ]
    return [line.label, *names]


def _value_in_words(table: ExperimentTable, column: str, value: Entry) -> str:
    """Return a column's value as a legend says it, in words rather than with the spec's key."""
    if column in _COLUMNS_WITH_SHORT_LABELS:
        return table.label(column, value)
    if column == RULE:
        return RULES_IN_WORDS[str(value)]
    if column == "line_of_sight" and value in (0, 1):
        return "line of sight" if value else "no line of sight"
    value_text = table.format_value(column, value)
    if table.columns[column].type == TEXT and not table.is_solver_option(column):
        return value_text  # A text such as the name of a distribution explains itself.
    return f"{_column_in_words(table, column)} {value_text}"


def _column_in_words(table: ExperimentTable, column: str) -> str:
    """Return a short name for the column that starts in lower case.

    It is the column's meaning if that is short, or the part after its last comma if it has one.
    Otherwise it is the column's name without the unit at its end.
    """
    meaning = table.columns[column].meaning
    if len(meaning) <= _MAX_MEANING_LENGTH or ", " in meaning:
        name = meaning.rpartition(", ")[2]
    else:
        name = stem(column)
    name = name.replace("_", " ")
    return name[0].lower() + name[1:]
