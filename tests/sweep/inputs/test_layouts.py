"""Check that a table is read whole and as it is laid out, whatever else its file holds."""

import json
import zipfile
from decimal import Decimal
from pathlib import Path

import h5py
import matio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from openpyxl.worksheet.formula import ArrayFormula

from djsc_sweep import BadInputError
from djsc_sweep.inputs import column_keys, matlab_version7, node_table, raw_table
from djsc_sweep.inputs.raw_table import TableOptions
from support import write

NODES = {"comm_range_m": [100.0, 200.0, 300.0], "comm_power_dbm": [23.0, 20.0, 10.0]}


def read(path, **options):
    return node_table.parse_node_table(Path(path).read_bytes(), str(path), TableOptions(**options))


def save_sheet(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    book.save("t.xlsx")
    return "t.xlsx"


@pytest.mark.parametrize("between", ["# trial,priority\n", "trial,priority\n", "# next\n\n"])
def test_a_long_text_file_is_read_to_its_end(monkeypatch, between):
    for module in (column_keys, node_table, raw_table):
        monkeypatch.setattr(module, "MAX_NODES", 1000)
    nodes = "".join(f"{{0}},{node + 1}\n" for node in range(10))
    blocks = (nodes.format(trial) for trial in range(150))
    header = between if "trial" in between else "trial,priority\n"
    drops = read(write("t.csv", header + between.join(blocks)))
    assert (drops.trials, drops.nodes) == (150, 10)
    assert drops.rows_of(range(149, 150)).columns["priority"].tolist() == [*range(1, 11)]


def test_a_table_past_the_limit_is_refused_and_not_cut(monkeypatch):
    for module in (column_keys, node_table, raw_table):
        monkeypatch.setattr(module, "MAX_NODES", 100)
    for count in (101, 400):
        with pytest.raises(BadInputError, match="limit of 100"):
            read(write("t.csv", "priority\n" + "# remark\n1\n" * count))
    assert read(write("t.csv", "priority\n" + "# remark\n1\n" * 100)).nodes == 100
    assert read(save_sheet([["trial", "priority"], *([t, 1] for t in range(400))])).trials == 400


def test_a_worksheet_is_read_to_its_last_column():
    rows = [[f"priority_{node}" for node in range(300)], [1] * 300, [2] * 300]
    assert read(save_sheet(rows)).nodes == 300


@pytest.mark.parametrize("entries", ["0,25;1 km", "1e-3;0,5", "3;NaN", "3;", "-1;2", "1.000;2,5"])
def test_a_long_table_is_read_like_a_short_one(monkeypatch, entries):
    def outcome():
        try:
            columns = read("t.csv").rows_of(range(2)).columns
        except BadInputError:
            return None
        return {key: values.tolist() for key, values in columns.items()}

    write("t.csv", f"trial;priority;comm_range\n-;-;km\n1;{entries}\n0;2;4\n")
    short = outcome()
    monkeypatch.setattr(node_table, "MAX_NODES", 1)
    assert outcome() == short


def save_hdf5(path, frame):
    with h5py.File(path, "w") as file:
        file.update(frame.to_dict("series"))


def save_sheet_with_text(path, frame):
    frame.astype({"trial": str}).to_excel(path, index=False)


def save_decimals(path, frame):
    frame.assign(trial=[Decimal(int(label)) for label in frame["trial"]]).to_parquet(path)


@pytest.mark.parametrize("first", [2**53, 2**64 - 2])
@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("t.csv", lambda path, frame: frame.to_csv(path, index=False)),
        ("t.json", lambda path, frame: write(path, json.dumps(frame.to_dict("list")))),
        ("t.xlsx", save_sheet_with_text),
        ("t.parquet", lambda path, frame: frame.to_parquet(path)),
        ("text.parquet", lambda path, frame: frame.astype({"trial": str}).to_parquet(path)),
        ("decimal.parquet", save_decimals),
        ("t.mat", lambda path, frame: scipy.io.savemat(path, frame.to_dict("series"))),
        ("t.npz", lambda path, frame: np.savez(path, **frame)),
        ("t.npy", lambda path, frame: np.save(path, frame.to_records(index=False))),
        ("t.h5", save_hdf5),
    ],
)
def test_large_trial_labels_stay_distinct(name, save, first):
    labels = np.array([first + 1, first, first + 1], np.uint64)
    save(name, pd.DataFrame({"trial": labels, "priority": [1.0, 2.0, 3.0]}))
    drops = read(name)
    rows = drops.rows_of(range(drops.trials))
    assert (rows.starts.tolist(), rows.columns["priority"].tolist()) == ([0, 1, 3], [2, 1, 3])
    assert f"trials {first} to {first + 1}" in drops.notes[-1]


def test_large_labels_that_were_saved_as_floats_are_named():
    np.savez("t.npz", trial=[2.0**60, 2.0**61], priority=[1, 2])
    assert "rounded before they were saved" in " ".join(read("t.npz").notes)


def test_drops_know_which_nodes_got_the_default_cap():
    records = [{"trial": 1, "max_hz": 1e6}, {"trial": 1}, {"trial": 0, "max_hz": 1e6}]
    drops = read(write("t.json", json.dumps(records)))
    assert drops.default_caps == [1]
    assert (drops.default_caps_of(0), drops.default_caps_of(1)) == ([], [1])


def save_formula(formula, saved, is_calculated):
    """Save a workbook whose entry B2 is a formula with the result `saved`, and whose B3 is 0."""
    save_sheet([["priority", "comm_power_dbm"], [1, formula], [2, 0]])
    with zipfile.ZipFile("t.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        for name, xml in parts.items():
            for empty in ("<v />", "<v/>", "<v></v>"):
                xml = xml.replace(empty, f"<v>{saved}</v>")
            archive.writestr(name, xml.replace('fullCalcOnLoad="1"', "") if is_calculated else xml)
    return "t.xlsx"


def test_a_formula_that_was_saved_as_zero_is_not_read_as_zero():
    with pytest.raises(BadInputError, match=r"row 2, column comm_power_dbm: .*formula"):
        read(save_formula("=20+3", 0, is_calculated=False))
    with pytest.raises(BadInputError, match=r"rows 2 and 3, column comm_power_dbm: .*formula"):
        read(save_formula(ArrayFormula("B2:B3", "=A2:A3"), 0, is_calculated=False))
    assert read(save_formula("=20+3", 23, is_calculated=False)).columns["comm_power_dbm"] == [23, 0]
    table = read(save_formula("=3-3", 0, is_calculated=True))
    assert table.columns["comm_power_dbm"] == [0, 0] and "result 0: B2" in table.notes[0]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "text",
    [
        "name,A,B,C\ncomm_range_m,100,200,300\ncomm_power_dbm,23,20,10\n",
        "Survey\n\ncomm_range_m,100,200,300\ncomm_power_dbm,23,20,10\n",
        "key,unit,A,B,C\ncomm_range,km,0.1,0.2,0.3\ncomm_power,dBm,23,20,10\n",
    ],
)
def test_a_transposed_table(text, delimiter):
    table = read(write("t.csv", text.replace(",", delimiter)))
    assert table.columns == NODES and "transposed" in table.notes[0]


@pytest.mark.parametrize("first_line", ["", "site,A,B\n", "name,A,B\n"])
def test_a_transposed_table_may_have_one_key(first_line):
    assert read(write("t.csv", f"{first_line}priority,1,2\n")).columns == {"priority": [1, 2]}


def test_an_error_in_a_transposed_table_names_the_column():
    with pytest.raises(BadInputError, match="column 3, row nu: "):
        read(write("t.csv", "tau,1,2\nnu,1,x\n"))


def test_nodes_named_like_keys_do_not_transpose_a_table():
    table = read(write("t.csv", "name,priority\nTau,1\nNu,2\nPriority,4\n"))
    assert table.columns == {"priority": [1, 2, 4]}


def test_a_merged_header_is_joined_with_the_row_under_it():
    rows = [["name", "comm", None], [None, "range (m)", "power (dBm)"]]
    rows += [[name, *values] for name, *values in zip("ABC", *NODES.values(), strict=True)]
    text = "".join(",".join(str(entry or "") for entry in row) + "\n" for row in rows)
    for path in (save_sheet(rows, ["A1:A2", "B1:C1"]), write("t.csv", text)):
        table = read(path)
        assert (table.names, table.columns) == (["A", "B", "C"], NODES)
        assert "merged header" in table.notes[0]


def test_a_merged_header_that_cannot_be_read_is_named():
    with pytest.raises(BadInputError, match="'priority' is merged across B1:C1"):
        read(save_sheet([["tau", "priority", None, "nu"], [1, 2, 3, 4]], ["B1:C1"]))
    with pytest.raises(BadInputError, match="merged header in B1:C1"):
        read(save_sheet([["site", "uplink"], [None, "far", "loud"], ["A", 1, 2]], ["B1:C1"]))


def test_a_merged_entry_serves_every_node_that_it_covers():
    rows = [["priority", "max_hz"], [1, "25 %"], [2, None], [4, None]]
    assert read(save_sheet(rows, ["B2:B3"])).columns["max_hz"] == ["25 %", "25 %", "none"]


@pytest.mark.parametrize("word", ["Y", "x", "max", "Tau", "name"])
def test_a_word_among_the_values_is_no_header(word):
    text = f"site,doppler,reach,antenna\nNorth,N,240,44\nSouth,{word},180,45\nEast,N,200,43\n"
    with pytest.raises(BadInputError, match="'reach'") as error:
        read(write("t.csv", text))
    assert "South" not in str(error.value)


def unrelated_variables():
    return {
        "angles": np.array([10.0, 20.0]),
        "labels": np.array(["a", "b", "total"], object),
        "x": np.arange(5.0),
        "y": np.arange(3.0),
        "nodes": np.arange(3.0),
        "block": np.ones((3, 3)),
        "tau0": 1.0,
        "cube": np.ones((2, 2, 2)),
        "links": scipy.sparse.csc_array(np.eye(3)),
        "settings": {"name": "first try", "seed": 1.0},
    }


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_unrelated_variables_change_nothing(version):
    wanted = {key: np.array(values) for key, values in NODES.items()}
    results = pd.DataFrame({"rate": [1.0, 2.0]})
    matio.save_to_mat("t.mat", {**unrelated_variables(), "T": results, **wanted}, version=version)
    table = read("t.mat")
    assert (table.names, table.columns, table.scalars) == (["0", "1", "2"], NODES, {})


def test_unrelated_variables_are_not_loaded(monkeypatch):
    scipy.io.savemat("t.mat", unrelated_variables() | NODES)
    loaded = []
    load = matlab_version7.Version7File.load

    def recording_load(file, variable):
        loaded.append(variable.name)
        return load(file, variable)

    monkeypatch.setattr(matlab_version7.Version7File, "load", recording_load)
    read("t.mat")
    assert set(loaded) == {*NODES, "y", "nodes"}  # These few numbers may be misspelt keys.


def test_an_unrelated_vector_does_not_multiply_a_single_node():
    scipy.io.savemat("t.mat", {"angles": [10.0, 20.0], "tau": 1.0, "nu": 2.0})
    assert read("t.mat").nodes == 1


@pytest.mark.parametrize("shape", [(3,), (4, 3)])
def test_a_misspelt_variable_is_not_unrelated(shape):
    scipy.io.savemat("t.mat", {"priority": np.ones(shape), "com_range_m": np.ones(shape)})
    with pytest.raises(BadInputError, match="did you mean 'comm_range_m'"):
        read("t.mat")


def test_a_workspace_without_any_key_is_refused():
    scipy.io.savemat("t.mat", {"first": {"a": 1.0}, "second": {"b": 2.0}})
    with pytest.raises(BadInputError, match="holds 'first' and 'second', but no numbers"):
        read("t.mat")
