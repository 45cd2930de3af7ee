"""Turn the flags of `solve` and `frontier` into an instance and the settings of a solver.

`djsc-sweep --help` imports this module, so heavy modules are imported only inside the functions.
"""

import dataclasses
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..errors import BadInputError, prefix_input_errors

if TYPE_CHECKING:
    from ..spec.instance_file import FileInstance


class InstanceFlags(NamedTuple):
    """Hold the flags that describe an instance, as typed. A flag that was left out is None."""

    # How to read the file.
    columns: list[str] | None  # The text HEADER=KEY of each `--column`.
    sheet: str | None
    encoding: str | None
    transpose: bool
    trial: int | None
    # Values for the keys of the system.
    total_bandwidth: str | None
    t_pri: str | None
    utility: str | None
    options: Mapping[str, object]  # Those of `custom_options`, which the utility may take.
    declared_flags: Mapping[str, object]  # The flags that `declared_flags.py` generates, by key.


def load_instance(file: Path, flags: InstanceFlags) -> "FileInstance":
    """Read an instance from a file, and apply the flags to it, including the user's utility."""
    from ..inputs.raw_table import TableOptions
    from ..one_instance import with_user_utility
    from ..spec.instance_file import read_instance
    from ..spec.utility_options import written_options

    table_options = TableOptions(
        columns=_parse_assignments("--column", "HEADER=KEY", flags.columns),
        sheet=flags.sheet,
        encoding=flags.encoding,
        transpose=flags.transpose,
    )
    file_instance = read_instance(file, _system_values(flags), table_options, flags.trial)
    options = written_options(flags.options)
    system = dataclasses.replace(file_instance.system, written_options=options)
    return file_instance._replace(
        system=system, drawn=with_user_utility(system, file_instance.drawn)
    )


def unit_of_utilities(file_instance: "FileInstance", stated_unit: str | None) -> str:
    """Return the unit of the instance's utilities. `stated_unit` is that of `--utility-unit`.

    The model's utilities are in bit/s. Those of a user's function have no unit unless it is stated.
    """
    if file_instance.system.utility:
        return (stated_unit or "").strip()
    if stated_unit is not None:
        raise BadInputError("--utility-unit needs --utility; the built-in utility is in bit/s")
    return "bit/s"


def _system_values(flags: InstanceFlags) -> dict[str, object]:
    """Return the values that the flags give to the system, by the keys of a spec's `[system]`."""
    from djsc_kernel.backend import OPTIONS

    values = {key: value for key, value in flags.declared_flags.items() if key not in OPTIONS}
    values["utility"] = flags.utility
    values["total_bandwidth_hz"] = parse_quantity("--total-bandwidth", flags.total_bandwidth, "Hz")
    values["t_pri_s"] = parse_quantity("--t-pri", flags.t_pri, "s")
    return {key: value for key, value in values.items() if value is not None}


def built_in_solver_options(declared_flags: Mapping[str, object]) -> dict[str, object]:
    """Return the options of the built-in solvers that the user has set, as the kernel takes them.

    `declared_flags` holds the flags that `declared_flags.py` generates, by key.
    """
    from djsc_kernel.backend import OPTIONS

    from ..spec.method import option_value

    return {
        name: option_value(name, declared_flags[name])
        for name in OPTIONS
        if declared_flags[name] is not None
    }


def custom_options(option_flags: list[str] | None) -> dict[str, object]:
    """Return the value of each `--option NAME=VALUE`, under the spec key `options.NAME`."""
    assignments = _parse_assignments("--option", "NAME=VALUE", option_flags)
    return {f"options.{name}": _parse_toml_value(text) for name, text in assignments.items()}


def checked_feasibility_tolerance(stated: float | None) -> float:
    """Return the value of `--feasibility-tolerance`, with the range and the default of a spec."""
    from pydantic import ValidationError

    from ..spec.document import DEFAULT_FEASIBILITY_TOLERANCE, Spec

    if stated is None:
        return DEFAULT_FEASIBILITY_TOLERANCE
    try:
        return Spec(feasibility_tolerance=stated).feasibility_tolerance
    except ValidationError as error:
        raise BadInputError(f"--feasibility-tolerance: {error.errors()[0]['msg']}") from None


def parse_quantity(flag: str, text: str | None, unit: str) -> float | None:
    """Convert a text such as "10MHz" to a number in `unit`, or return None if there is no text.

    `flag` is named in the message if the text is not valid.
    """
    from ..inputs.units import read_quantity

    if text is None:
        return None
    with prefix_input_errors(flag):
        return read_quantity(text, unit)


def _parse_assignments(flag: str, expected_form: str, texts: list[str] | None) -> dict[str, str]:
    """Split each text of a repeatable flag at its last "=", and return the values by name.

    Raise `BadInputError`, which names `flag` and `expected_form`, if a text has no "=" or if a name
    comes twice.
    """
    assignments: dict[str, str] = {}
    for text in texts or ():
        name, equals_sign, value = text.rpartition("=")
        if not equals_sign or name in assignments:
            raise BadInputError(f"{flag} takes {expected_form}, once for each, not {text!r}")
        assignments[name] = value
    return assignments


def _parse_toml_value(text: str) -> object:
    """Read a text such as `3` or `true` as a spec would. Text that is not TOML stays a string."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text
