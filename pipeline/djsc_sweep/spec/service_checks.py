"""Checks that the services of a system fit together with its other keys and its node table."""

from collections.abc import Collection

import numpy as np

from ..errors import BadInputError, did_you_mean, join_with_and
from ..inputs.drops import Drops
from ..inputs.headers import SERVICE
from ..inputs.node_table import NodeTable
from ..inputs.values import LIMITS
from .services import Services
from .system import System

# These keys have no default, but a node can do without them. It then has no limit, or it has what
# the path-loss scenario says.
_OPTIONAL_KEYS = (*LIMITS, "bs_height_m", "node_height_m", "line_of_sight", "comm_shadowing_db")


def check_services(system: System, written_keys: Collection[str]) -> None:
    """Raise BadInputError if a value is never used, or if some node would lack one.

    `written_keys` are the keys that the system states outside its services.
    """
    services = system.services
    if not services:
        return
    replaced_key = min(services.keys_of_all.intersection(written_keys), default=None)
    if replaced_key:
        raise BadInputError(f"{replaced_key} would have no effect, because every service states it")

    for key in sorted(services.keys_of_any - services.keys_of_all):
        if system.values[key] is None and key not in _OPTIONAL_KEYS:
            lacking = [
                repr(service.name) for service in services if key not in dict(service.values)
            ]
            raise BadInputError(
                f"a service states {key}, which has no default, so state it for "
                f"{join_with_and(lacking)} too, or under [system]"
            )
    if system.table and system.has_column(SERVICE):
        _check_assigned(services, system.table)


def _check_assigned(services: Services, table: NodeTable | Drops) -> None:
    """Raise BadInputError if a node of the table has a service that is not listed."""
    if isinstance(table, Drops):
        _check_assigned_in_drops(services, table)
        return
    column = table.columns[SERVICE]
    unknown_nodes = np.flatnonzero(services.assigned_positions(column) < 0)
    if len(unknown_nodes):
        node = unknown_nodes[0]
        name = column[node] if isinstance(column[node], str) else ""
        problem = f"the unknown service {name!r}" if name else "no known service"
        raise BadInputError(
            f"node {node} of the node table has {problem}; {did_you_mean(name, services.names)}"
        )


def _check_assigned_in_drops(services: Services, drops: Drops) -> None:
    """Raise BadInputError for the first node of any trial whose service is not listed."""
    rows = drops.rows_of(range(drops.trials))
    unknown_rows = np.flatnonzero(services.assigned_positions(rows.columns[SERVICE]) < 0)
    if len(unknown_rows):
        trial = np.searchsorted(rows.starts, unknown_rows[0], side="right") - 1
        raise BadInputError(
            f"node {unknown_rows[0] - rows.starts[trial]} in trial {trial} of the node table has "
            f"no known service; choose from {', '.join(services.names)}"
        )
