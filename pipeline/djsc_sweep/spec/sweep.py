"""A sweep: a spec that is resolved into its grid points.

A `Sweep` says which rows a run is to hold: one for each grid point and trial. Making one reads no
file and runs no code of the user's, because all that was read is passed in as `Inputs`. The same
sweep can therefore be made from a spec file (`reading.py`) and from the manifest of a run.
"""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from djsc_kernel.backend import JOINT, Settings, route_of

from ..errors import BadInputError, prefix_input_errors
from ..inputs.caps import relative_cap
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..usercode.code import UserCode
from .baselines import DEFAULT_BASELINE, find_baselines
from .document import MAX_ROWS, Experiment, Spec
from .extra_columns import check_column_names, find_extra_columns
from .figure_keys import check_figure
from .grid import Grid, is_setting
from .grid_point import GridPoint, Setup, systems_of
from .method import Method, frontier_method, resolve_method
from .system_resolution import resolve_system
from .used_values import used_values
from .utility_options import written_options

# The most combinations that the grids of all experiments may have together.
MAX_GRID_POINTS = 100_000
# The name of the only experiment of a spec that has no `[[experiment]]`.
SINGLE_EXPERIMENT = "main"
# Whether `exact` can take a system does not depend on α or p, so these stand for all references.
_REFERENCE_SETTINGS = Settings.of("exact")


@dataclass(frozen=True)
class Inputs:
    """What was read from the files that a spec names.

    Attributes:
        node_tables: The node tables, by `TableReference.label`.
        code: The user's solvers and utilities, by the names that the spec uses for them.
    """

    node_tables: dict[str, NodeTable | Drops] = field(default_factory=dict)
    code: dict[str, UserCode] = field(default_factory=dict)


def experiments_of(spec: Spec) -> Iterator[tuple[Experiment, Grid]]:
    """Yield each experiment with its grid, both completed from the top level of the spec."""
    shared_grid = Grid.parse(spec.system, spec.grid, spec.together)
    for experiment in spec.experiment or [Experiment(name=SINGLE_EXPERIMENT)]:
        with prefix_input_errors(f"experiment {experiment.name!r}"):
            grid = Grid.parse(experiment.system, experiment.grid, experiment.together)
        # `frontier = false` is stored as None too, but it overrides the top level.
        states_frontier = "frontier" in experiment.model_fields_set
        completed_fields = {
            "trials": experiment.trials or spec.trials,
            "figure": experiment.figure or spec.figure,
            "frontier": experiment.frontier if states_frontier else spec.frontier,
            "table_columns": experiment.table_columns or spec.table_columns,
            "utility_unit": (
                spec.utility_unit if experiment.utility_unit is None else experiment.utility_unit
            ),
        }
        yield experiment.model_copy(update=completed_fields), grid.inheriting(shared_grid)


class Sweep:
    """Everything that a run is to hold. The constructor raises an input error for a bad spec.

    Attributes:
        spec: The spec as it was written.
        inputs: The node tables and the user's functions that the spec names.
        measured_first: Whether a measured column of a node table is used in place of the keys that
            it replaces. It is false only for a stored run whose rows were computed by the rule of
            `earlier_columns.py`.
        experiments: Each experiment with its grid, as `experiments_of` yields them.
        grid_points: The grid points of all experiments, by their identifiers.
        written_caps: By a setup's identifier, how its `max_hz` was written: `none`, a share such
            as `25 %`, or an empty string for anything else. There can be several spellings, since
            different caps can come to the same number of Hz.
        baselines: The identifiers of the grid points that the others are compared with.
    """

    def __init__(self, spec: Spec, inputs: Inputs, measured_first: bool = True) -> None:
        self.spec = spec
        self.inputs = inputs
        self.measured_first = measured_first
        self.experiments = list(experiments_of(spec))
        self.grid_points: dict[int, GridPoint] = {}
        self.written_caps: dict[int, list[str]] = {}

        self._check_experiments()
        for experiment, grid in self.experiments:
            place = f"experiment {experiment.name!r}" if spec.experiment else ""
            with prefix_input_errors(place):
                self._add_experiment(experiment, grid)
                for figure in experiment.figure:
                    check_figure(figure, grid, may_have_extras=bool(inputs.code))
        with prefix_input_errors("baseline"):
            self.baseline_ids = find_baselines(self.grid_points.values(), spec.baseline)

    def row_count(self, table: str | None = None) -> int:
        """Return the number of rows in one table, or in all. A whole frontier counts as one row."""
        return sum(
            grid_point.trials
            for grid_point in self.grid_points.values()
            if table is None or grid_point.method.table_name == table
        )

    @property
    def baseline_name(self) -> str:
        """Return the name of the solver that the others are compared with."""
        if not self.baseline_ids:
            return DEFAULT_BASELINE
        return self.grid_points[self.baseline_ids[0]].method.solver

    @functools.cached_property
    def used_values(self) -> dict[str, dict[str, list[object]]]:
        """Return, by experiment and then by key, the values in use. Defaults are included."""
        by_experiment: dict[str, list[GridPoint]] = {
            experiment.name: [] for experiment, _ in self.experiments
        }
        for grid_point in self.grid_points.values():
            by_experiment[grid_point.setup.experiment].append(grid_point)
        return {name: used_values(grid_points) for name, grid_points in by_experiment.items()}

    @functools.cached_property
    def extra_columns(self) -> tuple[str, ...]:
        """Return the keys of the columns that not every run has. See `extra_columns.py`."""
        grids = [grid for _, grid in self.experiments]
        return find_extra_columns(grids, systems_of(self.grid_points.values()))

    def _check_experiments(self) -> None:
        """Raise BadInputError if experiments or columns share a name, or the grids are too big."""
        names = [experiment.name for experiment, _ in self.experiments]
        for name in names:
            if names.count(name) > 1:
                raise BadInputError(f"two experiments are named {name!r}")
        check_column_names([grid for _, grid in self.experiments])
        size = sum(grid.size() for _, grid in self.experiments)
        if size > MAX_GRID_POINTS:
            raise BadInputError(f"{size:,} grid points are past the limit of {MAX_GRID_POINTS:,}")

    def _add_experiment(self, experiment: Experiment, grid: Grid) -> None:
        """Add a grid point for each combination in the grid, and its frontier if one is wanted."""
        trials = experiment.trials or 0  # `experiments_of` has filled it in.
        frontier = experiment.frontier
        total_rows = self.row_count()
        for setup, method in self._resolve_combinations(experiment, grid):
            total_rows += self._add_grid_point(setup, method, trials)
            if frontier:
                with prefix_input_errors("frontier"):
                    total_rows += self._add_grid_point(
                        setup,
                        method=frontier_method(method.settings.p, frontier.epsilon),
                        trials=frontier.trials or trials,
                    )
            if total_rows > MAX_ROWS:
                raise BadInputError(f"the sweep is past the limit of {MAX_ROWS:,} rows")

    def _resolve_combinations(
        self, experiment: Experiment, grid: Grid
    ) -> Iterator[tuple[Setup, Method]]:
        """Yield the setup and the method of each combination in the grid.

        Many combinations share a setup or a method, so each of those is resolved only once. They
        are looked up by the `repr` of their written values, which may themselves have no hash.
        """
        setups: dict[str, Setup] = {}
        methods: dict[str, Method] = {}
        setting_keys = [key for key in grid.axis_keys() if is_setting(key)]
        for combination in grid.combinations():
            # Once the settings are taken out, the combination has only the keys of the system.
            settings = {key: combination.pop(key) for key in setting_keys}
            options = written_options(settings) if "utility" in combination else {}
            system_text = repr((combination, options))
            if system_text not in setups:
                setups[system_text] = self._resolve_setup(experiment, combination, options)
            settings_text = repr(settings)
            if settings_text not in methods:
                methods[settings_text] = resolve_method(settings, self.inputs.code)
            yield setups[system_text], methods[settings_text]

    def _resolve_setup(
        self, experiment: Experiment, written: Mapping[str, object], options: dict[str, object]
    ) -> Setup:
        """Return the setup for the written keys of a system, and record how its cap was written.

        `options` are offered to the system's utility.
        """
        system = resolve_system(
            written, self.inputs.node_tables, self.inputs.code, self.measured_first
        )
        if options:
            system = dataclasses.replace(system, written_options=options)
        setup = Setup.of(self.spec.seed, experiment.name, system)
        written_cap = relative_cap(written.get("max_hz")) or ""
        self.written_caps.setdefault(setup.id, []).append(written_cap)
        return setup

    def _add_grid_point(self, setup: Setup, method: Method, trials: int) -> int:
        """Add a grid point unless the sweep already has it, and return the number of new rows.

        Combinations give the same grid point if, for example, they differ only in a setting that
        their solver does not read.
        """
        grid_point = GridPoint.of(setup, method, trials)
        _check_computable(grid_point)
        if grid_point.id in self.grid_points:
            return 0
        self.grid_points[grid_point.id] = grid_point
        return trials


def _check_computable(grid_point: GridPoint) -> None:
    """Raise an input error if the solver cannot take the system, or a table lacks trials."""
    system = grid_point.setup.system
    method = grid_point.method
    features = system.features
    if method.settings.power_rule != JOINT and not features.has_power_budget:
        raise BadInputError("power_rule would have no effect, because total_power_w is not set")
    # With a ceiling or a power budget, every point of a frontier comes from `exact`.
    frontier_needs_exact = features.has_ceiling or features.has_power_budget
    uses_only_exact = method.user_code or (method.is_frontier and frontier_needs_exact)
    if not uses_only_exact:
        route_of(method.settings, features)
    reason = "exact computes the reference values of every row"
    if features.has_power_budget:
        reason += ", with the powers free whatever the row's power_rule"
    with prefix_input_errors(reason):
        route_of(_REFERENCE_SETTINGS, features)
    if isinstance(system.table, Drops) and grid_point.trials > system.table.trials:
        raise BadInputError(
            f"trials is {grid_point.trials:,}, but {system.values['node_table']} has "
            f"{system.table.trials:,}"
        )
