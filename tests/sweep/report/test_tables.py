"""The tables in LaTeX, on the page and in the terminal show what their means rest on."""

import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import djsc_sweep
from djsc_sweep.measures import MEASURES
from djsc_sweep.number_text import format_ratio, percent
from djsc_sweep.report.tables import TextTable, to_latex
from djsc_sweep.safe_text import for_latex, missing_in_latex
from support import run_spec, write

ONE_FIGURE = "figure = [{ y = 'objective', x = 'solver' }]"

EVEN_SPLIT = """
import numpy as np
def split(instance, alpha, p):
    return np.full(len(instance), instance.total_bandwidth_hz / len(instance))
"""
OUTAGE_SPEC = """
trials = 40
figure = [{ y = 'objective', x = 'nodes' }]
[system]
comm_snr_db = 0
comm_channel = "rayleigh"
radar_channel = 1
min_data_rate_bps = "2 Mbit/s"
[grid]
nodes = [1, 4, 12]
alpha = 0
solver = ["exact", "naive.py:split"]
"""


def launch(cli, spec, expect=0):
    write("spec.toml", spec)
    return cli("launch", "spec.toml", "--out", "run", "--workers", 0, expect=expect)


def page():
    text = Path("run/report/index.html").read_text(encoding="utf-8")
    return re.sub(r"base64,[^\"]*", "", text)


def latex():
    return Path("run/report/comparison.tex").read_text(encoding="utf-8")


def as_records(lines):
    return [dict(zip(lines[0], line, strict=True)) for line in lines[1:]]


def page_records():
    table = page().split("Comparison table")[1].split("</table>")[0]
    rows = re.findall(r"<tr>(.*?)</tr>", table)
    return as_records([re.findall(r"<t[hd][^>]*>(.*?)</t", html.unescape(row)) for row in rows])


def latex_records():
    text = latex().replace(r"$^\dagger$", "†").replace(r"$^\ddagger$", "‡").replace(r"\%", "%")
    rows = [line.removesuffix(r" \\") for line in text.splitlines() if " & " in line]
    return as_records([row.replace("--", "–").split(" & ") for row in rows])


def terminal_records(out):
    lines = out.split("grid points):\n\n")[1].splitlines()
    spans = [dashes.span() for dashes in re.finditer("-+", lines[1])]
    rows = [line for line in lines[2 : lines.index("")] if "  " in line]
    return as_records([[row[a:b].strip() for a, b in spans] for row in [lines[0], *rows]])


def compile_latex(source):
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")
    write("paper.tex", f"\\documentclass{{article}}\\begin{{document}}\n{source}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout
    assert b"Missing character" not in Path("paper.log").read_bytes()


def expected_mark(trials):
    return "" if trials == 40 else "†" if trials >= 10 else "‡"


def test_every_table_shows_each_solvers_outage_and_the_trials_behind_each_mean(cli):
    write("naive.py", EVEN_SPLIT)
    out, _ = launch(cli, OUTAGE_SPEC)
    rows = djsc_sweep.load("run")
    for records in (latex_records(), page_records(), terminal_records(out)):
        assert len(records) == 6
        for record in records:
            own = rows[(rows["nodes"] == int(record["N"])) & (rows["solver"] == record["solver"])]
            with_rates = own["objective"].count()
            with_gap = own["gap"].count()
            assert record["Trials"] == str(with_rates)
            assert record["Outage"] == f"{100 * (40 - with_gap) / 40:g} %"
            assert record["Runtime"].endswith("s" + expected_mark(with_rates))
            gap_ending = "%" + expected_mark(with_gap) if with_gap else "–"
            if with_gap != with_rates:
                gap_ending += f" ({with_gap})"
            assert record["Mean gap"].endswith(gap_ending)

    for text in (latex().split(r"\end{tabular}")[0], page().split("</details>")[0], out):
        assert "Rests on only some of the 40 trials." in text
        assert "fewer than 10 of the 40." in text and "(n) Rests on n trials." in text

    below_floor = (rows["status"] == "below_floor").sum()
    assert f"{below_floor} below a rate floor" in out and "failed" not in out
    assert f"{below_floor} below a rate floor" in page() and " 0 failed" in page()
    assert not re.search(r'class="warning">.*failed', page())
    compile_latex(latex())


def test_failed_trials_mark_their_solver_and_every_gain_on_it(cli):
    flaky = "def f(instance, alpha, p):\n    assert instance.tau[0] > instance.tau[1]\n"
    write("mine.py", flaky + "    return instance.min_hz")
    spec = f"trials = 40\nbaseline = 'mine.py:f'\n{ONE_FIGURE}\n"
    launch(cli, spec + "grid.solver = ['equal', 'mine.py:f']", expect=1)
    solved = djsc_sweep.load("run", filters={"solver": "mine.py:f"})["objective"].count()
    equal, mine = latex_records()
    assert (equal["Trials"], mine["Trials"]) == ("40", str(solved))
    assert equal["Objective"].endswith("bit/s") and mine["Objective"].endswith("bit/s†")
    assert equal["Gain on f"].endswith(f"† ({solved})")
    assert re.search(r'class="warning">.*failed', page())


def test_a_complete_run_has_no_marks_and_names_no_absent_baseline(cli):
    out, _ = launch(cli, f"trials = 10\n{ONE_FIGURE}\ngrid.solver = ['equal', 'exact']")
    for text in (latex(), page(), out):
        assert not re.search("sqp|Speed-up|speed-up|Rests on|Outage|has only|[†‡]|dagger", text)


def test_a_run_of_few_trials_says_so_in_the_table(cli):
    out, _ = launch(cli, f"trials = 3\ntable_columns = ['objective']\n{ONE_FIGURE}")
    assert all("has only 3 trials" in text for text in (latex(), page(), out))


def test_the_spec_chooses_the_columns(cli):
    out, err = launch(cli, f"""
        trials = 10
        table_columns = ["jain", "outage", "speedup", "sum_rate_bps", "count"]
        {ONE_FIGURE}
        grid.solver = ["equal", "exact"]""")  # fmt: skip
    rows = djsc_sweep.load("run", filters={"solver": "equal"})
    for records in (latex_records(), page_records(), terminal_records(out)):
        assert list(records[0].values()) == [
            "equal",
            f"{rows['jain'].mean():.3g}",
            "0 %",
            f"{rows['sum_rate_bps'].mean() / 1e6:.4g} Mbit/s",
            "10",
        ]
    assert "leaves out speedup" in err and "leaves out speedup" in page()


def test_chosen_columns_cannot_hide_the_outage(cli):
    write("naive.py", EVEN_SPLIT)
    launch(cli, "table_columns = ['fairness']" + OUTAGE_SPEC)
    assert list(latex_records()[0]) == ["N", "solver", "Trials", "Outage", "Fairness"]


@pytest.mark.parametrize(("key", "unit"), [("", ""), ("utility_unit = 'µJ_%'", " µJ_%")])
def test_a_users_utility_has_the_stated_unit_or_none(cli, key, unit):
    write("mine.py", "def f(instance, x):\n    return x / (x + 1e6)")
    out, _ = launch(cli, f"""
        trials = 2
        {key}
        table_columns = ["objective", "data_rate_bps"]
        {ONE_FIGURE}
        system = {{ utility = "mine.py:f", blocks = 10 }}
        grid.solver = ["exact"]""")  # fmt: skip
    mean = djsc_sweep.load("run")["objective"].mean()
    for (record,) in (page_records(), terminal_records(out)):
        assert record["Objective"] == f"{mean:.4g}{unit}"
        assert record["Data rate"].endswith("bit/s")
    compile_latex(latex())


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (1.06686e-13, "0 %"),
        (-2e-16, "0 %"),
        (0.03085261, "3.09 %"),
        (2.1e-7, "0.00002 %"),
        (0.99996, "99.996 %"),
        (1 - 1e-13, "100 %"),
    ],
)
def test_a_share_shows_what_matters(share, text):
    assert percent(share) == text


def test_a_ratio_has_no_exponent():
    assert [format_ratio(x) for x in (1.234e-5, 2.346, 1234.0)] == ["0.0000123×", "2.35×", "1,234×"]


def test_close_means_get_no_extra_digits(cli):
    write("spec.toml", "trials = 3\n[grid]\nsolver = 'equal'\nalpha = [0.5, 0.5000001]")
    out, _ = cli("launch", "spec.toml", "--out", "run", "--workers", 0, "--no-report")
    first, second = terminal_records(out)
    gap = djsc_sweep.load("run")["gap"].mean()
    assert (first["α"], second["α"]) == ("0.5", "0.5000001")
    assert first["Mean gap"] == second["Mean gap"] == f"{100 * gap:.3g} %"


def test_a_value_that_misses_a_claim_does_not_print_as_its_limit():
    claim = "text = 't'\nstated = 's'\nmeasure = 'm'\nunit = '%'\nhigh = 0.05\n"
    sql = "sql = 'SELECT 0.050004 AS value'"
    run_spec(f"trials = 1\n{ONE_FIGURE}\n[[claim]]\n{claim}{sql}", report=True)
    assert ">5.0004 %<" in page()


def test_latex_compiles_whatever_the_names_are():
    names = [
        "".join(map(chr, range(128))),
        "[1]",
        "*star",
        r"\input{absent} ^^M",
        "αβγδεζηθικλμνξοπρςστυφχψω ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ ϕϵϑ ά",
        "Zürich Łódź Dvořák Straße ạ ệ ą þ 5 µs",
        "基站 Москва 🙂 \u202e",
        "".join(map(chr, range(0xA0, 0x400, 3))),
        "".join(map(chr, range(0x2000, 0x2270, 3))),
    ]
    rows = [[name, "-1 %†"] for name in names]
    compile_latex(to_latex(TextTable(["solver", "φ"], rows, 1, ["gap"], ["† A note & more."])))


def test_latex_keeps_what_it_can_print_and_names_the_rest():
    assert for_latex("τ = -3 é a--b") == r"$\tau$ = $-$3 \'{e} a-{}-b"
    assert for_latex("基") == "{[}U+57FA]"
    assert missing_in_latex("Ωµ基ü") == ["基"]


def test_a_name_that_latex_cannot_print_gets_a_warning(cli):
    write("mine.py", "def β_基(instance, alpha, p):\n    return instance.min_hz")
    _, err = launch(cli, f"trials = 1\n{ONE_FIGURE}\ngrid.solver = ['mine.py:β_基']")
    assert "lack the characters '基'" in err
    compile_latex(latex())


def test_every_measure_can_be_a_column(cli):
    write("naive.py", EVEN_SPLIT)
    out, err = launch(cli, f"table_columns = {list(MEASURES)}" + OUTAGE_SPEC)
    rows = djsc_sweep.load("run", filters={"solver": "naive.py:split", "nodes": 12})
    for records in (latex_records(), page_records(), terminal_records(out)):
        assert len(records[-1]) == len(["N", "solver", "Trials", "Outage", *MEASURES])
        assert records[-1]["Optimum"].startswith(f"{rows['optimum'].mean() / 1e6:.4g} Mbit/s")
        missed = rows["nodes_below_floor"].mean()
        assert records[-1]["Nodes below their floor"].rstrip("†‡") == f"{missed:.3g}"
    assert "leaves out" not in err


def test_a_run_without_any_result_has_a_table(cli):
    spec = f"trials = 2\ntable_columns = ['optimum', 'gap']\n{ONE_FIGURE}\n"
    launch(cli, spec + "system.min_data_rate_bps = 1e12\ngrid.solver = ['exact']")
    assert latex_records() == [{"solver": "exact", "Trials": "0", "Outage": "100 %"}]


@pytest.mark.parametrize("excess_hz", [0, 600])
def test_repaired_rows_are_stated_in_the_summary_and_on_the_page(cli, excess_hz):
    write(
        "mine.py",
        "def f(instance, alpha, p):\n"
        f"    return [(instance.total_bandwidth_hz + {excess_hz}) / 4] * 4",
    )
    grid = "nodes = 4\ntotal_bandwidth_hz = [1e7, 2e7]\nsolver = ['equal', 'mine.py:f']"
    out, _ = launch(cli, f"trials = 3\n{ONE_FIGURE}\n[grid]\n{grid}")
    # The largest share is 600 Hz of 10 MHz.
    line = "Repaired 6 rows; the largest repair moved 6e-05 of the band. See feasibility_tolerance."
    for text in (out, page()):
        assert (line in text) if excess_hz else ("Repaired" not in text)
