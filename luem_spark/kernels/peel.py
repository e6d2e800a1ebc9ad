"""k-core peeling over some of a graph's rows.

Needs the lists of `nodes` and every node's current degree. Runs to a fixed point among those rows, so a cascade
that stays inside them costs one call. Work is linear in the arcs of the nodes that die, plus one scan per level.
"""

import numpy as np

from .jit import arcs, kernel

ALIVE = -1


@kernel
def peel(
    nodes: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    degree: np.ndarray,
    shell: np.ndarray,
    k: int,
    last_k: int,
) -> None:
    """Remove nodes of degree below k, then k + 1 and so on to `last_k`, updating `degree` and `shell` in place.

    `shell` is ALIVE, or k - 1 for a node removed at k. Stops at a level that rows held elsewhere must finish.
    """
    row_of = np.full(len(degree), -1, np.int32)
    for row in range(len(nodes)):
        row_of[nodes[row]] = row
    stack = np.empty(len(nodes), np.uint32)
    while True:
        top = 0
        for node in nodes:
            if shell[node] == ALIVE and degree[node] < k:
                shell[node] = k - 1
                stack[top] = node
                top += 1
        while top:
            top -= 1
            for arc in arcs(offsets, row_of[stack[top]]):
                friend = targets[arc]
                degree[friend] -= 1
                if degree[friend] < k and shell[friend] == ALIVE and row_of[friend] >= 0:
                    shell[friend] = k - 1
                    stack[top] = friend
                    top += 1
        lowest = last_k
        for node in range(len(degree)):
            if shell[node] == ALIVE:
                lowest = min(lowest, degree[node])
        if lowest < k or lowest == last_k:
            return
        k = lowest + 1
