"""How many workers one driver can feed. The workers are simulated, and their shard is real."""

import pickle
import secrets
from collections.abc import Iterator
from typing import Any

from djsc_sweep.placement.ray_session import ray_session
from djsc_sweep.plan.backlog import Backlog
from djsc_sweep.plan.coverage import Coverage
from djsc_sweep.store.staging import PATTERN
from djsc_sweep.usercode.process import Processes
from djsc_sweep.worker.activity import Activity
from djsc_sweep.worker.task import Outcome, Task, run_task

from .common import print_head, print_row, timed
from .driving import fptas_sweep, new_run

SHARDS = {True: 5000, False: 60}  # By whether the workers see the run directory.
WORKERS = 1000


def _full_shard(link_budget: str) -> Outcome:
    """Of the size that tasks have in a large sweep. The quickest of three."""
    sweep = fptas_sweep(link_budget, 10**6)
    task = Task(Backlog(sweep, Coverage()).take(10**6, WORKERS), 0, sweep.extra_columns, 60.0)
    outcomes = [run_task(task, Processes(lambda _: None), Activity()) for _ in range(3)]
    return min(outcomes, key=lambda outcome: outcome.seconds)


def _shards_per_second(link_budget: str, outcome: Outcome, shared: bool) -> float:
    """The real driver and pool. A task sends its reports and its shard without computing it."""
    import ray

    from djsc_sweep.placement.ray_pool import RayPool
    from djsc_sweep.worker.remote import REPORT_EVERY_S, Launch, Report

    reports = int(outcome.seconds / REPORT_EVERY_S)

    def answer(pickled: bytes, blobs: dict[str, Any]) -> Iterator[Report | Outcome]:
        for _ in range(reports):
            yield Report("a row", 0.0, "host", "")
        found, stage = ray.get(blobs["outcome"]), pickle.loads(pickled)[1].stage
        if stage:  # A link stands for the write, which would fall on the workers' own machines.
            name = PATTERN.format(secrets.token_hex(8))
            (stage.directory / name).hardlink_to(stage.directory / "shard")
            found = found._replace(shard=found.shard._replace(staged=name))
        yield found

    class Simulated(RayPool):
        def _count(self) -> None:
            self._cpus = WORKERS if shared else 4  # Whole shards in flight would fill Ray's store.

    sweep = fptas_sweep(link_budget, SHARDS[shared] * outcome.shard.contents.rows)
    with new_run(sweep) as (driver, writer):
        (writer.directory / "shard").write_bytes(outcome.shard.encoded)
        sent = outcome._replace(shard=outcome.shard._replace(encoded=b"")) if shared else outcome
        launch = Launch("benchmark", {}, None, writer.stage if shared else None)
        shipped: dict[str, Any] = {"outcome": sent}
        pool = Simulated(launch, shipped, None, private=True)
        pool._remote = ray.remote(answer)  # type: ignore[assignment]
        seconds = timed(driver.run, pool)[0]
        return len(list(writer.directory.glob("results/*"))) / seconds


def main() -> None:
    print_head(
        ["Link budget", "Work in a shard", "Bytes a row", "Disk", "Shards/s", "Workers it can feed"]
    )
    with ray_session(2, None):
        for link_budget in ("paper", "physical"):
            outcome = _full_shard(link_budget)
            size = len(outcome.shard.encoded) / outcome.shard.contents.rows
            for shared in (True, False):
                rate = _shards_per_second(link_budget, outcome, shared)
                counts = f"{rate:,.0f}", f"{rate * outcome.seconds:,.0f}"
                disk = "shared" if shared else "the driver's"
                print_row([link_budget, f"{outcome.seconds:.1f} s", f"{size:.0f}", disk, *counts])
