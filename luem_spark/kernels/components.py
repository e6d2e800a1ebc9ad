"""The connected components of a whole graph, by union-find with path halving.

As in the Afforest algorithm, each node is first joined to a few of its friends. That nearly always gathers the giant
component, whose rows then need not be read.
"""

from typing import Any

import numpy as np

from .jit import arcs, inlined, kernel

FIRST_FRIENDS = 2
ALL_FRIENDS = 2**32


@inlined
def _root(parent: np.ndarray, node: Any) -> Any:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _join(offsets: np.ndarray, targets: np.ndarray, nodes: np.ndarray, most_friends: int, parent: np.ndarray) -> None:
    """Join each of `nodes` to its first friends. Afterwards every node's `parent` is the least node of its set."""
    for node in nodes:
        for arc in arcs(offsets, node):
            if np.int64(arc) - offsets[node] == most_friends:
                break
            one = _root(parent, np.uint32(node))
            other = _root(parent, targets[arc])
            parent[max(one, other)] = min(one, other)
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]  # A parent is a smaller node, so it has its root already.


def component_roots(offsets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each node, the least node of its component."""
    parent = np.arange(len(offsets) - 1, dtype=np.uint32)
    _join(offsets, targets, np.arange(len(parent)), FIRST_FRIENDS, parent)
    # An edge that leaves the largest set is also in the row of its other end.
    largest = np.bincount(parent).argmax()
    _join(offsets, targets, np.flatnonzero(parent != largest), ALL_FRIENDS, parent)
    return parent
