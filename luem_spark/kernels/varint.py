"""Variable-length integers (LEB128), with delta coding for ascending arrays.

Each byte holds seven bits of a value, the lowest first, and its top bit says that more follow. Every byte that passes
through Spark costs several nanoseconds, which is more than it costs to save it here.
"""

import numpy as np

from .jit import kernel

PAYLOAD_BITS = np.uint64(7)
PAYLOAD = np.uint64(0x7F)
MORE = np.uint64(0x80)
MOST_BYTES = 10  # A value of 64 bits takes so many.


@kernel
def pack(values: np.ndarray, deltas: bool) -> np.ndarray:
    """The bytes of int64 values. With `deltas`, each is stored as its difference from the one before, modulo 2^64."""
    packed = np.empty(MOST_BYTES * len(values), np.uint8)
    size = np.uint64(0)
    base = np.uint64(0)
    for value in values:
        rest = np.uint64(value) - base
        if deltas:
            base = np.uint64(value)
        while rest > PAYLOAD:
            packed[size] = rest | MORE
            rest >>= PAYLOAD_BITS
            size += np.uint64(1)
        packed[size] = rest
        size += np.uint64(1)
    return packed[:size].copy()


@kernel
def unpack(packed: np.ndarray, count: int, deltas: bool) -> np.ndarray:
    """The `count` values that `pack` was given."""
    values = np.empty(count, np.int64)
    position = np.uint64(0)
    base = np.uint64(0)
    for i in range(count):
        value = base
        shift = np.uint64(0)
        while packed[position] > PAYLOAD:
            value += (packed[position] & PAYLOAD) << shift
            shift += PAYLOAD_BITS
            position += np.uint64(1)
        value += np.uint64(packed[position]) << shift
        position += np.uint64(1)
        values[i] = np.int64(value)
        if deltas:
            base = value
    return values
