"""Check that a unit is converted or refused wherever it is written, and is never dropped."""

import csv
import io
import itertools
import json
import math
import random

import pandas as pd
import pytest

from djsc_kernel.model.parameters import CHANNELS, PER_NODE
from djsc_sweep import BadInputError
from djsc_sweep.inputs.headers import stem
from djsc_sweep.inputs.node_table import parse_node_table
from djsc_sweep.inputs.raw_table import TableOptions
from djsc_sweep.inputs.units import read_difference, read_quantity
from djsc_sweep.spec.system_values import parse_system_values


def times(factor):
    return lambda number: number * factor


def decibels(offset=0):
    return lambda number: 10 * math.log10(number) + offset


def from_decibels(offset=0):
    return lambda number: 10 ** ((number + offset) / 10)


def multiples(**factors):
    return {unit: times(factor) for unit, factor in factors.items()}


# For the unit of each key, what a number in another unit is worth. This is written from the
# definitions of the units, and shares nothing with the code that it checks.
PLAIN = {"linear": times(1), "%": times(0.01), "percent": times(0.01)}
CONVERSIONS = {
    "": PLAIN,
    "1/Hz": {"1/Hz": times(1), "linear": times(1)},
    "Hz": multiples(Hz=1, kHz=1e3, MHz=1e6, GHz=1e9) | {"dBHz": from_decibels()},
    "m": multiples(m=1, cm=0.01, km=1e3, ft=0.3048, feet=0.3048, miles=1609.344, nmi=1852),
    "s": multiples(s=1, ms=1e-3, us=1e-6, ns=1e-9),
    "K": multiples(K=1),
    "m²": {"m2": times(1), "dBsm": from_decibels()},
    "W": multiples(W=1, mW=1e-3, kW=1e3, MW=1e6)
    | {"dBW": from_decibels(), "dBm": from_decibels(-30)},
    "dBm": {"dBm": times(1), "dBW": lambda number: number + 30}
    | {"mW": decibels(), "W": decibels(30), "kW": decibels(60), "MW": decibels(90)},
    "dB": {"dB": times(1), "dBi": times(1), "linear": decibels()},
    "bit/s": multiples(bps=1, kbps=1e3, Mbps=1e6, kBps=8e3, MBps=8e6)
    | {"Mb/s": times(1e6), "MB/s": times(8e6), "kB/s": times(8e3), "KiB/s": times(8192)}
    | {"Mbit/s": times(1e6), "bytes/s": times(8)},
    "bit/s/Hz": dict.fromkeys(("bit/s/Hz", "bps/Hz"), times(1)),
}
OF_CHANNEL = {"%": times(0.01), "percent": times(0.01)}
OF_CHANNEL |= dict.fromkeys(("dB", "dBi"), lambda number: 10 ** (number / 20))
NEVER_CONVERTED = ["deg", "°", "rad", "yd", "°C", "dBd", "km/h", "dBm/Hz", "B/s/Hz", "MB", "‰"]
UNITS = sorted({*itertools.chain(*CONVERSIONS.values()), *NEVER_CONVERTED})

# The places of a unit in a header. Only those in brackets or after a mark show that a word that
# nobody knows is a unit.
MARKED_STYLES = ["{name} ({unit})", "{name} [{unit}]", "{name}{{{unit}}}", "{name} <{unit}>"]
MARKED_STYLES += ["{name}（{unit}）", "({unit}) {name}", "{name} ({unit}) mean", "{name}, {unit}"]
MARKED_STYLES += ["{name} in {unit}", "{name} / {unit}", "{name} (in {unit})"]
STYLES = [*MARKED_STYLES, "{name}_{unit}", "{name} {unit}", "{name}/{unit}", "{name}-{unit}"]
# Between other words a single letter is a symbol, so these are for longer units only.
INNER_STYLES = ["{unit}_{name}", "{name}_{unit}_mean"]


def right_value(key, unit, number):
    """Return what `number` in `unit` is for `key`, or None if it has no meaning."""
    if key == "max_hz" and unit in ("%", "percent"):
        return f"{number:g} %"
    conversions = OF_CHANNEL if key in CHANNELS else CONVERSIONS[PER_NODE[key].unit]
    return pytest.approx(conversions[unit](number), rel=1e-12) if unit in conversions else None


def read(rows, mapped=None):
    """Return the columns of a CSV file with these rows, or None if the file is refused."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    try:
        table = parse_node_table(text.getvalue().encode(), "t.csv", TableOptions(mapped or {}))
    except BadInputError:
        return None
    return table.columns


def ways_to_write(key, unit, number, style):
    """Yield the rows and the mapping of each file that gives `key` as `number` in `unit`."""
    header = style.format(name=stem(key).title(), unit=unit)
    yield [["name", header], ["a", number]], None
    yield [["name", stem(key)], ["", unit], ["a", number]], None
    yield [["name", key], ["a", f"{number} {unit}"]], None
    header = style.format(name="Value", unit=unit)
    for target in (key, stem(key)):
        yield [["name", header], ["a", number]], {header: target}
    yield [["name", "Value"], ["", f"[{unit}]"], ["a", number]], {"Value": key}
    yield [["name", "Value"], ["a", number]], {"Value": f"{stem(key)} ({unit})"}


@pytest.mark.parametrize("key", PER_NODE)
def test_changing_a_unit_changes_the_value_rightly_or_gives_an_error(key):
    rng = random.Random(key)
    for unit in UNITS:
        number = rng.choice([0.25, 0.5, -30] if key == "comm_path_gain_db" else [0.25, 0.5, 30])
        style = rng.choice(STYLES + INNER_STYLES if len(unit) > 1 else STYLES)
        expected = right_value(key, unit, number)
        for rows, mapped in ways_to_write(key, unit, number, style):
            columns = read(rows, mapped)
            assert columns is None or columns == {key: [expected]}, (rows, mapped)


@pytest.mark.parametrize("key", PER_NODE)
def test_every_unit_of_its_quantity_is_accepted_in_brackets(key):
    for unit in UNITS:
        number = 0.5
        if key.startswith("comm_path") or key == "noise_figure_db":
            number = {"linear": 1e-9}.get(unit, -90) if "gain" in key else 90
        expected = right_value(key, unit, number)
        if expected is not None and key != "nu":
            for rows, mapped in ways_to_write(key, unit, number, "{name} ({unit})"):
                assert read(rows, mapped) == {key: [expected]}, (rows, mapped)


@pytest.mark.parametrize("style", STYLES + INNER_STYLES)
def test_a_mapped_header_may_have_its_unit_anywhere(style):
    for key, unit, value in [
        ("comm_range_m", "km", 100e3),
        ("comm_snr_db", "linear", 20),
        ("min_data_rate_bps", "MB/s", 8e8),
        ("sensing_weight", "%", 1),
    ]:
        header = style.format(name="Value", unit=unit)
        assert read([["name", header], ["a", 100]], {header: key}) == {key: [value]}


@pytest.mark.parametrize("style", MARKED_STYLES)
@pytest.mark.parametrize("key", ["comm_range_m", "comm_snr_db", "sensing_weight"])
def test_a_unit_that_nobody_knows_is_refused(key, style):
    header = style.format(name="Value", unit="cubits")
    assert read([["name", header], ["a", 1]], {header: key}) is None
    header = style.format(name=stem(key), unit="cubits")
    assert read([["t_pri_s", header], [1e-5, 1]]) is None


@pytest.mark.parametrize(
    ("header", "key", "value"),
    [
        ("rangeKm", "comm_range_m", 100e3),
        ("rangeKmMean", "comm_range_m", 100e3),
        ("km", "comm_range_m", 100e3),
        ("shift", "comm_range_m", 100),
        ("SNRlin", "comm_snr_db", 20),
        ("SNR (linear scale)", "comm_snr_db", 20),
        ("S/N", "comm_snr_db", 100),
        ("SNR at 3.5 GHz (dB)", "comm_snr_db", 100),
        ("powermw", "comm_power_dbm", 20),
        ("ms_power_dbw", "comm_power_dbm", 130),
        ("rate_kB_per_s", "min_data_rate_bps", 8e5),
        ("rate_mbit_s", "min_data_rate_bps", 1e8),
        ("RATE_MBPS", "min_data_rate_bps", 1e8),
        ("RATE (MB/S)", "min_data_rate_bps", None),
        ("Range (100 m)", "comm_range_m", None),
        ("Range (10³ m)", "comm_range_m", None),
        ("Range/1000", "comm_range_m", None),
        ("Range (km) [m]", "comm_range_m", None),
        ("Loss (-dB)", "comm_path_loss_db", None),
        ("SNR [-]", "comm_snr_db", None),
        ("P (MW)", "comm_power_dbm", None),
        ("Latitude", "y_m", None),
        ("|h|^2", "comm_channel", None),
    ],
)
def test_unusual_mapped_headers(header, key, value):
    expected = None if value is None else {key: [value]}
    assert read([["name", header], ["a", 100]], {header: key}) == expected


def test_a_unit_in_the_mapping_settles_a_remark_but_not_another_unit():
    options = TableOptions({"Range (survey)": "comm_range (km)"})
    table = parse_node_table(b"Range (survey)\n2\n", "t.csv", options)
    assert table.columns == {"comm_range_m": [2000]}
    assert "'survey' is taken to be no unit" in table.notes[0]
    assert read([["lat (deg)"], [48]], {"lat (deg)": "x (m)"}) is None


def test_an_assumed_unit_is_named():
    table = parse_node_table(b"snr_abs\n2\n", "t.csv", TableOptions({"snr_abs": "comm_snr_db"}))
    assert table.notes == ["t.csv: no unit is recognised in 'snr_abs', so it is read in dB."]


@pytest.mark.parametrize(
    ("header", "entry", "key", "value"),
    [
        ("comm_channel (dB)", "(-20+0j)", "comm_channel", 0.1),
        ("comm_channel (dB)", "3+4j", "comm_channel", None),
        ("comm_channel (dB)", "0.25 power", "comm_channel", 0.5),
        ("line_of_sight (%)", "yes", "line_of_sight", 1),
        ("% line_of_sight", "30", "line_of_sight", 0.3),
        ("MinDataRateBps", "8", "min_data_rate_bps", 8),
        ("min_data_rate_Bps", "8", "min_data_rate_bps", 64),
        ("x", "2 km", "x_m", 2000),
    ],
)
def test_the_unit_of_a_header_and_the_form_of_an_entry(header, entry, key, value):
    expected = None if value is None else {key: [value]}
    assert read([["name", header], ["a", entry]]) == expected


def test_whole_columns_of_parquet_are_converted_as_single_entries_are():
    columns = {"trial": [0, 1], "comm_snr (linear)": [100, 10], "sensing_weight (%)": [30, 60]}
    columns |= {"min_data_rate (MB/s)": [1, 2], "comm_channel (power)": [0.25, 4]}
    drops = parse_node_table(pd.DataFrame(columns).to_parquet(), "t.parquet")
    assert {key: list(values) for key, values in drops.rows_of(range(2)).columns.items()} == {
        "comm_snr_db": [20, 10],
        "sensing_weight": [0.3, 0.6],
        "min_data_rate_bps": [8e6, 16e6],
        "comm_channel": [0.5, 2],
    }


@pytest.mark.parametrize("key", [key for key in PER_NODE if PER_NODE[key].unit == "dB"])
def test_a_spec_may_give_any_key_in_decibels_as_a_linear_ratio(key):
    written, value = ("0.01 linear", -20) if key == "comm_path_gain_db" else ("100 linear", 20)
    assert parse_system_values({key: written}) == {key: value}


def test_a_flag_may_give_a_linear_ratio(cli, tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("comm_range_m\n100\n900\n")
    outputs = [
        cli("solve", table, "--comm-gain-db", gain, "--solver", "equal", "--json")[0]
        for gain in ("100 linear", "20", "100")
    ]
    linear, in_decibels, other = (json.loads(output)["objective"] for output in outputs)
    assert linear == in_decibels != other


@pytest.mark.parametrize("text", ["0 linear", "-1 linear", "30 %"])
def test_a_ratio_without_a_value_in_decibels_is_refused(text):
    with pytest.raises(BadInputError):
        read_quantity(text, "dB")


def test_a_step_between_values_in_decibels_is_not_linear():
    assert read_difference("3 dB", "dBm") == 3
    with pytest.raises(BadInputError, match="write it in dB"):
        read_difference("10 linear", "dB")
