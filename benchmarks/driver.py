"""How many workers one driver can feed. The workers are simulated, and their shard is real."""

import pickle
from typing import Any

from djsc_sweep.placement.pool import InProcess, Lost
from djsc_sweep.placement.ray_session import ray_session
from djsc_sweep.plan.backlog import Backlog
from djsc_sweep.plan.coverage import Coverage
from djsc_sweep.usercode.process import Processes
from djsc_sweep.worker.activity import Activity
from djsc_sweep.worker.task import Outcome, Task, run_task

from .common import print_head, print_row
from .driving import fptas_sweep, seconds_to_run

IN_FLIGHT = 8
TRIALS = 10**8


class _Simulated(InProcess):
    """Each task goes through Ray, and is answered at once with the same shard."""

    def __init__(self, outcome: Outcome) -> None:
        import ray

        self._ray: Any = ray
        self._shared, self._running = [ray.put(outcome._replace(leftover=[]))], dict[Any, Task]()
        self._echo = self._ray.remote(lambda task, shared: shared)
        self._ray.get(self._echo.remote(None, None))
        self.shards = 0

    def workers(self) -> int:
        return IN_FLIGHT

    def has_room(self) -> bool:
        return len(self._running) < IN_FLIGHT

    def submit(self, task: Task) -> None:
        self._running[self._echo.remote(pickle.dumps(task), self._shared)] = task

    def collect(self) -> list[tuple[Task, Outcome | Lost]]:
        (ready,) = self._ray.wait(list(self._running))[0]
        self.shards += 1
        return [(self._running.pop(ready), self._ray.get(self._ray.get(ready)[0]))]

    def abandon(self) -> None:
        self._running.clear()


def main() -> None:
    sweep = fptas_sweep("physical", TRIALS)
    print_head(["Work in a shard", "Bytes a row", "Shards/s", "MB/s", "Workers it can feed"])
    with ray_session(1, None):
        for seconds in (0.5, 2.0):
            task = Task(Backlog(sweep, Coverage()).take(TRIALS), 0, sweep.extra_columns, seconds)
            outcome = run_task(task, Processes(lambda _: None), Activity())
            pool, size = _Simulated(outcome), len(outcome.shard.encoded)
            elapsed = seconds_to_run(pool, sweep)
            rate = pool.shards / elapsed
            counts = (
                size / outcome.shard.contents.rows,
                rate,
                rate * size / 1e6,
                rate * outcome.seconds,
            )
            print_row([f"{outcome.seconds:.1f} s", *(f"{count:,.0f}" for count in counts)])
