"""What has been released keeps working, used as an outside program would use it."""

import importlib
import inspect
import json
import re

import pytest

import djsc_kernel
import djsc_sweep
from djsc_kernel import Instance, Status, frontier, metrics, pareto, pieces, solve, tau_and_nu
from djsc_sweep.spec.grid import GRID_KEYS
from support import DATA, run_spec

RELEASED = json.loads((DATA / "released.json").read_text())


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_names_and_their_arguments(name):
    module, _, attribute = name.rpartition(".")
    found, arguments = (
        getattr(importlib.import_module(module), attribute),
        RELEASED["arguments"][name].split(),
    )
    now = list(inspect.signature(found).parameters) if arguments else []
    positional = [argument for argument in arguments if not argument.startswith("*")]
    assert now[: len(positional)] == positional and {a.lstrip("*") for a in arguments} <= {*now}


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(cli, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert {*RELEASED["flags"][command].split()} <= {
        *re.findall(r"-[\w-]+", cli(command, "--help")[0])
    }


def test_columns_keys_and_defaults():
    run_spec("trials = 1\nfrontier = true")
    for table, columns in RELEASED["columns"].items():
        assert {*columns.split()} <= {*djsc_sweep.load("run", table=table)}
    assert {*RELEASED["keys"].split()} <= {*GRID_KEYS}
    assert RELEASED["table_i"].items() <= djsc_kernel.TABLE_I.items()


def test_a_program_for_version_0_1():
    instance = Instance(*tau_and_nu("physical", comm_range_m=[100, 400, 900]), 1e-5, 1e7, 1e4, 1e7)
    best = solve(instance, "exact", 0.3, 2.0, 0.1, tolerance=1e-6, work_limit=1000, refine=True)
    assert best.status == Status.OPTIMAL == "optimal" and instance.t_pri_s == 1e-5
    assert metrics.objective(instance.utilities(best.allocation_hz), 0.3, 2) == pytest.approx(
        best.objective
    )
    search = pieces.FloorSearch(instance, 0.3, 2.0, 0.1)
    while floors := search.next_round():
        search.absorb(pieces.solve_floors(search.table, floors, search.record))
    assert search.select().objective == solve(instance, "fptas", 0.3).objective
    tracing = pareto.FrontierSearch(instance)
    points = tracing.select(pareto.solve_points(tracing.table, tracing.floors))
    assert [point.fairness for point in points] == [point.fairness for point in frontier(instance)]
