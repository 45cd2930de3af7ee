"""The constants that steer the search of `exact`.

None of them can make a bound wrong. They decide only how soon the proof is found, and so whether it
is found within the work limit. They were chosen by trial on the families in `benchmarks/cells.py`.
After a change, run `make bench SUITES="solvers proofs"`. The margins on which the proof does depend
are not here: each stands beside the formula that it protects.

A region's *excess* is how much too high its bound is for the region to be closed, in units of
profit. A node *jumps* if its level differs between the two choices that the bound mixes.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import leaf

# --- The attempts (proof.py) ---

# The search aims at this share of the tolerance, so that measuring the answer again cannot tip
# its gap over the tolerance.
TOLERANCE_SHARE = 0.999
# A region counts as min(N, BASE + N × PER_NODE) units of `work_limit`, since its time grows with
# the number of nodes N, but more slowly than N.
REGION_WORK_BASE = 30.0
REGION_WORK_PER_NODE = 1 / 8
# The first attempt may bound this many regions. Its cuts on a rank end most searches soonest.
OPENING_REGIONS = 400.0
# Each later attempt may bound this many. The number doubles once all styles have had a turn, so
# the work lost in unsuitable styles is only a few times the work in the style that succeeds.
LATER_REGIONS = 2000.0
# Equal nodes stand in for the real ones if that raises the objective by at most this share of the
# tolerance. It is below 1/2, because twice this share is taken from the tolerance of their search.
EQUAL_NODES_SHARE = 0.45
# Two jumps, or two zones, are alike if their widths differ by at most this factor. Nodes that are
# alike in this way can take each other's place, so it pays to count them.
ALIKE_FACTOR = 1.5


class Style(NamedTuple):
    """A way to choose the cuts. Every style is valid, and few instances are slow in all of them."""

    # The floor's range is split, and not a jump, if it causes this share of the excess. It is also
    # split by the rule of FLOOR_OVER_JUMP_SHARE, so infinity turns off only the first rule.
    floor_share: float
    cuts_on_rank: bool  # Whether a jump is cut on a rank. Otherwise nodes are grouped and counted.
    alike_factor: float  # A group takes nodes whose zones are alike within this factor.
    always_counts: bool  # Whether a node is grouped even if no others seem able to replace it.


# The first attempt has the first style. The others then take turns, for as long as work is left.
STYLES = (
    Style(floor_share=np.inf, cuts_on_rank=True, alike_factor=ALIKE_FACTOR, always_counts=False),
    Style(floor_share=0.7, cuts_on_rank=False, alike_factor=ALIKE_FACTOR, always_counts=False),
    Style(floor_share=0.2, cuts_on_rank=False, alike_factor=1.2, always_counts=True),
    Style(floor_share=0.05, cuts_on_rank=False, alike_factor=3.0, always_counts=True),
)
_LATER_STYLES = len(STYLES) - 1


@leaf
def style_of(attempt: int) -> Style:
    """Return the style of the attempt with this number, which counts from 0."""
    return STYLES[0 if attempt == 0 else 1 + (attempt - 1) % _LATER_STYLES]


@leaf
def regions_of(attempt: int) -> float:
    """Return how many regions an attempt may bound."""
    if attempt == 0:
        return OPENING_REGIONS
    return LATER_REGIONS * 2.0 ** ((attempt - 1) // _LATER_STYLES)


# --- A new best allocation (phases.py) ---

# A new best allocation climbs until its steps are this small, relative to the bandwidths. The
# short proof and the tangents are tight only at an accurate local optimum.
POLISH_ACCURACY = 1e-9
# A rounded allocation is adopted only if it gains this share of the tolerance. A smaller gain
# would not be worth the climb.
LEAST_GAIN_SHARE = 0.01
# If a new best allocation closes this share of a region's gap, the region is bounded again
# instead of split, since the tangents that were added there may close it.
REPEAT_AFTER_GAIN = 0.6
# A level within this factor of the node's minimum, its cap or the floor counts as held there.
# A climb ends closer than that.
HELD_FACTOR = 1.0 + 1e-6

# --- Tightening a region without splitting it (phases.py, refining.py, narrowing.py) ---

# Tangents are added if their error is at least this share of the largest other cause of the
# excess. Tangents serve all regions, so they are preferred to a split of about equal effect.
TANGENT_SHARE = 0.9
# They are always added if the other causes explain less than this share of the excess, because
# at a price near 0 the error of the tangents does not show in the profits.
UNEXPLAINED_SHARE = 1e-3
# A node gets no tangent if its error is below this share of an average node's. Every tangent
# adds a candidate to all later regions.
NODE_ERROR_SHARE = 0.05
# Near a bandwidth of 0 the curve is vertical, so a new tangent goes this many times closer to 0.
STEP_TOWARDS_ZERO = 16.0
# The floor's range is narrowed by this many Newton steps from each end. More steps gain little.
NARROWING_STEPS = 4
# Each is shortened to this share, so that rounding does not take it across the root.
NEWTON_SHARE = 0.99
# If less than this share of the range is left, narrowing has done as much as a split would.
REPEAT_AFTER_NARROWING = 0.5

# --- The price of bandwidth (dual.py) ---

# The search for the best price stops after this many. Any price gives a valid bound.
MAX_PRICES = 120
# The first step from the parent's price has this factor, since the best price is usually near.
# The factor is cubed for each further step, until two prices bracket the best one.
FIRST_PRICE_FACTOR = 1.1
# If no price can close a region, the search for one ends at an excess within this factor of the
# least possible. The region has to be split anyway.
NEAR_ENOUGH_FACTOR = 1.03
# A bracket of prices that is wider than this factor is bisected at every third step, since
# the other steps narrow such a bracket slowly.
WIDE_BRACKET_FACTOR = 4.0

# --- Where to cut (phases.py, branching.py, swaps.py) ---

# The floor's range is split, and not a jump, if it causes this share of what the jumps cause. A
# lower value splits it more eagerly, as does a lower `floor_share` in a style.
FLOOR_OVER_JUMP_SHARE = 0.5
# A cut keeps this share of a range away from both ends, so that both children really shrink.
CUT_MARGIN = 0.15
# A cut on a rank is moved into that rank's present range, if the range covers this share of the
# jump. A cut outside the range would leave one child unchanged.
RANK_RANGE_SHARE = 0.25
# Two nodes only trade places if together they move less than this share of the bandwidth by which
# the two choices differ. A cut on either of them would gain nothing.
SWAP_SHARE = 0.02

# --- When to count nodes (counting.py) ---

# A cut on one node is useless if another simply jumps in its place. So nodes are counted if more
# than this many alike nodes, the node itself included, could jump at an affordable loss.
MOST_AFFORDABLE_JUMPERS = 4
# A loss is affordable if it is below this many times the excess, since the bound then stays open.
AFFORDABLE_LOSS = 2.0
# Nodes are also counted if more than this many could jump almost for free, by the same width.
MOST_FREE_JUMPERS = 6
# "Almost for free" means at a loss below this share of the excess.
FREE_LOSS = 0.3
# "The same width" means that the widths differ by less than this share.
SAME_WIDTH_SHARE = 0.02
# A jump narrower than this share of the one to be cut is too small to take its place.
NARROW_JUMP_SHARE = 0.1
# The partial node's range is split if the chord over it overstates the profit by this share of the
# excess, and if the two choices put it this share of the range apart. Otherwise a split would
# hardly lower the bound.
CHORD_ERROR_SHARE = 0.2
PARTIALS_APART_SHARE = 0.3

# --- Proving that a profit is concave or convex (concave.py, groups.py) ---
# Both proofs go from one short interval of bandwidth to the next. The *margin* at a bandwidth is
# the factor by which the test for concavity, or for convexity, is passed there.

# The short proof gives up after this many intervals, or at a smaller margin than this. The
# intervals would then be so short that the search is quicker.
MAX_CONCAVE_INTERVALS = 64
LEAST_CONCAVE_MARGIN = 1.1
# The next interval spans the factor margin^this, because −u″ seldom falls faster than x⁻².
CONCAVE_STEP_EXPONENT = 0.49
# A zone ends after this many intervals, or at a smaller margin than this. That is so close to an
# inflection that a wider zone is not worth the work.
MAX_CONVEX_INTERVALS = 3000
LEAST_CONVEX_MARGIN = 1.002
# The next interval spans the factor margin^exponent, but at most the widest factor. The exponent
# shrinks each time that an interval is too long to be proven, and the zone ends below the least.
FIRST_CONVEX_EXPONENT = 0.7
CONVEX_EXPONENT_SHRINK = 0.6
LEAST_CONVEX_EXPONENT = 0.01
WIDEST_CONVEX_INTERVAL = 16.0
# A zone is not followed below this share of the bandwidth at which it was found. It could never
# reach 0 in steps of a factor, and what is left is negligible.
ZONE_NEAR_ZERO = 1e-9
# A jump is divided into this many parts, and the zone is grown from the most convex boundary.
JUMP_PARTS = 8
# Every region holds limits for each group, so their number is kept small.
MAX_GROUPS = 32
