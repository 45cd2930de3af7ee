"""Tests the warning that lists the defaults which shape the answer."""

import re
from pathlib import Path

import numpy as np
import pytest

from djsc_kernel.backend import OF_LINK, PARAMETERS
from djsc_sweep import BadInputError
from djsc_sweep.spec.draws import draw_trials
from djsc_sweep.spec.reading import read_sweep
from djsc_sweep.spec.warnings import input_warnings
from support import write

CELL = {"path_loss": "umi", "cell_radius_m": 200, "carrier_hz": "28 GHz", "comm_channel": 1}
OWN_SYSTEMS = [
    CELL,
    {"comm_snr_db": 10},
    {"comm_path_loss_db": 100, "echo_snr_db": 10},
    {"tau": 1e9, "nu": 1e-3},
    {"x_m": [30, 60], "y_m": [40, 80], "radar_snr_db": 20},
]


def sweep_of(system):
    """Return the sweep of a system. A ceiling keeps the warning about modulations away."""
    return read_sweep({"system": {"max_spectral_efficiency": 7.4, **system}}).sweep


def listed_defaults(system):
    """Return the text of each value that the warning lists, by its key."""
    (warning,) = input_warnings(sweep_of(system))
    lines = [line for line in warning.splitlines()[1:] if "Fading" not in line]
    return dict(re.findall(r"(\w+) = ([^,\n]+)", "\n".join(lines)))


def gains_of(system):
    (point,) = sweep_of(system).grid_points.values()
    (drawn,) = draw_trials(point.setup.system, 0, range(1))
    return [drawn.columns()[name] for name in ("tau", "nu")]


@pytest.mark.parametrize("system", OWN_SYSTEMS)
def test_a_default_of_a_link_is_listed_if_and_only_if_it_changes_a_gain(system):
    changing = set()
    for key in OF_LINK.keys() - system.keys() - {"comm_channel", "radar_channel"}:
        default = PARAMETERS[key].default
        try:
            if default and not np.array_equal(
                gains_of(system), gains_of({**system, key: 2 * default})
            ):
                changing.add(key)
        except BadInputError:
            continue  # The system has no use for this key.
    if "x_m" in system:
        changing -= {"target_range_m"}  # It would replace the positions, and is no default here.
    assert listed_defaults(system).keys() & OF_LINK.keys() == changing


@pytest.mark.parametrize("system", OWN_SYSTEMS)
def test_stating_what_is_listed_ends_the_warning_and_keeps_the_rows(system):
    stated = listed_defaults(system)
    if "nodes" in stated:
        stated["nodes"] = int(stated["nodes"])
    complete = {"comm_channel": "uniform", "radar_channel": "uniform", **system, **stated}
    assert input_warnings(sweep_of(complete)) == []
    assert sweep_of(complete).grid_points.keys() == sweep_of(system).grid_points.keys()


@pytest.mark.parametrize(
    "system",
    [{}, {"nodes": 3, "comm_channel": "rayleigh", "priority": [1, 2, 3]}, {"carrier_hz": 1e8}],
)
def test_the_papers_system_is_quiet(system):
    assert input_warnings(sweep_of(system)) == []


def test_a_radar_that_counts_for_nothing_is_not_listed():
    without_sensing = {"comm_snr_db": 10, "sensing_weight": 0}
    assert listed_defaults(without_sensing).keys() == {"nodes", "total_bandwidth_hz", "min_hz"}
    assert "radar_power_w" in listed_defaults({**without_sensing, "min_estimation_rate_bps": 1e3})


def test_one_block_is_in_the_shell_and_at_the_top_of_the_report(cli):
    write("t.csv", "comm_range_m,remark\n100,a\n400,b\n")
    write("spec.toml", "trials = 1\n[system]\nnode_table = 't.csv'\ntotal_bandwidth_hz = 1e8")
    err = cli("launch", "spec.toml", "--out", "run", "--workers", 0)[1]
    page = Path("run/report/index.html").read_text("utf-8")
    first_warning = re.search(r'<p class="warning[^>]*>([^<]*)', page)[1]
    for part in ("radar_power_w = 100 kW", "solve does not", "default cap of 10 MHz"):
        assert err.count(part) == 1 and part in first_warning


def test_solve_says_what_a_sweep_would_add(cli):
    write("t.csv", "comm_range_m,radar_channel\n100,1\n")
    err = cli("solve", "t.csv", "--path-loss", "uma", "--comm-power-dbm", 23)[1]
    assert "none is added, so comm_channel = 1. A sweep" in err and "median path loss" in err
    assert "temperature_k = 1000 K" in err and "comm_power_dbm" not in err

    write("all.csv", "tau,nu,min_hz,t_pri_s\n1e9,1,0,1e-5\n")
    assert cli("solve", "all.csv", "--total-bandwidth", "5MHz")[1] == ""
