"""Check that a column is read as what it means, and that advice names only the right key."""

import json

import numpy as np
import pytest

from djsc_kernel.model.parameters import PARAMETERS
from djsc_sweep import BadInputError
from djsc_sweep.errors import did_you_mean
from djsc_sweep.inputs.headers import NODE_KEYS, read_header
from djsc_sweep.inputs.node_table import parse_node_table
from djsc_sweep.inputs.plausibility import implausible_value_warnings
from djsc_sweep.inputs.raw_table import TableOptions


def parse(text, mapped=None):
    """Read `text` as a CSV or JSON file. `mapped` maps headers to keys, as `--column` does."""
    return parse_node_table(text.encode(), "t", TableOptions(columns=mapped or {}))


def warnings_about(**values):
    return dict(implausible_value_warnings({"total_bandwidth_hz": 1e7, **values}))


@pytest.mark.parametrize(
    ("header", "entry"),
    [
        ("Path loss (dB)", "90"),
        ("path_loss_db", "90"),
        ("pathloss [dB]", "90"),
        ("PathLossDb", "90"),
        ("PL_dB", "90"),
        ("path_loss", "90 dB"),
        ("Path loss (linear)", "1e9"),
    ],
)
def test_a_path_loss_is_that_of_the_radio_link(header, entry):
    assert parse(f"{header}\n{entry}\n").columns == {"comm_path_loss_db": [90]}


def test_path_loss_beside_the_nodes_is_a_scenario_or_a_loss():
    for name, written, scalars in [
        ("path_loss", "uma", {"path_loss": "uma"}),
        ("path_loss", "90 dB", {"comm_path_loss_db": 90}),
        ("path_loss_db", 90, {"comm_path_loss_db": 90}),
    ]:
        assert parse(json.dumps({name: written, "nodes": [{"priority": 1}]})).scalars == scalars


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path_loss\n95\n", "has no unit"),
        ("path_loss_db\n-95\n", "a gain, whose key is comm_path_gain_db"),
        ("Path gain (dB)\n95\n", "a loss, whose key is comm_path_loss_db"),
        ("comm_channel\n-95\n", "comm_path_gain_db"),
        ("tau,path_loss\n1,uma\n", "path_loss has one value for the whole system"),
        ("tau,total_bandwidth (MHz)\n1,20\n", "total_bandwidth_hz has one value"),
        ("tau,priority\n1,high\n2,low\n", "row 2, column priority: 'high' is not a number"),
        ("tau,trial\n1,first\n2,second\n", "row 2, column trial: 'first' is not a number"),
        ("tau,comm_range\n1,near\n2,far\n", "'near' is not a number"),
        ("tau,Sensing SNR (dB)\n1,10\n", "did you mean 'echo_snr_db'"),
        ("tau,x (deg),y (deg)\n1,48.1,11.5\n", "Degrees are not converted"),
        ("tau,x_m (°),y_m (°)\n1,48.1,11.5\n", "Degrees are not converted"),
        ("name,lat,lon\na,48.1,11.5\n", "Degrees are not converted"),
        ("site,doppler,reach\nNorth,Y,240\nEast,N,200\n", "are 'site', 'doppler' and 'reach'"),
    ],
)
def test_a_column_that_cannot_be_used_as_written_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        parse(text)


def test_a_known_column_can_be_skipped():
    table = parse("tau,priority,path_loss\n1,high,uma\n", {"priority": "", "path_loss": ""})
    assert (table.columns, table.notes) == ({"tau": [1]}, [])


def test_a_mapped_column_is_never_ignored():
    with pytest.raises(BadInputError, match="has no unit"):
        parse("tau,east\n1,5\n", {"east": "x"})


def test_the_snr_of_a_radar_points_to_the_echo():
    assert "echo_snr_db" in parse("Radar SNR (dB)\n10\n").notes[0]
    assert parse("radar_snr_db\n10\n", {"radar_snr_db": "radar_snr_db"}).notes == []


@pytest.mark.parametrize("header", ["Loss (dB)", "RSRP (dBm)", "Doppler (Hz)", "lat (deg)", "load"])
def test_the_example_of_a_mapping_guesses_no_key(header):
    with pytest.raises(BadInputError) as refusal:
        parse(f"name,{header}\na,1\n")
    assert f'--column "{header}=KEY (UNIT)"' in str(refusal.value)


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("path_loss_db", "comm_path_loss_db"),
        ("radar_snr", "echo_snr_db"),
        ("sensing_snr_db", "echo_snr_db"),
        ("comm_rnage_m", "comm_range_m"),
        ("carrier_ghz", "carrier_hz"),
        ("radar_power_dbm", "radar_power_w"),
        ("commRange", "comm_range_m"),
        ("ue_height_m", None),
        ("ue_gain_db", None),
        ("radar_range_m", None),
        ("radar_path_loss_db", None),
        ("max_data_rate_bps", None),
        ("comm_rate", None),
        ("comm", None),
    ],
)
def test_only_a_key_that_is_really_close_is_suggested(word, meant):
    advice = did_you_mean(word, PARAMETERS)
    assert advice == f"did you mean {meant!r}?" if meant else advice.startswith("choose from")


@pytest.mark.parametrize(
    ("key", "value", "right_key"),
    [
        ("comm_channel", 1e-5, "comm_path_gain_db"),
        ("comm_channel", [10 ** (-95 / 20), 0.0], "comm_path_gain_db"),
        ("comm_channel", [0.02, 1e-5], "comm_path_gain_db"),
        ("comm_channel", [1e-3, 2e-3], "comm_path_gain_db"),
        ("comm_shadowing_db", [95, 120], "comm_path_loss_db"),
        ("radar_channel", 1e-7, "echo_snr_db"),
    ],
)
def test_fading_that_looks_like_a_whole_path_is_named(key, value, right_key):
    assert right_key in warnings_about(**{key: value})[key]


def test_real_fading_does_not_look_like_a_path():
    rayleigh = np.random.default_rng(0).rayleigh(np.sqrt(0.5), 300_000)
    assert warnings_about(comm_channel=rayleigh, radar_channel=0.0, comm_shadowing_db=[8, 70]) == {}


@pytest.mark.parametrize(
    "header", ["drop", "Run", "realisation", "Snapshot #", "drop_id", "iDrop", "MC run", "trial_no"]
)
def test_drops_are_not_merged_into_one_network(header):
    text = f"{header},tau\n1,5\n1,6\n2,7\n2,9\n"
    with pytest.raises(BadInputError, match=f'--column "{header}=trial"'):
        parse(text)
    assert parse(text, {header: "trial"}).trials == 2
    assert parse(text, {header: ""}).nodes == 4


@pytest.mark.parametrize(
    ("header", "labels", "is_warned_of"),
    [
        ("name", "abab", True),
        ("ue", "1212", True),
        ("seed", "1122", True),
        ("drop", "1234", True),
        ("drop", "1111", False),
        ("name", "abcd", False),
        ("drop_rate", "1122", False),
    ],
)
def test_what_may_be_several_drops_is_warned_of(header, labels, is_warned_of):
    rows = "".join(f"{label},{tau}\n" for label, tau in zip(labels, (5, 6, 7, 9), strict=True))
    table = parse(f"{header},tau\n{rows}")
    assert any("trial" in note for note in table.notes) == is_warned_of


def test_a_number_after_a_key_is_no_unit():
    assert read_header("comm_channel [1]", NODE_KEYS).key == "comm_channel"
    assert read_header("comm_channel_1", NODE_KEYS) is None
