"""The tolerances that more than one module relies on. docs/algorithms.md has the error analysis."""

from ..runtime.jit import leaf

# One "unit in the last place": the largest gap between two neighbouring floats, over their size.
ULP = 2.0**-52
# A computed utility is within a few ulps of the true one. This relative error amply covers that.
UTILITY_ERROR = 4e-15
# A bandwidth below this counts as none. Above it, τ/x cannot overflow.
NO_BANDWIDTH = 1e-250
# This takes the place of 0 where a number is used as a divisor or as a scale.
TINY = 1e-300
# Two levels whose relative difference is below this are one level, computed in two ways.
SAME_LEVEL = 1e-14
# If less than this share of the spare bandwidth is unspent, rounding is the cause and not a cap.
UNSPENT_BY_ROUNDING = 1e-9
# The search for the bandwidth that gives a level ends with a Newton step below this relative size.
# The error after that step is about its square, which is one ulp.
ROOT_ACCURACY = 1e-8


@leaf
def rounded_up(bound: float, node_count: int) -> float:
    """Raise an upper bound enough to cover all the rounding errors that went into it.

    That is a small error in each utility, and an error in the sums that grows with the nodes.
    """
    return bound * (1.0 + 1e-12 + 2.0 * ULP * node_count)
