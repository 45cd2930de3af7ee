"""Tests path losses and SNRs that are stated, the SNRs of each node, and columns that clash."""

import functools
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import djsc_sweep
from djsc_sweep import BadInputError, load
from djsc_sweep.spec.sweep import Sweep
from support import run_spec, write

BAND_HZ = 1e7
NOISE_DBM = 10 * math.log10(1.380649e-23 * 1000 * BAND_HZ) + 30
SNRS = ["comm_snr_db", "echo_snr_db", "radar_snr_db"]
FADED = [f"faded_{name}" for name in SNRS]
SURVEY = "comm_snr_db,comm_range_m\n10,100\n20,900\n"


def kappa(process_noise_m=100.0):
    return 8 * math.pi**2 * (2 * process_noise_m / 299_792_458) ** 2 * (2 * math.pi) ** 2 / 12


def decibels(ratio):
    return 10 * np.log10(np.asarray(ratio, float))


def nodes_of(system, out="run", **grid):
    spec = {"trials": 3, "system": system, "grid": {"solver": "equal", **grid}}
    djsc_sweep.launch(spec, out, workers=0, report=False, progress=False)
    return load(out, table="nodes")


def solved(cli, table, *flags):
    out, err = cli("solve", write("t.csv", table), "--json", *flags)
    return json.loads(out), err


@pytest.mark.parametrize(("key", "sign"), [("comm_path_loss_db", 1), ("comm_path_gain_db", -1)])
def test_a_path_loss_replaces_the_spreading_everywhere(cli, key, sign):
    def expected(value_db):
        return pytest.approx(43 + 19 + 19 - sign * np.asarray(value_db) - NOISE_DBM)

    low, high = sorted([sign * 90, sign * 120])
    random = {"distribution": "uniform", "low": low, "high": high}
    nodes = nodes_of({"comm_channel": 1}, **{key: [f"{sign * 95} dB", random]})
    assert nodes[key].nunique() == 16 and nodes["comm_range_m"].isna().all()
    assert decibels(nodes["tau"] / BAND_HZ) == expected(nodes[key])
    assert "It matches" in cli("replay", "run", nodes["row_id"].iloc[-1])[0]

    assert solved(cli, f"{key}\n{low}\n{high}\n")[0]["comm_snr_db"] == expected([low, high])
    flag = "--" + key.replace("_", "-")
    assert solved(cli, "priority\n1\n", f"{flag}={low}")[0]["comm_snr_db"] == expected([low])


def test_the_echo_snr_is_that_of_the_radar_equation(cli):
    budget = "carrier_hz,radar_power_w,radar_gain_db,cross_section_m2,target_range_m,temperature_k"
    by_budget, _ = solved(cli, f"comm_snr_db,{budget}\n10,3.5e9,10,20,1,1000,290\n")
    echo_w = 10 * 100**2 * (299_792_458 / 3.5e9) ** 2 / ((4 * math.pi) ** 3 * 1000**4)
    echo_db = float(decibels(echo_w / (1.380649e-23 * 290 * BAND_HZ)))
    assert by_budget["echo_snr_db"] == pytest.approx([echo_db])

    by_echo, _ = solved(cli, f"comm_snr_db,echo_snr_db\n10,{echo_db}\n")
    assert by_echo["objective"] == pytest.approx(by_budget["objective"], rel=1e-12)
    assert by_echo["radar_snr_db"] == pytest.approx([echo_db + decibels(kappa() * BAND_HZ**2)])

    nodes = nodes_of({"echo_snr_db": 10, "radar_channel": 1}, process_noise_m=[1, 30])
    assert nodes["nu"].tolist() == pytest.approx(kappa(nodes["process_noise_m"]) * BAND_HZ * 10)


@pytest.mark.parametrize(
    "system",
    [
        {},
        {"tau": 1e9, "nu": 1e-3},
        {"comm_snr_db": 7, "radar_snr_db": 30},
        {"comm_path_loss_db": 100, "echo_snr_db": 3},
        {"path_loss": "umi", "cell_radius_m": 200, "carrier_hz": 3.5e9},
    ],
)
def test_every_node_has_its_snrs_before_and_after_fading(system):
    nodes = nodes_of({**system, "radar_shadowing_db": 4, "comm_channel": "rayleigh"})
    tau, nu = nodes["tau"], nodes["nu"]
    after = decibels([tau / BAND_HZ, nu / (kappa() * BAND_HZ), nu * BAND_HZ]).T
    assert nodes[FADED].to_numpy() == pytest.approx(after)
    radio_db = decibels(nodes["comm_channel"] ** 2) - nodes["comm_shadowing_db"]
    radar_db = decibels(nodes["radar_channel"] ** 2) - 4
    assert nodes[SNRS].to_numpy() == pytest.approx(after - np.c_[radio_db, radar_db, radar_db])


def test_a_link_without_a_signal_has_snrs_too(cli):
    table = "comm_snr_db,comm_channel,process_noise_m\n10,0,0\n10,0.1,100\n"
    solution, _ = solved(cli, table, "--csv", "out.csv")
    assert solution["comm_snr_db"] == [10, 10] and solution["faded_comm_snr_db"] == [None, -10]
    assert solution["radar_snr_db"][0] is None and len({*solution["echo_snr_db"]}) == 1
    assert pd.read_csv("out.csv")["faded_comm_snr_db"].tolist() == [-math.inf, -10]
    printed = cli("solve", "t.csv")[0]
    assert "-10.0 dB" in printed and "after fading" in printed


@pytest.mark.parametrize("flag", ["--echo-snr-db=4000", "--process-noise-m=1e200"])
def test_a_gain_that_overflows_is_refused(cli, flag):
    assert "nu must be finite" in cli("solve", write("t.csv", "priority\n1\n"), flag, expect=2)[1]


def test_a_utility_gets_the_snrs():
    write(
        "mine.py",
        "import numpy as np\n"
        "def utility(instance, bandwidth_hz, nodes):\n"
        "    return np.ones_like(bandwidth_hz * instance.tau) * nodes['faded_comm_snr_db']\n",
    )
    nodes = nodes_of({"blocks": 10, "utility": "mine.py:utility"})
    assert nodes["utility_bps"].tolist() == pytest.approx(decibels(nodes["tau"] / BAND_HZ))


@pytest.mark.parametrize(
    ("used", "information"),
    [
        ({"comm_snr_db": 10}, {"comm_range_m": 900, "comm_power_dbm": 3}),
        ({"comm_snr_db": 10}, {"comm_path_loss_db": 90}),
        ({"comm_path_loss_db": 90}, {"comm_range_m": 900, "path_loss_exponent": 3}),
        ({"comm_path_loss_db": 90}, {"comm_path_gain_db": -90}),
        ({"echo_snr_db": 10}, {"target_range_m": 900, "radar_power_w": 1}),
        ({"radar_snr_db": 10}, {"echo_snr_db": 3, "process_noise_m": 1}),
        ({"comm_snr_db": 10, "radar_snr_db": 10}, {"x_m": 3, "y_m": 4, "carrier_hz": 1e9}),
        ({"tau": 1e8, "nu": 1e-5}, {"comm_snr_db": 10.2, "radar_snr_db": 20}),
        ({"comm_range_m": 50}, {"x_m": 3, "y_m": 4}),
        ({"comm_snr_db": 10, "x_m": 3, "y_m": 4}, {"comm_range_m": 5}),
    ],
)
def test_the_measurement_is_used_and_the_other_columns_are_named(cli, used, information):
    alone, _ = solved(cli, pd.DataFrame([used]).to_csv(index=False))
    together, err = solved(cli, pd.DataFrame([information | used]).to_csv(index=False))
    assert together["objective"] == alone["objective"]
    ignoring = "".join(line.split("because")[0] for line in err.splitlines() if "ignoring" in line)
    assert all(key in ignoring for key in information) and not any(key in ignoring for key in used)


@pytest.mark.parametrize(
    ("columns", "system", "message"),
    [
        ({"comm_snr_db": 10}, {"comm_power_dbm": 3}, "comm_snr_db is given in the node table"),
        ({"comm_snr_db": 10}, {"tau": 1e9}, "table's comm_snr_db would have no effect"),
        ({"comm_path_loss_db": 90}, {"path_loss": "uma"}, "path_loss would have no effect"),
        ({"comm_range_m": 90}, {"comm_path_loss_db": 90}, "comm_range_m would have no effect"),
        ({"x_m": 3, "y_m": 4}, {"cell_radius_m": 90}, "x_m would have no effect"),
        ({"x_m": 3, "y_m": 4}, {"comm_range_m": 90}, "comm_range_m would have no effect"),
        ({"tau": 1e8, "comm_snr_db": 13}, {}, "tau means 10.0 dB, and not 13.0 dB"),
        ({"comm_path_loss_db": 90, "comm_path_gain_db": -80}, {}, "disagree at node 0"),
        ({"priority": 1}, {"comm_path_loss_db": 90, "comm_path_gain_db": -90}, "no effect"),
        ({"priority": 1}, {"echo_snr_db": 9, "radar_snr_db": 9}, "echo_snr_db would have no"),
        ({"echo_snr_db": 9}, {"comm_path_loss_db": 90, "carrier_hz": 1e9}, "carrier_hz would"),
    ],
)
def test_a_clash_is_refused(columns, system, message):
    pd.DataFrame([columns]).to_csv("t.csv", index=False)
    with pytest.raises(BadInputError, match=message):
        nodes_of({"node_table": "t.csv", **system})


def launch_as_earlier_release(spec, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "djsc_sweep.spec.reading.Sweep", functools.partial(Sweep, measured_first=False)
        )
        run_spec(spec)
    manifest = json.loads(Path("run/manifest.json").read_text())
    manifest.pop("measured_first", None)
    write("run/manifest.json", json.dumps(manifest))


@pytest.mark.parametrize(
    "table", [SURVEY, "trial,comm_snr_db,comm_range_m\n0,10,100\n1,20,900\n"], ids=["rows", "drops"]
)
def test_a_run_that_ignored_a_measurement_opens_and_is_not_mixed(cli, monkeypatch, table):
    write("t.csv", table)
    spec = "trials = {}\ngrid.solver = 'equal'\nsystem.node_table = 't.csv'"
    launch_as_earlier_release(spec.format(1), monkeypatch)

    nodes = load("run", table="nodes")
    assert nodes["comm_range_m"][0] == 100 and nodes["comm_snr_db"][0] > 100
    assert "It matches" in cli("replay", "run", nodes["row_id"][0])[0]
    with pytest.raises(BadInputError, match="ignored_columns: comm_snr_db → comm_range_m"):
        run_spec(spec.format(2))
    run_spec(spec.format(1), "new")
    assert load("new", table="nodes")["comm_snr_db"][0] == 10


def test_such_a_run_says_so_and_grows_without_the_column(cli, monkeypatch):
    write("t.csv", SURVEY)
    spec = "trials = {}\ngrid.solver = 'equal'\nsystem.node_table = {}"
    launch_as_earlier_release(spec.format(1, "'t.csv'"), monkeypatch)
    cli("report", "run")
    assert "earlier release, which ignored" in Path("run/report/index.html").read_text("utf-8")
    without_snr = "{ file = 't.csv', columns = { comm_snr_db = '' } }"
    assert run_spec(spec.format(3, without_snr)).computed == 2
