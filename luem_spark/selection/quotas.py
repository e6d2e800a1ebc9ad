"""Quotas: at least and at most so many seeds from each segment.

Each segment adds two rows to the constraints, for its minimum and its maximum. Nobody is in two segments, so
each node's segment says all that a matrix of those rows would, and 10,000 segments cost no more than two.

A list in the making does not meet its minimums yet. It is allowed as long as it can still meet them, so the seats that
they need are *reserved*. With a number of seeds, the allowed lists then form a matroid (El Halabi and others, 2020), on
which the greedy algorithm reaches half of the optimum. `selection.reserve` sets money and changes aside likewise.
"""

from dataclasses import dataclass, replace

import numpy as np

from .reserve import Reserve


@dataclass(frozen=True)
class Quotas:
    """What a list must still take from each segment, and what it still may."""

    segment_of: np.ndarray  # Each node's segment (int32) is an index into the next two arrays.
    least: np.ndarray
    most: np.ndarray  # It is negative where a list has taken too many.
    reserve: Reserve | None = None  # Only minimums beside a budget or a limit on changes need one.

    # As for a `Row`, these say which option can keep a list short, and what a message calls it.
    name = "max_per_segment"
    label = "the quotas"

    @property
    def reserved_seats(self) -> int:
        return int(self.least.sum())

    @property
    def below_minimum(self) -> np.ndarray:
        """Flags for the nodes of the segments that are below their minimums."""
        flags: np.ndarray = (self.least > 0)[self.segment_of]
        return flags

    def fits(self, seats: int) -> np.ndarray:
        """Flags for the nodes that the quotas allow as the next seed, if the list has so many seats left."""
        has_room = self.most > 0 if seats > self.reserved_seats else self.least > 0
        flags: np.ndarray = has_room[self.segment_of]
        return flags

    def can_be_met(self, seats: int) -> bool:
        return self.reserved_seats <= seats and bool(np.all(self.least <= self.most))

    def after(self, nodes: np.ndarray) -> "Quotas":
        """What is left once these nodes are chosen."""
        counts = np.bincount(self.segment_of[nodes], minlength=len(self.least))
        reserve = self.reserve.without(nodes) if self.reserve else None
        return Quotas(self.segment_of, np.maximum(self.least - counts, 0), self.most - counts, reserve)

    def restricted_to(self, nodes: np.ndarray) -> "Quotas":
        reserve = self.reserve.restricted_to(nodes) if self.reserve else None
        return replace(self, segment_of=self.segment_of[nodes], reserve=reserve)
