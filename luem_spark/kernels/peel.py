"""k-core peeling of one block of a graph: removing nodes of degree below k until there are none.

It needs the block's rows and every node's current degree. It runs to a fixed point within the block, so a cascade
that stays there costs one call. The work is linear in the arcs of the removed nodes, plus a scan for each level k.
"""

import numpy as np

from .jit import arcs, kernel

ALIVE = -1  # The shell of a node that has not been removed.
ELSEWHERE = -1  # The row of a node that is in another block.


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
    """Remove the block's nodes of degree below k, then below k + 1, and so on up to `last_k`.

    `degree` and `shell` cover the whole graph, and are updated in place. A node that is removed at level k gets the
    shell k - 1, which is its core number. Peeling stops early at a level that other blocks must finish.
    """
    row_of = np.empty(len(degree), np.int32)
    row_of[:] = ELSEWHERE
    for row in range(len(nodes)):
        row_of[nodes[row]] = row
    stack = np.empty(len(nodes), np.uint32)  # It holds removed nodes that their friends' degrees still count.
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
                if degree[friend] < k and shell[friend] == ALIVE and row_of[friend] != ELSEWHERE:
                    shell[friend] = k - 1
                    stack[top] = friend
                    top += 1

        lowest_degree = last_k
        for node in range(len(degree)):
            if shell[node] == ALIVE:
                lowest_degree = min(lowest_degree, degree[node])
        # A live node of degree below k can only be in another block.
        if lowest_degree < k or lowest_degree == last_k:
            return
        k = lowest_degree + 1  # The levels in between would remove nobody.
