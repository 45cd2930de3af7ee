"""Chooses where to run from `workers` and `address`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..errors import BadInputError, located
from ..spec.system import whole_number
from .pool import InProcess, Pool
from .ray_session import check_reachable, ray_session, usable_cpus

MAX_WORKERS = 100_000
MAX_LOCAL_WORKERS_PER_CPU = 8


def check_placement(workers: int | None, address: str | None) -> None:
    if workers is not None:
        with located("workers"):
            whole_number(
                workers, 0, MAX_WORKERS if address else MAX_LOCAL_WORKERS_PER_CPU * usable_cpus()
            )
    if address is not None and workers != 0:
        check_reachable(address)
    elif address is not None:
        raise BadInputError("--workers 0 runs in this process, so it cannot go with --address")


@contextmanager
def open_pool(workers: int | None, address: str | None, solvers: Sequence[str]) -> Iterator[Pool]:
    """A pool with at least one worker on which `solvers` are compiled."""
    check_placement(workers, address)
    if workers == 0:
        yield InProcess()
        return
    with ray_session(workers, address):
        from .ray_pool import RayPool  # Ray reads its settings when it is imported.

        yield RayPool(solvers, workers, is_local=address is None)
