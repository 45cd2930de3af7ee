"""These tests check that a notebook's training reaches the sweep, wherever the model is kept."""

import dataclasses
import functools
import importlib
import sys

import numpy as np
import pytest

import djsc_sweep
from djsc_sweep import BadInputError
from djsc_sweep.usercode.caches import cached_call, cached_results
from djsc_sweep.usercode.objects import code_from_object
from support import write

HEADER = "import functools, os, tempfile, threading, time, uuid\nimport numpy as np\n"
MODELS = """
import kept.deep
from kept.deep import other_model
def new(): return np.ones(1)
@functools.cache
def cached(): return new()
@functools.lru_cache(maxsize=4, typed=True)
def limited(size, *, kind): return new()
renamed = functools.cache(lambda: new())
@functools.cache
def called_on_import(): return new()
called_on_import()
@functools.cache
def cached_with_default(key, model=new()): return model[0]
def make():
    model = new()
    return lambda: model
in_closure = make()
def in_default(model=new()): return model
class Holder:
    shared = new()
    only = None
    def __new__(cls):
        cls.only = cls.only or super().__new__(cls)
        return cls.only
    @functools.cached_property
    def lazy(self): return new()
    @staticmethod
    @functools.cache
    def static(): return new()
__private = new()
BIAS = np.random.rand()
def models():
    return [cached(), limited(3, kind="a"), renamed(), called_on_import(), in_closure(),
            in_default(), Holder.shared, Holder().lazy, Holder.static(), __private,
            kept.deep.MODEL, other_model()]
def train():
    for model in models(): model += 7
    cached_with_default.__wrapped__.__defaults__[0][0] += 7
def allocate(instance, alpha, p):
    seen = [model[0] for model in models()] + [cached_with_default(1), BIAS]
    return instance.min_hz, {"seen": seen}
"""


@pytest.fixture
def imported(monkeypatch, tmp_path):
    """A function that writes the module `my_model`, and imports it as a notebook would."""
    monkeypatch.syspath_prepend(tmp_path)

    def write_and_import(source):
        write("my_model.py", HEADER + source)
        importlib.invalidate_caches()
        return importlib.import_module("my_model")

    yield write_and_import
    for name in ("my_model", "kept", "kept.deep"):
        sys.modules.pop(name, None)


def launch(solver, trials=1, check_answers=False):
    spec = {"trials": trials, "grid": {"solver": [solver]}}
    options = {"workers": 0, "report": False, "progress": False, "check_answers": check_answers}
    return djsc_sweep.launch(spec, "run", **options)


def seen():
    return djsc_sweep.query("run", "FROM traces ORDER BY step")["value"].tolist()


def identity(function):
    return code_from_object(function, {}).fingerprint


def test_training_is_seen_wherever_the_model_is_kept(imported):
    deep = "MODEL = np.ones(1)\n@functools.cache\ndef other_model(): return np.ones(1)"
    write("kept/deep.py", HEADER + deep)
    module = imported(MODELS)
    module.train()
    module.BIAS = 8.0
    launch(module.allocate)
    assert seen() == [8] * 14
    module.cached()[0] += 1
    with pytest.raises(BadInputError, match=r"allocate .* has changed"):
        launch(module.allocate, trials=2)


def test_a_cached_call_is_not_made_again_if_that_would_give_other_values(imported):
    module = imported("""
@functools.cache
def get_model(): return [1]
@functools.cache
def first_weight(): return get_model()[0]
@functools.cache
def set_up():
    global BIAS
    BIAS = 1
def allocate(instance, alpha, p):
    set_up()
    return instance.min_hz, {"seen": [get_model()[0], first_weight(), BIAS]}""")
    module.first_weight()
    module.set_up()
    module.get_model()[0] = 8
    module.BIAS = 5
    launch(module.allocate)
    assert seen() == [8, 1, 5]


def test_a_notebooks_own_cache_travels_with_its_trained_model():
    @functools.cache
    def get_model():
        return {"weight": 1}

    def allocate(instance, alpha, p):
        return instance.min_hz, {"seen": [get_model()["weight"], get_model.gain]}

    get_model()["weight"] = 8
    get_model.gain = 2
    launch(allocate)
    assert seen() == [8, 2]


def test_filling_the_cache_of_a_pure_helper_is_no_edit(imported):
    module = imported("""
STEPS = 1
@functools.lru_cache
def table(size): return np.arange(size) * STEPS
@functools.cache
def folder(): return tempfile.TemporaryDirectory()
class Helper:
    @functools.cache
    def double(self, number): return 2 * number
HELPER = Helper()
def allocate(size): return table(size), HELPER.double(size), folder()""")
    module.STEPS = 5
    before = identity(module.allocate)
    module.allocate(3)
    assert identity(module.allocate) == before
    module.folder().cleanup()


def test_a_pure_helper_may_return_an_object_of_the_notebooks_own_class():
    @dataclasses.dataclass(frozen=True)
    class Table:
        values: object

    @functools.cache
    def table(size):
        return Table(np.arange(size))

    before = identity(table)
    table(3)
    assert identity(table) == before
    table(3).values[0] = 1
    assert identity(table) != before


def test_a_number_that_is_drawn_on_import_counts_and_a_process_keeps_its_own_names(imported):
    module = imported("""
BIAS = np.random.rand()
PID, START, TAG = os.getpid(), time.time(), uuid.uuid4().hex
SCRATCH, CHECKPOINT = f"in_{PID}.txt", uuid.uuid4().hex
def allocate(instance, alpha, p):
    own = [PID == os.getpid(), SCRATCH == f"in_{PID}.txt", CHECKPOINT == "best.npz"]
    return instance.min_hz, {"seen": [BIAS, *map(float, own)], "unused": len([START, TAG])}""")
    module.CHECKPOINT = "best.npz"
    launch(module.allocate)
    assert seen() == [module.BIAS, 1, 1, 1]
    before = identity(module.allocate)
    module.START -= 60
    module.TAG = module.TAG[::-1]
    assert identity(module.allocate) == before
    module.BIAS = 2.0
    assert identity(module.allocate) != before


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("@functools.cache\ndef get(): return [np.ones(1), threading.Lock()]", r"get\(\)"),
        (
            "class A:\n    @functools.cache\n    def get(self): return [np.ones(1)]\nget = A().get",
            r"A\.get\(",
        ),
        ("M = [np.random.rand(1), threading.Lock()]\ndef get(): return M", "M"),
        (
            "M = None\ndef get():\n    global M\n"
            "    M = M or [np.ones(1), threading.Lock()]\n    return M",
            "M",
        ),
    ],
    ids=["cache", "cached method", "random start", "singleton"],
)
def test_a_trained_model_that_cannot_travel_is_refused(imported, source, name):
    module = imported(f"{source}\ndef allocate(): return get()")
    module.get()[0] += 7
    with pytest.raises(BadInputError, match=rf"my_model\.{name}.*cannot be sent"):
        identity(module.allocate)


def test_more_training_of_a_model_that_is_made_on_first_use_shows_in_the_answers(imported):
    module = imported("""
MODEL = None
def get():
    global MODEL
    MODEL = MODEL or [1]
    return MODEL
def allocate(instance, alpha, p): return instance.min_hz, {"seen": get() * 2}""")
    module.get()[0] = 8
    launch(module.allocate, check_answers=True)
    assert seen() == [8, 8]
    module.get()[0] = 9
    with pytest.raises(BadInputError, match="has changed"):
        launch(module.allocate, trials=2, check_answers=True)


@pytest.mark.parametrize("maxsize", [None, 8])
@pytest.mark.parametrize("typed", [False, True])
def test_a_cache_is_read_and_filled_for_every_form_of_call(maxsize, typed):
    offset = 1

    @functools.lru_cache(maxsize, typed)
    def echo(*arguments, **keywords):
        return [offset, arguments, tuple(keywords.items())]

    calls = [((), {}), ((1,), {}), ((1.0,), {}), (((1, 2),), {}), (("a",), {"b": 1, "c": None})]
    expected = {
        cached_call(echo, *arguments, **keywords): echo(*arguments, **keywords)
        for arguments, keywords in calls
    }
    assert cached_results(echo) == expected
    assert len(expected) == len(calls)
    cached_call(echo, 1).assign("replaced")
    cached_call(echo, b=2).assign("added")
    assert [echo(1), echo(b=2), echo(5)] == ["replaced", "added", [1, (5,), ()]]
