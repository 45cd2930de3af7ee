"""The examples on the pages about specs, files and columns work, and print what the pages show."""

import functools
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.constants
import scipy.io

import djsc_sweep
from djsc_sweep.spec.document import Spec
from djsc_sweep.spec.reading import read_sweep
from manual_support import code_examples
from support import ROOT, run_spec, write

# A block of code, with the name of its file if the sentence before it tells the reader to save it.
BLOCK = re.compile(r"(?:as\s+`(?P<file>[\w.]+)`:\n\n)?```(?P<language>\w+)\n(?P<text>.*?)```", re.S)


def page_text(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def table_lines(page, header):
    """Return the entries, without backticks, of all tables whose header line begins like this."""
    tables = re.findall(rf"^{re.escape(header)}.*\n.*\n((?:\|.*\n)+)", page_text(page), re.M)
    assert tables
    return [line.replace("`", "").strip("| ").split(" | ") for line in "".join(tables).splitlines()]


def run_commands(cli, text):
    """Run the commands of a block, without Ray and without figures. Return what they print."""
    printed = ""
    for line in text.splitlines():
        arguments = shlex.split(line, comments=True)[1:]
        if arguments[0] == "launch":
            arguments += ["--workers", "0", "--no-report"]
        printed += "".join(cli(*arguments))
    return printed


def assert_is_printed(shown, printed):
    """Check each line of the output that a page shows. An ellipsis stands for the rest of it."""
    for line in shown.splitlines():
        assert " ".join(line.removesuffix("…").split()) in " ".join(printed.split())


@pytest.fixture
def follow_page(cli, monkeypatch):
    """Does what a page tells the reader to do, in order. Returns the variables of its Python."""
    monkeypatch.setattr(djsc_sweep, "launch", functools.partial(djsc_sweep.launch, workers=0))

    def follow(page):
        variables = {}
        printed = ""
        previous_language = None
        for block in BLOCK.finditer(page_text(page)):
            language, text = block["language"], block["text"]
            if block["file"]:
                write(block["file"], text)
            elif language == "sh":
                printed = run_commands(cli, text)
            elif language == "text" and previous_language == "sh":
                assert_is_printed(text, printed)
            elif language == "python":
                exec(text, variables)
            elif language == "toml":
                assert read_sweep(write("example.toml", text)).sweep.row_count() > 0
            previous_language = language
        return variables

    return follow


def test_a_reader_can_follow_the_page_on_specs(follow_page):
    variables = follow_page("spec.md")
    assert len(djsc_sweep.load("runs/campus")) == 1200
    assert len(variables["rows"]) == 60


def test_a_reader_can_follow_the_page_on_files(follow_page):
    variables = follow_page("files.md")
    assert len(djsc_sweep.load("runs/arrays")) == 200
    specs = [variables[name] for name in ("with_file", "with_gains", "two_sets")]
    assert [read_sweep(spec).sweep.row_count() for spec in specs] == [200, 200, 2 * 100]

    scipy.io.savemat("channels.mat", {"H": variables["H"]})
    run_spec(Path("channels.toml").read_text("utf-8").replace(".npz", ".mat"), "runs/matlab")
    from_numpy, from_matlab = (djsc_sweep.load(f"runs/{run}") for run in ("channels", "matlab"))
    assert sorted(from_matlab["objective"]) == sorted(from_numpy["objective"])


def test_a_reader_can_follow_the_page_on_columns(follow_page):
    follow_page("columns.md")
    run_spec(code_examples("docs/columns.md", "toml")[0], trials=1)
    nodes = djsc_sweep.query("run", "SELECT comm_range_m, carrier_hz FROM nodes ORDER BY node")
    assert nodes.to_numpy().tolist() == [[400, 3.5e9], [1200, 3.5e9]]


@pytest.mark.parametrize(("marker", "count"), [("epsilon = [", 132), ("[[together]]", 3)])
def test_the_grid_points_are_counted_correctly(marker, count):
    (text,) = (text for text in code_examples("docs/spec.md", "toml") if marker in text)
    assert len(read_sweep(write("spec.toml", text)).sweep.grid_points) == count


def test_every_top_level_key_is_defined():
    lines = table_lines("spec.md", "| Key | Default |") + table_lines("spec.md", "| Section |")
    assert sorted(line[0].strip("[]") for line in lines) == sorted(Spec.model_fields)


@pytest.mark.parametrize("line", table_lines("columns.md", "| Header | Entry |"), ids=str)
def test_an_entry_is_read_as_the_page_says(line):
    header, entry, meaning = line[:3]
    key, value = meaning.split(" = ")
    write("node.csv", f"name,{header}\nA,{entry}\n")
    run_spec("system.node_table = 'node.csv'", trials=1)
    nodes = djsc_sweep.query("run", f"SELECT {key} FROM nodes")
    assert nodes[key].tolist() == pytest.approx([float(value)])


def decibels(power_ratio):
    return 10 * np.log10(power_ratio)


NOISE_DBM = decibels(scipy.constants.k * 290 * 1e7) + 30 + 7
MEAN_SNR = {"comm_snr_db": 10}
NO_FADING = {"comm_channel": 1}
LINK_BUDGET = {"comm_power_dbm": 23, "comm_gain_db": 0, "bs_gain_db": 0, "noise_figure_db": 7}

# For each mapping of a matrix: what else the spec states, and the SNR in dB that a value must give.
MAPPINGS = {
    "comm_channel": (MEAN_SNR, lambda h: 10 + decibels(abs(h) ** 2)),
    "comm_channel (power)": (MEAN_SNR, lambda gain: 10 + decibels(gain)),
    "comm_channel (dB)": (MEAN_SNR, lambda gain_db: 10 + gain_db),
    "comm_path_gain (linear)": (NO_FADING | LINK_BUDGET, lambda g: 23 + decibels(g) - NOISE_DBM),
    "comm_path_gain (amplitude)": (
        NO_FADING | LINK_BUDGET,
        lambda h: 23 + decibels(abs(h) ** 2) - NOISE_DBM,
    ),
    "comm_path_gain_db": (NO_FADING | LINK_BUDGET, lambda gain_db: 23 + gain_db - NOISE_DBM),
    "comm_path_loss_db": (NO_FADING | LINK_BUDGET, lambda loss_db: 23 - loss_db - NOISE_DBM),
    "comm_snr_db": (NO_FADING, lambda snr_db: snr_db),
    "comm_snr (linear)": (NO_FADING, decibels),
}


@pytest.mark.parametrize("line", table_lines("files.md", "| Your matrix holds |"), ids=str)
def test_each_kind_of_matrix_gives_the_right_snr(line):
    typical_value, mapping = line[1:3]
    other_keys, snr_db = MAPPINGS[mapping]
    matrix = np.real_if_close(complex(typical_value.replace("i", "j")))
    matrix = matrix * np.array([[1.0, 0.9, 0.8], [0.7, 1.1, 1.2]])
    np.savez("matrix.npz", H=matrix)

    system = {"node_table": {"file": "matrix.npz", "columns": {"H": mapping}}, **other_keys}
    djsc_sweep.launch({"system": system}, "run", workers=0, report=False)
    nodes = djsc_sweep.query("run", "SELECT faded_comm_snr_db FROM nodes ORDER BY trial, node")
    assert nodes["faded_comm_snr_db"].tolist() == pytest.approx(snr_db(matrix).ravel())
