"""The front: the nodes with the highest bounds. It stands in for the priority queue of textbook lazy greedy.

Bounds fall in bulk here, which would make a heap dear to keep up. So the nodes near the top are kept as a plain array,
and all nodes are scanned only when the best gain has fallen below what that array covers.
"""

import numpy as np

from ...groups.costs import UNLIMITED

NEAR = 0.85  # A node whose bound reaches this share of its threshold is likely to matter in the next rounds.


class Front:
    """`nodes` ascends, and holds every node whose bound is at least `_cutoff`. As bounds only fall, that stays true."""

    def __init__(self) -> None:
        self.nodes = np.empty(0, np.int64)
        self._cutoff = UNLIMITED

    def widen(self, bounds: np.ndarray, threshold: int) -> None:
        """Make sure that it holds every node whose bound reaches the threshold."""
        if threshold < self._cutoff:
            self._cutoff = _near(threshold)
            self.nodes = np.flatnonzero(bounds >= self._cutoff)

    def narrow(self, bounds: np.ndarray, threshold: int) -> None:
        """Drop the nodes that are no longer near the threshold."""
        self._cutoff = max(self._cutoff, _near(threshold))
        self.nodes = np.compress(bounds[self.nodes] >= _near(threshold), self.nodes)


def _near(threshold: int) -> int:
    return max(1, int(NEAR * threshold))
