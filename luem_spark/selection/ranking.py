"""Taking the best few of many nodes without sorting them all. Ties go to the smallest id, on every engine."""

import numpy as np


def best_positions(scores: np.ndarray, count: int) -> np.ndarray:
    """The positions of the `count` highest scores, by falling score and then by position."""
    if count >= len(scores):
        return np.argsort(-scores, kind="stable")
    if count == 1:
        return np.array([scores.argmax()])
    positions = np.flatnonzero(scores >= np.partition(scores, -count)[-count])
    return positions[np.argsort(-scores[positions], kind="stable")[:count]]


def best_nodes(scores: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
    """The best `count` of the ascending `nodes`, by falling score and then by id. Every node has a score."""
    best: np.ndarray = nodes[best_positions(scores[nodes], count)]
    return best


def sum_of_largest(values: np.ndarray, count: int) -> int:
    """The sum of the `count` largest values, as a Python integer, which cannot overflow."""
    if count == 0:
        return 0
    largest = values if count >= len(values) else np.partition(values, -count)[-count:]
    return sum(largest.tolist())


def ranks_within(classes: np.ndarray) -> np.ndarray:
    """For each entry, how many earlier entries are of the same class."""
    order = np.argsort(classes, kind="stable")
    in_order = classes[order]
    ranks = np.empty(len(classes), np.int64)
    ranks[order] = np.arange(len(classes)) - np.searchsorted(in_order, in_order)
    return ranks
