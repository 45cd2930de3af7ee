"""The code in the docs runs, and their links lead somewhere."""

import json
import re
import runpy
import shlex

import pytest

import djsc_sweep
from djsc_sweep.spec.presets import preset_path
from djsc_sweep.spec.reading import read_sweep
from support import ROOT, run_spec, write

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    assert found
    return found


def test_the_query_recipes_give_answers(cli):
    run_spec(preset_path("quick").read_text("utf-8") + "[frontier]\n", "runs/quick", trials=3)
    for sql in code_examples("docs/queries.md", "sql"):
        rows = json.loads(cli("query", "runs/quick", sql, "--format", "json")[0])
        assert rows and None not in rows[0].values()
    for code in code_examples("docs/queries.md", "python"):
        names = {}
        exec(code, names)
        assert len(names["answer"]) > 0 and names["answer"].notna().to_numpy().all()


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, capsys):
    for code in code_examples(page, "python"):
        exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", ["docs/spec.md", "docs/report.md", "docs/power.md"])
def test_the_example_specs_are_valid(page):
    for text in code_examples(page, "toml"):
        assert read_sweep(write("spec.toml", text)).sweep.row_count() > 0


def test_the_commands_for_one_instance_run(cli):
    for line in code_examples("docs/files.md", "sh")[0].splitlines():
        assert cli(*shlex.split(line, comments=True)[1:])[0]


def test_the_custom_solver_tutorial():
    (source,) = code_examples("docs/custom-solver.md", "python")
    assert (ROOT / "sweeps/my_solver.py").read_text("utf-8").endswith(source)
    write("my_solver.py", source)
    assert run_spec(code_examples("docs/custom-solver.md", "toml")[0], trials=3).failed == 0
    gaps = djsc_sweep.load("run").groupby("solver")["gap"].mean()
    assert gaps["exact"] == 0 < gaps["my_solver.py:allocate"] < 0.5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_matches_the_declarations():
    generated = runpy.run_path(str(ROOT / "docs/generate.py"))["page"]()
    assert (ROOT / "docs/reference.md").read_text("utf-8") == generated


def test_the_example_utility_runs():
    write("mine.py", "import numpy as np\n" + code_examples("docs/custom-solver.md", "text")[1])
    spec = "trials = 1\nsystem = { blocks = 10, utility = 'mine.py:staircase' }"
    assert djsc_sweep.load(run_spec(spec))["status"].tolist() == ["optimal"]
