import os
import shutil
import subprocess
import sys

import pytest

from djsc_kernel import Instance, solve
from djsc_kernel.backend import SOLVERS
from support import ROOT

pytestmark = pytest.mark.slow
SCRIPT = """
import sys, djsc_kernel as k
print(k.solve_many([[1]], [[1]], 0.5, 1, solver="equal").objective[0], "ray" in sys.modules)
"""


def run_copy(before="", **env):
    done = subprocess.run(
        [sys.executable, "-c", before + SCRIPT],
        capture_output=True,
        text=True,
        env=os.environ | env,
    )
    assert done.returncode == 0, done.stderr
    value, has_ray = done.stdout.split()
    assert has_ray == "False"
    return round(float(value), 9), "Compiling" in done.stderr


def test_the_cache_is_used_and_an_edited_helper_outdates_it(tmp_path):
    shutil.copytree(
        ROOT / "djsc_kernel", "djsc_kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    assert run_copy() == (2.0, True)
    assert run_copy() == (2.0, False)
    helper = tmp_path / "djsc_kernel/model/curve.py"
    helper.write_text(helper.read_text().replace("BITS_PER_NAT = 1.0 /", "BITS_PER_NAT = 2.0 /"))
    assert run_copy() == (4.0, True)


def test_it_works_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(
        ROOT / "djsc_kernel", "djsc_kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = tmp_path / "djsc_kernel/__pycache__"
    blocked.write_text("a file, so that nobody can make a directory here")
    assert run_copy(
        XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR=str(blocked), TMPDIR=str(tmp_path)
    ) == (2.0, True)


def test_it_runs_interpreted_where_numba_is_switched_off():
    assert run_copy(NUMBA_DISABLE_JIT="1") == (2.0, False)


def test_cpu_types_do_not_share_a_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert run_copy(**cache) == run_copy(**cache, NUMBA_CPU_NAME="generic") == (2.0, True)
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_a_warm_cache_that_cannot_be_written_is_used(tmp_path):
    shutil.copytree(
        ROOT / "djsc_kernel", "djsc_kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    assert run_copy(NUMBA_CACHE_DIR=str(tmp_path / "image")) == (2.0, True)
    # Permissions do not bind root, so the probe for writing is what is made to fail.
    refuse = """
import tempfile
usual = tempfile.TemporaryFile
def refusing(*arguments, dir=None, **more):
    if "image" in str(dir):
        raise PermissionError
    return usual(*arguments, dir=dir, **more)
tempfile.TemporaryFile = refusing
"""
    assert run_copy(refuse, NUMBA_CACHE_DIR=str(tmp_path / "image")) == (2.0, False)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_first_solve_does_not_wait_for_the_compiler(tmp_path, solver):
    script = f"""
import djsc_kernel as k
instance = k.Instance([1e7, 2e9, 3e8], [1, 2, 3], 1e-5, 1e7, 1e4, 4e6)
found = k.solve(instance, {solver!r}, min_utility=1e6, alpha=0.5)
print(found.objective.hex(), found.status, found.runtime_s)
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=env)
    instance = Instance([1e7, 2e9, 3e8], [1, 2, 3], 1e-5, 1e7, 1e4, 4e6)
    compiled = solve(instance, solver, min_utility=1e6, alpha=0.5)
    assert (done.stdout, done.stderr) == (f"{compiled.objective.hex()} {compiled.status} nan\n", "")
