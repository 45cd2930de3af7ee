"""A logarithm that the compiler can vectorise, which it cannot do with that of the C library."""

import math

import numpy as np

from .jit import leaf

_LOG_2 = math.log(2.0)
_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52


@leaf
def log_one_plus(z: float) -> float:
    """Return ln(1 + z) for a finite z ≥ 0, to within a few units in the last place.

    Write 1 + z = 2^k·m, with m between 1/√2 and √2. Then ln(1 + z) = k·ln 2 + 2·artanh(s) for
    s = (m − 1)/(m + 1), and s is so small that ten terms of the series of artanh are enough.
    """
    bits = np.float64(1.0 + z).view(np.int64)
    k = (bits - _BITS_OF_SQRT_HALF) >> _MANTISSA_BITS
    m = np.int64(bits - (k << _MANTISSA_BITS)).view(np.float64)
    m_minus_one = z if k == 0 else m - 1.0  # A small z has digits that 1 + z has lost.
    s = m_minus_one / (2.0 + m_minus_one)
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    early_terms = (1 / 3 + s2 * (1 / 5)) + s4 * (1 / 7 + s2 * (1 / 9))
    late_terms = (1 / 11 + s2 * (1 / 13)) + s4 * (1 / 15 + s2 * (1 / 17)) + s8 * (1 / 19)
    return np.int32(k) * _LOG_2 + 2.0 * (s + s * s2 * (early_terms + s8 * late_terms))
