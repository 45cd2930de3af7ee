"""`solve`, `frontier`, `query` and `replay`."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import djsc_sweep
from support import CASES, ROOT, run_spec, snapshot, start, write

SAMPLE = ROOT / "sweeps/nodes.csv"


@pytest.fixture
def run():
    run_spec("trials = 5\nfrontier.trials = 1\n[grid]\nnodes = [2, 3]\nsolver = ['fptas', 'sqp']")


def test_help_loads_nothing_heavy_and_version_is_the_packages(cli):
    script = "import sys, djsc_sweep.cli; print({'numpy', 'ray', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
    assert cli("--version")[0].split()[-1] == djsc_sweep.__version__


def test_solve_json_has_the_solutions_fields(cli):
    case = CASES[11]
    write("i.json", json.dumps(case["instance"]))
    found = json.loads(cli("solve", "i.json", "--alpha", case["alpha"], "--json")[0])
    assert found["objective"] == pytest.approx(case["best_objective"])
    assert found["status"] == "optimal" and found["upper_bound"] >= found["objective"]
    assert {"allocation_hz", "utilities", "efficiency", "fairness"} <= found.keys()
    assert (
        json.loads(cli("solve", "i.json", "--solver", "greedy", "--json")[0])["upper_bound"] is None
    )


def test_solve_prints_writes_and_draws_a_node_table(cli):
    out, _ = cli("solve", SAMPLE, "--total-bandwidth", "8MHz", "--csv", "a.csv", "--plot", "a.png")
    assert "Harbour mast" in out and "Proven gap" in out
    saved = pd.read_csv("a.csv")
    assert (saved["bandwidth_hz"].sum(), saved["share"].sum()) == pytest.approx((8e6, 1))
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text(cli):
    write("t.csv", "name,tau,nu\n=1+1,1e6,1\n[bold]\x1b[2J$\\bad{$,2e6,1\n")
    out, _ = cli("solve", "t.csv", "--csv", "a.csv", "--plot", "a.pdf")
    assert "[bold]\\x1b[2J" in out and "\x1b" not in out
    assert pd.read_csv("a.csv")["name"][0] == "'=1+1"


def test_min_utility(cli):
    assert (
        json.loads(cli("solve", SAMPLE, "--min-utility", "1 Mbit/s", "--json")[0])["fairness"]
        >= 1e6
    )
    assert (
        "highest possible floor" in cli("solve", SAMPLE, "--min-utility", "1 Gbit/s", expect=2)[1]
    )


def test_frontier_as_table_json_and_plot(cli):
    points = json.loads(cli("frontier", SAMPLE, "--json", "--plot", "f.pdf")[0])
    assert len(points) > 10 and len(points[0]["allocation_hz"]) == 5
    assert cli("frontier", SAMPLE)[0].count("bit/s") == 2 * len(points)
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.json"], "cannot read absent.json"),
        (
            ["solve", SAMPLE, "--total-bandwidth", "5km"],
            "--total-bandwidth: '5km' is not a frequency",
        ),
        (["solve", SAMPLE, "--total-bandwidth", "1kHz"], "min_hz sums to"),
        (["solve", SAMPLE, "--csv", SAMPLE], "would alter"),
        (["solve", SAMPLE, "--plot", "a.docx"], "must end in"),
        (["solve", SAMPLE, "--workers", 2], "only --solver fptas"),
        (["frontier", SAMPLE, "--epsilon", 1e-9], "epsilon ≥ 0.0001"),
        (["launch", "quik"], "did you mean 'quick'"),
        (["launch", "quick", "--workers", -1], "workers: must be"),
        (["launch", "quick", "--address", "nonsense"], "HOST:PORT"),
        (["status", "."], "not a run directory"),
    ],
)
def test_bad_input_is_one_message_and_exit_code_2(cli, arguments, message):
    out, err = cli(*arguments, expect=2)
    assert message in err and out == ""


def test_query_formats_agree(cli, run):
    sql = (
        "SELECT solver, sum(nodes) AS n, '=x' AS text, 'nan'::DOUBLE AS odd "
        "FROM results GROUP BY 1 ORDER BY 1"
    )
    expected = [{"solver": name, "n": 25, "text": "=x", "odd": None} for name in ("fptas", "sqp")]
    assert json.loads(cli("query", "run", sql, "--format", "json")[0]) == expected
    assert list(csv.reader(io.StringIO(cli("query", "run", sql, "--format", "csv")[0])))[2] == [
        "sqp",
        "25",
        "'=x",
        "",
    ]
    assert cli("query", "run", sql)[0].splitlines()[2].split() == ["fptas", "25", "=x"]
    cli("query", "run", sql, "--out", "answer.parquet")
    assert pd.read_parquet("answer.parquet")["n"].tolist() == [25, 25]
    assert json.loads(cli("query", "run", "FROM frontier WHERE false", "--format", "json")[0]) == []


def test_without_sql_every_column_is_explained(cli, run):
    listed = pd.DataFrame(json.loads(cli("query", "run", "--format", "json")[0]))
    assert listed["meaning"].str.len().min() > 3 and "bit/s" in cli("query", "run")[0]
    for table, columns in listed.groupby("table"):
        assert cli("query", "run", f"FROM {table} LIMIT 0", "--format", "csv")[0].strip().split(
            ","
        ) == list(columns["column"])


@pytest.mark.parametrize(
    "sql",
    [
        "SELEC 1",
        "SELECT objectiv FROM results",
        "SELECT solver::INT FROM results",
        "",
        "DROP VIEW results",
        "COPY (SELECT 1) TO 'run/results/part-0000001.parquet'",
        "COPY (SELECT 1) TO 'run/manifest.json'; SELECT 1",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO 'run/results/x.parquet'",
        "WITH c AS (COPY (SELECT 1) TO '{shard}' (USE_TMP_FILE false)) FROM c",
        "FROM (WITH c AS (COPY (SELECT 1) TO '{shard}' (USE_TMP_FILE false)) FROM c)",
        "WITH c AS (COPY (SELECT 1 a) TO '{shard}' (USE_TMP_FILE false)) PIVOT c ON Count",
        "PIVOT (WITH c AS (COPY (SELECT 1) TO '{shard}' (USE_TMP_FILE false)) FROM c) ON Count",
        "COPY (PIVOT runtime ON solver USING first(mean_s)) TO '{shard}' (USE_TMP_FILE false)",
        "FROM query('WITH c AS (COPY (SELECT 1) TO ''{shard}'' (USE_TMP_FILE false)) FROM c')",
        "FROM enable_profiling(format = 'json', save_location = '{shard}')",
        "FROM enable_logging(storage = 'file', storage_path = '{shard}')",
        "ATTACH 'run/x.db'",
        "FROM read_text('spec.toml')",
    ],
)
def test_a_query_that_is_wrong_or_would_write_is_refused(cli, run, sql):
    before = snapshot(".")
    sql = sql.format(shard=next(Path("run/results").glob("*.parquet")).resolve())
    assert cli("query", "run", sql, expect=2)[1].startswith("Error: ")
    assert snapshot(".") == before


@pytest.mark.parametrize(
    ("sql", "answer"),
    [
        ("SELECT 'é;' AS \"ü;\" ; -- the end;", [{"ü;": "é;"}]),
        ("PIVOT (SELECT 'x' AS a, 2 AS b) ON a USING first(b);", [{"x": 2}]),
        ("WITH t AS (SELECT 1 AS a) FROM t -- no semicolon", [{"a": 1}]),
        ("DESCRIBE SELECT 1 AS a", None),
        ("SHOW TABLES", None),
    ],
)
def test_every_kind_of_reading_statement_is_answered(cli, run, sql, answer):
    rows = json.loads(cli("query", "run", sql, "--format", "json")[0])
    assert rows == answer if answer else len(rows) > 0


def test_an_answer_cannot_be_saved_into_the_run(cli, run):
    assert (
        "would alter"
        in cli("query", "run", "FROM results", "--out", "run/results/a.parquet", expect=2)[1]
    )


def test_a_run_in_a_directory_with_an_odd_name(cli):
    run_spec("trials = 2", "nodes=9/it's [a] *run*")
    run_spec("trials = 3", "nodes=9/it's a run")
    out, _ = cli(
        "query", "nodes=9/it's [a] *run*", "SELECT sum(nodes) FROM results", "--format", "csv"
    )
    assert out.split()[-1] == "10"


def test_replay_rebuilds_a_row_and_saves_its_instance(cli, run):
    row = djsc_sweep.load("run", filters={"solver": "fptas", "nodes": 3, "trial": 4}).iloc[0]
    assert "matches the stored row" in cli("replay", "run", row["row_id"], "--save", "i.json")[0]
    assert (
        json.loads(cli("solve", "i.json", "--solver", "fptas", "--json")[0])["objective"]
        == row["objective"]
    )
    assert (
        "matches" in cli("replay", "run", djsc_sweep.load("run", table="frontier")["row_id"][0])[0]
    )
    assert "no row" in cli("replay", "run", row["row_id"] + "0", expect=2)[1]


@pytest.mark.parametrize("command", ["solve", "frontier"])
def test_the_plot_is_saved_when_nobody_reads_the_output(command):
    process = start(command, SAMPLE, "--plot", "plot.png", env={"PYTHONUNBUFFERED": "1"})
    process.stdout.close()
    assert "Traceback" not in process.stderr.read()
    process.wait()
    assert Path("plot.png").stat().st_size > 0


@pytest.mark.parametrize("home", ["inputs.node_table.read_headings", "spec.sweep.resolve_system"])
def test_a_bug_is_not_reported_as_bad_input(cli, monkeypatch, home):
    monkeypatch.setattr(f"djsc_sweep.{home}", lambda *_: int("a bug"))
    with pytest.raises(ValueError, match="a bug") as raised:
        cli("launch", "table", "--dry-run")
    assert type(raised.value) is ValueError


def test_a_name_that_no_font_can_draw_gets_a_warning(cli):
    write("t.csv", "name,tau,nu\nZürich,1e6,1\n\U00013000\U0001d2e0\U00018b00,2e6,1\n")
    err = cli("solve", "t.csv", "--plot", "a.png")[1]
    assert "No installed font can draw" in err and "Zürich" not in err


@pytest.mark.parametrize("subcommand", ["solve", "frontier"])
def test_a_subcommand_may_follow_two_dashes(cli, subcommand):
    assert json.loads(cli("--", subcommand, SAMPLE, "--json")[0])
    assert "Missing argument" in cli("--", subcommand, expect=2)[1]


@pytest.mark.parametrize(
    ("file", "read"),
    [("a.csv", pd.read_csv), ("a.json", pd.read_json), ("a.parquet", pd.read_parquet)],
)
def test_a_query_without_sql_writes_the_list_of_columns_to_out(cli, run, file, read):
    assert cli("query", "run", "--out", file)[0] == ""
    printed = json.loads(cli("query", "run", "--format", "json")[0])
    assert read(file)["column"].tolist() == [row["column"] for row in printed]


def test_the_warning_about_fonts_quotes_a_name_as_it_was_written(cli):
    name = "_$5 \U00013000\U0001d2e0\U00018b00"
    write("t.csv", f"name,tau,nu\n{name},2e6,1\n")
    assert f"can draw '{name}'," in cli("solve", "t.csv", "--plot", "a.png")[1]
