"""Finds the public names of a module, checks their docstrings, and runs their examples.

    PUBLIC = public_objects(module, ...)

    @pytest.mark.parametrize("name", PUBLIC)
    def test_docstring(name):
        assert docstring_faults(PUBLIC[name]) == []
        assert example_failures(PUBLIC[name].__doc__) == ""

A method that only our own code calls has the line ":meta private:" in its docstring. Sphinx then
leaves it out, and so does `public_objects`.
"""

import ast
import dataclasses
import doctest
import enum
import functools
import inspect
import re

from numpydoc.docscrape import NumpyDocString

PROPERTIES = (property, functools.cached_property)
# The length that a signature may have for each parameter. An expanded `ArrayLike` has over 400.
MOST_CHARACTERS = 80


def _public_members(cls):
    """Yield the name and the object of each public method and property that a class defines."""
    for name, member in vars(cls).items():
        if isinstance(member, classmethod | staticmethod):
            member = member.__func__
        is_code = inspect.isfunction(member) or isinstance(member, PROPERTIES)
        if is_code and not name.startswith("_") and ":meta private:" not in (member.__doc__ or ""):
            yield name, member


def public_objects(*modules):
    """Return by full name each function and class in `__all__`, and each method and property."""
    found = {}
    for module in modules:
        for name in module.__all__:
            value = getattr(module, name)
            if not callable(value) or value in found.values():
                continue
            found[f"{module.__name__}.{name}"] = value
            if inspect.isclass(value):
                for member_name, member in _public_members(value):
                    found[f"{module.__name__}.{name}.{member_name}"] = member
    return found


def _field_names(value):
    """Return the public fields of a result class or the members of an enum, and otherwise None."""
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
    if isinstance(value, enum.EnumType):
        return list(value.__members__)
    return getattr(value, "_fields", None)


def _signature(value):
    """Return the signature that `help` shows, or None for an enum, a property or a plain error."""
    if isinstance(value, (*PROPERTIES, enum.EnumType)):
        return None
    try:
        return inspect.signature(value)
    except ValueError:
        return None


def _entries(sections, *titles):
    """Return the entries of some sections by name. One entry may list several names."""
    return {
        name.strip().lstrip("\\*"): entry
        for title in titles
        for entry in sections[title]
        for name in entry.name.split(",")
    }


def _entry_faults(names, entries):
    """Yield a fault for each name that lacks an entry with a type and a description."""
    for name in names:
        if name not in entries:
            yield f"{name} is not documented"
        elif not (entries[name].type and entries[name].desc):
            yield f"{name} lacks a type or a description"


def _parameter_faults(signature, sections):
    """Yield each way in which the documented parameters differ from those of the signature."""
    parameters = {
        name: p for name, p in signature.parameters.items() if name not in ("self", "cls")
    }
    entries = _entries(sections, "Parameters", "Other Parameters")
    yield from _entry_faults(parameters, entries)
    for name, entry in entries.items():
        stated = re.search(r"""default (-?[\d.e+-]+|True|False|None|["']\w*["'])$""", entry.type)
        if name not in parameters:
            yield f"{name} is documented, but is not a parameter"
        elif stated and ast.literal_eval(stated[1]) != parameters[name].default:
            yield f"the default of {name} is not {stated[1]}"


def docstring_faults(value):
    """Return a sentence for each thing that the docstring or the signature of an object lacks."""
    if not value.__doc__:
        return ["there is no docstring"]
    sections = NumpyDocString(inspect.cleandoc(value.__doc__))
    signature = _signature(value)
    faults = []
    if (fields := _field_names(value)) is not None:
        faults += _entry_faults(fields, _entries(sections, "Attributes"))
    elif signature is not None:
        faults += _parameter_faults(signature, sections)
    if signature is not None:
        if len(str(signature)) > MOST_CHARACTERS * (len(signature.parameters) + 1):
            faults.append("the signature is too long to read")
        returns_nothing = inspect.isclass(value) or signature.return_annotation in (None, "None")
        if not (returns_nothing or sections["Returns"] or sections["Yields"]):
            faults.append("there is no section Returns")
    has_example = any(line.startswith(">>>") for line in sections["Examples"])
    if not (has_example or isinstance(value, PROPERTIES)):
        faults.append("there is no section Examples with code")
    return faults


def example_failures(docstring):
    """Run the examples of a docstring, and return doctest's report of those that fail.

    They start without any names, so each must import what it needs, as a reader would have to.
    """
    examples = doctest.DocTestParser().get_doctest(docstring, {}, "the docstring", None, None)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    report = []
    doctest.DocTestRunner(verbose=False, optionflags=flags).run(examples, out=report.append)
    return "".join(report)
