import logging
import signal
import sys

import pytest

from djsc_kernel.backend import always_compile
from djsc_sweep.cli import main

always_compile()  # Tests in this process are of the compiled code.


@pytest.fixture(autouse=True)
def in_own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DJSC_TEST_MARK", str(tmp_path))


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process, checks its exit code, and returns stdout and stderr."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def call(*arguments, expect=0):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["djsc-sweep", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == expect, out + err
        return out, err

    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)
    for name in ("djsc_sweep", "djsc_kernel"):
        logging.getLogger(name).handlers, logging.getLogger(name).propagate = [], True
