"""What a parameter or an option declares is enforced, and a clash of names is an error."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from djsc_kernel import Status
from djsc_kernel.backend import (
    ALPHA,
    CHOICES,
    OPTIONS,
    PARAMETERS,
    POWER_RULE,
    SOLVERS,
    STATUSES,
    Option,
    P,
)
from djsc_kernel.solvers.common.declaration import collect_options
from support import DATA, ROOT

NEW_PARAMETERS = """
    Parameter("share", "", Range("below 1", 0.0, 1.0, includes_high=False), 0.0, "Share", "New."),
    Parameter("offset", "", FINITE, 0.0, "Offset", "It may be negative."),
    Parameter("streams", "", COUNT, 1.0, "Streams", "It is a whole number."),
"""
TRY_VALUES = """
import djsc_kernel as k
def solve_one_row(tau, *arguments, **keywords):
    k.solve_many([tau], *arguments, solver="equal", **keywords)
tried = {"share": (0, 0.99, 1, 1.5, -0.1), "offset": (-2, -1e50), "streams": (2, 1.5, 0)}
for name, values in tried.items():
    for value in values:
        for make in (k.Instance, solve_one_row):
            try:
                make([1, 2], 1, 1, 1, **{name: [1 if name == "streams" else 0, value]})
                print(name, value, "accepted")
            except k.InputError as error:
                print(name, value, str(error).removeprefix("instance 0: "))
"""


def run_with_parameters(tmp_path, declarations, script):
    """Run a script on a copy of the kernel in which `Instance` has more parameters."""
    shutil.copytree(
        ROOT / "djsc_kernel", "djsc_kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    path = tmp_path / "djsc_kernel/model/parameters.py"
    opening = "OF_INSTANCE = by_name("
    edited = f"from .declaring import Range\n{opening}{declarations}"
    path.write_text(path.read_text("utf-8").replace(opening, edited), "utf-8")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_the_range_of_a_new_parameter_is_enforced(tmp_path):
    lines = run_with_parameters(tmp_path, NEW_PARAMETERS, TRY_VALUES).stdout.splitlines()
    assert lines[::2] == lines[1::2]
    assert lines[::2] == [
        "share 0 accepted",
        "share 0.99 accepted",
        "share 1 node 1: share must be below 1, not 1.0",
        "share 1.5 node 1: share must be below 1, not 1.5",
        "share -0.1 node 1: share must be below 1, not -0.1",
        "offset -2 accepted",
        "offset -1e+50 node 1: offset = -1e+50 is outside the supported range "
        "(0, or 1e-40 to 1e+40)",
        "streams 2 accepted",
        "streams 1.5 node 1: streams must be a whole number of at least 1, not 1.5",
        "streams 0 node 1: streams must be a whole number of at least 1, not 0.0",
    ]


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ('Parameter("comm_range_m", "m", POSITIVE, 1.0, "Range", "Again."),', "declared twice"),
        ('Parameter("share", "", POSITIVE, 0.0, "Share", "It cannot be 0."),', "default of"),
    ],
)
def test_a_parameter_that_is_declared_wrongly_stops_the_import(tmp_path, declaration, message):
    assert message in run_with_parameters(tmp_path, declaration, "import djsc_kernel").stderr


@pytest.mark.parametrize(
    ("name", "owner"),
    [("tolerance", "the solver 'exact'"), ("alpha", "every solver"), ("priority", "the model")],
)
def test_a_solver_cannot_declare_a_name_that_is_taken(name, owner):
    newcomer = SOLVERS["equal"]._replace(
        options=(Option(name, float, 0.1, "Other", "It differs."),)
    )
    with pytest.raises(ValueError, match=f"'new' declares the option '{name}', but {owner} has"):
        collect_options(SOLVERS | {"new": newcomer})


def test_solvers_can_share_one_option():
    newcomer = SOLVERS["equal"]._replace(options=(OPTIONS["tolerance"],))
    assert collect_options(SOLVERS | {"new": newcomer}) == OPTIONS


def test_the_default_of_an_option_must_be_in_its_range():
    newcomer = SOLVERS["equal"]._replace(
        options=(Option("thrift", float, 2.0, "Share", "It is a share.", high=1.0),)
    )
    with pytest.raises(ValueError, match="thrift must be a finite number from 0 to 1"):
        collect_options({"new": newcomer})


def test_every_key_is_defined_in_one_to_three_sentences_that_name_only_what_exists():
    keys = PARAMETERS | CHOICES | OPTIONS | {"alpha": ALPHA, "p": P, "power_rule": POWER_RULE}
    words = [word for choice in (*CHOICES.values(), POWER_RULE) for word in choice.values]
    known = {*keys, *words, *SOLVERS, *STATUSES, "tau_and_nu"}
    for name, declaration in keys.items():
        definition = declaration.definition
        assert definition.endswith("."), name
        assert 1 <= len(definition.split(". ")) <= 3, name
        assert set(re.findall("`(.*?)`", definition)) <= known, name


def test_every_status_has_a_code():
    assert tuple(Status) == STATUSES


def test_an_instance_that_was_pickled_before_a_parameter_existed_gets_its_default(tmp_path):
    shutil.copy(DATA / "objects-0.2.pickle", "old.pickle")
    script = """
import pickle
instance, _ = pickle.load(open("old.pickle", "rb"))["solved"][0]
print(instance.streams, instance.priority)
"""
    assert run_with_parameters(tmp_path, NEW_PARAMETERS, script).stdout == "[1. 1.] [1. 2.]\n"
