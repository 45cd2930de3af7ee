"""Check that a matrix of trials × nodes means the same in every format, and in a spec."""

import json
import pickle
import zipfile
from pathlib import Path

import h5py
import matio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import djsc_sweep
from djsc_sweep import BadInputError
from djsc_sweep.inputs.node_table import parse_node_table
from djsc_sweep.inputs.raw_table import TableOptions
from djsc_sweep.spec.reading import read_sweep
from support import write

_RANDOM = np.random.default_rng(0)
REAL = _RANDOM.uniform(0.1, 1.0, (4, 3))
COMPLEX = REAL * np.exp(2j * np.pi * _RANDOM.random((4, 3)))
RANGES = [100.0, 200.0, 400.0]
AS_CHANNEL = {"H": "comm_channel"}


def read(path, **options):
    return parse_node_table(Path(path).read_bytes(), str(path), TableOptions(**options))


def matrix_of(drops, key):
    return drops.rows_of(range(drops.trials)).columns[key].reshape(drops.trials, drops.nodes)


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[name] = array


def save_hdf5_as_matlab(path, arrays):
    """Write HDF5 with the reversed axes and the complex form of MATLAB."""
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            stored = np.atleast_2d(array).T
            file[name] = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")


def save_matlab73(path, arrays):
    matio.save_to_mat(path, {name: np.atleast_2d(a) for name, a in arrays.items()}, version="v7.3")


NAMED_FORMATS = {
    "v4.mat": lambda path, arrays: scipy.io.savemat(path, arrays, format="4"),
    "v6.mat": scipy.io.savemat,
    "v7.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "struct.mat": lambda path, arrays: scipy.io.savemat(path, {"sim": arrays}),
    "v73.mat": save_matlab73,
    "plain.npz": lambda path, arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "h5py.h5": save_hdf5,
    "group.h5": lambda path, arrays: save_hdf5(path, {f"a/b/{k}": v for k, v in arrays.items()}),
    "matlab.h5": save_hdf5_as_matlab,
}


def save_as_matlab_text(path, matrix):
    spell = "{0.real:.17g}{0.imag:+.17g}i" if np.iscomplexobj(matrix) else "{0:.17g}"
    write(path, "".join(",".join(map(spell.format, row)) + "\n" for row in matrix))


def numbered(matrix, header):
    return pd.DataFrame(matrix, columns=[header.format(n + 1) for n in range(matrix.shape[1])])


ONE_MATRIX_FORMATS = {
    **{
        name: lambda path, matrix, save=save: save(path, {"H": matrix})
        for name, save in NAMED_FORMATS.items()
    },
    "c.npy": np.save,
    "fortran.npy": lambda path, matrix: np.save(path, np.asfortranarray(matrix)),
    "axes.npy": lambda path, matrix: np.save(path, matrix[:, None, :]),
    "spaces.txt": np.savetxt,
    "commas.csv": lambda path, matrix: np.savetxt(path, matrix, delimiter=",", header="my gains"),
    "matlab.csv": save_as_matlab_text,
    "pandas.csv": lambda path, matrix: pd.DataFrame(matrix).to_csv(path),
    "no_index.csv": lambda path, matrix: pd.DataFrame(matrix).to_csv(path, index=False),
    "wide.csv": lambda path, matrix: numbered(matrix, "H_{}").to_csv(path, index=False),
}


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("matrix", [REAL, COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize("name", ONE_MATRIX_FORMATS)
def test_a_matrix_is_read_the_way_round_that_is_said(name, matrix, transpose):
    ONE_MATRIX_FORMATS[name](name, matrix.T if transpose else matrix)
    drops = read(name, columns=AS_CHANNEL, transpose=transpose)
    np.testing.assert_allclose(matrix_of(drops, "comm_channel"), REAL, rtol=1e-14)
    row = "node" if transpose else "trial"
    assert f"H as 4 trials of 3 nodes: each row is a {row}" in " ".join(drops.notes)


@pytest.mark.parametrize("name", ONE_MATRIX_FORMATS)
def test_a_matrix_without_a_key_is_refused_with_advice(name):
    ONE_MATRIX_FORMATS[name](name, REAL)
    with pytest.raises(BadInputError, match=r"matrix of trials × nodes, map it"):
        read(name)


@pytest.mark.parametrize("name", NAMED_FORMATS)
def test_matrices_vectors_and_single_values_combine(name):
    arrays = {
        "H": COMPLEX,
        "radar_channel": REAL[::-1],
        "comm_range_km": np.array(RANGES) / 1000,
        "priority": np.array(2.0),
        "total_bandwidth_hz": np.array(2e7),
        "x": np.arange(7.0),
        "other": np.ones((5, 5)),
    }
    NAMED_FORMATS[name](name, arrays)
    drops = read(name, columns=AS_CHANNEL)
    assert drops.keys == ["comm_channel", "comm_range_m", "priority", "radar_channel"]
    assert matrix_of(drops, "radar_channel").tolist() == REAL[::-1].tolist()
    assert matrix_of(drops, "comm_range_m").tolist() == [RANGES] * 4
    assert matrix_of(drops, "priority").tolist() == [[2.0] * 3] * 4
    assert drops.scalars == {"total_bandwidth_hz": 2e7}


def test_other_ways_to_store_a_matrix():
    scipy.io.savemat("sparse.mat", {"H": scipy.sparse.csc_array(REAL)})
    scipy.io.savemat("drops.mat", {"drops": np.array([(row,) for row in REAL], [("H", object)])})
    save_hdf5("parts.h5", {"H/real": COMPLEX.real, "H/imag": COMPLEX.imag})
    write("lists.json", json.dumps({"H": REAL.tolist()}))
    write("bare.json", json.dumps(REAL.tolist()))
    pd.DataFrame({"trial": range(4), "H": list(REAL)}).to_parquet("lists.parquet")
    numbered(REAL, "H{}").assign(trial=range(4)).to_parquet("wide.parquet")
    pd.DataFrame(REAL).to_excel("bare.xlsx", header=False, index=False)
    numbered(REAL, "H ({})").to_csv("commas.csv", sep=";", decimal=",", index=False)
    pd.DataFrame(REAL).to_csv("bare.csv", sep=";", decimal=",", header=False, index=False)
    write("fenced.csv", f"```csv\n{numbered(REAL, 'H_{}').to_csv()}```\n")
    for path in Path().iterdir():
        drops = read(path, columns=AS_CHANNEL)
        np.testing.assert_allclose(matrix_of(drops, "comm_channel"), REAL, rtol=1e-14)


def test_an_array_is_named_by_its_path_or_by_its_file():
    save_hdf5("t.h5", {"old/H": REAL / 2, "new/H": REAL})
    np.save("comm_channel.npy", REAL)
    for drops in (
        read("t.h5", columns={"/new/H": "comm_channel"}),
        read("t.h5", columns=AS_CHANNEL, sheet="new"),
        read("comm_channel.npy"),
    ):
        assert matrix_of(drops, "comm_channel").tolist() == REAL.tolist()
    with pytest.raises(BadInputError, match="several places"):
        read("t.h5", columns=AS_CHANNEL)


def test_columns_of_an_array_may_be_mapped_by_number():
    np.save("t.npy", REAL)
    assert read("t.npy", columns={"2": "priority"}).columns == {"priority": REAL[:, 1].tolist()}


@pytest.mark.parametrize(
    "header",
    ["comm_range_km_{}", "Comm range {} (km)", "comm_range (km) [{}]", "UE{} comm_range_km"],
)
def test_numbered_columns_are_nodes_in_the_order_of_their_numbers(header):
    headers = ",".join(header.format(number) for number in (10, 2, 1))
    drops = read(write("t.csv", f"trial,{headers},priority\n7,3,2,1,5\n# remark\n4,6,5,4,8\n"))
    assert matrix_of(drops, "comm_range_m").tolist() == [[4e3, 5e3, 6e3], [1e3, 2e3, 3e3]]
    assert matrix_of(drops, "priority").tolist() == [[8] * 3, [5] * 3]


def test_numbered_columns_take_a_row_of_units_and_any_entries():
    text = "max_1,max_2,comm_channel_1,comm_channel_2\nMHz,MHz,dB,dB\n1,,0,20\n25 %,2 kHz,-20,0\n"
    drops = read(write("t.csv", text))
    (group,) = drops.rows_of(range(2)).grouped_by_node_count(range(2), 8e6)
    assert group.columns["max_hz"].tolist() == [[1e6, 8e6], [2e6, 2e3]]
    assert group.columns["comm_channel"].tolist() == [[1, 10], [0.1, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tau_1,tau_2,nu_1,nu_3\n1,1,1,1\n", "'tau' has none with the number 3"),
        ("trial,tau_1,tau_2\n1,1,1\n1,2,2\n", "only 1 different labels"),
        ("tau_1,tau_2,x\n1,1,a\n1,,b\n", "number 2 in row 3: it is empty"),
        ("tau_1,tau_2\n1,1\n1,-4\n", "number 2 in row 3: must be"),
        ("comm_snr_db_1,comm_snr_db_2\n1,(2.5)\n", "is not a number"),
        ("tau_1,tau_2\n1,1\n#DIV/0!,1\n", "row 3: '#DIV/0!' is not a number"),
        ("name,tau_1,tau_2\nA,1,1\n", "rows have names"),
        ("max_1,max_2\nMHz,kHz\n1,1\n", "same unit"),
        (",tau_1,tau_2\n0,1,1\n1,3,3\nMean,2,2\n", "row 4 looks like a total"),
    ],
)
def test_a_bad_wide_table_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        read(write("t.csv", text))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"tau": np.ones((4, 3, 2))}, "4 × 3 × 2, but a matrix .* two dimensions"),
        ({"tau": REAL, "nu": REAL.T}, "is read as .* nodes, but .* is . × ."),
        ({"tau": REAL, "nu": np.ones(4)}, "nu has 4 values.*transpose"),
        ({"tau": COMPLEX}, "trial 0, node 0"),
        ({"tau": np.where(REAL[2, 1] == REAL, np.nan, REAL)}, r"trial 2, node 1 .*NaN"),
        ({"comm_channel": np.ones((2, 100_001))}, "past the limit on nodes.*transpose"),
    ],
)
@pytest.mark.parametrize("name", ["v7.mat", "v73.mat", "packed.npz", "h5py.h5"])
def test_a_bad_matrix_is_refused(name, arrays, message):
    NAMED_FORMATS[name](name, arrays)
    with pytest.raises(BadInputError, match=message):
        read(name)


def test_a_matrix_past_the_limit_is_refused_by_its_shape():
    """Neither file holds any values, so they cannot have been loaded."""
    with h5py.File("t.h5", "w") as file:
        file.create_dataset("tau", (10**9, 1000), float, chunks=True)
    with zipfile.ZipFile("t.npz", "w") as archive, archive.open("tau.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 1000)}
        np.lib.format.write_array_header_1_0(member, header)
    for path in ("t.h5", "t.npz"):
        with pytest.raises(BadInputError, match="past the limit of 20,000,000 values"):
            read(path)


def test_transpose_without_a_matrix_is_refused():
    with pytest.raises(BadInputError, match="transpose would have no effect"):
        read(write("t.csv", "tau,nu\n1,2\n"), transpose=True)


def test_nothing_is_unpickled(monkeypatch):
    objects = np.array([[1.0, 2.0], [3.0]], object)
    np.save("tau.npy", objects)
    np.savez("asked.npz", tau=objects)
    np.savez("beside.npz", tau=REAL, settings={"seed": 1})
    monkeypatch.setattr(pickle, "load", pytest.fail)
    for path in ("tau.npy", "asked.npz"):
        with pytest.raises(BadInputError, match="Python objects"):
            read(path)
    assert read("beside.npz").trials == 4


def launch(system, out, **keys):
    spec = {"system": system, "grid": {"solver": ["equal"]}, **keys}
    return djsc_sweep.launch(spec, out, workers=0, report=False, progress=False)


def test_a_run_keeps_the_arrays_of_its_spec(cli):
    system = {"comm_channel": COMPLEX, "node_table": write("sites.csv", "comm_range_m\n1\n2\n4\n")}
    launch(system, "run", trials=2)
    launch(system, "run")
    Path("sites.csv").unlink()
    assert system["comm_channel"] is COMPLEX
    nodes = djsc_sweep.load("run", table="nodes").sort_values(["trial", "node"])
    np.testing.assert_allclose(nodes["comm_channel"], REAL.ravel())
    assert nodes["comm_range_m"].tolist() == [1, 2, 4] * 4
    cli("replay", "run", djsc_sweep.load("run")["row_id"].iloc[-1])


def tables_of(spec):
    """Return the node table of each setup in a spec."""
    points = read_sweep(spec).sweep.grid_points.values()
    return list({point.setup.id: point.setup.system.table for point in points}.values())


@pytest.mark.parametrize(
    "system",
    [
        {"comm_channel": REAL},
        {"comm_channel": REAL.tolist()},
        {"comm_channel": list(REAL)},
        {"comm_channel": pd.DataFrame(REAL)},
        {"node_table": {"comm_channel": REAL}},
        {"node_table": {"H": REAL.T, "columns": AS_CHANNEL, "transpose": True}},
        {"node_table": numbered(REAL, "comm_channel_{}")},
        {"node_table": pd.DataFrame({"trial": np.arange(12) // 3, "comm_channel": REAL.ravel()})},
    ],
)
def test_arrays_in_a_spec(system):
    (table,) = tables_of({"system": system})
    assert matrix_of(table, "comm_channel").tolist() == REAL.tolist()


def test_vectors_in_a_spec_are_the_same_nodes_in_every_trial():
    arrays = {"name": np.array(["a", "b"]), "max_hz": [None, "25 %"], "priority": 2}
    (table,) = tables_of({"system": {"node_table": arrays}})
    assert table.names == ["a", "b"]
    assert table.columns == {"max_hz": ["none", "25 %"], "priority": [2, 2]}


def test_an_experiment_inherits_the_matrices_that_it_does_not_replace():
    experiments = [
        {"name": "both", "system": {"radar_channel": REAL}},
        {"name": "none", "grid": {"comm_channel": [1]}},
    ]
    both, none = tables_of({"system": {"comm_channel": REAL}, "experiment": experiments})
    assert both.keys == ["comm_channel", "radar_channel"] and none is None


def test_sets_of_arrays_may_be_an_axis():
    axis = [{"comm_channel": REAL}, {"comm_channel": REAL / 2}]
    first, second = tables_of({"grid": {"node_table": axis}})
    assert (matrix_of(first, "comm_channel") == 2 * matrix_of(second, "comm_channel")).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"system": {"tau": np.ones((2, 2, 2))}}, "two dimensions"),
        ({"system": {"tau": [[1, 2], [3]]}}, "differ in length"),
        ({"system": {"tau": np.ma.masked_equal(REAL, REAL[1, 2])}}, "trial 1, node 2"),
        ({"system": {"node_table": REAL}}, "needs the name of its key"),
        ({"system": {"tau": REAL, "node_table": {"tau": RANGES}}}, "tau is both"),
        ({"grid": {"tau": [REAL, REAL]}}, "make node_table the axis"),
        ({"system": {"node_table": {"file": "a.mat", "transpose": 1}}}, "true or false"),
    ],
)
def test_bad_arrays_in_a_spec_are_refused(spec, message):
    with pytest.raises(BadInputError, match=message):
        read_sweep(spec)


def test_a_matrix_is_not_taken_for_one_network():
    np.savez("t.npz", tau=REAL, name=["a", "b", "c"], drop=np.arange(4).reshape(4, 1))
    for path in ("t.npz", write("t.csv", "drop,tau_1,tau_2\n1,1,2\n2,3,4\n")):
        assert "one network" not in " ".join(read(path).notes)


def test_solve_takes_one_trial_of_a_transposed_matrix(cli):
    np.save("comm_channel.npy", REAL.T)
    write("t.csv", "comm_channel\n" + "".join(f"{gain!r}\n" for gain in REAL[3].tolist()))
    out, err = cli("solve", "comm_channel.npy", "--transpose", "--trial", 3, "--solver", "equal")
    assert "each row is a node" in err
    assert out.splitlines()[:4] == cli("solve", "t.csv", "--solver", "equal")[0].splitlines()[:4]
