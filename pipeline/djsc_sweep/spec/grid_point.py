"""Setups and grid points, which are the units that a sweep is made of.

A *setup* is a system within one experiment. A *grid point* is a setup with a method, and it has one
row for each trial. The identifier of each is a hash of what it means, and not of its place in the
spec. A spec can therefore be reordered or extended, and the stored rows still belong to it.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..usercode.code import Resources, UserCode
from .method import Method
from .system import System

# What Ray reserves for a task that runs no code of the user's.
_DEFAULT_NEEDS = Resources()


def _identifier(*contents: object) -> int:
    """Return a hash of JSON data. It has 63 bits, so it fits into a signed 64-bit column."""
    digest = hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


@dataclass(frozen=True)
class Setup:
    """One system within one experiment. Its `id` is the column `system_id`."""

    id: int
    experiment: str
    system: System

    @classmethod
    def of(cls, seed: int, experiment: str, system: System) -> "Setup":
        """Return the setup with its identifier, which also depends on the seed of the sweep."""
        setup_id = _identifier(seed, experiment, system.identity)
        return cls(id=setup_id, experiment=experiment, system=system)


@dataclass(frozen=True)
class GridPoint:
    """One setup with one method, and its number of trials. Its `id` is the column `cell_id`."""

    id: int
    setup: Setup
    method: Method
    trials: int

    @classmethod
    def of(cls, setup: Setup, method: Method, trials: int) -> "GridPoint":
        """Return the grid point with its identifier, which does not depend on `trials`."""
        grid_point_id = _identifier(setup.id, method.identity)
        return cls(id=grid_point_id, setup=setup, method=method, trials=trials)

    @property
    def setting_columns(self) -> dict[str, Any]:
        """Return `Method.columns`, in which `power_rule` is None if there is no power budget."""
        if self.setup.system.total_power_w:
            return self.method.columns
        return self.method.columns | {"power_rule": None}

    @property
    def code(self) -> dict[str, UserCode]:
        """Return the user's functions that the rows depend on, by name: a utility and a solver."""
        system = self.setup.system
        code = {}
        if system.utility:
            code[system.values["utility"]] = system.utility
        if self.method.user_code:
            code[self.method.solver] = self.method.user_code
        return code

    @property
    def needs(self) -> Resources:
        """Return the CPUs and GPUs to reserve, which are the most that any one function needs."""
        if not (self.method.user_code or self.setup.system.utility):
            return _DEFAULT_NEEDS
        needs = [code.needs for code in self.code.values()]
        return Resources(
            cpus=max(need.cpus for need in needs), gpus=max(need.gpus for need in needs)
        )


def systems_of(grid_points: Iterable[GridPoint]) -> list[System]:
    """Return the system of each setup among these grid points, once for each setup."""
    systems = {grid_point.setup.id: grid_point.setup.system for grid_point in grid_points}
    return list(systems.values())


def methods_of(grid_points: Iterable[GridPoint]) -> list[Method]:
    """Return the methods of these grid points. One that several of them share is listed once."""
    methods = {id(grid_point.method): grid_point.method for grid_point in grid_points}
    return list(methods.values())
