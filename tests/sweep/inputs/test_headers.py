"""Check how headers with units, rows of units, mapped headers, summary rows and caps are read."""

import json
import re
import shlex

import numpy as np
import pytest

from djsc_kernel import solve, tau_and_nu
from djsc_kernel.model.parameters import OF_POWER, OF_SCENARIO, PER_NODE, RATE_FLOORS
from djsc_sweep import BadInputError
from djsc_sweep.inputs.headers import stem
from djsc_sweep.inputs.node_table import parse_node_table
from djsc_sweep.inputs.raw_table import TableOptions
from support import read_instance, write

# A table whose numeric columns have headers that are no keys.
UNKNOWN_HEADERS = "Name,Range (km),Tx power [dBm]\na,0.1,23\nb,0.4,20\n"


def parse(text, mapped=None):
    """Read `text` as a CSV file. `mapped` maps headers to keys, as `--column` does."""
    return parse_node_table(text.encode(), "t.csv", TableOptions(columns=mapped or {}))


@pytest.mark.parametrize(
    ("header", "entry", "key", "value"),
    [
        ("comm_range (km)", "0.4", "comm_range_m", 400),
        ("Comm range [km]", "0.4", "comm_range_m", 400),
        ("comm_range_km", "0.4", "comm_range_m", 400),
        ("COMM_RANGE_KM", "0.4", "comm_range_m", 400),
        ("CommRange_km_", "0.4", "comm_range_m", 400),
        ("Comm range / km", "0.4", "comm_range_m", 400),
        ("Comm range in metres", "400", "comm_range_m", 400),
        ("comm_range_ft", "1000", "comm_range_m", 304.8),
        ("comm_range (km)", "400 m", "comm_range_m", 400),
        ("comm_range", "0.4 km", "comm_range_m", 400),
        ("max_mhz", "2", "max_hz", 2e6),
        ("MAX_MHZ", "2", "max_hz", 2e6),
        ("Max (kHz)", "2", "max_hz", 2e3),
        ("Max (%)", "25", "max_hz", "25 %"),
        ("max_hz", "25%", "max_hz", "25 %"),
        ("max_mhz", "Inf", "max_hz", "none"),
        ("max_hz", "None", "max_hz", "none"),
        ("max_hz", "", "max_hz", "none"),
        ("comm_power_w", "1", "comm_power_dbm", 30),
        ("comm_power_mw", "100", "comm_power_dbm", 20),
        ("radar_power_MW", "1", "radar_power_w", 1e6),
        ("radar_power (mW)", "1", "radar_power_w", 1e-3),
        ("radar_power_dbm", "60", "radar_power_w", 1e3),
        ("Cross section (m²)", "2", "cross_section_m2", 2),
        ("cross_section_dbsm", "20", "cross_section_m2", 100),
        ("carrier_ghz", "5.6", "carrier_hz", 5.6e9),
        ("comm_channel", "0.3+0.4i", "comm_channel", 0.5),
        ("comm_channel", "(-3.0e-01-4.0e-01j)", "comm_channel", 0.5),
        ("radar_channel", "0.3 - 0.4i", "radar_channel", 0.5),
        ("comm_channel (dB)", "-20", "comm_channel", 0.1),
        ("path_loss_exponent [-]", "3", "path_loss_exponent", 3),
    ],
)
def test_a_stem_is_read_in_any_unit_of_its_quantity(header, entry, key, value):
    expected = value if isinstance(value, str) else pytest.approx(value, rel=1e-15)
    assert parse(f"name,{header}\na,{entry}\n").columns == {key: [expected]}


@pytest.mark.parametrize("key", [key for key, p in PER_NODE.items() if p.unit])
def test_every_key_takes_its_unit_in_brackets_or_in_a_row(key):
    unit = PER_NODE[key].unit
    value = 7 if PER_NODE[key].allowed.holds(7) else -7
    for header in (f"{stem(key)} ({unit})", f"{stem(key)}\n[{unit}]", f"{key}\n{unit}"):
        assert parse(f"{header}\n{value}\n").columns == {key: [value]}


def test_a_row_of_units_may_hold_dashes():
    for text in ("comm_range_m,path_loss_exponent\n,-\n", "comm_range,path_loss_exponent\nm,-\n"):
        assert parse(text + "5,3\n").columns == {"comm_range_m": [5], "path_loss_exponent": [3]}


def test_greek_headers_and_a_row_of_units():
    table = parse("name,τ,ν,max\n,kHz,1/Hz,MHz\na,2,3,4\n")
    assert (table.names, table.columns) == (["a"], {"tau": [2e3], "nu": [3], "max_hz": [4e6]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("com_range (km)\n0.4\n", r"did you mean 'comm_range \(km\)'"),
        ("comm_range (yd),max_hz\n1,1e6\n", "'yd' is no such unit"),
        ("comm_range (MHz)\n1\n", "comm_range is a length"),
        ("comm_range\n0.4\n", "has no unit"),
        ("comm_range_m (km)\n0.4\n", "both in m and in km"),
        ("comm_range_m\nkm\n0.4\n", "row 2: 'comm_range_m' is said to be both in m and in km"),
        ("comm_range,max\nkm,kg\n1,2\n", "'kg' is no unit of max"),
        ("comm_range_m,comm_range_km\n1,2\n", "appears twice"),
        ("radar_power_mw\n1\n", "ambiguous"),
        ("comm_range_m\n1+2i\n", "is not a length"),
        ("max_hz\n120 %\n", "from 0 to 100 %"),
        (
            "tau,nu,name\n1,,a\n2,2,b\n3,,c\n,5,d\n",
            r"(?s)row 5, column tau.*rows 2 and 4, column nu",
        ),
        (UNKNOWN_HEADERS, r"'Name', 'Range \(km\)' and 'Tx power \[dBm\]'"),
        ("Survey\n\nsite;reach;gain\nA;200;44\n", "'site', 'reach' and 'gain'"),
        ("3e2 4e3\n1e2 3e3\n", "'1' and '2'"),
    ],
)
def test_what_is_not_understood_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        parse(text)


def test_a_column_that_only_begins_like_a_key_is_skipped_and_named():
    table = parse("comm_range_m,comm_range_note,comm_range_std\n100,x,3\n")
    assert table.columns == {"comm_range_m": [100]}
    assert "'comm_range_note' and 'comm_range_std'" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "mapped"),
    [
        ("Range (km)\n0.4\n", {"Range (km)": "comm_range"}),
        ("Range (km)\n0.4\n", {"range (km)": "comm_range_m"}),
        ("Range\nkm\n0.4\n", {"Range": "comm_range_m"}),
        ("d,id\n0.4,7\n", {"d": "comm_range (km)", "id": ""}),
        ("d\n0.4\n", {"d": "comm_range_km"}),
        ("0.4\n", {"1": "comm_range_km"}),
    ],
)
def test_a_mapped_header_keeps_its_unit(text, mapped):
    assert parse(text, mapped=mapped).columns == {"comm_range_m": [400]}


@pytest.mark.parametrize(
    ("mapped", "message"),
    [
        ({"Rnge": "comm_range_m"}, "no column 'Rnge' to map"),
        ({"Range (km)": "com_range"}, "did you mean 'comm_range'"),
        ({"Range (km)": "comm_range (ft)"}, "both in ft and in km"),
        ({"Range (km)": "carrier_hz"}, "is not a frequency"),
    ],
)
def test_a_wrong_mapping_is_refused(mapped, message):
    with pytest.raises(BadInputError, match=message):
        parse(UNKNOWN_HEADERS, mapped=mapped)


def test_both_mappings_that_the_refusal_shows_give_the_right_instance(cli):
    write("t.csv", UNKNOWN_HEADERS)
    err = cli("solve", "t.csv", expect=2)[1]
    flags = shlex.split(re.search("on the command line(.*)", err)[1])
    write("plain.csv", "name,comm_range_m,comm_power_dbm\na,100,23\nb,400,20\n")
    expected = json.loads(cli("solve", "plain.csv", "--json")[0])["objective"]
    assert json.loads(cli("solve", "t.csv", *flags, "--json")[0])["objective"] == expected
    line = re.search("in a spec(.*)", err)[1].replace("…", "t.csv")
    write("s.toml", f"trials = 1\n[system]\ncomm_channel = 1\nradar_channel = 1\n{line}")
    cli("launch", "s.toml", "--workers", 0, "--no-report")
    rows = json.loads(cli("query", "runs/s", "FROM results", "--format", "json")[0])
    assert (rows[0]["objective"], rows[0]["node_table"]) == (expected, "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "name,comm_range_m\na,100\nb,400\nAverage,250\n",
        "name,comm_range_m\na,100\nb,400\nMittelwert:,250\n",
        "name,comm_range_m\na,100\nb,400\nMax,400\n",
        "name,comm_range_m\na,100\nb,400\nTotal (2 sites),500\n",
        "name,comm_range_m,max_hz\na,100,2e6\nb,400,3e6\n,500,5e6\n",
        "name,comm_range_m,max_hz\na,100,2e6\nb,400,3e6\n,,5e6\n",
        "name,comm_range_m,max_hz\n,500,5e6\na,100,2e6\nb,400,3e6\n",
        "name,comm_range_m\na,100\nb,400\nc,500\n,333\n",
        "name,comm_range_m\na,100\nb,400\n,500\nc,7\nd,8\n",
        "site,comm_range_m\na,100\nb,400\n,500\n",
        "comm_range_m,max_hz,remark\n100,2e6,\n400,3e6,\n500,5e6,sum\n",
        "comm_range_m,max_hz\n100,2e6\n400,3e6\n500,5e6\n",
    ],
)
def test_a_summary_row_does_not_become_a_node(text):
    with pytest.raises(BadInputError, match=r"row \d looks like a total or an average"):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "name,comm_range_m\na,100\nb,200\nc,300\n",
        "name,comm_range_m\na,100\nb,400\nMax,170\n",
        "comm_range_m\n100\n200\n300\n",
        "tau,nu\n1,1\n2,2\n3,3\n",
        "tau,nu\n1,5\n1,5\n1,5\n",
        "name,comm_range_m\na,100\nb,400\n,170\n",
    ],
)
def test_a_node_that_only_resembles_one_stays(text):
    assert len(parse(text).names) == 3


def test_random_tables_keep_their_nodes_and_lose_none_to_their_totals():
    rng = np.random.default_rng(0)
    for _ in range(100):
        values = rng.uniform(1, 1e4, (rng.integers(2, 9), 2))
        text = "tau,nu\n" + "".join(f"{a!r},{b!r}\n" for a, b in values.tolist())
        assert parse(text).columns["nu"] == values[:, 1].tolist()
        with pytest.raises(BadInputError, match="total"):
            parse(text + ",".join(map(repr, values.sum(axis=0).tolist())))


def test_an_implausible_value_is_named_and_still_used(caplog):
    instance, _ = read_instance(write("t.csv", "carrier_hz,comm_range_m\n5.6,0.4\n"))
    assert instance.tau[0] == pytest.approx(tau_and_nu(carrier_hz=5.6, comm_range_m=0.4)[0])
    assert "carrier_hz = 5.6 Hz is implausible" in caplog.text and "0.4 m" in caplog.text


# The other parameters that must be stated for a key to have an effect.
REQUIRED_WITH = {
    **{key: {"path_loss": "uma", "carrier_hz": 3e9} for key in OF_SCENARIO},
    **{key: {"total_power_w": 20} for key in OF_POWER},
    "tau": {"nu": 1},
    "nu": {"tau": 1},
    "x_m": {"y_m": 50},
    "y_m": {"x_m": 50},
}
# Two values to compare, for the keys where the usual value and half of it would not do.
TWO_VALUES = {"line_of_sight": (0, 1), "range_resolution_m": (100, 200), "max_hz": (1e6, 2e6)}
TWO_VALUES |= {"comm_path_gain_db": (-90, -100), "min_power_w": (0, 5), "max_power_w": (9, 5)}
TWO_VALUES |= dict.fromkeys(RATE_FLOORS, (1.8e6, 1.9e6)) | {"min_utility": (1e7, 2e7)}


@pytest.mark.parametrize("key", PER_NODE)
def test_no_parameter_is_ignored(key):
    usual = PER_NODE[key].default or min(12, PER_NODE[key].allowed.high / 2)
    outcomes = []
    for value in TWO_VALUES.get(key, (usual, usual / 2)):
        instance, _ = read_instance(
            write("t.csv", f"{key}\n{value}\n{value}\n"), **REQUIRED_WITH.get(key, {})
        )
        best = solve(instance, "equal", alpha=0.5)
        outcomes.append((best.objective, instance.min_hz[0], instance.min_power_w[0]))
    assert outcomes[0] != outcomes[1]


def test_columns_kept_for_information_yield_to_those_in_use(caplog):
    survey = "comm_range_m,x_m,y_m,comm_snr_db,node_height_m,data_rate_bps\n100,3,4,20,9,1e6\n"
    instance, _ = read_instance(write("t.csv", survey))
    assert instance.tau[0] == pytest.approx(1e9)  # 20 dB over 10 MHz.
    assert "comm_range_m and node_height_m, because comm_snr_db is given" in caplog.text


def test_no_default_is_implausible(caplog):
    defaults = {key: p.default for key, p in PER_NODE.items() if p.default is not None}
    del defaults["min_power_w"]  # It needs a power budget, which would replace two of the others.
    read_instance(write("t.csv", f"{','.join(defaults)}\n{','.join(map(str, defaults.values()))}"))
    assert "implausible" not in caplog.text
