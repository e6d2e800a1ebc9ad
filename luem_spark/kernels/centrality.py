"""Scores for the baselines that need a whole graph in one process: triangle counts, and samples of influence."""

import numpy as np

from .jit import arcs, kernel


@kernel
def triangles(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The number of triangles at each node, by the forward algorithm.

    Each edge is kept only as the arc towards its end of higher degree. Every triangle is then found once, from its
    lowest corner, and m edges take O(m^1.5) steps.
    """
    nodes = len(offsets) - 1
    degree = offsets[1:] - offsets[:-1]
    rank = degree * nodes + np.arange(nodes)  # The node's number breaks ties.

    forward_offsets = np.zeros(nodes + 1, np.int64)
    forward_targets = np.empty(len(targets) // 2, np.uint32)
    size = 0
    for node in range(nodes):
        for arc in arcs(offsets, node):
            if rank[targets[arc]] > rank[node]:
                forward_targets[size] = targets[arc]
                size += 1
        forward_offsets[node + 1] = size

    counts = np.zeros(nodes, np.int64)
    marked_by = np.full(nodes, -1, np.int32)  # Each node marks its friends with its own number, so none is cleared.
    for node in range(nodes):
        for arc in arcs(forward_offsets, node):
            marked_by[forward_targets[arc]] = node
        for arc in arcs(forward_offsets, node):
            second = forward_targets[arc]
            for onward in arcs(forward_offsets, second):
                third = forward_targets[onward]
                if marked_by[third] == node:
                    counts[node] += 1
                    counts[second] += 1
                    counts[third] += 1
    return counts


@kernel
def reverse_cascades(
    offsets: np.ndarray, targets: np.ndarray, samples: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Reverse influence sampling: so many reverse-reachable sets, as CSR. `seed` is that of the random numbers.

    Each set has the nodes that would win a random node over, in an independent cascade where a friend wins node v
    over with chance 1 / degree(v).
    """
    np.random.seed(seed)
    nodes = len(offsets) - 1
    starts = np.zeros(samples + 1, np.int64)
    members = np.empty(2 * nodes, np.uint32)
    last_sample = np.full(nodes, -1, np.int32)  # The last set that each node has joined.
    size = 0
    for sample in range(samples):
        if size + nodes > len(members):
            members = np.concatenate((members, members))
        root = np.random.randint(nodes)
        members[size] = root
        last_sample[root] = sample

        # This is a breadth-first search, whose queue is members[head:size].
        head = size
        size += 1
        while head < size:
            node = members[head]
            head += 1
            log_miss = np.log1p(-1 / (offsets[node + 1] - offsets[node]))
            arc = offsets[node] - 1
            while True:
                # The misses before the next success are geometrically distributed, so one draw skips them all.
                misses = int(np.log1p(-np.random.random()) / log_miss)
                arc += 1 + misses
                if arc >= offsets[node + 1]:
                    break
                friend = targets[arc]
                if last_sample[friend] != sample:
                    last_sample[friend] = sample
                    members[size] = friend
                    size += 1
        starts[sample + 1] = size
    return starts, members[:size].copy()
