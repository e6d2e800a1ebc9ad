"""Assembling a CSR adjacency from raw edges: a counting sort into rows, a sort within them, and dropping repeats.

Raw edges come as `ends`, in which record i joins ends[2 * i], its source, to ends[2 * i + 1], its target.
"""

import itertools

import numpy as np

from .intrinsics import prefetch
from .jit import arcs, kernel

SORTED_ARCS = 1 << 15  # `sort_rows` sorts about so many arcs at a time.
# How far loops look ahead to prefetch.
ENDS_AHEAD = 32
ROWS_AHEAD = 16

# The columns of `places` in `scatter_edges`.
FREE = 0  # The next position in the end's row.
NUMBER = 1  # What is stored where the end is a target.


def scatter_edges(ends: np.ndarray, renumber: np.ndarray, row_starts: np.ndarray, directed: bool) -> np.ndarray:
    """The targets of both arcs of each record, put into rows by a counting sort.

    The row of an end starts at row_starts[end]. Each target is stored as renumber[target]. With `directed` it is
    shifted left, to make room for a *direction bit*: 1 if the target is the record's source.
    """
    places = np.empty((len(renumber), 2), np.uint32)  # Side by side, an end's two numbers cost one cache miss.
    places[:, FREE] = row_starts
    places[:, NUMBER] = renumber
    targets = np.empty(len(ends), np.uint32)
    _scatter(ends, places, int(directed), targets)
    return targets


@kernel
def _scatter(ends: np.ndarray, places: np.ndarray, direction_bits: int, targets: np.ndarray) -> None:
    for i in range(len(ends)):
        # An end's place is fetched first. When that has come, it says which target to fetch.
        if i + 2 * ENDS_AHEAD < len(ends):
            prefetch(places, 2 * np.int64(ends[np.uint64(i + 2 * ENDS_AHEAD)]))
            prefetch(targets, places[ends[np.uint64(i + ENDS_AHEAD)], FREE])
        end = ends[i]
        other_end = ends[np.uint64(i ^ 1)]
        targets[places[end, FREE]] = (places[other_end, NUMBER] << direction_bits) | (i & direction_bits)
        places[end, FREE] += 1


@kernel
def append_rows(rows: np.ndarray, offsets: np.ndarray, targets: np.ndarray, free: np.ndarray, out: np.ndarray) -> None:
    """Append row i of a CSR to row number rows[i] of `out`. `free` has each row's next position, and is advanced."""
    for i in range(len(rows)):
        if i + ROWS_AHEAD < len(rows):
            prefetch(out, free[rows[i + ROWS_AHEAD]])
        position = np.uint64(free[rows[i]])
        for arc in arcs(offsets, i):
            out[position] = targets[arc]
            position += np.uint64(1)
        free[rows[i]] = position


@kernel
def _rows_are_sorted(offsets: np.ndarray, targets: np.ndarray) -> bool:
    for row in range(len(offsets) - 1):
        for arc in range(offsets[row] + 1, offsets[row + 1]):
            if targets[arc] < targets[arc - 1]:
                return False
    return True


def sort_rows(offsets: np.ndarray, targets: np.ndarray, target_bits: int = 32) -> None:
    """Sort each row in place. No target may take more than `target_bits`.

    A batch of rows is sorted at once, as 64-bit keys with the row above the target. NumPy's vectorised sort of these
    beats a sort of each row.
    """
    row_count = len(offsets) - 1
    batch_starts = np.searchsorted(offsets, range(0, len(targets), SORTED_ARCS))
    most_rows = 1 << (64 - target_bits)
    for first, end in itertools.pairwise(np.unique([*range(0, row_count, most_rows), *batch_starts, row_count])):
        batch_offsets = offsets[first : end + 1]
        if _rows_are_sorted(batch_offsets, targets):  # Most published edge lists are sorted already.
            continue
        batch = targets[batch_offsets[0] : batch_offsets[-1]]
        keys = np.repeat(np.arange(end - first, dtype=np.uint64) << np.uint64(target_bits), np.diff(batch_offsets))
        keys |= batch
        keys.sort()
        np.bitwise_and(keys, np.uint64((1 << target_bits) - 1), out=batch, casting="unsafe")


@kernel
def deduplicate(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Drop repeats from sorted rows in place, closing the gaps. Returns the new offsets."""
    new_offsets = np.empty(len(offsets), np.int64)
    new_offsets[0] = 0
    size = 0
    for row in range(len(offsets) - 1):
        friends = targets[offsets[row] : offsets[row + 1]]
        previous = -1
        for friend in friends:
            targets[np.uint64(size)] = friend
            size += friend != previous  # This filters without a branch.
            previous = friend
        new_offsets[row + 1] = size
    return new_offsets


@kernel
def keep_friendships(offsets: np.ndarray, targets: np.ndarray, least: int, mutual: bool) -> tuple[np.ndarray, int]:
    """As `deduplicate`, but a friend is kept only if the row has it at least `least` times.

    With `mutual`, the targets have the direction bit of `scatter_edges`. A friend then needs both directions, and
    the bit is removed. Returns the new offsets, and the number of arcs to friends that were not kept.
    """
    direction_bits = np.uint32(mutual)
    new_offsets = np.zeros_like(offsets)
    size = 0
    dropped = 0
    for row in range(len(offsets) - 1):
        first = offsets[row]
        while first < offsets[row + 1]:
            # Find the run targets[first:end] of arcs to one friend.
            friend = targets[first] >> direction_bits
            end = first + 1
            while end < offsets[row + 1] and targets[end] >> direction_bits == friend:
                end += 1
            # The run is sorted, so it has both directions if its first and last arcs differ.
            if end - first >= least and (not mutual or targets[first] != targets[end - 1]):
                targets[size] = friend
                size += 1
            else:
                dropped += end - first
            first = end
        new_offsets[row + 1] = size
    return new_offsets, dropped
