"""A system: a value or a distribution for every parameter of the model.

A system is one combination of the values in a grid, leaving aside the solver and its settings.
Together with a seed and a trial it gives one instance. `system_resolution.py` makes a `System` from
what the user wrote, and `draws.py` draws its instances.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

from djsc_kernel.backend import CHANNELS, CHOICES, PARAMETERS, Blocks, Features

from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..usercode.code import UserCode
from .distributions import Distribution, parse_distribution
from .node_lists import NodeList

# Values by their key in the spec. The key decides the type: a number, one of `VARYING` (only for a
# per-node parameter), or text (for `CHOICES` and `FILE_KEYS`). None means that the key has no
# value.
SystemValues = dict[str, Any]
# The types of a value that differs from node to node. Its `str` identifies such a value.
VARYING = (Distribution, NodeList)

# The distribution of a channel's amplitude in the paper, as a spec would write it.
PAPER_CHANNEL: dict[str, object] = {"distribution": "uniform", "low": 0.5, "high": 1.0}
# The keys whose value names a file or a function of the user's, each with its description.
FILE_KEYS = {"node_table": "Node table", "utility": "The user's own utility"}
# Every key of a system, with its default. These are the kernel's defaults, except that the channels
# are random, as in the paper.
DEFAULTS: SystemValues = {
    "nodes": 5,
    **{name: choice.default for name, choice in CHOICES.items()},
    **dict.fromkeys(FILE_KEYS),
    **{name: parameter.default for name, parameter in PARAMETERS.items()},
    **dict.fromkeys(CHANNELS, parse_distribution(PAPER_CHANNEL, unit="", is_channel=True)),
}


@dataclass(frozen=True)
class System:
    """Everything that is needed to draw instances, apart from the seed and the trial.

    Attributes:
        values: A value for every key of `DEFAULTS`. It is None if the key is not used, or if its
            values come from the node table.
        table: The node table, if the system has one.
        utility: The user's function that replaces the model's utility, if there is one.
        ignored_columns: The columns of the node table that are not used, each with the reason.
        has_default_cap: Whether some node has a `max_hz` that the user never wrote.
        stated_keys: The keys whose values are the user's: those that are written, the columns in
            use, and `nodes` if it follows from a table or a list.
        column_rule_matters: Whether `earlier_columns.py` and `unused_keys.py` ignore different
            columns of this system.
        measured_first: Whether the columns were chosen by the rule of `unused_keys.py`.
    """

    values: SystemValues
    table: NodeTable | Drops | None = None
    utility: UserCode | None = None
    ignored_columns: dict[str, str] = field(default_factory=dict)
    has_default_cap: bool = False
    stated_keys: frozenset[str] = frozenset()
    column_rule_matters: bool = False
    measured_first: bool = True

    @property
    def nodes(self) -> int:
        """Return the number of nodes, or the greatest number if the trials differ in it."""
        return self.table.most_nodes if self.table else self.values["nodes"]

    @property
    def blocks(self) -> Blocks | None:
        """Return the resource blocks of the band, or None if bandwidth is continuous."""
        values = self.values
        return Blocks.of(values["total_bandwidth_hz"], values["block_hz"], values["blocks"])

    @functools.cached_property
    def features(self) -> Features:
        """Return what decides how the kernel solves the instances, for the most demanding one."""
        blocks = self.blocks
        return Features(
            node_count=self.nodes,
            blocks=blocks.count if blocks else 0,
            has_users_utility=self.utility is not None,
            has_ceiling=self._has_ceiling(),
        )

    def _has_ceiling(self) -> bool:
        """Return whether some node can have a ceiling on its spectral efficiency."""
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
            name: str(value) if isinstance(value, VARYING) else value
            for name, value in self.values.items()
            if value not in (None, math.inf, DEFAULTS[name])
        }
        return non_default_values | self.identity_beyond_values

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
