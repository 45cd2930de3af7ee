"""The seams that keep the code easy to change."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT, write

NEW_SOLVER = """
from ..runtime.jit import entry, inner
from .common.rows import solve_rows
from .common.results import NO_BOUND, StatusCode
from .common.declaration import Solver
from .common.options import Option

@inner
def allocate(nodes, budget, options, deadline, x):
    for i in range(len(x)):
        x[i] = options.thrift * budget / len(x)
    return NO_BOUND, StatusCode.HEURISTIC

@entry
def run(nodes, budget, options, records, x, utilities):
    return solve_rows(allocate, nodes, budget, options, records, x, utilities)

THRIFT = Option("thrift", float, 1.0, "Thrift", "The share of the band to use.", low=0.1, high=1.0)
SOLVER = Solver(run, (THRIFT,))
"""
USE = """
import djsc_kernel as k, djsc_sweep as s
print(k.solve(k.Instance([1], [1], 1, 8), "thrifty", thrift=0.5).allocation_hz)
spec = {"trials": 1, "grid": {"nodes": 1, "solver": "thrifty", "thrift": [0.25, 0.5]}}
rows = s.load(s.launch(spec, "run", workers=0, report=False)).sort_values("thrift")
print(rows["thrift"].tolist(), [float(x[0]) for x in rows["allocation_hz"]])
"""


def python(*arguments, **env):
    env = os.environ | {"PYTHONPATH": os.getcwd()} | env
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_new_solver_is_one_file_and_one_line(tmp_path):
    shutil.copytree(
        ROOT / "djsc_kernel", "djsc_kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    write("djsc_kernel/solvers/thrifty.py", NEW_SOLVER)
    registry = tmp_path / "djsc_kernel/solvers/__init__.py"
    registry.write_text(
        registry.read_text("utf-8").replace('"equal",', '"equal", "thrifty",'), "utf-8"
    )
    assert python("-c", USE, NUMBA_DISABLE_JIT="1") == "[4.]\n[0.25, 0.5] [2500000.0, 5000000.0]\n"
    write("one.csv", "tau,nu\n1e9,1\n")
    flags = "solve", "one.csv", "--solver", "thrifty", "--thrift", "0.3", "--json"
    assert "3000000.0" in python("-m", "djsc_sweep", *flags, NUMBA_DISABLE_JIT="1")


@pytest.mark.slow
def test_a_numba_without_the_private_names_takes_the_plain_path(tmp_path):
    script = """
import numba.core.caching as caching
hidden = caching.FunctionCache
del caching.FunctionCache
from djsc_kernel.runtime import numba_internals
caching.FunctionCache = hidden
import djsc_kernel as k
found = k.solve_many([[1]], [[1]], 0.5, 1, solver="equal")
print(numba_internals.INNER_OPTIONS, found.objective.round(9))
"""
    assert python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)) == "{} [2.]\n"


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield path.name, node.module


def test_the_pipeline_has_one_door_into_the_kernel():
    doors = {name for _, name in imports("pipeline") if name.startswith("djsc_kernel")}
    assert doors == {"djsc_kernel", "djsc_kernel.backend"}
    assert not [
        name for _, name in imports("djsc_kernel") if name.startswith(("ray", "djsc_sweep"))
    ]


def test_private_names_stay_in_their_modules():
    found = [*imports("pipeline"), *imports("djsc_kernel")]
    assert {file for file, name in found if name.startswith("ray._")} == {"ray_internals.py"}
    assert {file for file, name in found if name.startswith("numba.core.")} == {
        "numba_internals.py"
    }


def test_the_folders_of_the_kernel_import_in_one_direction():
    layers = ["runtime", "model", "numerics", "solvers"]
    backwards = []
    for depth, layer in enumerate(layers):
        for path in (ROOT / "djsc_kernel" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                is_relative = isinstance(node, ast.ImportFrom) and node.level and node.module
                if is_relative and node.module.split(".")[0] in layers[depth + 1 :]:
                    backwards.append(f"{layer}/{path.name}")
    assert set(backwards) == {"runtime/compiling.py"}
