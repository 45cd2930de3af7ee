"""The API reference describes every public name, and nothing else."""

import importlib
import pkgutil
import re

from support import ROOT

PYTHON_PAGE = (ROOT / "docs/python.md").read_text("utf-8")
API_PAGE = (ROOT / "docs/api.md").read_text("utf-8")
DESCRIBED = re.findall(r"^\.\. auto\w+:: ([\w.]+)", API_PAGE, re.M)


def public_names():
    """Returns what the two packages export, and what python.md lists of the modules it names."""
    prose = re.sub(r"```.*?```", "", PYTHON_PAGE, flags=re.S)
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", prose))))
    names = set()
    for package in ("djsc_kernel", "djsc_sweep"):
        exported = set(importlib.import_module(package).__all__)
        names |= {f"{package}.{name}" for name in exported - {"__version__"}}
        for module in set(re.findall(rf"`({package}\.\w+)", prose)):
            offered = set(getattr(pkgutil.resolve_name(module), "__all__", []))
            names |= {f"{module}.{name}" for name in (offered & listed) - exported}
    return names


def test_each_public_name_is_described_once():
    # Sphinx finds the docstring of a constant only in the module that defines it.
    described = [name.replace(".link_budget.TABLE_I", ".TABLE_I") for name in DESCRIBED]
    assert sorted(described) == sorted(public_names())
