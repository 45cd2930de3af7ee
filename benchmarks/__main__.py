"""python -m benchmarks [SUITE …] prints each suite's tables as Markdown."""

import importlib
import os
import platform
import sys
from importlib.metadata import version

SUITES = (
    "solvers",
    "proofs",
    "models",
    "rows_on_blocks",
    "growth",
    "inner_loop",
    "sweeps",
    "tuners",
    "scale",
    "driver",
    "startup",
    "notebook",
)

if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if unknown := set(sys.argv[1:]) - set(SUITES):
        sys.exit(f"unknown suite {', '.join(unknown)}; choose from {', '.join(SUITES)}")
    libraries = ("numba", "scipy", "ray", "casadi", "cvxpy", "pyscipopt", "optuna")
    listed = ", ".join(f"{name} {version(name)}" for name in libraries)
    print(
        f"{platform.machine()}, {os.cpu_count()} CPUs, Python {platform.python_version()}, {listed}"
    )
    from djsc_kernel.backend import PARTS, compile_ahead

    compile_ahead(list(PARTS))
    for suite in sys.argv[1:] or SUITES:
        print(f"\n## {suite}", flush=True)
        importlib.import_module(f"benchmarks.{suite}").main()
