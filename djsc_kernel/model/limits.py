"""The limits on the size of an instance and on its numbers. docs/model.md states them for users."""

MAX_NODES = 100_000

# Every value of an instance is 0 or has a magnitude in this range. Inside it, no intermediate
# result of a solver overflows or underflows.
SMALLEST = 1e-40
LARGEST = 1e40
# Weights and priorities multiply other values, so their range is narrower.
SMALLEST_WEIGHT = 1e-12
LARGEST_WEIGHT = 1e12

# These three apply to an instance on resource blocks, which has a table of utilities.
MAX_TABLE_ENTRIES = 4_000_000  # This limits nodes × blocks, and so the memory.
MAX_TABLE_STEPS = 4e10  # This limits nodes × blocks². One floor takes half as many steps at worst.
LARGEST_UTILITY = 1e100

# These two apply to the solvers that share a power budget, or that take a ceiling on the spectral
# efficiency without blocks. They hold matrices with a few rows and columns for each node.
MAX_JOINT_NODES = 200
MAX_JOINT_ENTRIES = 250_000  # This limits nodes × blocks.
