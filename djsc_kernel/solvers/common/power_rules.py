"""The rules that set the powers of a shared budget, so that a solver need only share the band.

With the rule "equal", all nodes get the same power, as far as their bounds allow. With "flat", a
node's share of the power is its share of the band. A rule can make the floors unreachable, although
some other powers would meet them.
"""

from typing import NamedTuple

import numpy as np

from ...errors import InfeasibleError
from ...model.array_rates import ArrayRates
from ...model.batch import Batch
from ...model.budget import equal_shares_within
from ...model.faults import Faults, shortages
from ...model.joint.problem import JointProblem
from ...model.joint.restrictions import at_flat_power
from ...model.tables import Table
from ...runtime.datatypes import Floats


def _because_of(rule: str, faults: Faults) -> Faults:
    """Return these errors with the rule as their cause."""
    return {
        row: InfeasibleError(f"with power_rule = {rule!r}, {fault}. Other powers would be feasible")
        for row, fault in faults.items()
    }


class AtEqualPowers(NamedTuple):
    """A batch under the rule "equal"."""

    batch: Batch  # It has no power budget, and its bounds are derived.
    power_w: Floats  # [row, node]
    faults: Faults  # The rows that the rule makes infeasible.


def at_equal_powers(batch: Batch) -> AtEqualPowers:
    """Fix the powers of a batch with a power budget at equal shares."""
    total_w = batch.total_power_w
    assert total_w
    power_w = np.empty(batch.nodes.shape)
    for row, nodes in enumerate(batch.nodes):
        most_w = np.minimum(nodes["max_power_w"], total_w)
        power_w[row] = equal_shares_within(nodes["min_power_w"].copy(), most_w, total_w)
    fixed = batch.at_powers(power_w)
    faults = fixed.derive_bounds_of_valid_rows({})
    return AtEqualPowers(fixed, power_w, _because_of("equal", faults))


def flat_problems(batch: Batch) -> tuple[list[JointProblem], Faults]:
    """Return each row under the rule "flat", and the errors of those that it makes infeasible."""
    problems = [at_flat_power(problem) for problem in batch.joint_problems()]
    bounded = batch.nodes.copy()
    for row, problem in enumerate(problems):
        bounded["low_hz"][row] = problem.nodes.low_x * batch.unit_hz
        bounded["high_hz"][row] = problem.nodes.high_x * batch.unit_hz
    return problems, _because_of("flat", shortages(bounded, batch.budget))


def flat_table(nodes: np.ndarray, problem: JointProblem, block_hz: float) -> Table:
    """Return the table of utilities of a flat problem on blocks, whose instance has these nodes."""
    counts = np.arange(problem.band + 1.0)
    utilities = ArrayRates(nodes[:, None]).utilities(counts * block_hz, counts / problem.band)
    is_allowed = (counts >= problem.nodes.low_x[:, None]) & (
        counts <= problem.nodes.high_x[:, None]
    )
    return Table(np.where(is_allowed, utilities, np.nan), nodes["priority"].copy())


def rule_faults(batch: Batch, power_rule: str) -> Faults:
    """Return the error of each row of a valid batch that has no allocation under a rule."""
    if power_rule == "equal":
        return at_equal_powers(batch).faults
    return flat_problems(batch)[1] if power_rule == "flat" else {}
