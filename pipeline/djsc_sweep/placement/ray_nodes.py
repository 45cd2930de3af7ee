"""The Ray nodes that may be given work: alive, running this code, and with the solvers compiled."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from djsc_kernel import __version__

from ..errors import BadInputError, RunError
from ..worker.attempt import warm_up
from .identity import code_digest

POLL_S = 1.0
NO_WORKER_TIMEOUT_S = 300.0
SLOW_WARM_UP_S = 5.0

log = logging.getLogger("djsc_sweep")


def on_node(node: str, **options: Any) -> dict[str, Any]:
    return {"scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=False), **options}


def _make_probe() -> Callable[[], tuple[str | None, str]]:
    """A nested function travels by value, so it runs where this package is missing."""

    def probe() -> tuple[str | None, str]:
        import importlib

        version = None
        try:
            version = importlib.import_module("djsc_kernel").__version__
            return version, importlib.import_module("djsc_sweep.placement.identity").code_digest()
        except Exception as error:
            return version, str(error)

    return probe


def _warm_up(names: Sequence[str]) -> None:
    for name in names:
        warm_up(name)


@dataclass
class _Node:
    address: str
    cpus: int
    stage: str = "probing"  # Then warming, and then ready or refused.
    pending: list[Any] = field(default_factory=list)
    since: float = field(default_factory=time.monotonic)


class Nodes:
    def __init__(self, solvers: Sequence[str]) -> None:
        # Numba's cache is written without a lock, so no two tasks compile the same function.
        apart = [name for name in solvers if name in ("exact", "equal", "sqp")]
        self._groups = [apart, [name for name in solvers if name not in apart]]
        self._probe = ray.remote(num_cpus=0)(_make_probe())
        self._warm = ray.remote(_warm_up)
        self._nodes: dict[str, _Node] = {}
        self._digest, self._polled, self._last_usable = code_digest(), 0.0, time.monotonic()
        self._started = self._explained = False

    def ready(self) -> dict[str, int]:
        """Each usable node's number of workers."""
        return {key: node.cpus for key, node in self._nodes.items() if node.stage == "ready"}

    def wait_for_first(self) -> None:
        """Until every node present has been checked and one is ready. A faulty one is an error."""
        while not self.ready() or any(node.stage == "probing" for node in self._nodes.values()):
            self.refresh()
            time.sleep(0.02)
        self._started = True

    def refresh(self, now: bool = False) -> None:
        if now or time.monotonic() - self._polled > POLL_S:
            self._discover()
        for key, node in self._nodes.items():
            if (
                node.pending
                and not ray.wait(node.pending, num_returns=len(node.pending), timeout=0)[1]
            ):
                self._advance(key, node)
            elif node.stage == "warming" and time.monotonic() - node.since > SLOW_WARM_UP_S:
                self._explain_once(
                    "Compiling the solvers, which takes under a minute, once per machine."
                )
        if any(node.stage != "refused" for node in self._nodes.values()):
            self._last_usable = time.monotonic()
        elif time.monotonic() - self._last_usable > NO_WORKER_TIMEOUT_S:
            raise RunError(f"the cluster has had no usable worker for {NO_WORKER_TIMEOUT_S:g} s")
        elif time.monotonic() - self._last_usable > SLOW_WARM_UP_S:
            self._explain_once("Waiting for a node with CPUs to join the cluster.")

    def _explain_once(self, message: str) -> None:
        if not self._explained:
            log.warning(message)
        self._explained = True

    def _discover(self) -> None:
        self._polled = time.monotonic()
        alive = {
            n["NodeID"]: n for n in ray.nodes() if n["Alive"] and n["Resources"].get("CPU", 0) >= 1
        }
        for key in self._nodes.keys() - alive.keys():
            log.warning(
                "Node %s was lost; its work will be done again.", self._nodes.pop(key).address
            )
        for key in alive.keys() - self._nodes.keys():
            address = f"{alive[key]['NodeManagerAddress']} ({key[:8]})"
            probing = [self._probe.options(**on_node(key)).remote()]
            self._nodes[key] = _Node(address, int(alive[key]["Resources"]["CPU"]), pending=probing)

    def _mismatch(self, version: str | None, digest: str) -> str | None:
        if version is None:
            return f"does not have djsc-sweep ({digest})"
        if version != __version__:
            return f"has djsc-sweep {version}"
        return None if digest == self._digest else f"has a different build of djsc-sweep {version}"

    def _advance(self, key: str, node: _Node) -> None:
        pending, node.pending = node.pending, []
        try:
            answers = ray.get(pending)
            fault = self._mismatch(*answers[0]) if node.stage == "probing" else None
        except ray.exceptions.RayError as error:
            fault = f"could not load the solvers ({str(error).strip().splitlines()[-1]})"
        if fault:
            node.stage = "refused"
            message = f"node {node.address} {fault}; install djsc-sweep {__version__} on it"
            if not self._started:
                raise BadInputError(message)
            log.warning("Leaving out %s.", message)
        elif node.stage == "probing":
            node.stage, node.since = "warming", time.monotonic()
            node.pending = [self._warm.options(**on_node(key)).remote(g) for g in self._groups if g]
        else:
            node.stage = "ready"
            if self._started:
                log.info("Node %s joined with %d workers.", node.address, node.cpus)
