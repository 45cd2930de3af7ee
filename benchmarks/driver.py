"""Measures how many workers one driver can keep busy.

The driver and its pool are real, and the workers are simulated. One real shard is computed first.
Each simulated task then answers at once with that shard, so only the driver limits the pace. The
shards that it stores per second, times the seconds of work in a shard, give the number of workers.
"""

import pickle
import secrets
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from djsc_sweep.placement.pool import Pool
from djsc_sweep.placement.ray_session import ray_session
from djsc_sweep.plan.backlog import Backlog
from djsc_sweep.plan.coverage import Coverage
from djsc_sweep.store.staging import STAGED_NAME_PATTERN, StagingArea
from djsc_sweep.usercode.process import UserProcesses
from djsc_sweep.worker.activity import Activity
from djsc_sweep.worker.task import Task, TaskOutcome, run_task

from .common import print_head, print_row, timed
from .driving import fptas_sweep, temporary_run

if TYPE_CHECKING:
    import ray

    from djsc_sweep.worker.remote import TaskReport

# The simulated workers and their shards, if the workers write into the run directory themselves.
WORKERS_WITH_SHARED_DISK = 1000
SHARDS_WITH_SHARED_DISK = 5000
# The same if the shards travel through Ray. Those of many workers would fill Ray's object store.
WORKERS_WITHOUT_SHARED_DISK = 4
SHARDS_WITHOUT_SHARED_DISK = 60
# More trials than fit into one shard.
MANY_TRIALS = 10**6
# The name of the real shard in the run directory, and of its outcome among the files of the pool.
SHARD_FILE = "shard"
OUTCOME_KEY = "outcome"


def _compute_full_shard(link_budget: str) -> TaskOutcome:
    """Compute a task of the size that a large sweep has, and return the quickest of three tries."""
    sweep = fptas_sweep(link_budget, MANY_TRIALS)
    chunks = Backlog(sweep, Coverage()).take(MANY_TRIALS, WORKERS_WITH_SHARED_DISK)
    task = Task(chunks=chunks, seed=0, extra_columns=sweep.extra_columns, time_budget_s=60.0)
    outcomes = [run_task(task, UserProcesses(lambda digest: None), Activity()) for _ in range(3)]
    return min(outcomes, key=lambda outcome: outcome.seconds)


def _make_simulated_task(work_s: float) -> "Callable[..., Iterator[TaskReport | TaskOutcome]]":
    """Return a function that sends the messages of a task of `work_s` seconds, without the work."""
    import ray

    from djsc_sweep.worker.remote import REPORT_EVERY_S, TaskReport

    report_count = int(work_s / REPORT_EVERY_S)

    def simulated_task(
        pickled_task: bytes, files: "dict[str, ray.ObjectRef[TaskOutcome]]"
    ) -> Iterator[TaskReport | TaskOutcome]:
        for _ in range(report_count):
            yield TaskReport(step="a row", seconds=0.0, host="host", log="")
        outcome = ray.get(files[OUTCOME_KEY])
        _task, launch = pickle.loads(pickled_task)
        if launch.staging_area:
            # A hard link stands in for the write, which would fall on the worker's own machine.
            directory = launch.staging_area.directory
            name = STAGED_NAME_PATTERN.format(secrets.token_hex(8))
            (directory / name).hardlink_to(directory / SHARD_FILE)
            outcome = outcome._replace(shard=outcome.shard._replace(staged_name=name))
        yield outcome

    return simulated_task


def _simulated_pool(outcome: TaskOutcome, staging_area: StagingArea | None, workers: int) -> Pool:
    """Return a real pool that believes it has `workers` CPUs, and whose tasks all give `outcome`.

    With a `staging_area`, the tasks put their shard into the run directory, and send only its name.
    """
    import ray
    from ray.remote_function import RemoteFunction

    from djsc_sweep.placement.ray_pool import RayPool
    from djsc_sweep.worker.remote import LaunchContext

    class SimulatedPool(RayPool):
        def _count_cpus(self) -> int:
            return workers

        def _make_remote_function(self) -> RemoteFunction:
            return ray.remote(_make_simulated_task(outcome.seconds))

    if staging_area:
        outcome = outcome._replace(shard=outcome.shard._replace(encoded=b""))
    launch = LaunchContext(token="benchmark", environment={}, store=None, staging_area=staging_area)
    # The outcome reaches the workers through Ray's object store, as a user's file would.
    return SimulatedPool(launch, {OUTCOME_KEY: outcome}, max_workers=None, private=True)


def _shards_per_second(link_budget: str, outcome: TaskOutcome, shared_disk: bool) -> float:
    """Return how many copies of the shard of `outcome` the driver stores in a second."""
    shards = SHARDS_WITH_SHARED_DISK if shared_disk else SHARDS_WITHOUT_SHARED_DISK
    sweep = fptas_sweep(link_budget, trials=shards * outcome.shard.contents.rows)
    with temporary_run(sweep) as (driver, writer):
        (writer.directory / SHARD_FILE).write_bytes(outcome.shard.encoded)
        if shared_disk:
            pool = _simulated_pool(outcome, writer.staging_area, WORKERS_WITH_SHARED_DISK)
        else:
            pool = _simulated_pool(outcome, None, WORKERS_WITHOUT_SHARED_DISK)
        seconds, _ = timed(driver.run, pool)
        stored_shards = list(writer.directory.glob("results/*"))
        return len(stored_shards) / seconds


def main() -> None:
    """Print the driver's limits for each link budget, with and without a shared disk."""
    print_head(
        [
            "Link budget",
            "Compute time per shard",
            "Bytes per row",
            "Disk",
            "Shards/s",
            "Workers it keeps busy",
        ]
    )
    with ray_session(workers=2, address=None):
        for link_budget in ("paper", "physical"):
            outcome = _compute_full_shard(link_budget)
            bytes_per_row = len(outcome.shard.encoded) / outcome.shard.contents.rows
            for shared_disk in (True, False):
                shards_per_s = _shards_per_second(link_budget, outcome, shared_disk)
                print_row(
                    [
                        link_budget,
                        f"{outcome.seconds:.1f} s",
                        f"{bytes_per_row:.0f}",
                        "shared" if shared_disk else "the driver's",
                        f"{shards_per_s:,.0f}",
                        f"{shards_per_s * outcome.seconds:,.0f}",
                    ]
                )
