import os
import shutil
import subprocess
import sys

from support import ROOT

SCRIPT = """
import sys, djsc_kernel as k
print(k.solve(k.Instance([1], [1], 0.5, 1), "equal").objective, "ray" in sys.modules)
"""


def run_copy(**env):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, env=os.environ | env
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
    helper = tmp_path / "djsc_kernel/numerics/utility.py"
    helper.write_text(helper.read_text().replace("BITS_PER_NAT = 1.0 /", "BITS_PER_NAT = 2.0 /"))
    assert run_copy() == (4.0, True)


def test_it_works_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(
        ROOT / "djsc_kernel", "djsc_kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    blocked = tmp_path / "djsc_kernel/__pycache__"
    blocked.write_text("a file, so that nobody can make a directory here")
    assert run_copy(XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR=str(blocked)) == (2.0, True)


def test_it_runs_interpreted_where_numba_is_switched_off():
    assert run_copy(NUMBA_DISABLE_JIT="1") == (2.0, False)
