"""Tests the digest by which the driver tells whether a node of a cluster has the same build."""

import runpy
import shutil
from pathlib import Path

import pytest

import djsc_sweep
from djsc_sweep.placement.identity import code_digest
from support import ROOT, write


@pytest.fixture
def package():
    """Return the folder of a copy of the package, which a test may change."""
    original = Path(djsc_sweep.__file__).parent
    left_out = shutil.ignore_patterns("__pycache__", "sweeps")
    return shutil.copytree(original, Path("djsc_sweep").absolute(), ignore=left_out)


def digest_of(package):
    """Return the digest that a node computes if it has this copy of the package."""
    return runpy.run_path(str(package / "placement/identity.py"))["code_digest"]()


@pytest.mark.parametrize(
    "name",
    ["measures.py", "__init__.py", "plan/backlog.py", "plan/deeper/new.py", "plan/sweeps/new.py"],
)
def test_every_python_file_counts(package, name):
    write(package / name, "CHANGED = True\n")
    assert digest_of(package) != code_digest()


def test_a_renamed_file_counts(package):
    # The new name keeps the file's place in the alphabet, so that only the name differs.
    (package / "plan/backlog.py").rename(package / "plan/backlog2.py")
    assert digest_of(package) != code_digest()


def test_a_wheel_with_its_presets_has_the_digest_of_a_checkout(package):
    shutil.copytree(ROOT / "sweeps", package / "sweeps")
    write(package / "sweeps/deeper/solver.py", "")
    assert digest_of(package) == code_digest()


def test_the_hidden_files_of_an_editor_do_not_count(package):
    write(package / ".ipynb_checkpoints/measures-checkpoint.py", "OLD = True\n")
    write(package / "plan/._backlog.py", "OLD = True\n")
    assert digest_of(package) == code_digest()


def test_windows_line_endings_do_not_count(package):
    for path in package.rglob("*.py"):
        path.write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    assert digest_of(package) == code_digest()
