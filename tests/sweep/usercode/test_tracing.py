"""These tests check which files count as the inputs of a program that a function starts."""

import os
import subprocess
from pathlib import Path

import pytest

from djsc_sweep.usercode import tracing
from support import write


def inputs_of(monkeypatch, command, folder=None):
    """Return the files that the audit event of `Popen` makes into inputs."""
    for name in ("solve.m", "my model.mat", "out.txt", "tools/solve.m"):
        write(name, "")
        os.utime(name, (0, 0))
    hooks = []
    monkeypatch.setattr("sys.addaudithook", hooks.append)  # A real hook can never be removed.
    tracer = tracing.FileTracer(set())
    hooks[0]("subprocess.Popen", (None, command, folder, None))
    return {Path(os.path.relpath(path)).as_posix() for path in tracer.take_new_inputs()}


@pytest.mark.parametrize(
    "command",
    [
        subprocess.list2cmdline([r"C:\Program Files\octave.exe", "solve.m", "my model.mat"]),
        subprocess.list2cmdline(["bash", "-c", "octave solve.m > out.txt", "my model.mat"]),
        r'C:\Windows\system32\cmd.exe /c "octave solve.m "my model.mat" > out.txt"',
        'octave it\'s solve.m "my model.mat"',
    ],
    ids=["list", "line in a list", "shell", "apostrophe"],
)
def test_windows_announces_a_command_as_one_line(monkeypatch, command):
    monkeypatch.setattr(tracing, "_IS_WINDOWS", True)
    assert inputs_of(monkeypatch, command) == {"solve.m", "my model.mat"}


def test_a_programs_files_are_looked_for_in_its_own_folder(monkeypatch):
    assert inputs_of(monkeypatch, ["octave", "solve.m"], Path("tools")) == {"tools/solve.m"}
