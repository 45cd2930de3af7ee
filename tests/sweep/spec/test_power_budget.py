"""Tests the power budget in specs, link budgets and the stored tables."""

import shutil

import numpy as np
import pytest

from djsc_kernel import tau_and_nu
from djsc_sweep import BadInputError, load, query
from djsc_sweep.spec.draws import draw_trials
from djsc_sweep.spec.grid_point import systems_of
from djsc_sweep.spec.reading import read_sweep
from djsc_sweep.spec.warnings import input_warnings
from support import DATA, run_spec, write

BUDGET = {"total_power_w": 40}


def sweep_of(system, grid=None, **keys):
    return read_sweep({"system": system, "grid": grid or {}, **keys}).sweep


def first_batch(sweep):
    (system,) = systems_of(sweep.grid_points.values())
    return next(draw_trials(system, 0, range(1))).batch


def warnings_of(*arguments, **keys):
    return "\n".join(input_warnings(sweep_of(*arguments, **keys)))


@pytest.mark.parametrize("written", [0.1, "100 mW", "20 dBm", "-10 dBW"])
def test_the_budget_is_the_power_of_both_links(written):
    batch = first_batch(sweep_of({"total_power_w": written, "comm_channel": 1, "radar_channel": 1}))
    tau, nu = tau_and_nu(comm_power_dbm=20, radar_power_w=0.1)
    assert batch.total_power_w == pytest.approx(0.1)
    assert batch.nodes["tau"] / tau == pytest.approx(1)
    assert batch.nodes["nu"] / nu == pytest.approx(1)


def test_a_range_in_decibels_gives_the_same_rows_as_a_list():
    by_step = sweep_of({}, {"total_power_w": {"from": "1 W", "to": "46 dBm", "step": "8 dB"}})
    listed = sweep_of({}, {"total_power_w": [1, "38 dBm", "46 dBm"]})
    assert by_step.grid_points.keys() == listed.grid_points.keys()


def test_tables_and_services_bound_the_powers():
    write("t.csv", "service,Min power (dBm),comm_power_dbm\na,30,10\nb,20,10\n")
    services = [{"name": "a", "max_power_w": "40 dBm"}, {"name": "b"}]
    sweep = sweep_of({**BUDGET, "node_table": "t.csv", "services": services})
    nodes = first_batch(sweep).nodes[0]
    assert nodes["min_power_w"] == pytest.approx([1, 0.1])
    assert nodes["max_power_w"] == pytest.approx([10, np.inf])
    assumed, *others = input_warnings(sweep)
    assert "comm_gain_db" in assumed and "_power_" not in assumed
    assert any("column comm_power_dbm, because total_power_w" in text for text in others)


@pytest.mark.parametrize(
    ("system", "grid", "message"),
    [
        ({**BUDGET, "comm_power_dbm": 20}, {}, "comm_power_dbm .* total_power_w takes its place"),
        (BUDGET, {"radar_power_w": [1, 2]}, "radar_power_w .* total_power_w takes its place"),
        ({**BUDGET, "services": [{"name": "a", "radar_power_w": 1}]}, {}, "takes its place"),
        ({"max_power_w": 1}, {}, "max_power_w .* total_power_w is not set"),
        ({"services": [{"name": "a", "min_power_w": 1}]}, {}, "total_power_w is not set"),
        ({}, {"power_rule": "flat"}, "total_power_w is not set"),
        ({}, {"power_rule": "flat", "solver": "own.py:f"}, "total_power_w is not set"),
        (BUDGET, {"power_rule": "flt"}, "did you mean 'flat'"),
        (BUDGET, {"solver": "fptas"}, "cannot set powers"),
        (BUDGET, {"solver": "fptas", "power_rule": "flat"}, "only on resource blocks"),
        ({**BUDGET, "blocks": 10, "utility": "own.py:u"}, {}, "cannot share total_power_w"),
        ({**BUDGET, "nodes": 201}, {"solver": "equal"}, "reference values"),
    ],
)
def test_what_cannot_be_computed_is_refused_before_any_work(system, grid, message):
    write("own.py", "def f(instance, alpha, p): ...\ndef u(instance, bandwidth_hz): ...\n")
    with pytest.raises(BadInputError, match=message):
        sweep_of(system, grid)


def test_a_power_axis_that_does_not_strengthen_a_link_is_warned_of():
    axis = {"total_power_w": [1, 2]}
    assert "changes no rate" in warnings_of({"comm_snr_db": 10, "nu": 1e-5}, axis)
    assert "gives the estimation rate" in warnings_of({"echo_snr_db": 10}, axis)
    assert "is swept" not in warnings_of({"comm_path_loss_db": 120}, axis)
    assert "is swept" not in warnings_of({**BUDGET, "comm_snr_db": 10})
    assert "is swept" not in warnings_of({}, together=[{**axis, "comm_snr_db": [10, 13]}])


def test_the_joint_rule_changes_no_identifier():
    stated = sweep_of({}, {"power_rule": "joint"})
    assert stated.grid_points.keys() == sweep_of({}).grid_points.keys()
    assert "power_rule has no effect" in "".join(input_warnings(stated))


def test_the_default_baseline_sets_the_powers_itself():
    sweep = sweep_of(BUDGET, {"solver": "sqp", "power_rule": ["equal", "joint"]})
    (baseline_id,) = sweep.baseline_ids
    assert sweep.grid_points[baseline_id].method.settings.power_rule == "joint"


def test_a_node_is_described_at_its_own_power():
    run_spec("""trials = 2
[system]
total_power_w = 8
comm_snr_db = [0, 10, 20]
radar_snr_db = 30
[grid]
alpha = 0
power_rule = ["joint", "equal"]""")
    nodes = load("run", table="nodes")
    power_share = nodes["power_w"] / 8
    snr = nodes["tau"] * power_share / nodes["bandwidth_hz"]
    echo = nodes["nu"] * power_share * nodes["bandwidth_hz"]
    assert nodes.groupby("row_id")["power_w"].sum().to_numpy() == pytest.approx(8, rel=1e-5)
    assert np.allclose(power_share[nodes["power_rule"] == "equal"], 1 / 3)
    assert np.allclose(nodes["spectral_efficiency"], np.log2(1 + snr))
    assert np.allclose(nodes["estimation_rate_bps"], np.log2(1 + echo) / 2e-5)
    assert np.allclose(nodes["utility_bps"], nodes["data_rate_bps"] + nodes["estimation_rate_bps"])
    assert np.allclose(nodes["faded_comm_snr_db"], 10 * np.log10(snr * nodes["share"]))
    assert set(nodes["comm_snr_db"]) == {0, 10, 20}


@pytest.mark.parametrize("manifest", sorted(DATA.glob("*/manifest.json")))
def test_an_old_run_has_no_powers(manifest):
    shutil.copytree(manifest.parent, "old")
    for table in ("results", "nodes"):
        counts = query("old", f"SELECT count(*), count(power_w), count(power_rule) FROM {table}")
        assert counts.iloc[0].astype(bool).tolist() == [True, False, False]
    assert query("old", "FROM tradeoff")["power_rule"].isna().all()
