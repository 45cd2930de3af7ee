"""The constants of the joint search that affect its speed, but never the validity of its bound."""

# The search aims for this share of the tolerance, so that rounding cannot take it above the whole.
TOLERANCE_SHARE = 0.98

# Halving or splitting ----------------------------------------------------------------------------

# Polygons are halved while their planes overstate the mixture by more than this share of what
# mixing does. Halving helps both halves of a later split, so it is worth doing first.
PLANE_ERROR_SHARE = 0.3
# They are not halved for an error below this share of the tolerance.
LEAST_PLANE_ERROR = 0.02
# A polygon is halved only if its error is at least this share of the mean error of a node.
ERROR_WORTH_HALVING = 0.2
# On blocks, a node that mixes two numbers of blocks is blamed for this share of the gap. Its mean
# can look harmless, but is no allocation.
FRACTION_BLAME = 0.3
# A range is never split nearer to one of its ends than this share, so that both halves shrink.
SPLIT_MARGIN = 0.2
# A node is split by its level, unless its levels differ by less than this share of what its
# bandwidths do.
SPREAD_SHARE = 0.05
# A range of the floor that is narrower than this share of the objective is not split again.
NARROWEST_FLOOR_RANGE = 1e-9

# Finding allocations -----------------------------------------------------------------------------

# On blocks, the best powers for the rounded mixture are sought in every so many regions.
POWERS_EVERY = 8
# At α = 0, a second search for efficiency is made if this share of a budget is left over.
LEFTOVER_WORTH_SEARCH = 1e-4
# That search may do this share of the work limit. It needs no proof.
LEFTOVER_WORK_SHARE = 0.02

# The two trees -----------------------------------------------------------------------------------

# The tree for alike nodes starts after the plain one has done this much work. Most proofs are over
# by then.
HEAD_START = 2_000.0
# A region holds at most this many counts. Each needs one bit of a polygon's tags.
MAX_COUNTS = 50

# The linear program ------------------------------------------------------------------------------

# A column enters the basis if it gains this share of the objective.
LEAST_GAIN = 1e-11
# The price of exceeding a budget or a count, in units of the objective. It makes every program
# feasible, and closes the regions that are not.
OVERDRAFT_PRICE = 1e4
# Every budget costs at least this share of the tolerance, so that spare power is not wasted.
TOKEN_PRICE = 0.01
MAX_PASSES = 200
# The bound uses the p-norm of at most this order, which is no smaller than one of a higher order.
# With a higher p, the profits of all corners but the best would vanish.
HIGHEST_P = 200.0
# No corner's profit is above this many times that of a whole allocation, so that none overflows.
HIGHEST_PROFIT = 1e8

# Work --------------------------------------------------------------------------------------------

# A unit of `work_limit` is meant to take as long as one in the search at fixed powers.
WORK_PER_CORNER = 0.04
WORK_PER_PRICED_CORNER = 0.002
WORK_PER_MATRIX_ENTRY = 0.0003
WORK_PER_RELAXATION = 3.0
# The search ends, as at its work limit, if its open regions hold more polygons. That is 400 MB.
MAX_STORED_POLYGONS = 2_000_000
MAX_REGION_POLYGONS = 500_000  # A region with more is split, so that this limit is looked at.
