"""Numbering integer ids by their rank (coordinate compression), and finding them again.

The numbering kernels return what np.unique does with return_inverse, but sooner: ids from a narrow range are looked up
in a table, and others are sorted as plain integers.
"""

import numpy as np

from .jit import kernel


@kernel
def number_densely(values: np.ndarray, low: int, span: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, ascending, and each value's rank among them. All must lie in range(low, low + span)."""
    table = np.zeros(span, np.uint32)  # It first marks the values that occur, and then holds their ranks.
    for value in values:
        table[np.uint64(value - low)] = 1
    distinct = np.flatnonzero(table)
    for rank in range(len(distinct)):
        table[distinct[rank]] = rank
    ranks = np.empty(len(values), np.uint32)
    for i in range(len(values)):
        ranks[i] = table[np.uint64(values[i] - low)]
    return distinct + low, ranks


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
    for i in range(len(keys)):
        order[i] = keys[i] & index_mask
    ordered = values[order]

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
        rank += ordered[i] != ordered[rank]
        ordered[rank] = ordered[i]
        ranks[order[i]] = rank
    return ordered[: rank + 1].copy(), ranks


@kernel
def find_sorted(wanted: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The position of each of `wanted` in `known`, or -1. Both must be ascending.

    This is a galloping search from the previous position, so a short `wanted` costs little however long `known` is.
    """
    positions = np.full(len(wanted), -1, np.int64)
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
        if low < len(known) and known[low] == wanted[i]:
            positions[i] = low
    return positions


@kernel
def drop_loops_and_count(ends: np.ndarray, ids: int) -> tuple[np.ndarray, np.ndarray]:
    """Drop the self-loops from the records (ends[2 * i], ends[2 * i + 1]), in place. The ends are ranks below `ids`.

    Returns the ends that remain, and how often each rank is among them.
    """
    mentions = np.zeros(ids, np.uint32)
    size = 0
    for i in range(0, len(ends), 2):
        source = ends[i]
        target = ends[i + 1]
        if source != target:
            ends[size] = source
            ends[size + 1] = target
            mentions[source] += 1
            mentions[target] += 1
            size += 2
    return ends[:size], mentions
