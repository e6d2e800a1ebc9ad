"""Building, cutting and multiplying CSR adjacency: int64 `offsets`, uint32 `targets`, rows sorted."""

import itertools

import numpy as np

from .jit import arcs, kernel

SORTED_ARCS = 1 << 15
RUN_ARCS = 2048


@kernel
def scatter_edges(ends: np.ndarray, node: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Counting sort of both directions of the edges (ends[2i], ends[2i+1]) into rows, which start at `free`.

    The targets are renumbered by `node`.
    """
    targets = np.empty(len(ends), np.uint32)
    for i in range(len(ends)):
        targets[free[ends[i]]] = node[ends[i ^ 1]]
        free[ends[i]] += 1
    return targets


@kernel
def scatter_directed(ends: np.ndarray, node: np.ndarray, free: np.ndarray) -> np.ndarray:
    """As `scatter_edges`, with each target doubled, plus one if the record came from it."""
    targets = np.empty(len(ends), np.uint32)
    for i in range(len(ends)):
        targets[free[ends[i]]] = 2 * node[ends[i ^ 1]] + (i & 1)
        free[ends[i]] += 1
    return targets


@kernel
def append_rows(rows: np.ndarray, offsets: np.ndarray, targets: np.ndarray, free: np.ndarray, out: np.ndarray) -> None:
    """Copy list i to out[free[rows[i]]:], and advance `free`."""
    for i in range(len(rows)):
        at = np.uint64(free[rows[i]])
        for arc in arcs(offsets, i):
            out[at] = targets[arc]
            at += np.uint64(1)
        free[rows[i]] = at


@kernel
def rows_ascend(offsets: np.ndarray, targets: np.ndarray) -> bool:
    for row in range(len(offsets) - 1):
        for arc in range(offsets[row] + 1, offsets[row + 1]):
            if targets[arc] < targets[arc - 1]:
                return False
    return True


def sort_rows(offsets: np.ndarray, targets: np.ndarray) -> None:
    """In place. NumPy's vectorised sort of (row, target), a few rows at a time, beats a sort of each row."""
    cuts = np.unique([0, *np.searchsorted(offsets, range(0, len(targets), SORTED_ARCS)), len(offsets) - 1])
    for first, end in itertools.pairwise(cuts):
        own = offsets[first : end + 1]
        if not rows_ascend(own, targets):  # most published edge lists are sorted already
            keys = np.repeat(np.arange(end - first, dtype=np.uint64) << np.uint64(32), np.diff(own))
            keys |= targets[own[0] : own[-1]]
            keys.sort()
            targets[own[0] : own[-1]] = keys


@kernel
def deduplicate(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Drop repeats from sorted rows in place, closing the gaps. Returns the new offsets."""
    cleaned = np.zeros_like(offsets)
    size = 0
    for row in range(len(offsets) - 1):
        friends = targets[offsets[row] : offsets[row + 1]]
        previous = -1
        for friend in friends:
            targets[size] = friend
            size += friend != previous
            previous = friend
        cleaned[row + 1] = size
    return cleaned


@kernel
def keep_friendships(offsets: np.ndarray, targets: np.ndarray, least: int, mutual: bool) -> tuple[np.ndarray, int]:
    """As `deduplicate`, but a target needs `least` repeats. With `mutual` it needs both marks of `scatter_directed`.

    Also returns how many arcs fell short.
    """
    cleaned = np.zeros_like(offsets)
    size, dropped, shift = 0, 0, np.uint32(mutual)
    for row in range(len(offsets) - 1):
        first = offsets[row]
        while first < offsets[row + 1]:
            friend, end = targets[first] >> shift, first + 1
            while end < offsets[row + 1] and targets[end] >> shift == friend:
                end += 1
            if end - first >= least and (not mutual or targets[first] != targets[end - 1]):
                targets[size] = friend
                size += 1
            else:
                dropped += end - first
            first = end
        cleaned[row + 1] = size
    return cleaned, dropped


@kernel
def take_rows(
    offsets: np.ndarray, targets: np.ndarray, rows: np.ndarray, renumber: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The given rows, with each target renumbered, or dropped where `renumber` is negative."""
    room = 1
    for row in rows:
        room += offsets[row + 1] - offsets[row]
    kept = np.empty(room, np.uint32)
    kept_offsets = np.zeros(len(rows) + 1, np.int64)
    size = 0
    for i in range(len(rows)):
        for arc in arcs(offsets, rows[i]):
            target = renumber[targets[arc]]
            kept[size] = target
            size += target >= 0
        kept_offsets[i + 1] = size
    return kept_offsets, kept[:size]


@kernel
def row_sums(offsets: np.ndarray, targets: np.ndarray, rows: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """out[i] += the sum of `values` over row rows[i]."""
    for i in range(len(rows)):
        total = out[i]
        for arc in arcs(offsets, rows[i]):
            total += values[targets[arc]]
        out[i] = total


@kernel
def all_row_sums(offsets: np.ndarray, targets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`row_sums` of integers, as differences of a running sum: the end of a short row would be mispredicted."""
    sums, running = np.empty(len(offsets) - 1, np.int64), np.empty(RUN_ARCS + 1, np.int64)
    row, total, before = 0, 0, 0
    for first in range(0, len(targets) + 1, RUN_ARCS):
        run = targets[first : first + RUN_ARCS]
        running[0] = total
        for at in range(len(run)):
            total += values[run[at]]
            running[at + 1] = total
        while row < len(sums) and offsets[row + 1] <= first + len(run):
            end = running[offsets[row + 1] - first]
            sums[row], before = end - before, end
            row += 1
    return sums


@kernel
def pushed_sums(offsets: np.ndarray, targets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`row_sums` of a whole undirected graph, visiting only the rows of nodes that have a value."""
    sums = np.zeros(len(values), np.uint32)
    for node in range(len(values)):
        if values[node]:
            for arc in arcs(offsets, node):
                sums[targets[arc]] += values[node]
    return sums


@kernel
def push(offsets: np.ndarray, targets: np.ndarray, nodes: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    """Add values[i] to the sums of the friends of nodes[i]."""
    for i in range(len(nodes)):
        for arc in arcs(offsets, nodes[i]):
            sums[targets[arc]] += values[i]


@kernel
def climb_to_hubs(offsets: np.ndarray, targets: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's hub, which is the one of most friends among it and its friends, and where hubs of hubs end."""
    hub = np.full(len(offsets) - 1, -1, np.int32)
    summits = np.empty(len(nodes), np.int64)
    for i in range(len(nodes)):
        node = np.int64(nodes[i])
        while hub[node] != node:
            if hub[node] < 0:
                hub[node], most = node, offsets[node + 1] - offsets[node]
                for arc in arcs(offsets, node):
                    degree = offsets[np.int64(targets[arc]) + 1] - offsets[targets[arc]]
                    if degree > most:
                        hub[node], most = targets[arc], degree
            node = np.int64(hub[node])
        summits[i] = node
    return hub[nodes], summits


@kernel
def arcs_by_level(nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray, level: np.ndarray) -> np.ndarray:
    """How many arcs have each value as the lower `level` of their two ends."""
    counts = np.zeros(level.max() + 1, np.int64)
    for row in range(len(nodes)):
        own = level[nodes[row]]
        for arc in arcs(offsets, row):
            counts[min(own, level[targets[arc]])] += 1
    return counts


@kernel
def checksum(nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray) -> np.uint64:
    """A sum of mixed arcs modulo 2^64, so that blocks can be added up however the graph was split."""
    total = np.uint64(0)
    for row in range(len(nodes)):
        high = np.uint64(nodes[row]) << np.uint64(32)
        for arc in arcs(offsets, row):
            mixed = (high | np.uint64(targets[arc])) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
            total += mixed ^ (mixed >> np.uint64(32))
    return total
