"""Checks the two options that say where work runs, `workers` and `address`."""

import logging
import os
from dataclasses import dataclass

from ..errors import BadInputError, prefix_input_errors
from ..inputs.values import whole_number
from .ray_session import check_reachable, is_ray_running
from .resources import usable_cpus

# The largest values of `workers` that are accepted, for a cluster and for this machine.
MAX_CLUSTER_WORKERS = 100_000
MAX_LOCAL_WORKERS_PER_CPU = 8

log = logging.getLogger("djsc_sweep")


@dataclass(frozen=True)
class Placement:
    """Where the user wants the work to run."""

    workers: int | None = None  # 0 means in this process, and None lets the launch choose.
    address: str | None = None  # The head of a Ray cluster as HOST:PORT, or `auto`.

    @property
    def is_private(self) -> bool:
        """Return whether using Ray would mean starting a private Ray.

        Ask this before starting Ray. Once any Ray is running, the answer is False.
        """
        return self.address is None and not is_ray_running()

    def check(self) -> None:
        """Raise BadInputError if the options are invalid, or if the cluster cannot be reached."""
        if self.workers is not None:
            with prefix_input_errors("workers"):
                whole_number(self.workers, 0, self._max_workers())
        if self.address is not None:
            if self.workers == 0:
                raise BadInputError(
                    "--workers 0 runs in this process, so it cannot go with --address"
                )
            check_reachable(self.address)
        elif os.environ.get("RAY_ADDRESS") and self.workers != 0 and not is_ray_running():
            log.warning("RAY_ADDRESS is set, but this runs here. --address auto uses that cluster.")

    def _max_workers(self) -> int:
        """Return the largest number of workers that the user may ask for."""
        if self.address:
            return MAX_CLUSTER_WORKERS
        return MAX_LOCAL_WORKERS_PER_CPU * usable_cpus()
