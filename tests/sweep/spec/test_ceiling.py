"""Tests the ceiling on the spectral efficiency, the measure itself, and the warning about it."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import djsc_sweep
from djsc_sweep import BadInputError, load, query
from djsc_sweep.spec.reading import read_sweep
from djsc_sweep.spec.warnings import input_warnings
from support import DATA, run_spec, write

KEY = "max_spectral_efficiency"


@pytest.mark.parametrize(
    ("header", "mapping"),
    [
        (KEY, []),
        ("Max spectral efficiency (bit/s/Hz)", []),
        ("max_spectral_efficiency_bps_hz", []),
        ("MAX SPECTRAL EFFICIENCY [BPS/HZ]", []),
        ("SE cap (bps/Hz)", ["--column", f"SE cap (bps/Hz)={KEY}"]),
    ],
)
def test_a_table_gives_some_nodes_a_ceiling(cli, header, mapping):
    write("t.csv", f"comm_snr_db,{header}\n30,2\n30,\n30,inf\n30,4 b/s/Hz\n")
    answer = json.loads(cli("solve", "t.csv", "--solver", "equal", "--json", *mapping)[0])
    free = math.log2(1 + 4000)
    assert answer["spectral_efficiency"] == pytest.approx([2, free, free, 4])


def test_a_ceiling_is_an_axis_and_floors_respect_it(cli):
    run_spec(f"""trials = 1
[system]
nodes = 2
blocks = 10
min_data_rate_bps = "12 Mbit/s"
[grid]
{KEY} = [2, "3 bps/Hz", inf]""")
    rows = load("run").sort_values(KEY)
    assert rows["status"].tolist() == ["infeasible", "optimal", "optimal"]
    assert rows["spectral_efficiency"].iloc[1] == pytest.approx(3)
    assert rows["spectral_efficiency"].iloc[2] > 30
    axes = djsc_sweep.plot("run", x=KEY, y="outage")
    assert [text.get_text() for text in axes.get_xticklabels()][1:] == ["3 bit/s/Hz", "none"]

    cli("replay", "run", rows["row_id"].iloc[1], "--save", "saved.json")
    answer = json.loads(cli("solve", "saved.json", "--json")[0])
    assert answer["objective"] == pytest.approx(rows["objective"].iloc[1])
    cli("replay", "run", rows["row_id"].iloc[2], "--save", "free.json")
    assert "max_" not in Path("free.json").read_text().replace("max_hz", "")


def test_no_ceiling_is_the_same_system_as_none_stated():
    stated = read_sweep({"system": {KEY: "none"}, "grid": {"solver": "fptas"}}).sweep
    unstated = read_sweep({"grid": {"solver": "fptas"}}).sweep
    assert stated.grid_points.keys() == unstated.grid_points.keys()


@pytest.mark.parametrize(
    "system", [{KEY: 4}, {KEY: ["none", 4]}, {"services": [{"name": "a", KEY: 4}]}]
)
def test_a_solver_that_cannot_take_a_ceiling_is_refused_before_any_work(system):
    with pytest.raises(BadInputError, match="Set block_hz or blocks"):
        read_sweep({"system": system, "grid": {"solver": "fptas"}})
    read_sweep({"system": system | {"blocks": 20}, "grid": {"solver": "fptas"}})
    read_sweep({"system": system, "frontier": True})


def test_the_limit_of_the_references_holds_for_every_solver():
    with pytest.raises(BadInputError, match=r"reference values.*limit of 200"):
        read_sweep({"system": {KEY: 4, "nodes": 201}, "grid": {"solver": "equal"}})


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_old_runs_have_the_spectral_efficiency(name):
    shutil.copytree(DATA / name, "run")
    rows = load("run").dropna(subset="data_rate_bps")
    expected = rows["data_rate_bps"] / rows["allocation_hz"].map(np.sum)
    assert len(rows) and np.allclose(rows["spectral_efficiency"], expected)
    nodes = load("run", table="nodes").query("bandwidth_hz > 0")
    assert np.allclose(nodes["spectral_efficiency"] * nodes["bandwidth_hz"], nodes["data_rate_bps"])


@pytest.mark.parametrize(
    ("system", "warns"),
    [
        ({"nodes": 9}, False),
        ({"comm_snr_db": 20, "comm_channel": 1}, False),  # log2(1 + 5 · 100) is 9.
        ({"comm_snr_db": 26, "comm_channel": 1}, True),
        ({"comm_snr_db": 60, KEY: 7.4}, False),
        ({"comm_snr_db": 60, KEY: 20}, True),
        ({"comm_snr_db": 60, "data_weight": 0}, False),
        ({"services": [{"name": "a", "comm_power_dbm": 20}]}, True),
    ],
)
def test_nodes_above_any_real_modulation_are_warned_of(system, warns):
    warnings = input_warnings(read_sweep({"system": system}).sweep)
    assert any("no real modulation" in warning for warning in warnings) == warns


def test_the_urban_cell_is_believable():
    djsc_sweep.launch("urban", "run", trials=10, workers=0, report=False, progress=False)
    nodes = query(
        "run",
        "SELECT median(spectral_efficiency) AS median, max(spectral_efficiency) AS highest, "
        "sum(sensing_weight * estimation_rate_bps) / sum(utility_bps) AS sensing "
        "FROM nodes GROUP BY solver",
    )
    assert nodes["median"].between(2, 6).all() and nodes["sensing"].between(0.1, 0.5).all()
    assert nodes["highest"].max() == pytest.approx(7.4)
    outage = query("run", "SELECT outage FROM tradeoff WHERE nodes = 32 ORDER BY solver")["outage"]
    assert outage[0] < 0.5 < outage[1]
