"""A spec resolved into cells. A cell is one system with one method; a row is a cell and a trial."""

import functools
import hashlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from djsc_kernel.backend import CHANNELS, PER_NODE

from ..errors import BadInputError, located
from ..inputs.caps import relative_cap
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..usercode.code import Needs, UserCode
from .distributions import Distribution
from .document import MAX_ROWS, Experiment, Spec
from .figure_keys import check_figure
from .grid import OWN_PREFIX, Grid, is_setting
from .method import Method, frontier_method, resolve_method
from .system import System
from .system_resolution import resolve_system

MAX_GRID_POINTS = 100_000
SINGLE_EXPERIMENT = "main"
DEFAULT_BASELINE = "sqp"
_USUAL_NEEDS = Needs()


@dataclass(frozen=True)
class Inputs:
    """The files a spec names, as read. Keyed by how the spec names them."""

    node_tables: dict[str, NodeTable | Drops] = field(default_factory=dict)
    code: dict[str, UserCode] = field(default_factory=dict)  # Solvers and utilities.


@dataclass(frozen=True)
class Setup:
    """One system of one experiment."""

    id: int
    experiment: str
    system: System


@dataclass(frozen=True)
class GridPoint:
    id: int
    setup: Setup
    method: Method
    trials: int

    @property
    def code(self) -> dict[str, UserCode]:
        """The user's functions that its rows depend on."""
        system, method = self.setup.system, self.method
        used = {system.values["utility"]: system.utility, method.solver: method.custom}
        return {name: code for name, code in used.items() if code}

    @property
    def needs(self) -> Needs:
        if not (self.method.custom or self.setup.system.utility):
            return _USUAL_NEEDS
        return Needs(*map(max, zip(*(code.needs for code in self.code.values()), strict=True)))


def _identifier(*parts: Any) -> int:
    digest = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


def experiments_of(spec: Spec) -> Iterator[tuple[Experiment, Grid]]:
    """Each experiment with its whole grid. The spec's top level is what they share."""
    shared = Grid.parse(spec.system, spec.grid, spec.together)
    for own in spec.experiment or [Experiment(name=SINGLE_EXPERIMENT)]:
        inherited = {"trials": own.trials or spec.trials, "figure": own.figure or spec.figure}
        frontier = own.frontier if "frontier" in own.model_fields_set else spec.frontier
        with located(f"experiment {own.name!r}"):
            grid = Grid.parse(own.system, own.grid, own.together).over(shared)
        yield own.model_copy(update={**inherited, "frontier": frontier}), grid


class Sweep:
    """Everything a run is to hold."""

    def __init__(self, spec: Spec, inputs: Inputs) -> None:
        self.spec, self.inputs = spec, inputs
        self.experiments = list(experiments_of(spec))
        self.grid_points: dict[int, GridPoint] = {}
        self.written_caps: dict[int, list[str]] = {}  # By site: `none` or `25 %`, or "" for Hz.
        names = [experiment.name for experiment, _ in self.experiments]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise BadInputError(f"two experiments are named {repeated[0]!r}")
        points = sum(grid.size() for _, grid in self.experiments)
        if points > MAX_GRID_POINTS:
            raise BadInputError(f"{points:,} grid points are past the limit of {MAX_GRID_POINTS:,}")
        for experiment, grid in self.experiments:
            with located(f"experiment {experiment.name!r}" if spec.experiment else ""):
                self._add_grid_points(experiment, grid)
                for figure in experiment.figure:
                    check_figure(figure, grid, bool(inputs.code))
        with located("baseline"):
            self.baselines = self._find_baselines()

    def _find_baselines(self) -> list[int]:
        """The cells that others are paired with: at most one for each system, α and p."""
        written = self.spec.baseline or DEFAULT_BASELINE
        wanted: dict[str, Any] = {"solver": written} if isinstance(written, str) else dict(written)
        wanted |= {
            OWN_PREFIX + key: value for key, value in dict(wanted.pop("options", {})).items()
        }
        found: dict[tuple[int, float, float], int] = {}
        for grid_point in self.grid_points.values():
            columns = grid_point.method.columns
            if not grid_point.method.is_frontier and all(
                columns.get(k) == v for k, v in wanted.items()
            ):
                first = found.setdefault(
                    (grid_point.setup.id, columns["alpha"], columns["p"]), grid_point.id
                )
                if first != grid_point.id and self.spec.baseline:
                    other = self.grid_points[first].method.columns
                    key = next(key for key in columns if columns[key] != other.get(key))
                    example = json.dumps(other.get(key))
                    raise BadInputError(
                        f"it has several values of {key}; choose one, as in "
                        f'{{ solver = "{columns["solver"]}", {key} = {example} }}'
                    )
        if self.spec.baseline and not found:
            raise BadInputError(f"no solver of the grid is {written!r}")
        return list(found.values())

    @property
    def baseline_name(self) -> str:
        return (
            self.grid_points[self.baselines[0]].method.solver
            if self.baselines
            else DEFAULT_BASELINE
        )

    def _add_grid_points(self, experiment: Experiment, grid: Grid) -> None:
        setups: dict[str, Setup] = {}
        methods: dict[str, Method] = {}
        trials, rows = experiment.trials or 0, self.rows()
        setting_keys = [key for axis in grid.axes for key in axis if is_setting(key)]
        for point in grid.points():
            settings = {key: point.pop(key) for key in setting_keys}
            if (system_key := repr(point)) not in setups:
                system = resolve_system(point, self.inputs.node_tables, self.inputs.code)
                setup_id = _identifier(self.spec.seed, experiment.name, system.identity)
                setups[system_key] = Setup(setup_id, experiment.name, system)
                written = relative_cap(point.get("max_hz")) or ""
                self.written_caps.setdefault(setup_id, []).append(written)
            if (method_key := repr(settings)) not in methods:
                methods[method_key] = resolve_method(settings, self.inputs.code)
            setup, method = setups[system_key], methods[method_key]
            rows += self._add(setup, method, trials)
            if frontier := experiment.frontier:
                with located("frontier"):
                    along = frontier_method(method.settings.p, frontier.epsilon)
                    rows += self._add(setup, along, frontier.trials or trials)
            if rows > MAX_ROWS:
                raise BadInputError(f"the sweep is past the limit of {MAX_ROWS:,} rows")

    def _add(self, setup: Setup, method: Method, trials: int) -> int:
        """Returns the number of rows that are new."""
        grid_point = GridPoint(_identifier(setup.id, method.identity), setup, method, trials)
        system = setup.system
        if not (system.values["block_hz"] or system.values["blocks"]) or method.solver == "sqp":
            method.settings.check_size(system.nodes)
        if isinstance(system.table, Drops) and trials > system.table.trials:
            raise BadInputError(
                f"trials is {trials:,}, but {system.values['node_table']} has "
                f"{system.table.trials:,}"
            )
        return trials if self.grid_points.setdefault(grid_point.id, grid_point) is grid_point else 0

    def rows(self, table: str | None = None) -> int:
        """How many rows there are in all, or in one table. A whole frontier counts as one."""
        return sum(c.trials for c in self.grid_points.values() if table in (None, c.method.table))

    @functools.cached_property
    def resolved(self) -> dict[str, dict[str, list[Any]]]:
        return {
            experiment.name: self._values_in_use(experiment.name)
            for experiment, _ in self.experiments
        }

    def _values_in_use(self, experiment: str) -> dict[str, list[Any]]:
        """Every key of one experiment with the values it takes, defaults included."""
        grid_points = [
            grid_point
            for grid_point in self.grid_points.values()
            if grid_point.setup.experiment == experiment
        ]
        systems = {
            grid_point.setup.id: grid_point.setup.system for grid_point in grid_points
        }.values()
        methods = {id(grid_point.method): grid_point.method for grid_point in grid_points}.values()
        records = [
            *(
                {f"frontier.{k}": m.columns[k] for k in ("p", "epsilon")}
                if m.is_frontier
                else m.columns
                for m in methods
            ),
            *(s.values | s.identity_beyond_values for s in systems),
        ]
        found = {}
        for key in dict.fromkeys(itertools.chain.from_iterable(records)):
            column = [record.get(key) for record in records]
            used = (
                {repr(v): v for v in column}.values()
                if key.startswith(OWN_PREFIX)
                else dict.fromkeys(column)
            )
            if shown := [
                str(v) if isinstance(v, Distribution) else v for v in used if v is not None
            ]:
                found[key] = shown
        return found

    @functools.cached_property
    def extra_columns(self) -> tuple[str, ...]:
        """`parameter.distribution` for all that is random, each swept `parameter.argument`, and
        `options.name:type`.
        """
        setups = {grid_point.setup.id: grid_point.setup for grid_point in self.grid_points.values()}
        written = {k.partition(".")[0] for _, grid in self.experiments for k in grid.written_keys()}
        random = {
            f"{name}.distribution"
            for name in written.union(CHANNELS).intersection(PER_NODE)
            if any(isinstance(setup.system.values[name], Distribution) for setup in setups.values())
        }
        swept = {
            key for _, grid in self.experiments for axis in grid.axes for key in axis if "." in key
        }
        own = {key for key in swept if key.startswith(OWN_PREFIX)}
        return tuple(sorted(random | swept - own | {f"{key}:{self._type_of(key)}" for key in own}))

    def _type_of(self, key: str) -> str:
        values = [value for _, grid in self.experiments for value in grid.values(key)]
        if all(isinstance(value, bool) for value in values):
            return "flag"
        return "number" if all(type(value) in (int, float) for value in values) else "text"
