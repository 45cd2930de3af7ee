"""A launch warns of rows whose results have been corrected, until they are computed again."""

import json
from pathlib import Path

from support import run_spec, write

ON_BLOCKS = "trials = 2\nsystem.blocks = 20\ngrid.solver = {}"


def as_if_from_version_0_2():
    path = Path("run/manifest.json")
    manifest = json.loads(path.read_text())
    del manifest["corrections_known"], manifest["outdated_ids"]
    path.write_text(json.dumps(manifest))


def warning_of(caplog, spec, **options):
    caplog.clear()
    run_spec(spec, **options)
    return "".join(line for line in caplog.messages if "recompute=" in line)


def test_the_warning_lasts_until_each_solver_is_computed_again(caplog):
    assert not warning_of(caplog, ON_BLOCKS.format(["maxmin", "equal", "exact"]))
    as_if_from_version_0_2()
    extended = ON_BLOCKS.format(["maxmin", "equal", "exact", "proportional"])
    for trials in (3, 4, 4):
        warning = warning_of(caplog, extended, trials=trials)
        assert "with recompute=['exact', 'maxmin']" in warning
    assert "with recompute=['exact']" in warning_of(caplog, extended, recompute="maxmin")
    assert not warning_of(caplog, extended, recompute="exact")
    assert not warning_of(caplog, extended, trials=5)


def test_rows_without_blocks_are_not_outdated(caplog):
    run_spec("trials = 2\ngrid.solver = ['maxmin', 'exact']")
    as_if_from_version_0_2()
    assert not warning_of(caplog, "trials = 3\ngrid.solver = ['maxmin', 'exact']")


def test_a_users_solver_is_outdated_only_if_an_allocation_was_rejected(caplog):
    write("mine.py", "def good(i, a, p): return i.min_hz\ndef bad(i, a, p): return i.max_hz\n")
    spec = "trials = 1\ngrid.solver = ['mine.py:good', 'mine.py:bad']"
    run_spec(spec)
    as_if_from_version_0_2()
    assert "with recompute=['mine.py:bad']" in warning_of(caplog, spec, trials=2)


def test_the_report_warns_too(cli):
    run_spec(ON_BLOCKS.format(["maxmin"]))
    as_if_from_version_0_2()
    cli("report", "run")
    assert "--recompute maxmin" in Path("run/report/index.html").read_text("utf-8")


def test_a_new_tolerance_is_warned_of_while_old_rows_stay(caplog):
    write("mine.py", "def nothing(instance, alpha, p): return [0.0] * len(instance)\n")
    spec = "trials = 2\nsystem = { min_hz = 0, min_utility = 1 }\ngrid.solver = 'mine.py:nothing'"
    assert run_spec(spec).below_floor == 2
    assert "from 0.0001 to 0.01" in warning_of(caplog, "feasibility_tolerance = 0.01\n" + spec)
    assert not warning_of(caplog, spec, recompute="mine.py:nothing")
