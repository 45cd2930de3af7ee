"""Decides which function of a solver takes an instance, or says why none of them can."""

import enum
from typing import NamedTuple

from ...errors import InputError
from ...model.batch import Batch
from .. import SOLVERS
from .options import JOINT
from .settings import Settings


class Features(NamedTuple):
    """What decides how an instance is solved."""

    node_count: int
    blocks: int = 0  # It is 0 if the band is not divided into blocks.
    has_users_utility: bool = False
    has_ceiling: bool = False  # Whether some node has a `max_spectral_efficiency`.
    has_power_budget: bool = False

    @classmethod
    def of(cls, batch: Batch) -> "Features":
        """Return the features that some row of a batch has."""
        return cls(
            node_count=batch.node_count,
            blocks=batch.blocks.count if batch.blocks else 0,
            has_users_utility=batch.tables is not None,
            has_ceiling=bool(batch.rows_with_ceiling.any()),
            has_power_budget=batch.total_power_w is not None,
        )


class Route(enum.Enum):
    """The function of a `Solver` that is called."""

    RUN = enum.auto()
    ON_TABLE = enum.auto()
    ON_JOINT = enum.auto()


def _listed(names: list[str]) -> str:
    return f"{', '.join(map(repr, names[:-1]))} or {names[-1]!r}"


def _refusal(settings: Settings, features: Features) -> InputError:
    """Return the error for a solver that has no `on_joint`, but would need it."""
    name = settings.solver
    able = _listed([other for other, solver in SOLVERS.items() if solver.on_joint])
    if features.has_power_budget and settings.power_rule == JOINT:
        return InputError(
            f"the solver {name!r} cannot set powers, and total_power_w asks for that. Set "
            f"power_rule to 'equal' to run it at equal powers, or use the solver {able}"
        )
    if features.has_power_budget and settings.power_rule == "flat":
        cause = "power_rule = 'flat' makes a rate that is not concave"
    else:
        cause = "max_spectral_efficiency puts a kink into a rate"
    return InputError(
        f"{cause}, which the solver {name!r} can take only on resource blocks. Set block_hz or "
        f"blocks, or use the solver {able}"
    )


def _route_at_fixed_powers(settings: Settings, features: Features) -> Route:
    solver = SOLVERS[settings.solver]
    if features.blocks and (features.has_users_utility or solver.optimises_blocks):
        return Route.ON_TABLE
    return Route.ON_JOINT if features.has_ceiling and not solver.run_takes_ceiling else Route.RUN


def route_of(settings: Settings, features: Features) -> Route:
    """Return the way to solve an instance. Raise an input error if there is none."""
    solver = SOLVERS[settings.solver]
    if not features.has_power_budget and settings.power_rule != JOINT:
        raise InputError("power_rule would have no effect without total_power_w")
    if not features.has_power_budget or settings.power_rule == "equal":
        route = _route_at_fixed_powers(settings, features)
    elif settings.power_rule == "flat" and features.blocks:
        route = Route.ON_TABLE
    else:
        route = Route.ON_JOINT

    if route == Route.RUN:
        settings.check_size(features.node_count)
    elif route == Route.ON_TABLE and solver.on_table is None:
        raise InputError(f"the solver {settings.solver!r} cannot take a table of utilities")
    elif route == Route.ON_JOINT and solver.on_joint is None:
        raise _refusal(settings, features)
    elif route == Route.ON_JOINT and solver.check_joint_size:
        solver.check_joint_size(features.node_count, features.blocks)
    return route
