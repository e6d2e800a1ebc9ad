"""Bounding gains by the number of walks to people who are not yet engaged. `groups.walks` does the counting.

A count serves all nodes at once, and takes a pass over the whole core. As in the ski rental problem, it is renewed once
the evaluations since the last count, with those now pending, would cost as much as that pass.
"""

from typing import TYPE_CHECKING

import numpy as np

from .method import Rivals

if TYPE_CHECKING:
    from .bounds import GainBounds


class Walks:
    """The `latest` count for all nodes. It is `up_to_date` until the weights change, and a true bound for good."""

    worth_repeating = False

    def __init__(self) -> None:
        self.latest: np.ndarray | None = None
        self.up_to_date = False
        self._work_at_count = 0

    def count(self, gains: "GainBounds") -> np.ndarray:
        """Every node's bound under the current weights."""
        if self.latest is None or not self.up_to_date:
            self.latest = gains.source.walk_bounds(gains.weights)
            self.up_to_date = True
            self._work_at_count = gains.work
            gains.lower_all(self.latest)
        return self.latest

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        if self.up_to_date:
            return False
        if self._count_for_rivals(gains, rivals):
            return True
        pending = min(rivals.work(gains), rivals.pace.work_left)
        if gains.work - self._work_at_count + pending < gains.costs.walks:
            return False
        self.count(gains)
        return True

    def _count_for_rivals(self, gains: "GainBounds", rivals: Rivals) -> bool:
        """Count the rivals' walks alone, where the source can do that cheaply. Returns whether it did.

        A search for the top gains does without, because it asks about new rivals in every round, which one count for
        all nodes serves better.
        """
        if len(rivals.query.top_gains):
            return False
        bounds = gains.source.walk_bounds_of(rivals.nodes, gains.weights)
        if bounds is None:
            return False
        gains.lower(rivals.nodes, bounds)
        return True
