"""Makes sure that each node of a Ray cluster runs the same djsc-sweep as the driver.

In this module a *node* is a machine of the cluster, and not a radio node.

Every task begins with the check, because nodes can join at any time. At the start of a launch, the
driver also sends a *probe* to each node, which is a task that does nothing but the check.
"""

import pickle
from collections.abc import Callable, Collection, Iterator
from typing import TypedDict

import ray
from ray.remote_function import RemoteFunction

from djsc_kernel import __version__

from ..errors import BadInputError
from ..worker.remote import TaskReport
from ..worker.task import TaskOutcome
from .identity import code_digest

# How long the driver waits for the probes. A node that answers later is checked by its first task.
PROBE_TIMEOUT_S = 30.0
# Ray gives each node this label, whose value is the id of the node.
_NODE_LABEL = "ray.io/node-id"


class Mismatch(TypedDict):
    """The answer of a node that fails the check. It is a plain dict, which any node can make."""

    node: str  # Ray's id of the node.
    fault: str  # A phrase such as "node 10.0.0.7 (3fa85f64) has djsc-sweep 0.1".


# What a task sends to the driver: reports and then an outcome, or else one mismatch.
Message = TaskReport | TaskOutcome | Mismatch


def make_task_function() -> Callable[..., Iterator[Message]]:
    """Return the function that Ray calls on a worker. It checks the node, and then runs a task.

    The function must also work on a node where this package is missing or different. It is nested
    because Ray sends the code of a nested function, but only the name of a top-level one. For the
    same reason it may use no global name from this package, and its annotations are in quotes.
    """
    driver_version = __version__
    driver_digest = code_digest()

    def describe_difference() -> str | None:
        """Return how this node's djsc-sweep differs from the driver's, or None if it does not."""
        try:
            import djsc_kernel

            if djsc_kernel.__version__ != driver_version:
                return f"has djsc-sweep {djsc_kernel.__version__}"

            from djsc_sweep.placement import identity

            if identity.code_digest() != driver_digest:
                return f"has a different build of djsc-sweep {driver_version}"
        except Exception as error:
            return f"does not have djsc-sweep ({error})"
        return None

    def check_and_run(
        pickled_task: bytes | None, files: "dict[str, ray.ObjectRef[bytes]]"
    ) -> "Iterator[Message]":
        """Yield the messages of one task. For a probe, `pickled_task` is None.

        The task comes as bytes, so that it is unpickled only after the check. `files` holds the
        user's files in Ray's object store, by digest.
        """
        difference = describe_difference()
        if difference:
            node_id = ray.get_runtime_context().get_node_id()
            address = ray.util.get_node_ip_address()
            yield {"node": node_id, "fault": f"node {address} ({node_id[:8]}) {difference}"}
        elif pickled_task is not None:
            from djsc_sweep.worker.remote import run_task_with_reports

            task, launch = pickle.loads(pickled_task)
            yield from run_task_with_reports(task, launch, files)

    return check_and_run


def check_nodes(task_function: RemoteFunction) -> None:
    """Raise BadInputError if a node that has CPUs lacks djsc-sweep, or has another build.

    `task_function` is the result of `make_task_function`, wrapped by `ray.remote`.
    """
    probes: list[ray.ObjectRefGenerator] = []
    for node in ray.nodes():
        if node["Alive"] and node["Resources"].get("CPU"):
            # A probe takes no CPU, so it need not queue behind other work.
            on_node = task_function.options(
                num_cpus=0, label_selector={_NODE_LABEL: node["NodeID"]}
            )
            probes.append(on_node.remote(None, {}))
    if not probes:
        return

    answered, late = ray.wait([*probes], num_returns=len(probes), timeout=PROBE_TIMEOUT_S)
    for probe in late:
        ray.cancel(probe)
    for probe in probes:
        if probe in answered:
            _raise_if_mismatch(probe)


def _raise_if_mismatch(probe: ray.ObjectRefGenerator) -> None:
    """Raise BadInputError if a probe has sent a mismatch. A node that passes sends nothing."""
    for reference in probe:
        try:
            mismatch: Mismatch = ray.get(reference)
        except ray.exceptions.RayError:  # The node has just left, or it will fail its tasks too.
            continue
        raise BadInputError(f"{mismatch['fault']}; install djsc-sweep {__version__} on it")


def selector_without(node_ids: Collection[str]) -> dict[str, str]:
    """Return the `label_selector` with which Ray keeps a task away from these nodes."""
    return {_NODE_LABEL: f"!in({','.join(sorted(node_ids))})"}
