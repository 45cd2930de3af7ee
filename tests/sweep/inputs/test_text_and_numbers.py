"""Check how quantities, encodings and decimal marks are read, and how bad input is refused."""

import codecs
import json

import openpyxl
import pytest

from djsc_kernel import tau_and_nu
from djsc_sweep import BadInputError
from djsc_sweep.inputs.node_table import parse_node_table
from djsc_sweep.inputs.units import read_quantity
from support import CASES, read_instance, write

# A table in its plainest form, the values in it, and the same table with decimal commas.
CLEAN = "name,tau,nu,max_hz\nCafé,577.698,15176.78,2500000\nTour,1.5e3,0.25,7 MHz\n"
COLUMNS = {"tau": [577.698, 1500], "nu": [15176.78, 0.25], "max_hz": [2.5e6, 7e6]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("10 MHz", "Hz", 1e7),
        ("10MHz", "Hz", 1e7),
        ("1e3 khz", "Hz", 1e6),
        ("5 km", "m", 5e3),
        ("43 dBm", "dBm", 43),
        ("100 kW", "W", 1e5),
        ("30 dBi", "dB", 30),
        ("10 us", "s", 1e-5),
        ("10 µs", "s", 1e-5),
        ("1 mW", "W", 1e-3),
        ("1 MW", "W", 1e6),
        ("30 dBm", "W", 1),
        ("1 W", "dBm", 30),
        ("−3 dBW", "dBm", 27),
        ("10 dBsm", "m²", 10),
        ("2 Mbit/s", "bit/s", 2e6),
        ("290 K", "K", 290),
        ("1,5 kHz", "Hz", 1500),
        ("1,000,000", "Hz", 1e6),
        ("1 000 Hz", "Hz", 1e3),
        ("1.234,5", "", 1234.5),
    ],
)
def test_quantities(text, unit, value):
    assert read_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("5 km", "Hz"),
        ("10 mHz", "Hz"),
        ("10 mhz", "Hz"),
        ("43 dB", "dBm"),
        ("3 dBm", "dB"),
        ("1 MHz", ""),
        ("0 W", "dBm"),
        ("1,000", "Hz"),
        ("1,2,3", "Hz"),
        ("nan", "Hz"),
        ("1e999", "Hz"),
        ("", "Hz"),
        (True, "Hz"),
        ("9999 dBm", "W"),
        ("1 2", "Hz"),
    ],
)
def test_a_wrong_or_ambiguous_quantity_is_refused(text, unit):
    with pytest.raises(BadInputError):
        read_quantity(text, unit)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("0.25", "\uff10\uff0e\uff12\uff15").encode(),
        CLEAN.replace("é", "e\u0301").encode(),
        CLEAN.replace("name,tau,nu,max_hz", "NAME,Tau,NU,Max Hz").encode(),
        CLEAN.replace("\n", "\n,,,\n\n").encode(),
        CLEAN.replace("2500000", '"2,500,000"').encode(),
        ("Site survey, name list\n\n" + CLEAN).encode(),
        ("sep=;\n" + SEMICOLONS).encode(),
        SEMICOLONS.encode("cp1252"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    table = parse_node_table(content, "t.csv")
    assert (table.names, table.columns) == (["Café", "Tour"], COLUMNS)


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Москва", "Новосибирск"], "cp1251"),
        (["Вите Гозиго", "B"], "cp1251"),
        (["東京の基地局", "大阪のレーダー"], "cp932"),
        (["برج", "塔"], "utf-8"),
    ],
)
def test_names_in_other_scripts(names, encoding):
    text = CLEAN.replace("Café", names[0]).replace("Tour", names[1])
    assert parse_node_table(text.encode(encoding), "t.csv").names == names


def test_a_workbook_with_a_title_and_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Nodes")
    for row in (["Survey"], [], ["Name", "tau", "nu", "max_hz"], ["Café", 577.698, 15176.78, 2.5e6],
                ["Tour", 1500, "0,25", "7 MHz"]):  # fmt: skip
        sheet.append(row)
    book.save("t.xlsx")
    assert parse_node_table((tmp_path / "t.xlsx").read_bytes(), "t.xlsx").columns == COLUMNS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("2500000", '"1,000"'), "row 2, column max_hz: '1,000' is ambiguous"),
        (SEMICOLONS.replace("2500000", "1.000"), "row 2, column max_hz: '1.000' is ambiguous"),
        ("tau;nu\n1,000;2\n", "row 2, column tau: '1,000' is ambiguous"),
        (CLEAN.replace("0.25", ""), "row 3, column nu: the cell is empty"),
        (CLEAN.replace(",0.25,7 MHz", ""), "row 3, column nu: the cell is empty"),
        (CLEAN.replace("0.25", "0,25"), "row 3 has 5 cells under 4 headers"),
        (CLEAN.replace("0.25", "-1"), "row 3, column nu: must be finite and not negative"),
        (CLEAN.replace("7 MHz", "7 km"), "row 3, column max_hz: '7 km' is not a frequency"),
        (CLEAN.replace("max_hz", "max"), "row 2, column max_hz: '2500000' has no unit"),
        (CLEAN.replace("tau", "tua"), "did you mean 'tau'"),
        ("com_range_m\n5\n", "did you mean 'comm_range_m'"),
        (CLEAN.replace("max_hz", "Tau"), "'tau' appears twice"),
        (CLEAN.replace("max_hz", "carrier_hz"), "carrier_hz would have no effect"),
        (CLEAN + "Total,2077.698,15177.03,9.5 MHz\n", "row 4 looks like a total"),
        ("tau\n1\n", "nu is missing"),
        ("tau,nu\n", "no nodes"),
        ("", "no header row"),
        ("PK\x03\x04 cut short", "XLSX"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(text, message):
    with pytest.raises(BadInputError, match=message):
        read_instance(write("t.csv", text))


def test_extra_columns_are_named_in_a_warning(caplog):
    assert read_instance(write("t.csv", "tau,nu,owner\n1,2,x\n")).instance.nu.tolist() == [2]
    assert "'owner'" in caplog.text


def test_absent_columns_take_table_one():
    instance, names = read_instance(write("t.csv", "comm_range_m\n200 m\n"), link_budget="paper")
    tau, nu = tau_and_nu("paper")
    assert (instance.tau[0], instance.nu[0]) == pytest.approx((tau / 4, nu))
    assert (instance.min_hz[0], instance.max_hz[0], instance.t_pri_s, names) == (
        1e4,
        1e7,
        1e-5,
        ["0"],
    )


def test_json_in_any_encoding(tmp_path):
    stored = CASES[0]["instance"]
    for content in (
        codecs.BOM_UTF8 + json.dumps(stored).encode(),
        json.dumps(stored).encode("utf-16"),
    ):
        (tmp_path / "i.json").write_bytes(content)
        assert read_instance(tmp_path / "i.json").instance.nu.tolist() == [
            n["nu"] for n in stored["nodes"]
        ]


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ('[{"tau": 1, "nu": NaN}]', "node 0, key nu"),
        ('[{"tau": 1, "nu": 1}, {"tau": 1}]', "node 1: nu is missing"),
        ('[{"tau": 1, "nu": 1, "mni_hz": 1}]', "unknown key 'mni_hz'; did you mean 'min_hz'"),
        ('[{"tau": 1, "nu": 1, "tau": 2}]', "'tau' appears twice"),
        ('[{"tau": 1, "nu": null}]', "node 0, key nu"),
        ("[{]", "line 1, column"),
        ("3", "must be a list"),
    ],
)
def test_bad_json_is_refused_with_its_place(nodes, message):
    with pytest.raises(BadInputError, match=message):
        read_instance(
            write("i.json", f'{{"total_bandwidth_hz": 1e7, "t_pri_s": 1, "nodes": {nodes}}}')
        )
