"""These tests check that a function gets the values, keywords and random numbers that it should."""

import functools
import importlib
import os
import pickle
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import djsc_sweep
from djsc_sweep import BadInputError, load
from djsc_sweep.usercode.finding import find_code
from djsc_sweep.usercode.fingerprints import fingerprint
from djsc_sweep.usercode.keywords import loses_rng, named_keywords
from djsc_sweep.usercode.objects import code_from_object
from djsc_sweep.usercode.pickling import dumps
from support import run_spec, write

SPEC = "trials = 2\ngrid.solver = 'mine.py:allocate'"
AGENT = """
import threading
from os import environ
from random import shuffle
from numpy.random import rand
WEIGHTS = [1.0]
LOCK = threading.Lock()
CACHE = {}
class Settings:
    depth = 1
def allocate(instance, alpha, p):
    import my_config
    with LOCK:
        CACHE[alpha] = environ.get("HOME"), shuffle([1, 2]), rand()
    seen = [WEIGHTS[0], Settings.depth, my_config.STEPS, getattr(allocate, "gain", 1)]
    return instance and instance.min_hz, {"seen": seen}
"""


def launch(solver, trials=1):
    spec = {"trials": trials, "grid": {"solver": [solver]}}
    options = {"workers": 0, "report": False, "progress": False, "check_answers": False}
    return djsc_sweep.launch(spec, "run", **options)


@pytest.fixture
def agent(monkeypatch, tmp_path):
    """The module `my_agent`, imported as a notebook would import it."""
    write("my_agent.py", AGENT)
    write("my_config.py", "STEPS = 1")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("my_config")
    yield importlib.import_module("my_agent")
    del sys.modules["my_agent"], sys.modules["my_config"]


def test_a_function_sees_what_the_notebook_has_changed_in_its_modules(agent):
    agent.WEIGHTS[0] = 2
    agent.Settings.depth = 3
    sys.modules["my_config"].STEPS = 4
    agent.allocate.gain = 5
    launch(agent.allocate)
    assert djsc_sweep.query("run", "FROM traces ORDER BY step")["value"].tolist() == [2, 3, 4, 5]
    agent.WEIGHTS[0] = 6
    with pytest.raises(BadInputError, match=r"allocate .* has changed"):
        launch(agent.allocate, trials=2)


def test_trying_a_function_in_the_notebook_is_no_edit(agent):
    agent.allocate(None, 0.5, 2)
    assert code_from_object(agent.allocate, {}).fingerprint == fingerprint(agent.allocate)


def test_a_change_that_cannot_travel_is_refused_with_the_modules_name(agent):
    agent.WEIGHTS.append(threading.Lock())
    with pytest.raises(BadInputError, match=r"my_agent\.WEIGHTS"):
        launch(agent.allocate)
    write("my_agent.py", AGENT.replace("WEIGHTS[0]", "-WEIGHTS[0]"))
    with pytest.raises(BadInputError, match=r"reload\(my_agent\)"):
        launch(agent.allocate)


def test_a_function_that_is_named_as_text_warns_of_what_it_does_not_get(agent, caplog):
    agent.WEIGHTS[0] = 2
    launch("my_agent:allocate")
    assert "does not get the changed my_agent.WEIGHTS" in caplog.text


def make_cached(base):
    @functools.cache
    def power(exponent):
        return base * power(exponent - 1) if exponent else 1

    return power


def test_a_cached_helper_travels_and_counts_by_its_code():
    assert pickle.loads(dumps(make_cached(2)))(5) == 32
    assert fingerprint(make_cached(2)) == fingerprint(make_cached(2)) != fingerprint(make_cached(3))


def test_a_functions_attribute_counts_and_the_state_of_a_generator_does_not():
    def make(seed, steps):
        generator = np.random.default_rng(seed)

        def draw():
            return generator.random()

        draw.steps = steps
        return draw

    used = make(0, steps=1)
    used()
    assert fingerprint(used) == fingerprint(make(0, steps=1))
    assert fingerprint(make(None, steps=1)) == fingerprint(make(None, steps=1))
    assert fingerprint(used) not in (fingerprint(make(1, steps=1)), fingerprint(make(0, steps=2)))


def test_a_decorator_hides_no_keyword_in_silence():
    def solver(instance, alpha, p, rng=None, depth=2): ...

    def passing(function):
        return lambda *args, **kwargs: function(*args, **kwargs)

    def supplying(function):
        return lambda *args, **kwargs: function(*args, rng=1, **kwargs)

    def dropping(function):
        return lambda *args: function(*args)

    assert named_keywords(passing(passing(solver)), 3) == {"rng": None, "depth": 2}
    assert named_keywords(supplying(solver), 3) == {"depth": 2}
    lost = [loses_rng(decorate(solver), 3) for decorate in (passing, supplying, dropping)]
    assert lost == [False, False, True]


def test_the_source_shows_a_utilitys_first_keyword():
    write("mine.py", "def utility(instance, bandwidth_hz, /, nodes, *, rng): ...")
    assert list(find_code("mine.py:utility", Path(), is_utility=True).keywords) == ["nodes", "rng"]


def test_generators_that_are_seeded_on_import_give_each_trial_its_own_draws():
    write(
        "mine.py",
        """import random, numba, numpy as np
ALL = [*map(np.random.default_rng, (0, 1)), np.random.RandomState(0), random.Random(0)]
compiled = numba.njit(lambda: np.random.random())
def allocate(instance, alpha, p):
    return instance.min_hz, {"draws": [one.random() for one in ALL] + [compiled()]}""",
    )
    run_spec(SPEC, check_answers=False)
    run_spec(SPEC, trials=4)
    assert djsc_sweep.query("run", "FROM traces")["value"].nunique() == 4 * 5
    assert '"varying_extras": []' in Path("run/manifest.json").read_text()


def test_numbas_cache_gives_no_old_helper_and_a_file_from_the_future_counts():
    write("helper.py", "SHARE = 1.0")
    tomorrow = time.time() + 86_400
    os.utime("helper.py", (tomorrow, tomorrow))
    write(
        "mine.py",
        """import numba
exec(open("helper.py").read())
@numba.njit(cache=True)
def share(): return SHARE
def allocate(instance, alpha, p): return instance.min_hz, {"share": share()}""",
    )
    run_spec(SPEC, check_answers=False)
    write("helper.py", "SHARE = 2.0")
    run_spec(SPEC, replace_edited=True, check_answers=False)
    assert load("run")["extras"].tolist() == [{"share": 2.0}] * 2


def test_no_name_of_ours_hides_a_class_that_was_pickled_in_a_script():
    write(
        "mine.py",
        """import pickle
class Callable: share = 3
MODEL = pickle.loads(b"c__main__\\nCallable\\n)R.")
def allocate(instance, alpha, p): return instance.min_hz, {"share": MODEL.share}""",
    )
    run_spec(SPEC, trials=1, check_answers=False)
    assert load("run")["extras"].tolist() == [{"share": 3}]
