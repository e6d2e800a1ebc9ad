"""An upper bound on gains from connected components: a group lies within its seed's component of the core."""

import numpy as np

from ..graph.block import Block, offsets_of
from ..graph.packed import narrowed
from ..kernels.components import component_roots


def find_the_components(core: Block, _: None) -> np.ndarray:
    """The task that gives each node the number of its component, counted from 0."""
    roots = component_roots(core.offsets, core.targets)
    is_root = roots == core.nodes
    return narrowed((np.cumsum(is_root) - 1)[roots])


class Components:
    """The members of each component of one core."""

    def __init__(self, labels: np.ndarray) -> None:
        """`labels` has the number of each node's component."""
        sizes = np.bincount(labels)
        self._labels = labels
        self._members = Block(np.arange(len(sizes)), offsets_of(sizes), np.argsort(labels, kind="stable"))

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        """For each node, the weight of its component."""
        bounds: np.ndarray = self._members.sums(weights)[self._labels]
        return bounds
