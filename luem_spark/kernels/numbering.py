"""Numbering integer ids by their rank (coordinate compression), and finding them again.

The numbering kernels return what np.unique does with return_inverse, but sooner: ids from a narrow range are looked up
in a bitmap, and others are sorted as plain integers.
"""

import numpy as np

from .intrinsics import WORD_BITS, count_bits, lowest_bit, prefetch
from .jit import kernel

ENDS_AHEAD = 32  # Loops that jump about in memory prefetch so far ahead.


def number_densely(values: np.ndarray, low: int, span: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, ascending, and each value's rank among them. All must lie in range(low, low + span)."""
    bitmap = np.zeros((span // WORD_BITS + 1, 2), np.uint64)
    distinct = np.empty(min(span, len(values)), np.int64)
    ranks = np.empty(len(values), np.uint32)
    count = _rank_in_bitmap(values, low, bitmap, distinct, ranks)
    return distinct[:count].copy(), ranks


@kernel
def _rank_in_bitmap(values: np.ndarray, low: int, bitmap: np.ndarray, distinct: np.ndarray, ranks: np.ndarray) -> int:
    """Fill in the last three arrays, and return the number of distinct values.

    Each row of `bitmap` has a bit for each of 64 values, and then the number of bits in the rows before it. Unlike a
    table of ranks, that fits the processor's cache.
    """
    one = np.uint64(1)
    word_bits = np.uint64(WORD_BITS)
    for value in values:
        place = np.uint64(value - low)
        bitmap[place // word_bits, 0] |= one << place % word_bits

    count = 0
    for row in range(len(bitmap)):
        bitmap[row, 1] = count
        word = bitmap[row, 0]
        while word:
            distinct[count] = low + WORD_BITS * row + np.int64(lowest_bit(word))
            count += 1
            word &= word - one  # This clears the lowest bit.

    for i in range(len(values)):
        place = np.uint64(values[i] - low)
        lower_bits = bitmap[place // word_bits, 0] & ((one << place % word_bits) - one)
        ranks[i] = bitmap[place // word_bits, 1] + count_bits(lower_bits)
    return count


@kernel
def sort_keys(values: np.ndarray, low: int, dropped_bits: int, index_bits: int) -> np.ndarray:
    """A key for each value: its distance from `low`, without the lowest `dropped_bits`, above its index.

    Sorting these keys is several times faster than an argsort of the values, or than hashing them.
    """
    keys = np.empty(len(values), np.uint64)
    for i in range(len(values)):
        prefix = (np.uint64(values[i]) - np.uint64(low)) >> np.uint64(dropped_bits)
        keys[i] = (prefix << np.uint64(index_bits)) | np.uint64(i)
    return keys


@kernel
def number_by_keys(values: np.ndarray, keys: np.ndarray, index_bits: int) -> tuple[np.ndarray, np.ndarray]:
    """As `number_densely`, for values of any range. `keys` are their `sort_keys`, sorted."""
    shift = np.uint64(index_bits)
    index_mask = (np.uint64(1) << shift) - np.uint64(1)
    order = np.empty(len(keys), np.uint32)
    ordered = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        if i + ENDS_AHEAD < len(keys):
            prefetch(values, keys[i + ENDS_AHEAD] & index_mask)
        order[i] = keys[i] & index_mask
        ordered[i] = values[order[i]]

    # Values that differ only in the dropped bits may be out of order. Each run with such a prefix is sorted again.
    for i in range(1, len(keys)):
        if ordered[i] < ordered[i - 1]:
            prefix = keys[i] >> shift
            first = i - 1
            while first and keys[first - 1] >> shift == prefix:
                first -= 1
            end = i + 1
            while end < len(keys) and keys[end] >> shift == prefix:
                end += 1
            run = first + np.argsort(ordered[first:end], kind="mergesort")
            order[first:end] = order[run]
            ordered[first:end] = ordered[run]

    # The distinct values are moved to the front, without a branch: ordered[:rank + 1] has those seen so far.
    ranks = np.empty(len(values), np.uint32)
    rank = 0
    for i in range(len(keys)):
        if i + ENDS_AHEAD < len(keys):
            prefetch(ranks, order[i + ENDS_AHEAD])
        rank += ordered[i] != ordered[rank]
        ordered[rank] = ordered[i]
        ranks[order[i]] = rank
    return ordered[: rank + 1].copy(), ranks


@kernel
def find_sorted(wanted: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The position of each of `wanted` in `known`, or -1. Both must be ascending.

    This is a galloping search from the previous position, so a short `wanted` costs little however long `known` is.
    """
    positions = np.empty(len(wanted), np.int64)
    low = 0  # All of known[:low] is less than the value at hand.
    for i in range(len(wanted)):
        # Double the step until it overshoots, and then bisect the last step.
        high = low
        step = 1
        while high < len(known) and known[high] < wanted[i]:
            low = high + 1
            high += step
            step *= 2
        high = min(high, len(known))
        while low < high:
            middle = (low + high) >> 1
            if known[middle] < wanted[i]:
                low = middle + 1
            else:
                high = middle
        positions[i] = low if low < len(known) and known[low] == wanted[i] else -1
    return positions


@kernel
def drop_loops_and_count(ends: np.ndarray, mentions: np.ndarray) -> int:
    """Drop the self-loops from the records (ends[2 * i], ends[2 * i + 1]), in place. Returns how many ends remain.

    Each of those adds 1 to mentions[end].
    """
    size = 0
    for i in range(0, len(ends), 2):
        if i + ENDS_AHEAD < len(ends):
            prefetch(mentions, ends[i + ENDS_AHEAD])
            prefetch(mentions, ends[i + ENDS_AHEAD + 1])
        source = ends[i]
        target = ends[i + 1]
        if source != target:
            ends[size] = source
            ends[size + 1] = target
            mentions[source] += 1
            mentions[target] += 1
            size += 2
    return size
