"""The only place where a user's solver is imported and called."""

import functools
import importlib
import importlib.abc
import importlib.util
import linecache
import sys
import time
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from djsc_kernel import Solution, Status
from djsc_kernel.batch import STATUS_NAMES, Batch, Results
from djsc_kernel.compiled.jit import Floats

from ..errors import BadInputError
from ..spec.custom import CustomSolver

# An allocation may break a constraint by this share of the bandwidth. It is then moved inside.
FEASIBILITY_TOLERANCE = 1e-8
_ENTRY = "djsc_user_solver"  # A file's own name could shadow another module.


class _SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports the shipped text, and never a file that may have been edited since."""

    def __init__(self, solver: CustomSolver) -> None:
        self.sources, self.folder = solver.sources, solver.folder
        self.paths = {
            path.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path
            for path in solver.sources
        }
        if solver.module in solver.sources:
            self.paths[_ENTRY] = solver.module
        self.packages = {
            ".".join(parts[:depth])
            for parts in (path.split("/") for path in solver.sources)
            for depth in range(1, len(parts))
        }

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name in sys.stdlib_module_names or (
            name not in self.paths and name not in self.packages
        ):
            return None
        return ModuleSpec(name, self, is_package=name in self.packages)

    def exec_module(self, module: ModuleType) -> None:
        if path := self.paths.get(module.__name__):
            module.__file__ = file = str(Path(self.folder, path))
            text = self.sources[path]
            linecache.cache[file] = (len(text), None, text.splitlines(True), file)
            exec(compile(text, file, "exec"), module.__dict__)


_loaded: dict[tuple[str, str], tuple[Callable[..., Any], _SourceImporter]] = {}


def _import(solver: CustomSolver) -> Callable[..., Any]:
    if not solver.shipped:
        return getattr(importlib.import_module(solver.module), solver.function)
    key = solver.digest, solver.folder
    if key not in _loaded:
        importer = _SourceImporter(solver)
        sys.meta_path.insert(0, importer)
        names = {*importer.paths, *importer.packages} - sys.stdlib_module_names
        displaced = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        try:
            module = importlib.import_module(_ENTRY if _ENTRY in importer.paths else solver.module)
        finally:
            sys.meta_path.remove(importer)
            sys.modules.update({n: m for n, m in displaced.items() if not _is_shipped(m)})
        _loaded[key] = getattr(module, solver.function), importer
    function, importer = _loaded[key]
    others = [finder for finder in sys.meta_path if not isinstance(finder, _SourceImporter)]
    sys.meta_path[:] = [importer, *others]  # For imports inside the function.
    return function


def _is_shipped(module: ModuleType) -> bool:
    return isinstance(getattr(module, "__loader__", None), _SourceImporter)


def load_function(solver: CustomSolver) -> Callable[..., Any]:
    try:
        function = _import(solver)
    except (Exception, SystemExit) as error:
        reference = f"{solver.module}:{solver.function}"
        raise BadInputError(f"cannot load {reference}: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise BadInputError(f"{solver.function} in {solver.module} is not a function")
    return function


def checked_allocation(returned: Any, table: Floats, budget: float) -> Floats:
    """The allocation, exactly feasible. Raises ValueError if it is further off than rounding."""
    low, high, slack = table[2], table[3], FEASIBILITY_TOLERANCE * budget
    x = np.asarray(returned.allocation_hz if isinstance(returned, Solution) else returned)
    if x.shape != low.shape or x.dtype.kind not in "fiu":
        raise ValueError(f"the solver must return {len(low)} bandwidths, not {returned!r:.100}")
    if (outside := ~((x >= low - slack) & (x <= high + slack))).any():
        node = outside.argmax()
        raise ValueError(
            f"infeasible allocation: node {node} gets {x[node]:.10g} Hz, outside "
            f"min_hz = {low[node]:.10g} to max_hz = {high[node]:.10g}"
        )
    if x.sum(dtype=float) > budget + slack:
        raise ValueError(f"infeasible allocation: it sums to {x.sum():.10g} Hz of {budget:.10g}")
    x = np.clip(x.astype(float), low, high)
    if x.sum() > max(budget, low.sum()):
        x = low + (x - low) * max(budget - low.sum(), 0.0) / (x - low).sum()
    return x


def solve_custom(solver: CustomSolver, batch: Batch, alpha: float, p: float) -> Results:
    """Run the function on a batch of one. The metrics are computed here, never taken from it."""
    call = functools.partial(load_function(solver), batch.instance(0), alpha, p)
    start = time.perf_counter()
    returned = call()
    runtime_s = time.perf_counter() - start
    results = Results.empty(1, batch.nodes)
    results.allocation_hz[0] = checked_allocation(
        returned, batch.tables[0], batch.total_bandwidth_hz
    )
    results["runtime_s"][0], results["status"][0] = runtime_s, STATUS_NAMES.index(Status.HEURISTIC)
    batch.measure(results, alpha, p)
    return results
