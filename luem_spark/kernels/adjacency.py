"""Reading a CSR adjacency: cutting rows out of it, summing values over friends, and finding hubs.

A sum over friends is a product of the sparse adjacency matrix and a vector. It can be *pulled*, where each row reads
its friends' values, or *pushed*, where each value is added to the friends' sums. Pushing pays if few nodes have one.
"""

from typing import Any

import numpy as np

from .intrinsics import prefetch
from .jit import arcs, inlined, kernel

PREFIX_ARCS = 2048  # `all_row_sums` keeps the prefix sums of so many arcs at a time, which take 16 KB.
ARCS_AHEAD = 24  # Loops over arcs prefetch so far ahead.
UNKNOWN = -1


@inlined
def target_ahead(targets: np.ndarray, arc: Any) -> Any:
    """The node whose data to prefetch while following this arc, which must be unsigned."""
    ahead = arc + np.uint64(ARCS_AHEAD)
    return targets[ahead if ahead < np.uint64(len(targets)) else arc]


def take_rows(
    offsets: np.ndarray, targets: np.ndarray, rows: np.ndarray, renumber: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and targets of the given rows. Each target becomes renumber[target], or is dropped if that is < 0."""
    capacity = int((offsets[1:][rows] - offsets[rows]).sum()) + 1  # Filtering without a branch needs a spare place.
    new_targets = np.empty(capacity, np.uint32)
    new_offsets = np.zeros(len(rows) + 1, np.int64)
    _copy_rows(offsets, targets, rows, renumber, new_offsets, new_targets)
    return new_offsets, new_targets[: new_offsets[-1]]


@kernel
def _copy_rows(
    offsets: np.ndarray,
    targets: np.ndarray,
    rows: np.ndarray,
    renumber: np.ndarray,
    new_offsets: np.ndarray,
    new_targets: np.ndarray,
) -> None:
    size = 0
    for i in range(len(rows)):
        for arc in arcs(offsets, rows[i]):
            prefetch(renumber, target_ahead(targets, arc))
            target = renumber[targets[arc]]
            new_targets[np.uint64(size)] = target
            size += target >= 0
        new_offsets[i + 1] = size


@kernel
def row_sums(offsets: np.ndarray, targets: np.ndarray, rows: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Add to out[i] the `values` of the friends in row number rows[i]."""
    for i in range(len(rows)):
        total = out[i]
        for arc in arcs(offsets, rows[i]):
            prefetch(values, target_ahead(targets, arc))
            total += values[targets[arc]]
        out[i] = total


@kernel
def all_row_sums(offsets: np.ndarray, targets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For every row, the sum of its friends' `values`, which must be integers.

    A loop over each row would mispredict the end of every short one. So this takes prefix sums over the arcs,
    regardless of rows. A row's sum is then the difference between the prefix sums at its two ends.
    """
    sums = np.empty(len(offsets) - 1, np.int64)
    prefix = np.empty(PREFIX_ARCS + 1, np.int64)  # prefix[j] is the sum over all arcs before arc `first + j`.
    total = 0
    row = 0  # The first row whose sum is not known yet.
    at_row_start = 0
    for first in range(0, len(targets) + 1, PREFIX_ARCS):
        batch = targets[first : first + PREFIX_ARCS]
        prefix[0] = total
        for j in range(len(batch)):
            prefetch(values, target_ahead(targets, np.uint64(first + j)))
            total += values[batch[j]]
            prefix[j + 1] = total
        while row < len(sums) and offsets[row + 1] <= first + len(batch):
            at_row_end = prefix[offsets[row + 1] - first]
            sums[row] = at_row_end - at_row_start
            at_row_start = at_row_end
            row += 1
    return sums


@inlined
def _add_to_friends(offsets: np.ndarray, targets: np.ndarray, node: Any, value: Any, sums: np.ndarray) -> None:
    for arc in arcs(offsets, node):
        sums[targets[arc]] += value


@kernel
def push(offsets: np.ndarray, targets: np.ndarray, nodes: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    """In a whole graph, add values[i] to the `sums` of the friends of nodes[i]."""
    for i in range(len(nodes)):
        _add_to_friends(offsets, targets, nodes[i], values[i], sums)


@kernel
def pushed_sums(offsets: np.ndarray, targets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`all_row_sums` of a whole graph, in uint32. It reads only the rows of the nodes whose value is not zero."""
    sums = np.zeros(len(values), np.uint32)
    for node in range(len(values)):
        if values[node]:
            _add_to_friends(offsets, targets, node, values[node], sums)
    return sums


@kernel
def climb_to_hubs(offsets: np.ndarray, targets: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hub and the summit of each of `nodes` in a whole graph. Nodes that share them tend to lie close together.

    A node's hub is whichever has the highest degree among itself and its friends. Going from hub to hub ends at the
    summit, which is its own hub.
    """
    hubs = np.full(len(offsets) - 1, UNKNOWN, np.int32)
    summits = np.empty(len(nodes), np.int64)
    for i in range(len(nodes)):
        node = np.int64(nodes[i])
        while hubs[node] != node:
            if hubs[node] == UNKNOWN:
                hubs[node] = node
                highest = offsets[node + 1] - offsets[node]
                for arc in arcs(offsets, node):
                    friend = targets[arc]
                    degree = offsets[np.int64(friend) + 1] - offsets[friend]
                    if degree > highest:
                        hubs[node] = friend
                        highest = degree
            node = np.int64(hubs[node])
        summits[i] = node
    return hubs[nodes], summits


@kernel
def arcs_by_level(nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray, level: np.ndarray) -> np.ndarray:
    """A histogram of a block's arcs, by the lower `level` of their two ends."""
    counts = np.zeros(level.max() + 1, np.int64)
    for row in range(len(nodes)):
        node_level = level[nodes[row]]
        for arc in arcs(offsets, row):
            counts[min(node_level, level[targets[arc]])] += 1
    return counts
