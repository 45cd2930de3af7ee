"""Reads the keys that set one value of one service, such as `services.video.share`.

Such a key is usually an axis of the grid. The name in its middle is the user's text, and may have
dots itself, so a key is taken apart from its end.
"""

import re
from typing import NamedTuple

from djsc_kernel.backend import PER_NODE

from ..errors import BadInputError, did_you_mean

# The key of a system that lists its services, and the key of a service that gives its share.
SERVICES = "services"
SHARE = "share"
SERVICE_PREFIX = f"{SERVICES}."


class ServiceKey(NamedTuple):
    """The parts of a key such as `services.video.comm_channel.k_factor`."""

    service: str
    parameter: str  # It is `share` or a per-node key.
    argument: str  # An argument of the parameter's distribution, or else empty.

    @property
    def within_service(self) -> str:
        """Return the key without the service, such as `comm_channel.k_factor`."""
        return f"{self.parameter}.{self.argument}" if self.argument else self.parameter


def is_service_key(key: str) -> bool:
    """Return whether a key sets one value of one service."""
    return key.startswith(SERVICE_PREFIX)


def split_service_key(key: str) -> ServiceKey:
    """Return the parts of a key, or raise BadInputError if it names nothing of a service."""
    parts = key.removeprefix(SERVICE_PREFIX).split(".")
    if len(parts) > 1 and parts[-1] in (SHARE, *PER_NODE):
        return ServiceKey(".".join(parts[:-1]), parameter=parts[-1], argument="")
    if len(parts) > 2 and parts[-2] in PER_NODE:
        return ServiceKey(".".join(parts[:-2]), parameter=parts[-2], argument=parts[-1])
    advice = "write services.NAME.KEY, as in services.video.share"
    if len(parts) > 1:
        advice = did_you_mean(parts[-1], [SHARE, *PER_NODE])
    raise BadInputError(f"{key!r} is no key of a service; {advice}")


def column_of_key(key: str) -> str:
    """Return the column of any key of a grid, such as `services_video_share`.

    The name of a service is reduced to small letters, digits and underscores, so that the column
    is a plain word in SQL.
    """
    if is_service_key(key):
        return re.sub(r"\W", "_", key.lower())
    return key.replace(".", "_")
