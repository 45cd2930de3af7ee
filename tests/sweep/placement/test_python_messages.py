"""Tests that a caller in Python gets short errors, and reads keywords where a shell has flags."""

import inspect
import pickle
import traceback
from pathlib import Path

import pytest

import djsc_sweep
from djsc_sweep import BadInputError
from djsc_sweep.python_messages import with_keywords
from support import run_spec, write


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("--workers 0 cannot go with --address", "workers=0 cannot go with `address`"),
        ("--address auto uses it.", 'address="auto" uses it.'),
        ("choose another --out.", "choose another `out`."),
        ("--retry-failed or --recompute SOLVER", 'retry_failed=True or recompute="SOLVER"'),
        ("Pass --no-report.", "Pass report=False."),
        ("Pass --replace-edited (replace_edited=True) to go", "Pass replace_edited=True to go"),
        (
            "with --recompute a --recompute 'b c' (in Python, recompute=['a', 'b c']).",
            "with recompute=['a', 'b c'].",
        ),
        ("a's; --sheet chooses b's.", "a's; the key `sheet` of node_table chooses b's."),
        ("--column, or it in a spec's node_table, maps", "it in a spec's node_table maps"),
        ("with --column, or with it in a spec's node_table.", "with it in a spec's node_table."),
        ("with --workers 0 --recompute a.py:f.", 'with workers=0, recompute="a.py:f".'),
        ("with --recompute 'a b.py:f' again", "with recompute='a b.py:f' again"),
        ("So:\n  on the command line  --column a\n  in a spec  b", "So:\n  in a spec  b"),
        ("The same command resumes.", "The same call resumes."),
    ],
)
def test_flags_become_keywords(message, expected):
    assert with_keywords(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "there is no column 'a --workers 2'",
        "cannot read runs/--out, a--out, --out/b or --out.csv",
        'File "a.py", line 1\n    run(program, --workers)',
        "matlab failed with --nodisplay",
    ],
)
def test_users_text_stays_as_it_is(message):
    assert with_keywords(message) == message


def test_python_reads_keywords_and_the_shell_reads_flags(cli, caplog, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:9")
    write("full/other.txt", "")
    with pytest.raises(BadInputError, match="choose another `out`"):
        run_spec("trials = 1", "full", workers=None)
    assert 'address="auto" uses' in caplog.text
    _, err = cli("launch", "spec.toml", "--out", "full", expect=2)
    assert "choose another --out" in err
    assert "--address auto uses" in err


@pytest.mark.parametrize(
    "call",
    [
        lambda: djsc_sweep.launch({"grid": {"nodes": -1}}),
        lambda: djsc_sweep.load("absent"),
        lambda: djsc_sweep.query("absent", "FROM results"),
        lambda: djsc_sweep.plot("absent", "nodes", "gap"),
    ],
    ids=["launch", "load", "query", "plot"],
)
def test_an_error_of_input_has_no_traceback_through_our_code(call):
    with pytest.raises(BadInputError) as caught:
        call()
    error = caught.value
    files = {Path(frame.filename).name for frame in traceback.extract_tb(error.__traceback__)}
    assert files == {Path(__file__).name, "python_messages.py"}
    assert pickle.loads(pickle.dumps(error))._render_traceback_() == [f"BadInputError: {error}"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: djsc_sweep.launch(None), "`spec` must be .* NoneType"),
        (lambda: djsc_sweep.launch("quick", 5), "`out` must be .* int"),
        (lambda: djsc_sweep.launch("quick", address=("head", 6379)), "`address` must be"),
        (lambda: djsc_sweep.load([]), "`directory` must be"),
        (lambda: djsc_sweep.plot("run", "nodes", "gap", filters=[1]), "must be a dict"),
    ],
)
def test_an_argument_of_a_wrong_type_is_named(call, words):
    with pytest.raises(BadInputError, match=words):
        call()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: djsc_sweep.launch("quick", worker=2), "'worker'; did you mean 'workers'"),
        (lambda: djsc_sweep.load("run", tabel="nodes"), "did you mean 'table'"),
        (lambda: djsc_sweep.query("run"), r"query\(\): missing .* 'sql'"),
        (lambda: djsc_sweep.launch("quick", "run", 2), "too many positional"),
        (lambda: djsc_sweep.launch("quick", spec="quick"), "multiple values"),
    ],
)
def test_a_call_that_does_not_fit_gets_a_short_error(call, words):
    with pytest.raises(TypeError, match=words) as caught:
        call()
    assert isinstance(caught.value, BadInputError)
    assert len(caught.value._render_traceback_()) == 1


def test_a_bug_keeps_its_traceback(monkeypatch):
    monkeypatch.setattr("djsc_sweep.analysis.open_run", lambda directory: int("--out"))
    with pytest.raises(ValueError, match="--out") as caught:
        djsc_sweep.load("run")
    assert "analysis.py" in "".join(traceback.format_exception(caught.value))
    assert not hasattr(caught.value, "_render_traceback_")


def test_the_public_functions_keep_their_help_and_can_be_pickled():
    assert "workers" in inspect.signature(djsc_sweep.launch).parameters
    assert djsc_sweep.load.__doc__.startswith("Return one table")
    assert pickle.loads(pickle.dumps(djsc_sweep.launch)) is djsc_sweep.launch
