"""Runs tasks on Ray, which chooses a worker for each. The workers need no disk in common.

For each task, Ray gives the driver a *stream* of messages. A worker sends a report every few
seconds, and the outcome at the end. `node_check.py` has the function that the worker runs.

Importing this module imports Ray, so do that only inside a `ray_session`.
"""

import logging
import pickle
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import ray
from ray import ObjectRefGenerator, exceptions
from ray.remote_function import RemoteFunction

from djsc_kernel import __version__

from ..errors import RunError, plural
from ..usercode.code import Resources
from ..worker.remote import LaunchContext, TaskReport
from ..worker.task import Task, TaskOutcome
from .node_check import Message, Mismatch, check_nodes, make_task_function, selector_without
from .pool import COLLECT_TIMEOUT_S, TaskLoss, Wait
from .ray_failure import MAX_QUOTED_CHARACTERS
from .resources import memory_advice

# For each worker, one task waits while another runs. The worker then need not wait for the driver,
# and an autoscaler sees that there is demand for more workers.
TASKS_PER_WORKER = 2
# A cluster gets this many tasks even if it has no workers yet, so that there is some demand.
MIN_CLUSTER_TASKS = 4
# A cluster counts as having at least this many workers. A lone worker would get all the rows in one
# task, and the cluster would never grow.
MIN_CLUSTER_WORKERS = 2
# Each call of `ray.wait` looks at all streams, so among many it should return several. It waits for
# one more message for each this many streams.
STREAMS_PER_MESSAGE = 16
# How often the CPUs of a cluster are counted.
COUNT_EVERY_S = 1.0
# A task that is running has sent its first report by this time.
FIRST_REPORT_S = 3.0
# The head of a cluster, and a worker, are reported as silent after these times without an answer.
SILENT_HEAD_S = 2 * FIRST_REPORT_S
SILENT_WORKER_S = 5 * FIRST_REPORT_S
# The launch ends once Ray has killed this many tasks for each worker for lack of memory, with no
# success in between.
MAX_MEMORY_KILLS_PER_WORKER = 3

_SILENT_HEAD = (
    "the cluster's head, which does not answer. Ray ends this launch after a minute of that, "
    "and the same command then resumes it"
)

log = logging.getLogger("djsc_sweep")


@dataclass
class _SubmittedTask:
    """A task that is queued or running on Ray."""

    task: Task
    report: TaskReport | None = None  # The latest one.
    heard_at: float = field(default_factory=time.monotonic)  # The time of submission or `report`.


class RayPool:
    """A `Pool` whose workers belong to a private Ray or to a cluster."""

    def __init__(
        self,
        launch: LaunchContext,
        files: Mapping[str, object],
        max_workers: int | None,
        private: bool,
    ) -> None:
        """Make a pool on the running Ray. Raise BadInputError if a node has another djsc-sweep.

        `launch` is sent with every task. `files` holds the content of the user's files, by digest,
        and goes into Ray's object store once. `max_workers` limits how many workers are taken from
        a cluster. A private Ray ignores it, because it was started with the right number.
        """
        self._launch = launch
        # This is kept apart, because `_launch` may lose its staging area later.
        self._staging_area = launch.staging_area
        self._private = private
        self._max_workers = None if private else max_workers
        self._files = {digest: ray.put(content) for digest, content in files.items()}
        self._task_function = self._make_remote_function()

        self._submitted: dict[ObjectRefGenerator, _SubmittedTask] = {}  # By the task's stream.
        self._excluded_nodes: set[str] = set()
        self._printed: list[str] = []
        self._consecutive_memory_kills = 0

        if not private:
            check_nodes(self._task_function)
        self._counted_at = time.monotonic()
        self._cluster_cpus = self._count_cpus()

    def cpus(self) -> int:
        """Return how many CPUs the pool may use at this moment. A cluster can have none."""
        if self._max_workers:
            return min(self._cluster_cpus, self._max_workers)
        return self._cluster_cpus

    def workers(self) -> int:
        """Return the number of workers among which the driver should divide the rows."""
        if self._private or self._max_workers == 1:
            return max(self.cpus(), 1)
        return max(self.cpus(), MIN_CLUSTER_WORKERS)

    def has_room(self) -> bool:
        """Return whether the driver should submit another task."""
        if self._private:
            capacity = TASKS_PER_WORKER * self._cluster_cpus
        elif self._max_workers:
            # No task may wait in reserve, because the cluster would run it on another worker.
            capacity = self._max_workers
        else:
            capacity = max(TASKS_PER_WORKER * self._cluster_cpus, MIN_CLUSTER_TASKS)
        return len(self._submitted) < capacity

    def submit(self, task: Task) -> None:
        """Hand a task to Ray, with the CPUs and GPUs that it needs."""
        options: dict[str, object] = {}
        needs = task.chunks[0].needs
        if needs != Resources():
            options["num_cpus"] = needs.cpus
            options["num_gpus"] = needs.gpus
        if self._excluded_nodes:
            options["label_selector"] = selector_without(self._excluded_nodes)
        function = self._task_function.options(**options) if options else self._task_function
        stream = function.remote(pickle.dumps((task, self._launch)), self._files)
        self._submitted[stream] = _SubmittedTask(task)

    def collect(self) -> list[tuple[Task, TaskOutcome | TaskLoss]]:
        """Wait briefly for messages, and return the tasks that have ended."""
        if not self._private and time.monotonic() - self._counted_at > COUNT_EVERY_S:
            self._recount_cpus()
        ended_tasks = []
        for stream in self._streams_with_a_message():
            ending = self._read_message(stream)
            if ending is not None:
                submitted = self._submitted.pop(stream)
                ended_tasks.append((submitted.task, ending))
        return ended_tasks

    def waits(self) -> list[Wait]:
        """Return what the tasks are waiting for, as far as their reports tell."""
        now = time.monotonic()
        tasks = list(self._submitted.values())  # A copy, because the driver's thread changes them.
        # If the head does not answer, the driver's thread is stuck in `_recount_cpus`.
        if not self._private and now - self._counted_at > SILENT_HEAD_S:
            return [Wait(_SILENT_HEAD, now - self._counted_at)]
        waits = [
            self._wait_for_worker(submitted.report, silent_s=now - submitted.heard_at)
            for submitted in tasks
            if submitted.report
        ]
        if tasks and not waits:
            return [self._wait_for_free_cpu(tasks, now)]
        return waits

    def take_log(self) -> str:
        """Return what the running tasks have printed since the last call."""
        text = "".join(self._printed)
        self._printed = []
        return text

    def abandon(self) -> list[Task]:
        """Cancel all tasks, and kill the workers that are running them."""
        for stream in self._submitted:
            ray.cancel(stream, force=True)
        tasks = [submitted.task for submitted in self._submitted.values()]
        self._submitted.clear()
        return tasks

    def _make_remote_function(self) -> RemoteFunction:
        """Return the function that runs a task on a worker."""
        # Ray must not repeat a lost task. The driver does that by itself, and with more care.
        return ray.remote(max_retries=0)(make_task_function())

    def _count_cpus(self) -> int:
        """Ask Ray how many CPUs it has in all."""
        return int(ray.cluster_resources().get("CPU", 0))

    def _recount_cpus(self) -> None:
        """Count the CPUs of the cluster again, and tell the user if the number has changed."""
        before = self._cluster_cpus
        self._counted_at = time.monotonic()
        self._cluster_cpus = self._count_cpus()
        cpus = f"{self._cluster_cpus} {plural('CPU', self._cluster_cpus)}"
        if self._cluster_cpus > before:
            log.info("The cluster has grown to %s.", cpus)
        elif self._cluster_cpus < before:
            log.info("The cluster has shrunk to %s; lost work will be done again.", cpus)

    def _streams_with_a_message(self) -> list[ObjectRefGenerator]:
        """Wait briefly, and return streams from which a message can be read at once."""
        wanted = 1 + len(self._submitted) // STREAMS_PER_MESSAGE
        ready, _ = ray.wait(list(self._submitted), num_returns=wanted, timeout=COLLECT_TIMEOUT_S)
        return [stream for stream in ready if isinstance(stream, ObjectRefGenerator)]

    def _read_message(self, stream: ObjectRefGenerator) -> TaskOutcome | TaskLoss | None:
        """Read one message of a task. Return how the task ended, or None if it is still running."""
        try:
            message: Message = ray.get(next(stream))
        except exceptions.OutOfMemoryError:
            self._count_memory_kill()
            return TaskLoss("Ray ended it for lack of memory.")
        except (exceptions.NodeDiedError, exceptions.ObjectLostError) as error:
            return TaskLoss(_describe_error(error), rows_not_to_blame=True)
        except (exceptions.RayError, StopIteration) as error:
            return TaskLoss(_describe_error(error))

        if isinstance(message, TaskReport):
            self._note_report(self._submitted[stream], message)
            return None
        if isinstance(message, TaskOutcome):
            self._consecutive_memory_kills = 0
            return self._check_shard_has_arrived(message)
        self._exclude_node(message)
        return TaskLoss(message["fault"], rows_not_to_blame=True)

    def _count_memory_kill(self) -> None:
        """Count a worker that Ray has killed for lack of memory. Raise RunError after too many."""
        self._consecutive_memory_kills += 1
        if self._consecutive_memory_kills >= MAX_MEMORY_KILLS_PER_WORKER * self.workers():
            raise RunError(
                f"Ray keeps ending workers for lack of memory. {memory_advice()}"
            ) from None

    def _note_report(self, submitted: _SubmittedTask, report: TaskReport) -> None:
        """Keep the latest report of a task, and what the task has printed."""
        submitted.heard_at = time.monotonic()
        submitted.report = report
        self._printed.append(report.log)

    def _check_shard_has_arrived(self, outcome: TaskOutcome) -> TaskOutcome | TaskLoss:
        """Return `outcome`, or a loss if its worker wrote the shard where the driver cannot see it.

        That happens if the worker sees only a copy of the run directory. All later tasks are then
        told to send their shards through Ray.
        """
        if not self._staging_area or self._staging_area.has_arrived(outcome.shard):
            return outcome
        self._launch = self._launch._replace(staging_area=None)
        return TaskLoss(
            "Its shard is not in the run directory, so shards now go through Ray.",
            rows_not_to_blame=True,
        )

    def _exclude_node(self, mismatch: Mismatch) -> None:
        """Send no more tasks to a node that has another djsc-sweep, and warn about it once."""
        if mismatch["node"] not in self._excluded_nodes:
            self._excluded_nodes.add(mismatch["node"])
            log.warning(
                "Leaving out %s; install djsc-sweep %s on it.", mismatch["fault"], __version__
            )

    def _wait_for_worker(self, report: TaskReport, silent_s: float) -> Wait:
        """Describe the wait for a task whose latest report came `silent_s` seconds ago."""
        if silent_s > SILENT_WORKER_S:
            return Wait(f"{report.host}, which has fallen silent", silent_s)
        where = "" if self._private else f" on {report.host}"
        return Wait(report.step + where, report.seconds + silent_s)

    def _wait_for_free_cpu(self, tasks: list[_SubmittedTask], now: float) -> Wait:
        """Describe the wait when no task has reported, which means that Ray has started none."""
        needs = tasks[0].task.chunks[0].needs
        wanted = f"{needs.cpus:g} free CPU"
        if needs.gpus:
            wanted += f" and {needs.gpus:g} GPU"
        if self._cluster_cpus:
            available = f"it has {self._cluster_cpus} CPUs in all"
        else:
            available = "it has no CPUs yet"
        last_submitted_at = max(submitted.heard_at for submitted in tasks)
        overdue_s = now - last_submitted_at - FIRST_REPORT_S
        return Wait(f"Ray to find {wanted} ({available})", overdue_s)


def _describe_error(error: BaseException) -> str:
    """Return the type of an error, with the last line of its message."""
    lines = str(error).strip().splitlines() or [""]
    return f"{type(error).__name__}: {lines[-1][:MAX_QUOTED_CHARACTERS]}"
