"""Weights say how much engaging each person counts: 1 for a head count, or a value in whole units.

A person who is engaged already, or is outside the audience, has the weight 0.
"""

import numpy as np

# Where weights add up to about this or less, a sum of them times a degree or a multiplier still fits 64 bits.
SAFE_TOTAL = 2**31


def as_weights(values: np.ndarray) -> np.ndarray:
    """A copy as uint8 or int64, the two types for which kernels are compiled."""
    fits_a_byte = values.dtype.itemsize == 1 or values.max(initial=0) < 256
    return values.astype(np.uint8 if fits_a_byte else np.int64)


def coarsened(weights: np.ndarray, total: int) -> tuple[np.ndarray, int]:
    """The weights counted in a unit so large that their `total` becomes about SAFE_TOTAL or less, and that unit.

    They are rounded up, so an upper bound under the coarse weights, times the unit, holds under the true ones.
    """
    unit = max(1, -(-total // SAFE_TOTAL))
    if unit == 1:
        return weights, 1
    return as_weights(-(-weights.astype(np.int64) // unit)), unit
