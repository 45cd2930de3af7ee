"""A spec resolved into cells. A cell is one system with one method; a row is a cell and a trial."""

import functools
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from djsc_kernel.parameters import PER_NODE

from ..errors import BadInputError, located, suggestion
from ..inputs.caps import relative_cap
from ..inputs.node_table import NodeTable
from .custom import CustomSolver
from .distributions import Distribution
from .document import MAX_ROWS, Experiment, Spec
from .grid import SETTING_KEYS, Grid
from .method import Method, frontier_method, resolve_method
from .system import System, resolve_system, table_digest

MAX_GRID_POINTS = 100_000
SINGLE_EXPERIMENT = "main"


@dataclass(frozen=True)
class Inputs:
    """The files a spec names, as read. Keyed by how the spec names them."""

    node_tables: dict[str, NodeTable] = field(default_factory=dict)
    solvers: dict[str, CustomSolver] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """One system of one experiment."""

    id: int
    experiment: str
    system: System


@dataclass(frozen=True)
class Cell:
    id: int
    site: Site
    method: Method
    trials: int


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
        self._tables = {name: (t, table_digest(t)) for name, t in inputs.node_tables.items()}
        self.cells: dict[int, Cell] = {}
        self.written_caps: dict[int, list[str]] = {}  # By site: `none` or `25 %`, or "" for Hz.
        names = [experiment.name for experiment, _ in self.experiments]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise BadInputError(f"two experiments are named {repeated[0]!r}")
        points = sum(grid.size() for _, grid in self.experiments)
        if points > MAX_GRID_POINTS:
            raise BadInputError(f"{points:,} grid points are past the limit of {MAX_GRID_POINTS:,}")
        for experiment, grid in self.experiments:
            with located(f"experiment {experiment.name!r}" if spec.experiment else ""):
                self._add_cells(experiment, grid)
                _check_figures(experiment, grid)

    def _add_cells(self, experiment: Experiment, grid: Grid) -> None:
        sites: dict[str, Site] = {}
        methods: dict[str, Method] = {}
        trials, rows = experiment.trials or 0, self.rows()
        for point in grid.points():
            settings = {key: point.pop(key) for key in SETTING_KEYS if key in point}
            if (system_key := repr(point)) not in sites:
                system = resolve_system(point, self._tables)
                site_id = _identifier(self.spec.seed, experiment.name, system.identity)
                sites[system_key] = Site(site_id, experiment.name, system)
                written = relative_cap(point.get("max_hz")) or ""
                self.written_caps.setdefault(site_id, []).append(written)
            if (method_key := repr(settings)) not in methods:
                methods[method_key] = resolve_method(settings, self.inputs.solvers)
            site, method = sites[system_key], methods[method_key]
            rows += self._add(site, method, trials)
            if frontier := experiment.frontier:
                with located("frontier"):
                    along = frontier_method(method.settings.p, frontier.epsilon)
                    rows += self._add(site, along, frontier.trials or trials)
            if rows > MAX_ROWS:
                raise BadInputError(f"the sweep is past the limit of {MAX_ROWS:,} rows")

    def _add(self, site: Site, method: Method, trials: int) -> int:
        """Returns the number of rows that are new."""
        cell = Cell(_identifier(site.id, method.identity), site, method, trials)
        method.settings.check_size(site.system.nodes)
        return trials if self.cells.setdefault(cell.id, cell) is cell else 0

    def rows(self, table: str | None = None) -> int:
        """How many rows there are in all, or in one table. A whole frontier counts as one."""
        return sum(c.trials for c in self.cells.values() if table in (None, c.method.table))

    def values_in_use(self, experiment: str) -> dict[str, list[Any]]:
        """Every key of one experiment with the values it takes, defaults included."""
        cells = [cell for cell in self.cells.values() if cell.site.experiment == experiment]
        systems = {cell.site.id: cell.site.system for cell in cells}.values()
        methods = {id(cell.method): cell.method for cell in cells}.values()
        records = [
            *(
                {f"frontier.{k}": m.columns[k] for k in ("p", "epsilon")}
                if m.is_frontier
                else m.columns
                for m in methods
            ),
            *(s.values | {"node_table_content": s.table_digest or None} for s in systems),
        ]
        values: dict[str, dict[Any, None]] = {}
        for key, value in (item for record in records for item in record.items()):
            if value is not None:
                values.setdefault(key, {})[
                    str(value) if isinstance(value, Distribution) else value
                ] = None
        return {key: list(used) for key, used in values.items()}

    @functools.cached_property
    def extra_columns(self) -> tuple[str, ...]:
        """`parameter.distribution` for all that is random, and each swept `parameter.argument`."""
        sites = {cell.site.id: cell.site for cell in self.cells.values()}
        random = {
            f"{name}.distribution"
            for site in sites.values()
            for name in PER_NODE
            if isinstance(site.system.values[name], Distribution)
        }
        swept = {
            key for _, grid in self.experiments for axis in grid.axes for key in axis if "." in key
        }
        return tuple(sorted(random | swept))


def _check_figures(experiment: Experiment, grid: Grid) -> None:
    keys = list(dict.fromkeys(["solver", *(key for axis in grid.axes for key in axis)]))
    for figure in experiment.figure:
        along = {"1/epsilon": "epsilon", "poe": "alpha"}.get(figure.x, figure.x)
        for key in (along, *(figure.series or ())):
            if key not in keys:
                raise BadInputError(
                    f"a figure names {key!r}, which is no axis; {suggestion(key, keys)}"
                )
