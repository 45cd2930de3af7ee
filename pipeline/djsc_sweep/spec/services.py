"""The services of a system, which are classes of nodes with their own values of some parameters.

`service_values.py` reads them from a spec. This module holds them, and gives each node its service.
"""

import functools
import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from djsc_kernel.backend import Floats

from ..inputs.names import name_text, service_code
from ..number_text import percent


@dataclass(frozen=True)
class Service:
    """One class of nodes.

    Attributes:
        name: The user's name for it.
        share: The probability that a node has it, or None if the node table assigns the services.
        values: The per-node keys that it states, each with its value as a system would hold it.
    """

    name: str
    share: float | None
    values: tuple[tuple[str, object], ...]


@dataclass(frozen=True)
class Services:
    """All services of a system, in the order of the spec."""

    members: tuple[Service, ...]

    def __iter__(self) -> Iterator[Service]:
        return iter(self.members)

    @property
    def names(self) -> list[str]:
        """Return the name of each service."""
        return [service.name for service in self]

    def named(self, name: str) -> Service | None:
        """Return the service that has this name, or None if there is none."""
        return next((service for service in self if service.name == name_text(name)), None)

    @functools.cached_property
    def keys_of_any(self) -> frozenset[str]:
        """Return the per-node keys that at least one service states."""
        return frozenset(key for service in self for key, _ in service.values)

    @functools.cached_property
    def keys_of_all(self) -> frozenset[str]:
        """Return the per-node keys that every service states."""
        return self.keys_of_any.intersection(*(dict(service.values) for service in self))

    def __str__(self) -> str:
        """Return text such as `meter 70 %, video 30 % (1f0c9a7be254)`, which identifies them.

        The digest covers all values. Neither it nor the text depends on the order of the services.
        """
        return self._text

    @functools.cached_property
    def _text(self) -> str:
        services = sorted(self, key=lambda service: service.name)
        content = [
            (service.name, service.share, {key: str(value) for key, value in service.values})
            for service in services
        ]
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]
        words = [
            service.name if service.share is None else f"{service.name} {percent(service.share)}"
            for service in services
        ]
        return f"{', '.join(words)} ({digest})"

    def drawn_positions(self, draw: Callable[[str], Floats]) -> np.ndarray:
        """Draw the service of each node, and return its position among the members.

        For each service, a node draws an exponential waiting time whose rate is the share, and it
        takes the service with the shortest one. If one share grows while the others keep their
        proportions, nodes therefore move only into that service, and never between the others.
        """
        with np.errstate(divide="ignore"):  # A share of 0 waits for ever.
            waits = [-np.log(draw(f"service {one.name}")) / np.float64(one.share) for one in self]
        return np.argmin(waits, axis=0)

    def assigned_positions(self, column: ArrayLike) -> np.ndarray:
        """Return the position of each service in a node table's column, or −1 for an unknown one.

        The column holds the names, or their codes if the table has a `trial` column.
        """
        entries = np.asarray(column)
        positions = np.full(entries.shape, -1)
        for position, name in enumerate(self.names):
            wanted = name if entries.dtype.kind == "U" else service_code(name)
            positions[entries == wanted] = position
        return positions
