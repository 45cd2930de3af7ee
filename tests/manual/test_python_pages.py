"""The examples on the pages about Python and queries work, and the reference is up to date."""

import json
import runpy

from djsc_sweep.spec.presets import preset_path
from manual_support import code_examples
from support import ROOT, run_spec


def test_the_python_examples_run(capsys):
    for code in code_examples("docs/python.md", "python"):
        exec(code, {})
    assert capsys.readouterr().out


def test_the_query_recipes_give_answers(cli):
    run_spec(preset_path("quick").read_text("utf-8") + "[frontier]\n", "runs/quick", trials=3)
    for sql in code_examples("docs/queries.md", "sql"):
        rows = json.loads(cli("query", "runs/quick", sql, "--format", "json")[0])
        assert rows and None not in rows[0].values()
    for code in code_examples("docs/queries.md", "python"):
        names = {}
        exec(code, names)
        assert len(names["answer"]) > 0 and names["answer"].notna().to_numpy().all()


def test_the_reference_matches_the_declarations():
    generated = runpy.run_path(str(ROOT / "docs/generate.py"))["page"]()
    assert (ROOT / "docs/reference.md").read_text("utf-8") == generated
