"""Check that the same two nodes are read from the files of NumPy, pandas, MATLAB and Excel."""

import json
from pathlib import Path

import matio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

from djsc_sweep import BadInputError
from djsc_sweep.inputs.raw_table import TableOptions
from support import read_instance, write

# The two nodes. The first has no cap, so it may use the whole band.
COLUMNS = {"tau": [324.6, 120.0], "nu": [4015.0, 3000.0], "max_hz": [np.inf, 3e6]}
FRAME = pd.DataFrame(COLUMNS)
SCALARS = {"total_bandwidth_hz": 1e7, "t_pri_s": 1e-5}


def assert_read(path, **options):
    """Assert that the file holds the two nodes of `COLUMNS`, and return their names."""
    instance, names = read_instance(Path(path), **SCALARS, options=TableOptions(**options))
    assert instance.tau.tolist() == COLUMNS["tau"] and instance.nu.tolist() == COLUMNS["nu"]
    assert instance.max_hz.tolist() == [1e7, 3e6]
    return names


@pytest.mark.parametrize("comments", ["# ", "", "% "])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("header", ["tau nu max_hz", "tau,nu,max_hz", "run 3\ntau (Hz) nu max_hz"])
def test_savetxt(comments, delimiter, header):
    np.savetxt("t.txt", FRAME, delimiter=delimiter, header=header, comments=comments)
    assert_read("t.txt")


def test_savetxt_with_a_footer_and_complex_gains():
    table = np.array([[100, 0.3 + 0.4j], [200, -1j]])
    np.savetxt("t.txt", table, header="comm_range_m comm_channel", footer="the end of it")
    plain = write("t.csv", "comm_range_m,comm_channel\n100,0.5\n200,1\n")
    assert read_instance(Path("t.txt"))[0].tau.tolist() == read_instance(plain)[0].tau.tolist()


def test_a_short_row_between_spaces_is_not_taken_for_a_blank_cap():
    with pytest.raises(BadInputError, match="row 3 has 2 cells under 3 headers"):
        read_instance(write("t.txt", "tau nu max_hz\n1 2 3e6\n2 3e6\n"))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(COLUMNS | SCALARS),
        json.dumps({"nodes": COLUMNS}),
        json.dumps({key: [[v] for v in values] for key, values in COLUMNS.items()}),
        json.dumps({"tau": COLUMNS["tau"], "ν": COLUMNS["nu"], "max_mhz": [None, 3], "seeds": [1]}),
        FRAME.to_json(),
        FRAME.to_json(orient="records"),
    ],
)
def test_json(text):
    assert_read(write("t.json", text))


def test_json_scalars_take_units_and_one_value_serves_every_node():
    document = {
        "total_bandwidth_mhz": 20,
        "t_pri (us)": 5,
        "tau": [1, 2],
        "nu": 3,
        "max_hz": "25 %",
    }
    instance, _ = read_instance(write("t.json", json.dumps(document)))
    assert (instance.total_bandwidth_hz, instance.t_pri_s) == (2e7, 5e-6)
    assert (instance.nu.tolist(), instance.max_hz.tolist()) == ([3, 3], [5e6, 5e6])


def test_arrays_of_unequal_length_are_refused():
    with pytest.raises(BadInputError, match="tau has 2 and nu has 3"):
        read_instance(write("t.json", '{"tau": [1, 2], "nu": [1, 2, 3]}'))


@pytest.mark.parametrize("oned_as", ["row", "column"])
@pytest.mark.parametrize(
    "variables",
    [
        COLUMNS | {"H": np.eye(3), "remark": "text"},
        {"nodes": COLUMNS, "t_pri_s": 1e-5},
        {"net": COLUMNS},
        {"net": FRAME.to_records(index=False)},
    ],
)
def test_matlab_vectors_and_structs(variables, oned_as):
    scipy.io.savemat("t.mat", variables, oned_as=oned_as)
    assert_read("t.mat")


@pytest.mark.parametrize("extra", [np.arange(3.0), np.zeros(0)])
def test_a_matlab_struct_array_may_have_a_field_that_is_a_vector_or_empty(extra):
    nodes = np.zeros(2, [(key, object) for key in [*COLUMNS, "history"]])
    for index, values in enumerate(zip(*COLUMNS.values(), strict=True)):
        nodes[index] = (*values, extra)
    scipy.io.savemat("t.mat", {"net": nodes})
    assert_read("t.mat")


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_matlab_table(version):
    named = FRAME.assign(name=pd.array(["a", "b"], dtype="string"))
    matio.save_to_mat("t.mat", {"T": named}, version=version)
    assert assert_read("t.mat") == ["a", "b"]


def test_a_matlab_file_with_two_networks_needs_a_choice():
    scipy.io.savemat("t.mat", {"old": {"tau": [1.0, 2], "nu": [1.0, 2]}, "new": COLUMNS})
    with pytest.raises(BadInputError, match="choose old and new with --sheet"):
        assert_read("t.mat")
    assert_read("t.mat", sheet="new")


def test_parquet():
    FRAME.replace(np.inf, np.nan).assign(name=["a", "b"]).set_axis([9, 2]).to_parquet("t.parquet")
    assert assert_read("t.parquet") == ["a", "b"]


@pytest.mark.parametrize("suffix", ["mat", "parquet", "xlsx"])
def test_a_file_that_was_cut_short_is_refused(suffix):
    path = Path(f"t.{suffix}")
    savers = {"parquet": FRAME.to_parquet, "xlsx": FRAME.to_excel}
    savers.get(suffix, lambda path: scipy.io.savemat(path, COLUMNS))(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(BadInputError, match="cannot be read as"):
        read_instance(path)


def workbook(**sheets):
    """Return a workbook with a worksheet for each keyword, whose value is a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        book.create_sheet(title)
        for row in rows:
            book[title].append(row)
    return book


# The two nodes as the rows of a worksheet, where a blank cap means that there is none.
ROWS = [list(COLUMNS), [324.6, 4015, None], [120, 3000, 3e6]]


def test_a_hidden_sheet_is_read_only_when_asked_for(caplog):
    book = workbook(Old=[["name", "tau", "nu", "max_hz"], ["a", 1, 1, 1e6]], New=ROWS)
    book["Old"].sheet_state = "hidden"
    book["New"].row_dimensions[3].hidden = True
    book.save("t.xlsx")
    assert_read("t.xlsx")
    assert "hidden sheet 'Old'" in caplog.text and "rows are read too: 3" in caplog.text
    assert read_instance(Path("t.xlsx"), options=TableOptions(sheet="Old")).names == ["a"]
    with pytest.raises(BadInputError, match="no sheet 'Nodes', only 'Old' and 'New'"):
        assert_read("t.xlsx", sheet="Nodes")


def test_a_cap_shown_as_a_percentage_is_one():
    book = workbook(Nodes=[*ROWS[:2], [120, 3000, 0.3]])
    book["Nodes"]["C3"].number_format = "0%"
    book.save("t.xlsx")
    assert_read("t.xlsx")


def test_a_formula_without_a_value_is_not_taken_for_a_blank_cap():
    workbook(Nodes=[*ROWS[:2], [120, 3000, "=3*1000000"]]).save("t.xlsx")
    with pytest.raises(BadInputError, match=r"row 3, column max_hz: .* no cached value"):
        assert_read("t.xlsx")


def test_a_stated_encoding_is_used(cli):
    Path("t.csv").write_bytes("name,tau,nu\nŁódź,1,1\n".encode("iso8859_2"))
    out, err = cli("solve", "t.csv", "--encoding", "iso8859_2", "--solver", "equal")
    assert "Łódź" in out and "UTF-8" not in err
    for encoding in ("utf-8", "nonsense", "hex"):
        assert f"read as {encoding}" in cli("solve", "t.csv", "--encoding", encoding, expect=2)[1]


@pytest.mark.parametrize(("key", "value"), [("name", "x"), ("Name", 1), ("trial", 3)])
def test_one_name_or_trial_beside_the_nodes_is_ignored(caplog, key, value):
    document = {"nodes": [{"tau": 1, "nu": 2}], key: value, **SCALARS}
    path = write("t.json", json.dumps(document))
    assert read_instance(path).names == ["0"]
    assert f"ignoring {key!r} beside 'nodes'" in caplog.text


@pytest.mark.parametrize("trials", [["first", "second"], [None, None]])
def test_a_trial_column_without_numbers_is_refused_in_parquet_as_in_csv(trials):
    frame = FRAME.assign(trial=trials)
    frame.to_csv("t.csv", index=False)
    frame.to_parquet("t.parquet")
    for path in ("t.csv", "t.parquet"):
        with pytest.raises(BadInputError, match=r"trial: .*(not a number|empty)"):
            assert_read(path)


def test_a_matlab_table_beside_other_objects():
    """Before SciPy 1.18 objects have no names of their own, so one could hide another."""
    remark = np.array(["first try"], np.dtypes.StringDType())
    variables = {"before": remark, "T": FRAME, "after": pd.DataFrame({"rate": [1.0]})}
    matio.save_to_mat("t.mat", variables, version="v7")
    assert_read("t.mat")
