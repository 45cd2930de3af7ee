"""Check that what a file says outside its headers and its values is used or refused."""

import io
import math

import h5py
import matio
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from djsc_sweep import BadInputError
from djsc_sweep.inputs.drops import Drops
from djsc_sweep.inputs.node_table import node_table_from_arrays, parse_node_table
from djsc_sweep.inputs.raw_table import TableOptions

MATRIX = np.array([[0.5, 0.6, 0.7], [0.8, 0.9, 0.4]])
AS_CHANNEL = {"matrix": "comm_channel"}


def parse(content, mapped=None, source="t"):
    content = content.encode() if isinstance(content, str) else content
    return parse_node_table(content, source, TableOptions(mapped or {}))


def values(table, key):
    columns = (
        table.rows_of(range(table.trials)).columns if isinstance(table, Drops) else table.columns
    )
    return list(columns[key])


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def hdf5(name, data, unit):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file[f"sim/{name}"] = data
        file[f"sim/{name}"].attrs["Units"] = np.bytes_(unit)
    return buffer.getvalue()


def hdf5_compound(name, data, unit):
    return hdf5("nodes", np.rec.fromarrays([data], names=[name]), unit)


def hdf5_matrix(name, data, unit):
    return hdf5(name, [data[:1], data[1:]], unit)


def parquet(name, data, unit, **others):
    table = pa.table(others | {name: data})
    fields = [field.with_metadata({"unit": unit}) for field in table.schema]
    return saved(lambda file: pq.write_table(table.cast(pa.schema(fields)), file))


def parquet_drops(name, data, unit):
    return parquet(name, data, unit, trial=[0, 1])


def parquet_wide(name, data, unit):
    return parquet(f"{name}_2", data[1:], unit, **{f"{name}_1": data[:1]})


def pandas_attrs(name, data, unit):
    frame = pd.DataFrame({name: data})
    frame.attrs["units"] = {name: unit}
    return frame.to_parquet()


def npz(name, data, unit):
    return saved(lambda file: np.savez(file, **{name: data, f"{name}_units": unit}))


def matlab(name, data, unit):
    mattables = pytest.importorskip("matio.utils.converters.mattables")  # mat-io 0.4 lacks it.
    properties = mattables.make_table_props()
    properties["VariableUnits"][0, 0] = np.array([[unit]], dtype=object)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mattables, "make_table_props", lambda: properties)
        matio.save_to_mat("t.mat", {"T": pd.DataFrame({name: data})}, version="v7")
    with open("t.mat", "rb") as file:
        return file.read()


@pytest.mark.parametrize(
    "write",
    [
        hdf5,
        hdf5_compound,
        hdf5_matrix,
        parquet,
        parquet_drops,
        parquet_wide,
        pandas_attrs,
        npz,
        matlab,
    ],
)
def test_a_stored_unit_is_used_or_refused(write):
    for name, mapped in [("comm_range", None), ("dist", {"dist": "comm_range_m"})]:
        assert values(parse(write(name, [1.5, 4], "km"), mapped), "comm_range_m") == [1500, 4000]
    table = parse(write("comm_channel", [20.0, -20], "dB"))
    assert values(table, "comm_channel") == pytest.approx([10, 0.1])
    with pytest.raises(BadInputError, match="both in dB and in linear"):
        parse(write("comm_snr_db", [100.0, 10], "linear"))
    with pytest.raises(BadInputError, match="'yd' is no such unit"):
        parse(write("dist", [1.5, 4], "yd"), {"dist": "comm_range_m"})


def test_an_array_in_python_keeps_its_unit():
    ranges = pd.Series([1.5, 4])
    ranges.attrs["units"] = "km"
    table = node_table_from_arrays({"comm_range": ranges}, "t", TableOptions())
    assert table.columns == {"comm_range_m": [1500, 4000]}


def workbook(rows, number_format="General"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active["A2"].number_format = number_format
    return saved(book.save)


@pytest.mark.parametrize(
    ("number_format", "metres"),
    [
        ('0.0 "km"', 1.5e6),
        (r"0.0\ \k\m", 1.5e6),
        ('General" km";[Red]-General" m"', 1.5e6),
        ("0 [$km-409]", 1.5e6),
        ('0.0,"km"', 1500),
        ('[<1000]0" cm";0.0," km"', 1500),
        ('0.0,"k"', 1500),
        ('_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)', 1500),
        ("0.00E+00", 1500),
        ("# ?/4", 1500),
        ('0 "yd"', None),
        ("0.0,", None),
        ('"-"0', None),
    ],
)
def test_a_unit_in_a_number_format(number_format, metres):
    content = workbook([["comm_range_m"], [1500]], number_format)
    if metres is None:
        with pytest.raises(BadInputError, match=r"row 2.*number format"):
            parse(content)
    else:
        assert parse(content).columns == {"comm_range_m": [metres]}


@pytest.mark.parametrize("suffix", [".npy", ".csv", ".json"])
def test_a_unit_in_the_name_of_a_file(suffix):
    content = {
        ".npy": saved(lambda file: np.save(file, MATRIX)),
        ".csv": saved(lambda file: np.savetxt(file, MATRIX, delimiter=",")),
        ".json": str(MATRIX.tolist()),
    }[suffix]
    for name in ("H_dB", "H1_dB", "H_db_run3", "HdB"):
        table = parse(content, AS_CHANNEL, name + suffix)
        assert values(table, "comm_channel") == pytest.approx(10 ** (MATRIX.ravel() / 20)), name
    for name in ("H_28GHz", "H_snr10dB", "H_1e4", "H_k"):
        table = parse(content, AS_CHANNEL, name + suffix)
        assert values(table, "comm_channel") == list(MATRIX.ravel()), name
    for name in ("H_dBm", "H_10_dB", "fading_loss_dB", "H_squared"):
        with pytest.raises(BadInputError, match=r"rename|looks like a power"):
            parse(content, AS_CHANNEL, name + suffix)


@pytest.mark.parametrize("index", [None, "", "idx", "trial"])
@pytest.mark.parametrize("first", [0, 1])
def test_numbers_above_a_matrix_are_no_trial(first, index):
    frame = pd.DataFrame(MATRIX, columns=range(first, first + 3)).rename_axis(index)
    for content in (
        frame.to_csv(index=index is not None),
        saved(lambda file: frame.to_excel(file, index=index is not None)),
    ):
        assert values(parse(content, AS_CHANNEL), "comm_channel") == list(MATRIX.ravel())


@pytest.mark.parametrize(
    "text", ["1,2,3\n5,7,4\n", "0,0.5,0.6\n1,0.7,0.8\n", "0,1,2\n1,5,5\n2,7,7\n3,4,4\n"]
)
def test_what_may_be_values_or_numbering_is_refused(text):
    with pytest.raises(BadInputError, match="may only number"):
        parse(text, AS_CHANNEL)


@pytest.mark.parametrize(
    ("header", "key"),
    [
        ("Fading loss (dB)", "comm_channel"),
        ("cableAttenuation_dB", "comm_gain_db"),
        ("PL (dB)", "comm_snr_db"),
        ("Shadowing gain (dB)", "comm_shadowing_db"),
    ],
)
def test_a_loss_is_no_gain(header, key):
    with pytest.raises(BadInputError, match="wrong way round"):
        parse(f"{header}\n3\n", {header: key})


def test_a_path_loss_with_the_sign_of_a_gain_may_be_mapped_to_one():
    table = parse("Path loss (dB)\n-95\n", {"Path loss (dB)": "comm_path_gain_db"})
    assert table.columns == {"comm_path_gain_db": [-95]}
    assert "no change of sign" in table.notes[0]


def test_a_linear_channel_must_say_which_ratio_it_is():
    text = "comm_channel (linear)\n0.25\n"
    with pytest.raises(BadInputError, match="amplitude or power"):
        parse(text)
    for unit, amplitude in [("power", 0.5), ("amplitude", 0.25)]:
        table = parse(text, {"comm_channel (linear)": f"comm_channel ({unit})"})
        assert table.columns == {"comm_channel": [amplitude]}


def test_real_coefficients_count_by_their_magnitude_unless_they_look_like_decibels():
    rng = np.random.default_rng(0)
    gaussian = rng.normal(size=(40, 5))
    fading_db = 10 * np.log10(rng.exponential(size=(40, 5)))
    for write in (np.save, np.savetxt):
        table = parse(saved(lambda file, write=write: write(file, gaussian)), AS_CHANNEL)
        assert values(table, "comm_channel") == list(abs(gaussian).ravel())
        assert any("magnitude" in note for note in table.notes)
        for matrix in (fading_db, -abs(gaussian)):
            with pytest.raises(BadInputError, match="unit dB"):
                parse(saved(lambda file, write=write, data=matrix: write(file, data)), AS_CHANNEL)
    assert parse("comm_channel\n-0.5\n1\n").columns == {"comm_channel": [0.5, 1]}
    assert parse("comm_channel (amplitude)\n-9\n").columns == {"comm_channel": [9]}


def test_an_error_quotes_what_was_written():
    with pytest.raises(BadInputError, match=r"not 1e-9 linear.*comm_path_gain_db"):
        parse("Path loss (linear)\n1e-9\n")


@pytest.mark.parametrize("key", ["max_spectral_efficiency", "max_power_w"])
@pytest.mark.parametrize("others", [{}, {"trial": [0, 1]}])
def test_nan_is_no_limit(key, others):
    columns = {key: np.array([np.nan, 2])} | others
    content = saved(lambda file: pq.write_table(pa.table(columns), file))
    for table in (parse(content), node_table_from_arrays(columns, "t", TableOptions())):
        assert values(table, key) == [math.inf, 2]
