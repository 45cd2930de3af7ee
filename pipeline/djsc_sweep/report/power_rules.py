"""Says how the report names a rule for the powers, and what a reader must know about its rows.

The gap, the POF and the POE of every row refer to the joint optimum, which is free to choose the
powers. For a row under a rule, they therefore include what the rule itself costs.
"""

import re
from collections.abc import Iterable

import pandas as pd

from djsc_kernel.backend import JOINT, POWER_RULE

from ..spec.sweep import Sweep

# The name of the column.
RULE = "power_rule"
RULES_IN_WORDS = {JOINT: "powers set by the solver", "equal": "equal powers", "flat": "flat power"}
# The measures that compare a row with the joint optimum, each with its name in a sentence.
_LOSSES = {"gap": "gap", "gap_worst": "gap", "pof": "POF", "poe": "POE"}
# This finds the columns of any table that refer to the joint optimum.
_JOINT_COLUMN = re.compile(
    r"\b(?:(?:gap|pof|poe)(?:_mean|_worst|_ci_low|_ci_high)?|optimum|best_efficiency"
    r"|max_min_utility)\b",
    re.IGNORECASE,
)
_SQL_TEXT_OR_COMMENT = re.compile(r"'[^']*'|--[^\n]*|/\*.*?\*/", re.DOTALL)


def rule_index(rule: object) -> int:
    """Return the position of a rule among all rules. It is 0 for the joint rule and for none."""
    return POWER_RULE.values.index(rule) if rule in POWER_RULE.values else 0


def has_rule(rows: pd.DataFrame) -> bool:
    """Return whether a rule sets the powers at some of these grid points."""
    return bool((rows[RULE].dropna() != JOINT).any())


def loss_notes(rows: pd.DataFrame, shown: Iterable[str]) -> list[str]:
    """Return a sentence on what the shown losses refer to, if some grid point is under a rule."""
    losses = list(dict.fromkeys(_LOSSES[name] for name in shown if name in _LOSSES))
    if not losses or not has_rule(rows):
        return []
    return [
        f"Under a power rule, the {'/'.join(losses)} is measured against the joint optimum, so it "
        "includes the loss from the rule."
    ]


def infeasibility_notes(rows: pd.DataFrame) -> list[str]:
    """Return a sentence if the rules differ in how many trials of one setup are infeasible."""
    differs = (rows.groupby("system_id")["infeasible"].nunique() > 1).any()
    if not (differs and has_rule(rows)):
        return []
    return ["A power rule makes more trials infeasible, so its values rest on easier trials."]


def why_claim_is_unfair(sweep: Sweep, sql: str) -> str:
    """Return why a claim's query would judge a solver by an optimum that it may not reach.

    The text is empty if there is no such danger, or if the query takes care of the rule itself.
    """
    code = _SQL_TEXT_OR_COMMENT.sub(" ", sql)
    column = _JOINT_COLUMN.search(code)
    rules = {point.method.settings.power_rule for point in sweep.grid_points.values()}
    if column is None or rules <= {JOINT} or RULE in code.lower():
        return ""
    return (
        f"The query reads {column[0]}, which refers to the joint optimum, but some rows are under "
        "a power rule and cannot reach it. Let the query choose its rows by power_rule, as in "
        "WHERE coalesce(power_rule, 'joint') = 'joint'."
    )
