"""The tolerances that more than one module relies on. docs/algorithms.md has the error analysis."""

from ..runtime.jit import leaf

ULP = 2.0**-52  # The spacing of doubles, relative to their size, at most.
# A computed utility is within a few ulps of the true one. This is a generous cover for that.
UTILITY_ERROR = 4e-15
# A bandwidth below this counts as none. Above it, τ/x cannot overflow.
NO_BANDWIDTH = 1e-250
TINY = 1e-300  # Stands in for 0 as a divisor or a scale.
# Utilities this close, relatively, are one level that was computed in two ways.
SAME_LEVEL = 1e-14
# Less than this share of the spare bandwidth is left over by rounding, not by a cap.
SPENT = 1e-9


@leaf
def rounded_up(bound: float, nodes: int) -> float:
    """Cover all rounding behind a bound: a little in each utility, and an ulp a node in sums."""
    return bound * (1.0 + 1e-12 + 2.0 * ULP * nodes)
