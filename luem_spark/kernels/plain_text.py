"""A quick parser for the commonest large input: lines of two plain numbers. `text.py` parses all other lines.

It reads eight bytes at a time as one word, and works on all of them at once (SIMD within a register, or SWAR). So the
length of a number costs no branch, which the processor could not predict.
"""

from typing import Any

import numpy as np

from .integer_ids import ZERO
from .intrinsics import eight_bytes, lowest_bit
from .jit import inlined, kernel
from .text import EACH_BYTE, SPACE, TAB, TOP_BITS

NOT_PLAIN = -1
MOST_DIGITS = 18  # Any number of so many digits fits an int64.

ZERO_DIGITS = np.uint64(ZERO * EACH_BYTE)
TOP_BIT_FROM_TEN = np.uint64((0x80 - 10) * EACH_BYTE)  # Adding this sets the top bit of each byte that is 10 or more.
POWERS_OF_TEN = 10 ** np.arange(9, dtype=np.uint64)


@inlined
def _value_of(digits: Any) -> Any:
    """The number whose eight digits are the bytes of a word. Neighbours are joined into pairs, fours and the whole."""
    pairs = (digits * np.uint64(10) + (digits >> np.uint64(8))) & np.uint64(0x00FF00FF00FF00FF)
    fours = (pairs * np.uint64(100) + (pairs >> np.uint64(16))) & np.uint64(0x0000FFFF0000FFFF)
    return (fours * np.uint64(10_000) + (fours >> np.uint64(32))) & np.uint64(0xFFFFFFFF)


@kernel
def parse_pairs(
    data: np.ndarray, starts: np.ndarray, ends: np.ndarray, separator: int, markers: np.ndarray, out: np.ndarray
) -> int:
    """Write the two numbers of each line data[starts[i]:ends[i]] to `out`. Returns how many it wrote, or NOT_PLAIN.

    A line is plain if it is a number, one separator and a number, with no sign or leading zero. A comment is plain too
    if a blank follows its marker, since "#12" might be an id. `separator` and `markers` are as for `text.split_fields`.
    """
    if len(data) < 8:
        return NOT_PLAIN
    last_word = np.uint64(len(data) - 8)
    other_separator = TAB if separator == SPACE else separator
    size = np.uint64(0)
    for line in range(len(starts)):
        at = np.uint64(starts[line])
        line_end = np.uint64(ends[line])
        if at < line_end and markers[data[at]]:
            if at + np.uint64(1) < line_end and data[at + np.uint64(1)] > SPACE:
                return NOT_PLAIN
            continue

        for is_source in (True, False):
            first = at
            value = np.uint64(0)
            count = np.uint64(8)
            while count == 8 and at < line_end:
                # Near the end of the data, the last word is read, and the bytes before `at` are shifted out of it.
                read_from = min(at, last_word)
                digits = (eight_bytes(data, read_from) >> np.uint64(8) * (at - read_from)) ^ ZERO_DIGITS
                others = ((digits + TOP_BIT_FROM_TEN) | digits) & TOP_BITS
                count = min(lowest_bit(others) >> np.uint64(3), line_end - at)
                if count:
                    other_bits = np.uint64(64) - np.uint64(8) * count
                    value = value * POWERS_OF_TEN[count] + _value_of(digits << other_bits)
                at += count
            length = np.int64(at - first)
            if not 0 < length <= MOST_DIGITS or (length > 1 and data[first] == ZERO):
                return NOT_PLAIN
            if is_source:
                if at == line_end or (data[at] != separator and data[at] != other_separator):
                    return NOT_PLAIN
                at += np.uint64(1)
            out[size] = value
            size += np.uint64(1)
        if at != line_end:
            return NOT_PLAIN
    return int(np.int64(size))
