"""Runs tasks on Ray, which decides where. Workers need no common disk."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import exceptions

from djsc_kernel import __version__

from ..errors import BadInputError, RunError, plural
from ..worker.remote import Launch, Report
from ..worker.task import Outcome, Task
from .identity import code_digest
from .pool import Lost, Wait
from .resources import memory_advice

TASKS_PER_WORKER = 2  # One waits while one runs. It hides the driver's delay, and makes demand.
LEAST_TASKS = 4  # The demand on a cluster that has no workers yet.
WAIT_S = 0.2
COUNT_EVERY_S = 1.0
PROBE_TIMEOUT_S = 30.0
SILENT_S = 3.0  # A task that runs has reported by then.
MAX_OUT_OF_MEMORY = 3  # In a row.
SILENT_HEAD = (
    "the cluster's head, which does not answer. Ray ends this launch after a minute of that, "
    "and the same command then resumes it"
)
_NODE_LABEL = "ray.io/node-id"

log = logging.getLogger("djsc_sweep")


def _make_guarded(version: str, digest: str) -> Callable[..., Iterator[Any]]:
    """A nested function travels by value, so it runs where this package is missing or differs."""

    def guarded(pickled: bytes | None, blobs: dict[str, Any]) -> Iterator[Any]:
        import importlib

        try:
            theirs = importlib.import_module("djsc_kernel").__version__
            fault = f"has djsc-sweep {theirs}" if theirs != version else None
            if (
                not fault
                and importlib.import_module("djsc_sweep.placement.identity").code_digest() != digest
            ):
                fault = f"has a different build of djsc-sweep {theirs}"
        except Exception as error:
            fault = f"does not have djsc-sweep ({error})"
        if fault:
            where = ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address()
            yield {"node": where[0], "fault": f"node {where[1]} ({where[0][:8]}) {fault}"}
        elif pickled is not None:
            remote = importlib.import_module("djsc_sweep.worker.remote")
            yield from remote.run_reporting(*pickle.loads(pickled), blobs)

    return guarded


def _last_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {(str(error).strip().splitlines() or [''])[-1][:300]}"


@dataclass
class _Running:
    task: Task
    heard: float = field(default_factory=time.monotonic)  # When it was submitted, or reported.
    report: Report | None = None


class RayPool:
    def __init__(
        self, launch: Launch, blobs: dict[str, bytes], most: int | None, private: bool
    ) -> None:
        """`blobs` are the users' files to ship. `most` limits the workers taken from a cluster."""
        self._launch, self._most, self._private = launch, None if private else most, private
        self._stage = launch.stage
        self._blobs = {digest: ray.put(content) for digest, content in blobs.items()}
        # The driver retries by itself, and with more care.
        self._remote = ray.remote(max_retries=0)(_make_guarded(__version__, code_digest()))
        self._running: dict[Any, _Running] = {}
        self._refused: set[str] = set()
        self._log: list[str] = []
        self._cpus, self._counted, self._out_of_memory = -1, 0.0, 0
        if not private:
            self._check_nodes()
        self._count()

    def _check_nodes(self) -> None:
        """At the start a faulty node is an error. The probe takes no CPU, so it need not queue."""
        nodes = [n["NodeID"] for n in ray.nodes() if n["Alive"] and n["Resources"].get("CPU")]
        probes = [
            self._remote.options(num_cpus=0, label_selector={_NODE_LABEL: n}).remote(None, {})
            for n in nodes
        ]
        ready, late = (
            ray.wait(probes, num_returns=len(probes), timeout=PROBE_TIMEOUT_S)
            if probes
            else ([], [])
        )
        answers: Any = ready
        for probe in late:
            ray.cancel(probe)
        for reference in (reference for probe in answers for reference in probe):
            try:
                fault = ray.get(reference)["fault"]
            except exceptions.RayError:  # It has just left, or will fail its tasks too.
                continue
            raise BadInputError(f"{fault}; install djsc-sweep {__version__} on it")

    def _count(self) -> None:
        self._counted, before = time.monotonic(), self._cpus
        self._cpus = int(ray.cluster_resources().get("CPU", 0))
        if before not in (-1, self._cpus):
            cpus = f"{self._cpus} {plural('CPU', self._cpus)}"
            shrunk = f"shrunk to {cpus}; lost work will be done again"
            log.info("The cluster has %s.", f"grown to {cpus}" if self._cpus > before else shrunk)

    def cpus(self) -> int:
        return min(self._cpus, self._most or self._cpus)

    def workers(self) -> int:
        """A cluster counts as two at least. One would get all rows in one task, and never grow."""
        return max(self.cpus(), 1 if self._private else min(self._most or 2, 2))

    def has_room(self) -> bool:
        room = TASKS_PER_WORKER * self._cpus
        return len(self._running) < (
            room if self._private else self._most or max(room, LEAST_TASKS)
        )

    def submit(self, task: Task) -> None:
        needs, options = task.chunks[0].needs, {}
        if needs != (1.0, 0.0):
            options = {"num_cpus": needs.cpus, "num_gpus": needs.gpus}
        if self._refused:
            options["label_selector"] = {_NODE_LABEL: f"!in({','.join(sorted(self._refused))})"}  # type: ignore[assignment]
        remote = self._remote.options(**options) if options else self._remote
        self._running[remote.remote(pickle.dumps((task, self._launch)), self._blobs)] = _Running(
            task
        )

    def _hear(self, stream: Any) -> Outcome | Lost | None:
        """The task's end, or None if it has only reported."""
        try:
            message = ray.get(next(stream))
        except exceptions.OutOfMemoryError:
            self._out_of_memory += 1
            if self._out_of_memory >= MAX_OUT_OF_MEMORY * self.workers():
                raise RunError(
                    f"Ray keeps ending workers for lack of memory. {memory_advice()}"
                ) from None
            return Lost("Ray ended it for lack of memory.")
        except (exceptions.RayError, StopIteration) as error:
            gone = isinstance(error, exceptions.NodeDiedError | exceptions.ObjectLostError)
            return Lost(_last_line(error), blameless=gone)
        if isinstance(message, Report):
            self._running[stream].heard, self._running[stream].report = time.monotonic(), message
            self._log.append(message.log)
            return None
        if isinstance(message, Outcome):
            self._out_of_memory = 0
            if not self._stage or self._stage.has_arrived(message.shard):
                return message
            self._launch = self._launch._replace(stage=None)
            return Lost(
                "Its shard is not in the run directory, so shards now go through Ray.", True
            )
        if message["node"] not in self._refused:
            self._refused.add(message["node"])
            log.warning(
                "Leaving out %s; install djsc-sweep %s on it.", message["fault"], __version__
            )
        return Lost(message["fault"], blameless=True)

    def collect(self) -> list[tuple[Task, Outcome | Lost]]:
        if time.monotonic() - self._counted > COUNT_EVERY_S and not self._private:
            self._count()
        streams = list(self._running)
        # Each call looks at all, so among many it waits for several.
        ready = ray.wait(streams, num_returns=1 + len(streams) // 16, timeout=WAIT_S)[0]
        ends = ((stream, self._hear(stream)) for stream in ready)
        return [(self._running.pop(stream).task, end) for stream, end in ends if end is not None]

    def waits(self) -> list[Wait]:
        now, running = time.monotonic(), list(self._running.values())
        if not self._private and now - self._counted > 2 * SILENT_S:  # `_count` does not return.
            return [Wait(SILENT_HEAD, now - self._counted)]
        waits = []
        for one in running:
            if (report := one.report) and now - one.heard > 5 * SILENT_S:
                waits.append(Wait(f"{report.host}, which has fallen silent", now - one.heard))
            elif report:
                where = "" if self._private else f" on {report.host}"
                waits.append(Wait(report.doing + where, report.seconds + now - one.heard))
        if running and not waits:
            cpus, gpus = running[0].task.chunks[0].needs
            wanted = f"{cpus:g} free CPU" + (f" and {gpus:g} GPU" if gpus else "")
            state = f"it has {self._cpus} CPUs in all" if self._cpus else "it has no CPUs yet"
            quiet_s = now - max(one.heard for one in running) - SILENT_S
            waits.append(Wait(f"Ray to find {wanted} ({state})", quiet_s))
        return waits

    def take_log(self) -> str:
        text, self._log = "".join(self._log), []
        return text

    def abandon(self) -> None:
        for stream in self._running:
            ray.cancel(stream, force=True)
        self._running.clear()
