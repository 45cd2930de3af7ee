"""`solve_many`: arrays of instances, on all cores."""

import dataclasses
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .api import default_alpha
from .errors import InfeasibleError, InputError
from .instance import checked_columns
from .model.batch import Batch
from .model.limits import is_number
from .model.nodes import NODE_FIELDS, node_table
from .runtime.jit import Floats
from .solution import STATUSES
from .solvers.common.results import Results
from .solvers.common.settings import Settings

NODES_AT_ONCE = 10_000  # Their table fits a core's cache, and Ctrl-C waits for no more than this.
INFEASIBLE = "infeasible"


@dataclasses.dataclass(slots=True, eq=False)
class Solutions:
    """The fields of `Solution`, with a row per instance.

    An infeasible instance has that `status`, and NaN elsewhere. So has a bound that is not proven.
    """

    allocation_hz: Floats
    utilities: Floats
    objective: Floats
    efficiency: Floats
    fairness: Floats
    upper_bound: Floats
    status: np.ndarray
    runtime_s: Floats

    @property
    def gap(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.where(self.upper_bound == 0.0, 0.0, 1.0 - self.objective / self.upper_bound)

    def __len__(self) -> int:
        return len(self.objective)

    def __repr__(self) -> str:
        names, counts = np.unique(self.status, return_counts=True)
        listed = ", ".join(f"{count:,} {name}" for name, count in zip(names, counts, strict=True))
        return f"<Solutions of {self.allocation_hz.shape[1]} nodes: {listed or 'none'}>"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _solve_part(batch: Batch, settings: Settings, start: int, results: Results) -> None:
    faults = batch.settle()
    for row, fault in sorted(faults.items()):
        if not isinstance(fault, InfeasibleError):
            raise type(fault)(f"instance {start + row}: {fault}")
        results.records["status"][start + row] = len(STATUSES)
    if not faults:
        results.put(slice(start, start + len(batch)), batch.solve(settings))
    elif len(valid := np.setdiff1d(np.arange(len(batch)), list(faults))):
        results.put(start + valid, batch.take(valid).solve(settings))


def solve_many(
    tau: ArrayLike,
    nu: ArrayLike,
    t_pri_s: ArrayLike,
    total_bandwidth_hz: float,
    min_hz: ArrayLike = 0.0,
    max_hz: ArrayLike | None = None,
    solver: str = "exact",
    alpha: float | None = None,
    p: float = 2.0,
    *,
    block_hz: float | None = None,
    blocks: int | None = None,
    threads: int | None = None,
    **keywords: Any,
) -> Solutions:
    """`solve` for each row of `tau`, [instance, node], with one thread a core by default.

    The other per-node values broadcast against `tau`. The keywords are those of `Instance` and
    the options of `solve`.
    """
    per_node = {name: keywords.pop(name) for name in NODE_FIELDS if name in keywords}
    alpha = default_alpha(per_node.get("min_utility")) if alpha is None else alpha
    settings = Settings.of(solver, alpha, p, **keywords)
    if threads is not None and not (is_number(threads) and threads >= 1):
        raise InputError(f"threads must be at least 1, not {threads!r}")
    given = {"tau": tau, "nu": nu, "t_pri_s": t_pri_s, "min_hz": min_hz, "max_hz": max_hz}
    columns, total_hz, divided = checked_columns(
        given | per_node, total_bandwidth_hz, block_hz, blocks, 2
    )
    (rows, nodes), threads = columns["tau"].shape, int(threads or _cores())
    results = Results.missing(rows, nodes)

    def solve_from(start: int, count: int) -> None:
        own = {
            k: v[start : start + count] if v.shape[:1] == (rows,) and v.ndim == 2 else v
            for k, v in columns.items()
        }
        _solve_part(
            Batch(node_table(len(own["tau"]), nodes, own), total_hz, divided),
            settings,
            start,
            results,
        )

    if rows:
        solve_from(0, 1)  # Compiles, if need be, where Ctrl-C is heard.
    step = max(min(NODES_AT_ONCE // nodes, rows // (4 * threads)), 1)
    with ThreadPoolExecutor(threads) as pool:
        try:
            for part in [pool.submit(solve_from, start, step) for start in range(1, rows, step)]:
                part.result()
        finally:
            pool.shutdown(cancel_futures=True)
    records = results.records
    measured = "objective", "efficiency", "fairness", "upper_bound", "runtime_s"
    return Solutions(
        results.allocation_hz,
        results.utilities,
        status=np.array([*(status.value for status in STATUSES), INFEASIBLE])[records["status"]],
        **{name: records[name].copy() for name in measured},
    )
