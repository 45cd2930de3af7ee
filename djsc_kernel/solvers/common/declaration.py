"""Says what a built-in solver must provide.

To add one, copy `solvers/alpha_fair.py`, and add the name of the copy to `solvers/__init__.py`. Its
function `allocate` solves one instance, and reads each declared option as `options.name`.

Settings have three forms, which `options.py` defines. `OptionValues` maps names to values. An
`Options` record has them as fields, and `PackedOptions` is an array of one such record.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...model.joint.problem import JointProblem
from ...model.nodes import NodeRows
from ...model.parameters import CHOICES, PARAMETERS
from ...model.tables import Table
from ...runtime.datatypes import Floats
from ...solution import Status
from .options import ALPHA, Option, OptionValues, P, PackedOptions
from .results import Records

# The arguments are (node_rows, budget, options, records, x, utilities). The function solves each
# row, and fills that row of the last three: a `Result` record, the allocation and its utilities.
# It returns how many rows stopped before they had the proof that the solver promises.
Run = Callable[[NodeRows, float, PackedOptions, Records, Floats, Floats], int]


class BlockAllocation(NamedTuple):
    """A solver's answer for a table of utilities."""

    # The blocks of each node. Unless the solver `optimises_blocks`, they may be fractions.
    blocks: Floats
    status: Status = Status.HEURISTIC
    upper_bound: float = math.nan


class JointAllocation(NamedTuple):
    """A solver's answer for a joint problem. It is feasible, and is in the problem's units."""

    x: Floats
    y: Floats
    status: Status = Status.HEURISTIC
    upper_bound: float = math.nan


class Solver(NamedTuple):
    """A built-in solver. Only `run` is required."""

    # Solves instances without blocks. A compiled solver gets the loop over rows from `solve_rows`.
    run: Run
    options: tuple[Option, ...] = ()
    # Takes the number of nodes and the options, and raises LimitError if those are too much.
    check_size: Callable[[int, OptionValues], None] | None = None
    # Takes the `Options` record and returns the relative gap that the solver promises. It is None
    # for a solver that proves no bound.
    promised_gap: Callable[[Any], float] | None = None
    # Takes a table and the `Options` record. Without it, the solver cannot take a user's utility.
    on_table: Callable[[Table, Any], BlockAllocation] | None = None
    # Whether `on_table` returns whole, allowed blocks. It then solves every instance on blocks.
    # Otherwise `run` solves those that have the model's utility, and all answers are rounded.
    optimises_blocks: bool = False
    # Is called with the arguments of `run`, if that has reported rows without their proof.
    improve_unproven: (
        Callable[[NodeRows, float, PackedOptions, Records, Floats, Floats], None] | None
    ) = None
    # Whether `run` is right for nodes that have a ceiling on their spectral efficiency.
    run_takes_ceiling: bool = False
    # Takes a joint problem and the `Options` record. Without it, the solver cannot set powers. It
    # also gets the instances with a ceiling that neither `run` nor `on_table` takes.
    on_joint: Callable[[JointProblem, Any], JointAllocation] | None = None
    # Takes the numbers of nodes and of blocks, and raises LimitError if `on_joint` needs fewer.
    check_joint_size: Callable[[int, int], None] | None = None


def collect_options(solvers: Mapping[str, Solver]) -> dict[str, Option]:
    """Return the options of all solvers by name. Raise ValueError if a name is declared twice.

    All options and parameters share one set of keywords, flags, spec keys and columns. So a second
    declaration would replace the range and the default of the first. Solvers that need the same
    option must list the same object, as they do with TIME_LIMIT.
    """
    owners = dict.fromkeys(("solver", ALPHA.name, P.name, "power_rule"), "every solver")
    owners |= dict.fromkeys(("nodes", *CHOICES, *PARAMETERS), "the model")
    options: dict[str, Option] = {}
    for solver_name, solver in solvers.items():
        for option in solver.options:
            if options.get(option.name) is option:
                continue
            if option.name in owners:
                raise ValueError(
                    f"the solver {solver_name!r} declares the option {option.name!r}, but "
                    f"{owners[option.name]} has that name already; choose another name, or import "
                    "that option to share it"
                )
            option.checked(option.default)
            options[option.name] = option
            owners[option.name] = f"the solver {solver_name!r}"
    return options
