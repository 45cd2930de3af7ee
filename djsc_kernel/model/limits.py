"""What counts as a number, and how large and small one may be."""

import numbers

MAX_NODES = 100_000
# Inside these ranges no intermediate value overflows or underflows.
SMALLEST, LARGEST = 1e-40, 1e40
SMALLEST_WEIGHT, LARGEST_WEIGHT = 1e-12, 1e12


def is_number(value: object) -> bool:
    return type(value) is float or (isinstance(value, numbers.Real) and type(value) is not bool)
