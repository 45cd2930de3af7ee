"""Tests the lists that give each node its own value of a parameter."""

import numpy as np
import pytest

import djsc_sweep
from djsc_kernel import Instance, solve, tau_and_nu
from djsc_sweep import BadInputError, load
from djsc_sweep.spec.reading import read_sweep
from support import run_spec, write


def test_a_list_has_a_value_for_each_node(cli):
    run_spec("""trials = 1
[system]
comm_range_m = [100, "0.4 km", "1.2 km"]
comm_power_dbm = [23, "20 dBm", "1 W"]
max_hz = [inf, "25 %", "2 MHz"]
comm_channel = [1, "-20 dB", "0.6+0.8j"]
radar_channel = 1""")
    tau, nu = tau_and_nu(
        comm_range_m=[100, 400, 1200], comm_power_dbm=[23, 20, 30], comm_channel=[1, 0.1, 1]
    )
    best = solve(Instance(tau, nu, 1e-5, 1e7, min_hz=1e4, max_hz=[1e7, 2.5e6, 2e6]))
    (row,) = load("run").itertuples()
    assert row.objective == pytest.approx(best.objective, rel=1e-9)
    assert row.nodes == 3 and row.comm_range_m_distribution == "[100, 400, 1200]"
    assert load("run", table="nodes")["comm_range_m"].tolist() == [100, 400, 1200]
    assert "It matches" in cli("replay", "run", row.row_id)[0]


def test_under_the_grid_a_list_is_an_axis():
    run_spec("trials = 1\nsystem.nodes = 2\ngrid.comm_range_m = [50, [100, 200], [100, 900]]")
    ranges = load("run", table="nodes").groupby("row_id")["comm_range_m"].agg(list)
    assert sorted(ranges) == [[50, 50], [100, 200], [100, 900]]


def test_long_lists_that_differ_at_their_end_are_different_systems():
    ranges = np.linspace(50, 500, 40)
    other = np.append(ranges[:-1], 501)
    spec = {"trials": 1, "grid": {"comm_range_m": [ranges, other], "solver": "equal"}}
    rows = load(djsc_sweep.launch(spec, "run", workers=0, report=False, progress=False))
    assert rows["comm_range_m_distribution"].nunique() == rows["system_id"].nunique() == 2


def test_a_list_goes_with_a_table_and_is_checked_for_its_unit(caplog):
    write("t.csv", "trial,x_m\n0,30\n0,60\n0,90\n1,30\n1,60\n1,90\n")
    run_spec("""[system]
node_table = 't.csv'
y_m = [40, 80, 120]
path_loss = 'umi'
carrier_hz = [3.5e9, 3.5, 3.5e9]""")
    assert load("run", table="nodes")["comm_range_m"].tolist() == [50, 100, 150] * 2
    assert "3.5 Hz is implausible at node 1" in caplog.text


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("priority = [1, 2]\ntau = [1, 2, 3]", "priority has 2 and tau has 3"),
        ("priority = [1, 2]\nnodes = 3", r"list for 2 nodes, but nodes is 3.*under \[grid\]"),
        ("priority = [1, 2]\nnode_table = 't.csv'", "but the table has 1"),
        ("priority = []", "priority: .* not 0"),
        ("comm_range_m = [1, '2 W']", "comm_range_m: node 1: "),
        ("comm_range_m = [1, -2]", "node 1: must be positive"),
        ("comm_channel = [1, { distribution = 'rayleigh' }]", "node 1: .*a distribution"),
        ("total_bandwidth_hz = [1e6, 2e6]", r"is a list; move it to \[grid\]"),
        ("priority = { from = 1, to = 3, step = 1 }", r"is a range; move it to \[grid\]"),
    ],
)
def test_a_bad_list_is_refused(system, message):
    write("t.csv", "comm_range_m\n100\n")
    with pytest.raises(BadInputError, match=message):
        read_sweep(write("spec.toml", f"[system]\n{system}"))
