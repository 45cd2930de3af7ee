"""Runs tasks on Ray. Workers return encoded shards, so they need no disk in common."""

import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import ray

from ..errors import RunError
from ..worker.task import Outcome, Task, run_task
from .pool import Result
from .ray_nodes import Nodes, on_node

TASKS_PER_WORKER = 2  # One waits while one runs, which hides the driver's delay.
WAIT_S = 0.2


def _run(task: Task, home: str | None) -> Outcome:
    if home is not None:  # A private Ray has a home of its own, which a solver should not see.
        os.environ["HOME"] = home
    return run_task(task)


def _last_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {(str(error).strip().splitlines() or [''])[-1][:300]}"


class RayPool:
    def __init__(self, solvers: Sequence[str], most_workers: int | None, is_local: bool) -> None:
        self._nodes = Nodes(solvers)
        self._nodes.wait_for_first()
        self._most = None if is_local else most_workers
        self._home = os.environ.get("HOME") if is_local else None
        self._remote = ray.remote(max_retries=0)(_run)  # The driver retries, and with more care.
        self._running: dict[Any, tuple[Task, str]] = {}
        self._load: Counter[str] = Counter()
        self._last_loss: dict[str, float] = {}

    def workers(self) -> list[str]:
        return [node for node, cpus in self._nodes.ready().items() for _ in range(cpus)][
            : self._most
        ]

    def has_room(self) -> bool:
        room = TASKS_PER_WORKER * sum(self._nodes.ready().values())
        return len(self._running) < min(room, self._most or room)

    def submit(self, task: Task) -> None:
        ready = self._nodes.ready()
        # A dead node stays listed for a while, so a retry shuns the scene of the latest loss.
        shunned = self._last_loss if task.losses else {}
        node = min(ready, key=lambda node: (shunned.get(node, 0.0), self._load[node] / ready[node]))
        self._running[self._remote.options(**on_node(node)).remote(task, self._home)] = task, node
        self._load[node] += 1

    def collect(self) -> list[tuple[Task, Outcome | str]]:
        self._nodes.refresh()
        if not self._running:
            time.sleep(WAIT_S)
            return []
        ended: list[tuple[Task, Outcome | str]] = []
        for reference in ray.wait(list(self._running), timeout=WAIT_S)[0]:
            task, node = self._running.pop(reference)
            self._load[node] -= 1
            try:
                ended.append((task, ray.get(reference)))
            except ray.exceptions.RayError as error:
                self._last_loss[node] = time.monotonic()
                self._nodes.refresh(now=True)
                ended.append((task, _last_line(error)))
        return ended

    def abandon(self) -> None:
        for reference in self._running:
            ray.cancel(reference, force=True)
        self._running.clear()
        self._load.clear()

    def call_here(self, function: Callable[..., Result], *arguments: Any) -> Result:
        here = on_node(ray.get_runtime_context().get_node_id(), num_cpus=0, max_retries=2)
        try:
            return ray.get(ray.remote(function).options(**here).remote(*arguments))
        except ray.exceptions.RayError as error:
            raise RunError(f"the summaries could not be computed: {_last_line(error)}") from None
