"""A file that states a whole instance gives `solve` that instance, with nothing left out."""

import json

import numpy as np
import pytest
import scipy.io

import djsc_sweep
from djsc_kernel import Instance, solve
from support import run_spec, write


@pytest.mark.parametrize(
    "keys",
    [
        "total_power_w = 2",
        "total_power_w = 2, min_power_w = 0.1, max_power_w = ['none', 0.5, 1]",
        "total_power_w = 2, blocks = 12, max_spectral_efficiency = 3, min_data_rate_bps = 1e6",
    ],
)
def test_a_saved_row_with_a_power_budget_is_solved_as_in_the_sweep(cli, keys):
    system = f"comm_snr_db = [3, 10, 17], echo_snr_db = -20, {keys}"
    row = djsc_sweep.load(run_spec(f"trials = 1\nsystem = {{ {system} }}")).iloc[0]
    cli("replay", "run", row["row_id"], "--save", "saved.json")
    printed, warnings = cli("solve", "saved.json", "--json")
    assert "ignoring" not in warnings
    assert json.loads(printed)["objective"] == pytest.approx(row["objective"], rel=1e-6)


@pytest.mark.parametrize("file", ["cell.json", "cell.mat"])
@pytest.mark.parametrize("power", [{"total_power_w": 1.0}, {"total_power_dbm": 30.0}])
def test_a_power_budget_beside_the_nodes_is_used(cli, file, power):
    keywords = {"tau": [2e7, 9e7], "nu": [1e-5, 3e-5], "t_pri_s": 1e-5, "total_bandwidth_hz": 1e7}
    write("cell.json", json.dumps(keywords | power))
    scipy.io.savemat(
        "cell.mat", {key: np.array(value) for key, value in (keywords | power).items()}
    )
    expected = solve(Instance(**keywords, min_hz=1e4, total_power_w=1.0))
    found = json.loads(cli("solve", file, "--json")[0])
    assert found["objective"] == pytest.approx(expected.objective, rel=1e-6)


def test_a_flag_may_have_the_whole_name_of_its_key(cli):
    write("cell.csv", "tau,nu\n2e7,1e-5\n9e7,3e-5\n")
    flags = ("--total-bandwidth-hz", "5 MHz", "--t-pri-s", "2 us")
    expected = solve(Instance([2e7, 9e7], [1e-5, 3e-5], 2e-6, 5e6, min_hz=1e4))
    found = json.loads(cli("solve", "cell.csv", *flags, "--json")[0])
    assert found["objective"] == pytest.approx(expected.objective, rel=1e-6)
