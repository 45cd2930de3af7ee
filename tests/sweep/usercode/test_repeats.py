"""These tests check that a function is judged by its answers, before and after a launch."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from djsc_sweep import BadInputError, load
from djsc_sweep.repeats.comparing import RowAnswer, compare
from support import run_spec, snapshot, write

SOLVER = "mine.py:allocate"
SPEC = f"trials = 3\nsystem.nodes = 1\ngrid.solver = '{SOLVER}'"


def write_solver(body, top=""):
    imports = "import os, subprocess, time\nimport numpy as np"
    write("mine.py", f"{imports}\n{top}\ndef allocate(instance, alpha, p):\n    {body}\n")


def finding(name=SOLVER):
    return json.loads(Path("run/manifest.json").read_text())["repeatability"][name]


def bandwidths():
    return {x[0] for x in load("run")["allocation_hz"]}


def test_a_change_that_python_cannot_see_is_refused_and_can_be_replaced():
    np.array([1e6]).tofile("share.bin")
    write_solver("return np.memmap('share.bin', float), {'clock': time.time() % 1}")
    run_spec(SPEC)
    assert finding() == {
        "checked_rows": 3,
        "differing_rows": 0,
        "varying_extras": ["clock"],
        "shared_files": [],
    }
    np.array([2e6]).tofile("share.bin")
    before = snapshot("run")
    with pytest.raises(BadInputError, match=r"3 of 3 stored rows .* another allocation"):
        run_spec(SPEC, trials=5)
    assert snapshot("run") == before
    assert run_spec(SPEC, replace_edited=True).computed == 3
    assert bandwidths() == {2e6}


def test_a_utility_is_judged_beyond_the_allocation_of_its_rows(monkeypatch):
    write(
        "mine.py",
        "import os\n"
        "def utility(instance, bandwidth_hz):\n"
        "    bandwidth_hz[3] *= float(os.environ['BONUS'])\n"
        "    return bandwidth_hz",
    )
    spec = """trials = 2
system = { nodes = 2, blocks = 4, utility = 'mine.py:utility' }
grid = { solver = 'equal', alpha = 1.0 }"""
    monkeypatch.setenv("BONUS", "1")
    run_spec(spec)
    assert finding("mine.py:utility")["differing_rows"] == 0
    monkeypatch.setenv("BONUS", "9")
    with pytest.raises(BadInputError, match=r"mine.py:utility has changed .* another utility"):
        run_spec(spec, trials=3)


def test_a_random_function_is_reported_and_never_refused(cli, caplog):
    write_solver("return [1e6 * (1 + np.random.default_rng().random())]")
    run_spec(SPEC, check_answers=False)
    assert run_spec(SPEC, trials=4).computed == 1
    assert f"{SOLVER} does not repeat: 4 of 4 rows" in caplog.text
    assert f"{SOLVER} does not repeat" in cli("status", "run")[0]
    assert (
        json.loads(cli("status", "run", "--json")[0])["repeatability"][SOLVER]["repeats"] is False
    )

    write_solver("return [1e6]")
    run_spec(SPEC, replace_edited=True, check_answers=False)
    assert "repeat" not in cli("status", "run")[0]


def test_the_check_takes_its_stated_share_and_can_be_turned_off(cli):
    write_solver("print(file=open('calls', 'a')); return [1e6]")
    run_spec(SPEC, trials=250)
    assert len(Path("calls").read_text()) == 250 + 5
    flags = ["--out", "run", "--workers", 0, "--no-report", "--trials", 260]
    cli("launch", "spec.toml", *flags, "--no-check-answers")
    assert len(Path("calls").read_text()) == 260 + 5


@pytest.mark.parametrize(
    ("factor", "extra", "expected"),
    [(1 + 1e-7, 1e-13, (False, set())), (1.001, 0.0, (True, set())), (1.0, np.nan, (False, {"r"}))],
)
def test_only_more_than_rounding_is_a_difference(factor, extra, expected):
    allocation_hz = np.array([0.0, 3e6])
    stored = RowAnswer(allocation_hz, optimum=None, extras={"r": np.array(0.0)})
    now = RowAnswer(allocation_hz * factor, optimum=None, extras={"r": np.array(extra)})
    assert compare(stored, now) == expected


def test_a_scratch_file_is_named_only_if_workers_share_it(monkeypatch, caplog):
    from djsc_sweep.store.manifest import Manifest

    record_launch = Manifest.record_launch
    monkeypatch.setattr(
        Manifest,
        "record_launch",
        lambda self, **given: record_launch(self, **given | {"workers": 2}),
    )
    write_solver(
        "for name in ('in.txt', f'{os.getpid()}.txt'):\n"
        "        np.savetxt(name, [1e6])\n"
        "        np.loadtxt(name)\n"
        "    np.save('last.npy', 1)\n"
        "    return [1e6]"
    )
    run_spec(SPEC)
    assert finding()["shared_files"] == ["in.txt"]
    assert "passes data through in.txt, and several workers" in caplog.text


def test_a_checkpoint_that_another_program_writes_is_no_edit():
    write("last.pt", "from an earlier try")
    write("save.sh", "echo $$ > last.pt")
    write_solver("os.system('sh save.sh'); return [1e6]", top="CHECKPOINT = 'last.pt'")
    run_spec(SPEC)
    assert run_spec(SPEC, trials=4).computed == 1


def test_replay_finds_a_kept_program_and_the_file_that_only_the_program_reads(cli):
    write("share.txt", "1e6")
    write("program", "#!/bin/sh\ncat share.txt").chmod(0o755)
    write_solver(
        "return [float(subprocess.check_output(f'./program {p}', shell=True))]",
        top="READS = 'share.txt'",
    )
    run_spec(SPEC, trials=1, check_answers=False)
    row_id = load("run")["row_id"][0]
    write("share.txt", "2e6")
    assert "matches the stored row" in cli("replay", "run", row_id)[0]
    shutil.move("program", "gone")
    assert "matches the stored row" in cli("replay", "run", row_id)[0]
