"""Scores for the baselines that need a whole graph in one process."""

import numpy as np

from .jit import arcs, kernel


@kernel
def triangles(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Triangles at each node. Arcs point from lower to higher degree, which bounds the work by m^1.5."""
    nodes = len(offsets) - 1
    rank = (offsets[1:] - offsets[:-1]) * nodes + np.arange(nodes)
    starts = np.zeros(nodes + 1, np.int64)
    higher = np.empty(len(targets) // 2, np.uint32)
    size = 0
    for node in range(nodes):
        for arc in arcs(offsets, node):
            if rank[targets[arc]] > rank[node]:
                higher[size] = targets[arc]
                size += 1
        starts[node + 1] = size
    counts = np.zeros(nodes, np.int64)
    friend_of = np.full(nodes, -1, np.int32)
    for node in range(nodes):
        for arc in arcs(starts, node):
            friend_of[higher[arc]] = node
        for arc in arcs(starts, node):
            for onward in arcs(starts, higher[arc]):
                if friend_of[higher[onward]] == node:
                    counts[node] += 1
                    counts[higher[arc]] += 1
                    counts[higher[onward]] += 1
    return counts


@kernel
def reverse_cascades(
    offsets: np.ndarray, targets: np.ndarray, samples: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Reverse-reachable sets, as CSR, of the independent cascade in which a friend wins v over with chance 1/deg(v)."""
    np.random.seed(seed)
    nodes = len(offsets) - 1
    starts = np.zeros(samples + 1, np.int64)
    members = np.empty(2 * nodes, np.uint32)
    last_sample = np.full(nodes, -1, np.int32)
    size = 0
    for sample in range(samples):
        if size + nodes > len(members):
            members = np.concatenate((members, members))
        members[size] = np.random.randint(nodes)
        last_sample[members[size]] = sample
        head, size = size, size + 1
        while head < size:
            node = members[head]
            head += 1
            log_miss = np.log1p(-1 / (offsets[node + 1] - offsets[node]))
            at = offsets[node] - 1
            while True:
                at += 1 + int(np.log1p(-np.random.random()) / log_miss)  # skip straight to the next success
                if at >= offsets[node + 1]:
                    break
                if last_sample[targets[at]] != sample:
                    last_sample[targets[at]] = sample
                    members[size] = targets[at]
                    size += 1
        starts[sample + 1] = size
    return starts, members[:size].copy()
