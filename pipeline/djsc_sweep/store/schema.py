"""This module defines the columns of the stored tables `results` and `frontier`.

Every shard is written with an explicit schema from here, so all shards of a table agree in their
types, even where a column holds only nulls. `query` and docs/reference.md show users the unit and
the definition of each column.

Most columns are not listed here by hand. They follow from the kernel's parameters and solver
options, and from `measures.py`. A run can also have *extra columns*, which depend on its spec. The
argument `extra` of the functions below holds their keys, and is the run's `Manifest.extra_columns`.
"""

import functools
import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol
from urllib.parse import unquote

import pyarrow as pa

from djsc_kernel import Status
from djsc_kernel.backend import (
    ALPHA,
    CHOICES,
    OPTIONS,
    PARAMETERS,
    PER_NODE,
    POWER_RULE,
    SOLVERS,
    P,
)

from ..errors import join_with_and
from ..inputs.headers import SERVICE
from ..measures import MEASURES
from ..spec.distributions import Distribution, argument_unit
from ..spec.grid import KEYWORD_PREFIX
from ..spec.grid_point import GridPoint
from ..spec.node_lists import NodeList
from ..spec.service_keys import SERVICES, SHARE, column_of_key, is_service_key, split_service_key
from ..spec.system import (
    FILE_KEYS,
    NODES_DESCRIPTION,
    SERVICES_DESCRIPTION,
    VARYING,
    System,
    SystemValues,
)

# The tables that are stored. Each has a folder of that name in the run directory.
STORED_TABLES = ("results", "frontier")

# The statuses of a failed row. An infeasible row has no result either, but it has not failed.
FAILED_STATUSES = ("error", "timeout", "crashed")
# The status of a row in which a node misses a guarantee. It has a result, and has not failed.
BELOW_FLOOR = "below_floor"
# The statuses of a row that counts as an outage of its solver.
OUTAGE_STATUSES = ("infeasible", BELOW_FLOOR)
# The statuses of a row whose solver stopped before it had proved its result.
UNPROVEN_STATUSES = ("work_limit", "time_limit", "ill_conditioned")
# All values of the column `status`. A worker holds a status as its index in this tuple, so the
# kernel's statuses have to come first and in the kernel's order.
STATUSES = (*(status.value for status in Status), *OUTAGE_STATUSES, *FAILED_STATUSES)

# The types of the columns.
FLOAT = pa.float64()
INT = pa.int64()
TEXT = pa.string()
FLAG = pa.bool_()
EXTRAS = pa.map_(TEXT, FLOAT)  # For the column `extras`, which is not one of the extra columns.
TRACES = pa.map_(TEXT, pa.list_(FLOAT))

# The type of the column for an option of a built-in solver, and for one of a custom solver.
_BUILT_IN_OPTION_TYPES = {float: FLOAT, int: INT, bool: FLAG}
_CUSTOM_OPTION_TYPES = {"number": FLOAT, "flag": FLAG, "text": TEXT}


class Column(NamedTuple):
    """This describes one column of a table."""

    name: str
    type: pa.DataType
    unit: str  # It is empty if the values have no unit.
    definition: str = ""  # Full sentences. Only a column that no user can query goes without.
    meaning: str = ""  # A short label. Only a column that can be an axis of the grid needs one.


class _DeclaredKey(Protocol):
    """The declaration of a spec key, such as a parameter, a choice or an option."""

    @property
    def meaning(self) -> str: ...

    @property
    def definition(self) -> str: ...


def key_column(name: str, column_type: pa.DataType, unit: str, key: _DeclaredKey) -> Column:
    """Return the column that holds the value of a spec key, with the words of its declaration."""
    return Column(name, column_type, unit, key.definition, key.meaning)


def _as_code(names: Iterable[str]) -> str:
    """Return the names as a list in a definition, such as "`a`, `b` and `c`"."""
    return join_with_and(f"`{name}`" for name in names)


# The columns that say which row this is.
ROW_KEY_COLUMNS = [
    Column(
        "row_id",
        TEXT,
        "",
        "The identifier of the row, which `djsc-sweep replay` takes. It is made of `cell_id` and "
        "the trial, so the same inputs always give the same identifier.",
    ),
    Column(
        "trial",
        INT,
        "",
        "The number of the Monte Carlo trial, counted from 0. Each trial draws a new random "
        "instance of the system.",
    ),
]
# The columns that describe the system. Each name is also a key of `System.values`.
_SYSTEM_COLUMNS = [
    *(key_column(name, TEXT, "", choice) for name, choice in CHOICES.items()),
    *(key_column(name, FLOAT, parameter.unit, parameter) for name, parameter in PARAMETERS.items()),
    *(key_column(name, TEXT, "", description) for name, description in FILE_KEYS.items()),
    key_column(SERVICES, TEXT, "", SERVICES_DESCRIPTION),
]
# The table `nodes` has this column, and a figure can be split by it.
SERVICE_COLUMN = Column(
    SERVICE,
    TEXT,
    "",
    "The name of the service to which this node belongs in this trial. It is null if the system "
    "has no `services`.",
    meaning="Its service",
)
# The columns that describe the method. Each name is also a key of `Method.columns`.
_METHOD_COLUMNS = [
    Column(
        "solver",
        TEXT,
        "",
        f"The algorithm that chooses the allocation. The built-in solvers are {_as_code(SOLVERS)}. "
        "A solver of your own is written as `file.py:function`.",
        meaning="Solver",
    ),
    *(
        key_column(option.name, _BUILT_IN_OPTION_TYPES[option.kind], option.unit, option)
        for option in (ALPHA, P, *OPTIONS.values())
    ),
    key_column("power_rule", TEXT, "", POWER_RULE),
    Column(
        "solver_digest",
        TEXT,
        "",
        "A hash of the code and the files of a solver of your own, which changes when you edit "
        "them. It is null for a built-in solver.",
        meaning="Digest of a custom solver's code and files",
    ),
]
_FRONTIER_POINT_COLUMN = Column(
    "point",
    INT,
    "",
    "The position of the point on its trial's frontier. Point 0 is the most efficient, and the "
    "last point is the fairest.",
)
STATUS_COLUMN = Column(
    "status",
    TEXT,
    "",
    "Why the solver stopped, or why the row has no result. A row with a result has one of "
    f"{_as_code(Status)}, or it has `{BELOW_FLOOR}` if a node misses a guarantee. A row without a "
    f"result is `infeasible`, or it has failed with one of {_as_code(FAILED_STATUSES)}.",
)
# The columns that hold what came out of a row, apart from the measures.
_OUTCOME_COLUMNS = [
    Column(
        "reference_certified",
        FLAG,
        "",
        "Whether `exact` proved the row's `optimum`, `best_efficiency` and `max_min_utility`. If "
        "it is false, `gap`, `pof` and `poe` may be too low, and even negative.",
    ),
    STATUS_COLUMN,
    Column(
        "error",
        TEXT,
        "",
        "The message that says why the row is infeasible or has failed. It is null for a row that "
        "has a result.",
    ),
    Column(
        "allocation_hz",
        pa.list_(FLOAT),
        "Hz",
        "The list of the bandwidths that the solver gave to the nodes, in the order of the nodes.",
    ),
    Column(
        "power_w",
        pa.list_(FLOAT),
        "W",
        "The list of the nodes' transmit powers, in the order of the nodes. It is null unless the "
        "nodes share `total_power_w`.",
    ),
    Column(
        "utilities",
        pa.list_(FLOAT),
        "bit/s",
        "The list of the utilities that the nodes reach with this allocation, in the order of the "
        "nodes.",
    ),
    Column(
        "extras",
        EXTRAS,
        "",
        "The single numbers that a solver of your own returned beside its allocation, by name. In "
        "SQL, `extras['iterations']` reads the one that is named `iterations`.",
    ),
    Column(
        "traces",
        TRACES,
        "",
        "The sequences of numbers that a solver of your own returned beside its allocation, by "
        "name. The table `traces` has the same numbers with a row for each step.",
    ),
]


def extra_column(key: str) -> Column:
    """Return the extra column for a key. There are four kinds of key, with these examples:

    - `comm_channel.distribution` describes the distribution or the list of a parameter, as text.
    - `comm_channel.k_factor` is an argument of that distribution, which the spec sweeps.
    - `options.depth:number` is a swept option of a user's function. Its type follows the colon, and
      is `number`, `flag` or `text`.
    - `services.video.share` is a swept value of a service.

    The column's name has `_` in place of the dot, and leaves out the type.
    """
    if key.startswith(KEYWORD_PREFIX):
        option, kind = key.removeprefix(KEYWORD_PREFIX).split(":")
        return Column(
            name=f"options_{option}",
            type=_CUSTOM_OPTION_TYPES[kind],
            unit="",
            definition=f"The value of the keyword `{option}` that your own solver or utility got.",
            meaning=option.replace("_", " ").capitalize(),
        )
    if is_service_key(key):
        return _service_column(unquote(key))
    name, argument = key.split(".")
    parameter = PER_NODE[name]
    if argument == "distribution":
        return Column(
            name=f"{name}_distribution",
            type=TEXT,
            unit="",
            definition=(
                f"The distribution or the list from which the nodes get their `{name}`, as text. "
                "The table `nodes` has the value of each node."
            ),
            meaning=parameter.meaning,
        )
    return Column(
        name=f"{name}_{argument}",
        type=FLOAT,
        unit=argument_unit(argument, parameter.unit),
        definition=f"The parameter `{argument}` of the distribution from which `{name}` is drawn.",
        meaning=f"{parameter.meaning}, {argument}",
    )


def _service_column(key: str) -> Column:
    """Return the extra column for a key like `services.video.share`."""
    parts = split_service_key(key)
    if parts.parameter == SHARE:
        column = Column(SHARE, FLOAT, "", "The probability that a node has this service.", "Share")
    elif parts.argument:
        column = extra_column(parts.within_service)
    else:
        parameter = PER_NODE[parts.parameter]
        column = key_column(parameter.name, FLOAT, parameter.unit, parameter)
    meaning = column.meaning.removesuffix(" of a node")
    return column._replace(
        name=column_of_key(key),
        definition=f"This column describes the service `{parts.service}`. {column.definition}",
        meaning=f"{meaning} of {parts.service}",
    )


@functools.cache
def grid_point_columns(extra: tuple[str, ...]) -> list[Column]:
    """Return the columns that describe a grid point. The list is cached, so do not change it."""
    return [
        Column(
            "experiment",
            TEXT,
            "",
            "The name of the `[[experiment]]` of the spec to which the row belongs. All rows have "
            "the same name if the spec has no such section.",
            meaning="Experiment",
        ),
        key_column("nodes", INT, "", NODES_DESCRIPTION),
        *_METHOD_COLUMNS,
        *_SYSTEM_COLUMNS,
        *(extra_column(key) for key in extra),
        Column(
            "system_id",
            INT,
            "",
            "The identifier of the system within its experiment. Rows with the same `system_id` "
            "and `trial` solve the same instance, so join on these two columns to compare "
            "solvers.",
        ),
        Column(
            "cell_id",
            INT,
            "",
            "The identifier of the grid point, which is a system together with a solver and its "
            "settings. Despite its name, it has nothing to do with a radio cell.",
        ),
    ]


def columns(table: str, extra: tuple[str, ...]) -> list[Column]:
    """Return all columns of one of the `STORED_TABLES`, in the order in which they are stored."""
    point = [_FRONTIER_POINT_COLUMN] if table == "frontier" else []
    measures = [
        Column(
            measure.column,
            INT if measure.is_count else FLOAT,
            measure.stored_unit,
            measure.definition,
        )
        for measure in MEASURES.values()
        if table in measure.tables
    ]
    return [*ROW_KEY_COLUMNS, *grid_point_columns(extra), *point, *measures, *_OUTCOME_COLUMNS]


def as_schema(table_columns: list[Column]) -> pa.Schema:
    """Return the Arrow schema that has the names and types of the columns."""
    return pa.schema((column.name, column.type) for column in table_columns)


@functools.cache
def schema(table: str, extra: tuple[str, ...]) -> pa.Schema:
    """Return the Arrow schema of one of the `STORED_TABLES`."""
    return as_schema(columns(table, extra))


def row_id_prefix(cell_id: int) -> str:
    """Return how every `row_id` of the grid point with this id begins. The trial follows it."""
    return f"{cell_id:016x}-"


def grid_point_table(grid_points: Sequence[GridPoint], extra: tuple[str, ...]) -> pa.Table:
    """Return a table that has a row for each grid point, with the `grid_point_columns`.

    A parameter that has a distribution or a list at a grid point is null there. Its extra column
    `*_distribution` describes it. One that only services state is null too.
    """
    entries: dict[str, Sequence[object]] = {
        "experiment": [grid_point.setup.experiment for grid_point in grid_points],
        "system_id": [grid_point.setup.id for grid_point in grid_points],
        "cell_id": [grid_point.id for grid_point in grid_points],
    }

    method_settings = [grid_point.setting_columns for grid_point in grid_points]
    for column in _METHOD_COLUMNS:
        entries[column.name] = [settings[column.name] for settings in method_settings]

    for key in extra:
        entries[extra_column(key).name] = [_extra_entry(point, key) for point in grid_points]

    system_values = [_shown_values(grid_point.setup.system) for grid_point in grid_points]
    system_keys = ["nodes", *(column.name for column in _SYSTEM_COLUMNS)]
    for name in system_keys:
        values = [system[name] for system in system_values]
        if f"{name}.distribution" in extra:
            values = [None if isinstance(value, VARYING) else value for value in values]
        entries[name] = values

    return pa.Table.from_pydict(entries, as_schema(grid_point_columns(extra)))


def _shown_values(system: System) -> SystemValues:
    """Return a system's values without the defaults that some of its services replace."""
    if not system.services:
        return system.values
    replaced_defaults = system.services.keys_of_any - system.stated_keys
    return system.values | dict.fromkeys(replaced_defaults) | {SERVICES: str(system.services)}


def _extra_entry(grid_point: GridPoint, key: str) -> object:
    """Return a grid point's entry in the extra column for a key."""
    if key.startswith(KEYWORD_PREFIX):
        return _custom_option_entry(grid_point, key)
    if is_service_key(key):
        return _service_entry(grid_point.setup.system, unquote(key))
    name, argument = key.split(".")
    return _distribution_entry(_shown_values(grid_point.setup.system)[name], argument)


def _service_entry(system: System, key: str) -> object:
    """Return a system's entry in the extra column for a key like `services.video.share`."""
    parts = split_service_key(key)
    service = system.services.named(parts.service) if system.services else None
    if service is None:
        return None
    if parts.parameter == SHARE:
        return service.share
    value = dict(service.values).get(parts.parameter, system.values[parts.parameter])
    if parts.argument:
        return _distribution_entry(value, parts.argument)
    return None if isinstance(value, VARYING) else value


def _custom_option_entry(grid_point: GridPoint, key: str) -> object:
    """Return a grid point's entry in the extra column for a key like `options.depth:number`.

    A column of text shows any other value as JSON. In a column of numbers or of flags, a text or a
    value of the other of these two types becomes null.
    """
    option, kind = key.split(":")
    value = grid_point.method.columns.get(option)
    value = grid_point.setup.system.utility_options.columns.get(option, value)
    if value is None:
        return None
    if kind == "text":
        return value if isinstance(value, str) else json.dumps(value)
    if kind == "flag":
        return value if isinstance(value, bool) else None
    return None if isinstance(value, bool | str) else value


def _distribution_entry(value: object, argument: str) -> object:
    """Return the entry for a parameter's value in the extra column of an argument like `k_factor`.

    A parameter that is a plain number at this grid point is shown as the distribution `fixed`,
    whose only argument is `value`. The entry is null if the distribution has no such argument.
    """
    if value is None:
        return None
    if isinstance(value, NodeList):
        return str(value) if argument == "distribution" else None
    if isinstance(value, Distribution):
        if argument == "distribution":
            return str(value)
        return dict(value.arguments).get(argument)
    if argument == "distribution":
        return f"fixed({value:.15g})"
    return value if argument == "value" else None
