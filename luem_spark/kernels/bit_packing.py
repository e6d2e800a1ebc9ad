"""Bit packing with a frame of reference: each value is stored as its distance from the least, in equally many bits.

Value i takes the bits from i * width on, counted from the lowest bit of the first 64-bit word.
"""

import numpy as np

from .jit import kernel

ONE = np.uint64(1)
LAST_BIT = np.uint64(63)
WORD_SHIFT = np.uint64(6)


def words_for(count: int, width: int) -> int:
    """How many words so many values take. `unpack` reads the word after a value's own, so that must exist."""
    return count * width // 64 + 2


@kernel
def pack(values: np.ndarray, least: np.uint64, width: np.uint64, words: np.ndarray) -> None:
    """Write the values to `words`. The last word is left as it is."""
    position = np.uint64(0)
    word = np.uint64(0)  # This is the word at `position`, as far as it is filled.
    for value in values:
        distance = np.uint64(value) - least
        shift = position & LAST_BIT
        word |= distance << shift
        words[position >> WORD_SHIFT] = word
        position += width
        overflow = (distance >> ONE) >> (LAST_BIT - shift)  # A shift by 64 is undefined, so it is done in two steps.
        word = overflow if shift + width > LAST_BIT else word
    words[position >> WORD_SHIFT] = word


@kernel
def unpack(words: np.ndarray, least: np.uint64, width: np.uint64, values: np.ndarray) -> None:
    """Fill `values` with what `pack` was given. The width must be at least 1."""
    mask = ~np.uint64(0) >> (np.uint64(64) - width)
    position = np.uint64(0)
    for i in range(len(values)):
        index = position >> WORD_SHIFT
        shift = position & LAST_BIT
        overflow = (words[index + ONE] << ONE) << (LAST_BIT - shift)
        values[i] = least + ((words[index] >> shift | overflow) & mask)
        position += width
