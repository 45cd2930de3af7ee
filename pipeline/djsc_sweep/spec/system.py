"""A system: a value or a distribution for every parameter of the model.

A system is one combination of the values in a grid, leaving aside the solver and its settings.
Together with a seed and a trial it gives one instance. `system_resolution.py` makes a `System` from
what the user wrote, and `draws.py` draws its instances.
"""

import dataclasses
import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS, Blocks, Features

from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..usercode.code import UserCode
from .distributions import Distribution, parse_distribution
from .node_lists import NodeList
from .service_keys import SERVICES
from .services import Services
from .utility_options import UtilityOptions

# Values by their key in the spec. The key decides the type: a number, one of `VARYING` (only for a
# per-node parameter), text (for `CHOICES` and `FILE_KEYS`), or `Services`. None means that the key
# has no value.
SystemValues = dict[str, Any]
# The types of a value that differs from node to node. Its `str` identifies such a value.
VARYING = (Distribution, NodeList)

# The distribution of a channel's amplitude in the paper, as a spec would write it.
PAPER_CHANNEL: dict[str, object] = {"distribution": "uniform", "low": 0.5, "high": 1.0}


class KeyDescription(NamedTuple):
    """The words for a key of a system that the kernel does not declare."""

    meaning: str  # A short label, such as that of a figure's axis.
    definition: str  # Full sentences for the reference.


NODES_DESCRIPTION = KeyDescription(
    "Number of nodes N",
    "The number N of nodes that share the band. A node table, or a list with a value for each "
    "node, sets this number too.",
)
# The keys whose value names a file or a function of the user's, each with its description.
FILE_KEYS = {
    "node_table": KeyDescription(
        "Node table",
        "The name of a file with a row for each node. Each column of the file holds the values of "
        "one per-node key, and replaces that key. If `node_table` is absent, the spec itself "
        "describes the nodes.",
    ),
    "utility": KeyDescription(
        "The user's own utility",
        "A Python function of your own that gives a node's utility, written as "
        "`file.py:function`. It needs resource blocks. If it is absent, the utility is the "
        "weighted sum of the data rate and the estimation rate.",
    ),
}
SERVICES_DESCRIPTION = KeyDescription(
    "Classes of nodes, with their shares",
    "The classes of nodes, such as cameras and meters. Each has a name, a share of the nodes, and "
    "its own values of any per-node keys. If it is absent, the nodes are not divided into "
    "classes.",
)
# Every key of a system, with its default. These are the kernel's defaults, except that the channels
# are random, as in the paper.
DEFAULTS: SystemValues = {
    "nodes": 5,
    **{name: choice.default for name, choice in CHOICES.items()},
    **dict.fromkeys(FILE_KEYS),
    SERVICES: None,
    **{name: parameter.default for name, parameter in PARAMETERS.items()},
    **dict.fromkeys(CHANNELS, parse_distribution(PAPER_CHANNEL, unit="", is_channel=True)),
}


@dataclass(frozen=True)
class System:
    """Everything that is needed to draw instances, apart from the seed and the trial.

    Attributes:
        values: A value for every key of `DEFAULTS`. It is None if the key is not used, or if its
            values come from the node table or from every service. A service's own value of a key
            takes the place of this one.
        table: The node table, if the system has one.
        utility: The user's function that replaces the model's utility, if there is one.
        ignored_columns: The columns of the node table that are not used, each with the reason.
        has_default_cap: Whether some node has a `max_hz` that the user never wrote.
        stated_keys: The keys whose values are the user's: those that are written, the columns in
            use, those that every service states, and `nodes` if it follows from a table or a list.
        column_rule_matters: Whether `earlier_columns.py` and `unused_keys.py` ignore different
            columns of this system.
        measured_first: Whether the columns were chosen by the rule of `unused_keys.py`.
        written_options: The value of each `options.NAME` by NAME, even if `utility` lacks it.
    """

    values: SystemValues
    table: NodeTable | Drops | None = None
    utility: UserCode | None = None
    ignored_columns: dict[str, str] = field(default_factory=dict)
    has_default_cap: bool = False
    stated_keys: frozenset[str] = frozenset()
    column_rule_matters: bool = False
    measured_first: bool = True
    written_options: dict[str, object] = field(default_factory=dict)

    @property
    def utility_options(self) -> UtilityOptions:
        """Return the keywords of the user's utility. There are none without such a utility."""
        return UtilityOptions(self.utility, self.written_options)

    @property
    def nodes(self) -> int:
        """Return the number of nodes, or the greatest number if the trials differ in it."""
        return self.table.most_nodes if self.table else self.values["nodes"]

    @property
    def blocks(self) -> Blocks | None:
        """Return the resource blocks of the band, or None if bandwidth is continuous."""
        values = self.values
        return Blocks.of(values["total_bandwidth_hz"], values["block_hz"], values["blocks"])

    @property
    def total_power_w(self) -> float | None:
        """Return the power that the nodes share, or None if each node has a fixed power."""
        return self.values["total_power_w"]

    @property
    def services(self) -> Services | None:
        """Return the classes of the nodes, or None if the system has none."""
        return self.values[SERVICES]

    def by_service(self) -> list["System"]:
        """Return, for each service in turn, the system in which all nodes have that service.

        Those systems have no services themselves. One that has none returns only itself.
        """
        if not self.services:
            return [self]
        systems = []
        for service in self.services:
            own_values = dict(service.values)
            system = dataclasses.replace(
                self,
                values=self.values | own_values | {SERVICES: None},
                has_default_cap=self.has_default_cap and "max_hz" not in own_values,
                stated_keys=self.stated_keys.union(own_values),
            )
            systems.append(system)
        return systems

    @functools.cached_property
    def features(self) -> Features:
        """Return what decides how the kernel solves the instances, for the most demanding one."""
        blocks = self.blocks
        return Features(
            node_count=self.nodes,
            blocks=blocks.count if blocks else 0,
            has_users_utility=self.utility is not None,
            has_ceiling=any(system._has_ceiling() for system in self.by_service()),
            has_power_budget=self.total_power_w is not None,
        )

    def _has_ceiling(self) -> bool:
        """Return whether some node can have a ceiling, in a system without services."""
        key = "max_spectral_efficiency"
        if self.table and self.has_column(key):
            return (
                min(self.table.numeric_columns(self.values["total_bandwidth_hz"])[key]) < math.inf
            )
        ceiling = self.values[key]
        if isinstance(ceiling, NodeList):
            return min(ceiling.values) < math.inf
        return ceiling not in (None, math.inf)

    def has_column(self, key: str) -> bool:
        """Return whether the values of a key come from the node table."""
        return self.table is not None and key in self.table.keys and key not in self.ignored_columns

    @property
    def states_sight(self) -> bool:
        """Return whether the user states the line of sight, or else the scenario draws it."""
        return self.values["line_of_sight"] is not None or self.has_column("line_of_sight")

    @property
    def draws_shadowing(self) -> bool:
        """Return whether the path-loss scenario supplies the shadowing, as the user states none."""
        has_scenario = self.values["path_loss"] is not None
        is_in_spec = self.values["comm_shadowing_db"] is not None
        return has_scenario and not (is_in_spec or self.has_column("comm_shadowing_db"))

    @functools.cached_property
    def identity(self) -> dict[str, object]:
        """Return the data from which the identifiers of this system's rows are computed.

        A value that equals its default is left out. A new parameter can therefore be added to the
        model without changing the identifier of any stored row. An infinite limit is the same as
        none.
        """
        non_default_values: dict[str, object] = {
            name: str(value) if isinstance(value, (*VARYING, Services)) else value
            for name, value in self.values.items()
            if value not in (None, math.inf, DEFAULTS[name])
        }
        return non_default_values | self.identity_beyond_values | self.utility_options.identity

    @property
    def identity_beyond_values(self) -> dict[str, str]:
        """Return what identifies the system besides `values`, such as the digests of its files."""
        identity = {}
        if self.table:
            identity["node_table_content"] = self.table.digest_without(tuple(self.ignored_columns))
        if isinstance(self.table, Drops) and self.measured_first and self.column_rule_matters:
            # The digest of drops covers the ignored columns too, so it is the same by both rules.
            identity["ignored_columns"] = ", ".join(self.ignored_columns)
        if self.utility:
            identity["utility_content"] = self.utility.digest
        if self.draws_shadowing:
            identity["shadowing"] = "drawn"
        return identity


def split_by_service(systems: Iterable[System]) -> list[System]:
    """Return the systems with each one that has services replaced by those of `by_service`."""
    return [part for system in systems for part in system.by_service()]
