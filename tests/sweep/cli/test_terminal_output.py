"""What `query`, `solve` and `frontier` print is readable on a terminal, and complete."""

import csv
import io
import re

import pytest

from support import ROOT, run_spec, write

SAMPLE = ROOT / "sweeps/nodes.csv"


@pytest.fixture
def query(cli, monkeypatch):
    run_spec("trials = 3\n[grid]\nnodes = [2, 3]\nsolver = ['equal', 'exact']")
    monkeypatch.setenv("COLUMNS", "80")

    def printed(sql):
        out, _ = cli("query", "run", sql)
        assert max(map(len, out.splitlines())) <= 80
        return out

    return printed


def read_back(out, row_count):
    """Return the entries of each column, from wherever the rearranged table has them."""
    columns = {}
    for paragraph in out.split("\n\n"):
        lines = paragraph.splitlines()
        if paragraph.startswith("Empty"):
            names = re.findall(r"\w+", paragraph.partition(":")[2])
            columns |= {name: [""] * row_count for name in names}
        elif paragraph.startswith("#"):
            for dashes in re.finditer("-+", lines[1]):
                heading, _, *entries = (line[slice(*dashes.span())].strip() for line in lines)
                columns[heading] = entries
        else:
            for name, entry in re.findall(r"(\w+) = ([^;\n]+)", paragraph):
                columns[name] = [entry] * row_count
    return columns


@pytest.mark.parametrize("sql", ["FROM tradeoff", "FROM comparison", "FROM tradeoff LIMIT 1"])
def test_a_wide_answer_fits_and_loses_no_entry(cli, query, sql):
    rows = list(csv.DictReader(io.StringIO(cli("query", "run", sql, "--format", "csv")[0])))
    printed = read_back(query(sql), len(rows))
    for name in rows[0]:
        for row, entry in zip(rows, printed[name], strict=True):
            assert entry == row[name] or float(entry) == pytest.approx(float(row[name]), rel=1e-6)


def headings_of_parts(out):
    return [line.split()[1:] for line in out.splitlines() if line.startswith("#")]


@pytest.mark.parametrize(
    ("table", "keys"),
    [("tradeoff", ["nodes", "solver"]), ("nodes", ["trial", "nodes", "solver", "node"])],
)
def test_every_part_repeats_the_columns_that_tell_the_rows_apart(query, table, keys):
    out = query(f"FROM {table}")
    parts = headings_of_parts(out)
    assert len(parts) > 1
    assert all(part[: len(keys)] == keys for part in parts)
    other_headings = [heading for part in parts for heading in part[len(keys) :]]
    assert len(other_headings) == len(set(other_headings))
    assert "SELECT fewer columns, or use --format csv" in out.splitlines()[-1]


def test_keys_and_columns_that_do_not_fit_together_are_all_printed(query):
    sql = (
        "SELECT repeat('S', {}) || i AS solver, repeat('Q', 70) || i AS text, i FROM range(2) t(i)"
    )
    assert headings_of_parts(query(sql.format(20))) == [["solver"], ["text"], ["solver", "i"]]
    assert headings_of_parts(query(sql.format(60))) == [["solver"], ["text", "i"]]


def test_a_long_entry_is_wrapped(query):
    out = query("SELECT i, repeat('Q', 200 + i) AS text FROM range(2) t(i)")
    assert out.count("Q") == 401


def test_values_that_only_print_alike_are_not_called_the_same(query):
    out = query("SELECT 1 + i * 1e-12 AS close, repeat('Q', 90) AS text FROM range(2) t(i)")
    assert out.startswith("close\n") and "close =" not in out


def test_a_cut_list_an_infinity_and_an_empty_answer_are_stated(query):
    assert "Lists are cut after 10 items" in query("SELECT range(11) AS items")
    assert "cut" not in query("SELECT range(10) AS items")
    assert query("SELECT 'inf'::DOUBLE AS x").split()[-1] == "inf"
    assert "There are no rows" in query("FROM tradeoff LIMIT 0")


@pytest.mark.parametrize("command", ["solve", "frontier"])
def test_a_users_utility_has_the_unit_of_the_flag(cli, command):
    write("mine.py", "def f(instance, x):\n    return x / (x + 1e6)")
    arguments = [command, SAMPLE, "--utility", "mine.py:f", "--blocks", 20]
    with_unit, _ = cli(*arguments, "--utility-unit", r"$\x$/J", "--plot", "a.png")
    without_unit, _ = cli(*arguments)
    assert re.search(r"\d \$\\x\$/J", with_unit)
    assert re.findall(r"\d[\d.]*", with_unit) == re.findall(r"\d[\d.]*", without_unit)
    assert "needs --utility" in cli(command, SAMPLE, "--utility-unit", "J", expect=2)[1]


def test_solve_takes_a_tolerance_and_shortens_the_extras(cli):
    write(
        "mine.py",
        "def f(instance, alpha, p):\n"
        "    share = 1.001 * instance.total_bandwidth_hz / len(instance)\n"
        "    return [share] * len(instance), {'step': 1 / 3, 'loss': [2 / 3] + [0.5] * 99}",
    )
    arguments = ["solve", SAMPLE, "--solver", "mine.py:f"]
    cli(*arguments, expect=1)
    out, _ = cli(*arguments, "--feasibility-tolerance", 0.01)
    assert " 0.333333\n" in out and "100 values, from 0.666667 to 0.5" in out
    for bad in ("0.5", "-1", "nan"):
        _, err = cli(*arguments, "--feasibility-tolerance", bad, expect=2)
        assert "--feasibility-tolerance: " in err


OWN_UTILITY = "[[experiment]]\nname = 'own'\nsystem.utility = 'mine.py:f'\n"


@pytest.mark.parametrize(
    ("experiments", "unit"),
    [
        ("", "bit/s"),
        (OWN_UTILITY, ""),
        (f"{OWN_UTILITY}utility_unit = 'bit/J'", "bit/J"),
        (f"{OWN_UTILITY}utility_unit = 'bit/J'\n[[experiment]]\nname = 'model'", ""),
    ],
)
def test_the_list_of_columns_has_the_unit_of_the_runs_utility(cli, experiments, unit):
    write("mine.py", "def f(instance, x):\n    return x / (x + 1e6)")
    run_spec(
        f"trials = 1\nsystem.blocks = 20\ngrid.nodes = 2\ngrid.solver = 'equal'\n{experiments}"
    )
    rows = list(csv.DictReader(io.StringIO(cli("query", "run", "--format", "csv")[0])))
    text, _ = cli("query", "run")
    utilities = ["objective", "utilities", "utility_bps", "min_utility", "fairness_ci_low"]
    expected = dict.fromkeys([*utilities, "objective_difference_mean"], unit)
    expected |= {"sum_rate_bps_mean": "bit/s", "objective_gain_mean": ""}
    for name, expected_unit in expected.items():
        matching = [row for row in rows if row["column"] == name]
        assert {row["unit"] for row in matching} == {expected_unit}
        meaning = re.escape(matching[0]["meaning"])
        assert re.search(rf"^{name} +{expected_unit} +{meaning}$", text, re.MULTILINE)
