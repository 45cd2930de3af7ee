"""Tests services: their shares, their values, their axes, and tables that assign them."""

import json

import numpy as np
import pandas as pd
import pytest

import djsc_sweep
from djsc_kernel import Instance, solve, tau_and_nu
from djsc_sweep import BadInputError, load
from djsc_sweep.spec.draws import draw_trials
from djsc_sweep.spec.reading import read_sweep
from djsc_sweep.spec.warnings import input_warnings
from support import write

VIDEO = {"name": "video", "share": 0.2, "min_data_rate_bps": "5 Mbit/s", "priority": 2}
METER = {"name": "meter", "share": "60 %", "comm_power_dbm": "10 mW"}
VOICE = {"name": "voice", "share": 0.2}
THREE = [VIDEO, METER, VOICE]
QUIET = {"workers": 0, "report": False, "progress": False}
UNSHARED = [{"name": "video", "priority": 2}, {"name": "7", "comm_power_dbm": 10}]


def spec_with(services, grid=None, **system):
    return {"trials": 3, "system": {"services": services, **system}, "grid": grid or {}}


def systems(spec):
    return [point.setup.system for point in read_sweep(spec).sweep.grid_points.values()]


def drawn(spec, trials=400):
    return [next(draw_trials(system, 0, range(trials))).columns() for system in systems(spec)]


def test_each_node_has_the_values_of_its_service(cli):
    djsc_sweep.launch(spec_with(THREE, nodes=6, comm_power_dbm=23), "run", **QUIET)
    nodes = load("run", table="nodes")
    assert set(nodes["service"]) == {"video", "meter", "voice"}
    for row in load("run").itertuples():
        own = nodes[nodes["row_id"] == row.row_id]
        is_video = (own["service"] == "video").to_numpy()
        tau, nu = tau_and_nu(
            comm_power_dbm=np.where(own["service"] == "meter", 10, 23),
            comm_channel=own["comm_channel"],
            radar_channel=own["radar_channel"],
        )
        instance = Instance(
            tau, nu, 1e-5, 1e7, min_hz=1e4, priority=1 + is_video, min_data_rate_bps=5e6 * is_video
        )
        assert row.objective == pytest.approx(solve(instance).objective, rel=1e-6)
        assert row.comm_power_dbm == 23 and pd.isna(row.priority)
    assert "It matches" in cli("replay", "run", row.row_id)[0]


def test_a_growing_share_only_takes_nodes_and_the_others_keep_their_proportions():
    grid = {"services": {"voice": {"share": [0.2, 0.6, 1]}}}
    low, high, full = drawn(spec_with(THREE, grid, nodes=50))
    for columns, shares in ((low, [0.2, 0.6, 0.2]), (high, [0.1, 0.3, 0.6]), (full, [0, 0, 1])):
        found = [np.mean(columns["service"] == service["name"]) for service in THREE]
        assert found == pytest.approx(shares, abs=0.012)
    assert set(high["service"][high["service"] != low["service"]]) == {"voice"}
    assert (low["comm_channel"] == high["comm_channel"]).all()


def test_a_service_without_a_share_takes_the_rest():
    spec = spec_with([VIDEO, METER, {"name": "rest"}], {"services.video.share": ["35 %"]})
    assert [service.share for service in systems(spec)[0].services] == [0.35, 0.6, 0.05]


def test_a_run_keeps_its_rows_when_a_value_of_a_service_becomes_an_axis():
    djsc_sweep.launch(spec_with(THREE), "run", **QUIET)
    before = set(load("run")["row_id"])
    grid = {"services.video.share": [0.2, 0.5], "services.meter.comm_power_dbm": [10, "1 W"]}
    djsc_sweep.launch(spec_with(THREE[::-1], grid), "run", **QUIET)
    rows = load("run").query("services_video_share == 0.2 and services_meter_comm_power_dbm == 10")
    assert set(rows["row_id"]) == before and len(load("run")) == 12
    with pytest.raises(BadInputError, match=r"services.video.priority: 2.0 → 3.0"):
        djsc_sweep.launch(spec_with([VIDEO | {"priority": 3}, METER, VOICE], grid), "run", **QUIET)


def test_what_only_one_service_states_is_left_to_the_scenario_for_the_others():
    stated = {"node_height_m": 6, "line_of_sight": True, "comm_shadowing_db": 3}
    cell = {"path_loss": "uma", "cell_radius_m": 200, "carrier_hz": 3.5e9}
    pole = {"name": "pole", "share": 0.5, "max_spectral_efficiency": 4, **stated}
    (mixed,) = drawn(spec_with([pole, {"name": "other"}], **cell))
    (poles,) = drawn({"system": cell | stated})
    (others,) = drawn({"system": cell})
    is_pole = mixed["service"] == "pole"
    assert (mixed["tau"] == np.where(is_pole, poles["tau"], others["tau"])).all()
    assert (mixed["max_spectral_efficiency"] == np.where(is_pole, 4, np.inf)).all()


def test_fading_follows_the_line_of_sight():
    cell = {"path_loss": "umi", "cell_radius_m": 80, "carrier_hz": 3.5e9, "nodes": 50}
    channel = {"distribution": "Rician if LOS", "k_factor": "9 dB"}
    (columns,) = drawn({"system": cell | {"comm_channel": channel}})
    has_sight = columns["line_of_sight"] == 1
    k = 10**0.9
    for nodes, variance in ((has_sight, (1 + 2 * k) / (1 + k) ** 2), (~has_sight, 1.0)):
        power = columns["comm_channel"][nodes] ** 2
        assert power.mean() == pytest.approx(1, abs=0.04)
        assert power.var() == pytest.approx(variance, rel=0.1)
    with pytest.raises(BadInputError, match="Set path_loss"):
        read_sweep(spec_with([{"name": "a", "comm_channel": channel}]))
    with pytest.raises(BadInputError, match="for comm_channel only"):
        read_sweep({"system": cell | {"radar_channel": channel}})


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (spec_with([VIDEO, METER]), "must add up to 1"),
        (spec_with([VIDEO, VIDEO]), "two are named 'video'"),
        (spec_with([{"share": 1}]), "number 1 needs a name"),
        (spec_with([]), "from 1 to 32"),
        (spec_with({"video": {"share": 1}}), "list of tables"),
        (spec_with(UNSHARED), "have no share"),
        (spec_with([{"name": "a", "share": 30}]), "service 'a': share: must be from 0 to 1"),
        (spec_with([{"name": "a", "priorty": 1}]), "did you mean 'priority'"),
        (spec_with([{"name": "a", "blocks": 1}]), "one value for the whole system"),
        (spec_with([{"name": "a", "priority": [1, 2]}]), "services.NAME.priority"),
        (spec_with([{"name": "a", "priority": 2}], priority=1), "every service states it"),
        (spec_with([VIDEO | {"comm_snr_db": 3}, VOICE | {"share": 0.8}]), "for 'voice' too"),
        (spec_with([{"name": "a", "node_height_m": 2}]), "path_loss is not set"),
        (spec_with(THREE, {"services.vido.share": [0.1]}), "did you mean 'video'"),
        (spec_with(THREE, {"services": {"video": {"shar": [0.1]}}}), "did you mean 'share'"),
        (spec_with(THREE, {"services.video.share": 0.7, "services.voice.share": 0.7}), "make 1.4"),
        (spec_with(THREE, {"services.a b.share": 1, "services.A_b.share": 1}), "both have"),
        ({"grid": {"services.video.share": [0.1]}}, "has no services"),
    ],
)
def test_bad_services_are_refused(spec, message):
    with pytest.raises(BadInputError, match=message):
        read_sweep(spec)


def test_a_default_is_listed_while_some_service_relies_on_it():
    def defaults(*services):
        return input_warnings(read_sweep(spec_with(list(services))).sweep)[0]

    assert "comm_power_dbm = 43 dBm" in defaults(METER, {"name": "b"})
    assert "comm_power_dbm" not in defaults(METER, {"name": "b", "comm_power_dbm": 20})


@pytest.mark.parametrize("trials", [[0, 0, 0], [0, 0, 1]])
def test_a_table_assigns_the_services(trials):
    table = pd.DataFrame({"trial": trials, "comm_range_m": 90, "Service": ["7", "video", "7"]})
    table.to_csv("t.csv", index=False)
    spec = spec_with(UNSHARED, node_table="t.csv") | {"trials": max(trials) + 1}
    djsc_sweep.launch(spec, "run", **QUIET)
    nodes = load("run", table="nodes").sort_values(["trial", "node"])
    assert nodes["service"].tolist() == ["7", "video", "7"]
    assert nodes["comm_power_dbm"].tolist() == [10, 43, 10]
    with pytest.raises(BadInputError, match=r"node 0 .* service"):
        read_sweep(spec | spec_with(THREE, node_table="t.csv"))


def test_without_services_the_column_is_ignored_aloud():
    def sweep_of(table):
        write("t.csv", table)
        return read_sweep({"system": {"node_table": "t.csv"}}).sweep

    with_column = sweep_of("comm_range_m,service\n90,video\n50,\n")
    assert any("no services are stated" in warning for warning in input_warnings(with_column))
    assert with_column.grid_points.keys() == sweep_of("comm_range_m\n90\n50\n").grid_points.keys()


def test_solve_reads_the_services_from_a_file(cli):
    write("s.toml", "[[system.services]]\nname='a'\npriority=3\n[[system.services]]\nname='b'")
    write("t.csv", "comm_range_m,service\n90,b\n50,a\n")
    answer = json.loads(cli("solve", "t.csv", "--services", "s.toml", "--alpha", 0, "--json")[0])
    assert answer["services"] == ["b", "a"]
    assert answer["utilities"][1] == pytest.approx(3 * answer["utilities"][0])
    write("t.csv", "comm_range_m\n90\n")
    assert "has no column service" in cli("solve", "t.csv", "--services", "s.toml", expect=2)[1]


def test_a_list_of_each_nodes_service_is_pointed_to_the_node_table():
    with pytest.raises(BadInputError, match="write node_table = "):
        read_sweep(spec_with(UNSHARED, service=["video", "7"]))
