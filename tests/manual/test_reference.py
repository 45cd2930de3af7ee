"""The reference is up to date, and it defines every key and column, as the command line does."""

import json
import re
import runpy
import sys

import pytest

from djsc_kernel.backend import OPTIONS, PER_NODE
from djsc_sweep.spec.grid import SETTING_KEYS
from djsc_sweep.spec.system import DEFAULTS
from support import ROOT, run_spec, write

PAGE = (ROOT / "docs/reference.md").read_text("utf-8")
# The name and the definition in each row of the page's tables.
ENTRIES = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", PAGE, re.MULTILINE)
SMALL_WORDS = {"a", "an", "the", "of", "this", "that", "it", "its", "is", "in", "for", "to", "s"}

# This spec has each kind of column that depends on the spec.
SPEC_WITH_EXTRA_COLUMNS = """
trials = 1
system.comm_channel = "rician"
system.services = [{ name = "video", share = 0.5 }, { name = "meter" }]

[grid]
solver = "mine.py:least"
options.depth = [1, 2]
comm_channel.k_factor = [0, 5]
services.video.share = [0.2, 0.4]
services.video.priority = [1, 2]
"""


def defines(name, definition):
    """Return whether the text is written as sentences, and says more than the name does."""
    words = set(re.findall(r"[a-z]+", definition.lower()))
    new_words = words - set(name.split("_")) - SMALL_WORDS
    return definition[:1].isupper() and definition.endswith(".") and len(new_words) >= 3


@pytest.mark.parametrize("text", ["", "Priority", "The priority of a node.", "how much it counts"])
def test_a_label_is_not_taken_for_a_definition(text):
    assert not defines("priority", text)


def test_the_page_matches_the_declarations():
    assert runpy.run_path(str(ROOT / "docs/generate.py"))["page"]() == PAGE


def test_every_entry_of_the_page_defines_its_name():
    assert len(ENTRIES) == PAGE.count("\n| `")
    assert [name for name, definition in ENTRIES if not defines(name, definition)] == []


def test_the_page_lists_each_key_once():
    keys = re.findall(r"^\| `(\w+)`", PAGE.partition("\n## Results")[0], re.MULTILINE)
    assert sorted(keys) == sorted([*DEFAULTS, *SETTING_KEYS])


def test_the_page_has_every_column_of_a_run(cli):
    run_spec("trials = 1\ngrid.solver = 'equal'")
    names = {row["column"] for row in json.loads(cli("query", "run", "--format", "json")[0])}
    explained_in_prose = {name for name in names if re.search("_ci_|_distribution$", name)}
    assert names - explained_in_prose == {name for name, _ in ENTRIES}


def test_query_defines_every_column_of_a_run(cli):
    write("mine.py", "def least(instance, alpha, p, depth):\n    return instance.min_hz")
    run_spec(SPEC_WITH_EXTRA_COLUMNS, check_answers=False)
    rows = json.loads(cli("query", "run", "--format", "json")[0])
    assert list(rows[0]) == ["table", "column", "type", "unit", "meaning"]
    assert {"options_depth", "services_video_share"} <= {row["column"] for row in rows}
    assert [row["column"] for row in rows if not defines(row["column"], row["meaning"])] == []


def test_query_wraps_the_definitions_on_a_terminal_and_loses_no_word(cli, monkeypatch):
    run_spec("trials = 1\ngrid.solver = 'equal'")
    monkeypatch.setenv("COLUMNS", "80")
    in_pipe = cli("query", "run")[0]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    on_terminal = cli("query", "run")[0]
    assert max(map(len, on_terminal.splitlines())) <= 80 < max(map(len, in_pipe.splitlines()))
    assert re.findall(r"\w+", on_terminal) == re.findall(r"\w+", in_pipe)


def test_the_help_of_a_flag_defines_it(cli):
    text = " ".join(cli("solve", "--help")[0].split())
    assert OPTIONS["epsilon"].definition in text
    assert PER_NODE["priority"].definition.split(". ")[0] + ". Default: 1." in text
