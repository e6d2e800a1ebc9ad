"""ERA's search, Algorithm 4 of the paper: compute a node's group only while its bound can beat the best so far.

The paper's bound, the effective r-neighbour size, is the ball or else the gain last computed. Here it is also cut
to the number of walks to people not yet engaged. Every algorithm, and the proof, finds its best nodes this way.
"""

import copy
from typing import NamedTuple

import numpy as np

from ..groups.seg import Groups
from ..progress import NEVER, Deadline

UNLIMITED = 2**62


class Best(NamedTuple):
    nodes: np.ndarray  # by falling gain, then by id
    gains: np.ndarray
    complete: bool


def ranked(scores: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
    """The best `count` of the ascending `nodes`, by falling score and then by id."""
    if count < len(nodes):
        own = scores[nodes]
        nodes = nodes[own >= np.partition(own, -count)[-count]]
    return nodes[np.argsort(-scores[nodes], kind="stable")[:count]]


def sum_of_largest(values: np.ndarray, count: int) -> int:
    return int((values if count >= len(values) else np.partition(values, -count)[-count:]).sum()) if count else 0


class Search:
    """Keeps an upper bound on each node's gain. Weights only ever fall, so a bound once known stays true."""

    def __init__(self, groups: Groups, weights: np.ndarray, eligible: np.ndarray) -> None:
        self.groups, self.eligible = groups, eligible
        self.weights = weights.astype(np.uint8)
        self.total = int(self.weights.sum(dtype=np.int64))
        self._bounds = np.where(eligible, self.total, 0)
        self._walks: np.ndarray | None = None

    def fork(self) -> "Search":
        twin = copy.copy(self)
        twin.weights, twin._bounds = self.weights.copy(), self._bounds.copy()
        return twin

    @property
    def walks(self) -> np.ndarray:
        """Bounds that depend on the weights alone, not on what has been evaluated so far."""
        if self._walks is None:
            self._walks = self.groups.bounds(self.weights)
        return self._walks

    @property
    def bounds(self) -> np.ndarray:
        np.minimum(self._bounds, self.total, out=self._bounds)
        return np.minimum(self._bounds, self.walks, out=self._bounds)

    def engage(self, members: np.ndarray) -> int:
        gain = int(self.weights[members].sum(dtype=np.int64))
        self.weights[members] = 0
        self.total -= gain
        self._walks = None
        return gain

    def best(
        self,
        count: int = 1,
        *,
        among: np.ndarray | None = None,
        floor: int = 1,
        deadline: Deadline = NEVER,
        evaluations: int = UNLIMITED,
        enough: int = UNLIMITED,
    ) -> Best:
        """The `count` nodes of highest gain, of those that reach `floor`.

        Gives up at the deadline, after so many evaluations, or once the gains found add up to `enough`.
        """
        bounds = self.bounds
        waiting = np.flatnonzero(bounds >= floor if among is None else among & (bounds >= floor))
        promise = np.where(bounds == self.total, self.walks, bounds)  # walks still tell saturated bounds apart
        nodes = gains = np.empty(0, np.int64)
        size, in_order = min(max(count, self.groups.first_batch), self.groups.largest_batch), False
        while len(waiting):
            if deadline.passed or evaluations <= 0 or gains.sum() >= enough:
                return Best(nodes, gains, False)
            if in_order:
                batch, waiting = waiting[:size], waiting[size:]
            else:  # a first incumbent rules out most nodes, which then need no sorting
                batch = ranked(promise, waiting, size)
                waiting = waiting[np.isin(waiting, batch, invert=True, kind="table")]
            found = self._evaluate(batch, floor)
            nodes, gains = np.append(nodes, batch[found >= floor]), np.append(gains, found[found >= floor])
            order = np.lexsort((nodes, -gains))[:count]
            nodes, gains = nodes[order], gains[order]
            if len(nodes) == count:
                floor = int(gains[-1])
                waiting = waiting[bounds[waiting] + (waiting < nodes[-1]) > floor]
            if not in_order:
                waiting, in_order = ranked(promise, waiting, len(waiting)), True
            evaluations -= len(batch)
            size = min(4 * size, self.groups.largest_batch)
        return Best(nodes, gains, True)

    def first_to_add(self, scores: np.ndarray) -> int | None:
        """The node of highest score that adds somebody."""
        size = self.groups.first_batch
        while len(waiting := np.flatnonzero(self.bounds)):
            batch = ranked(scores, waiting, size)
            adding = batch[self._evaluate(batch, 1) > 0]
            if len(adding):
                return int(adding[0])
            size = min(4 * size, self.groups.largest_batch)
        return None

    def _evaluate(self, batch: np.ndarray, floor: int) -> np.ndarray:
        found = self.groups.gains(batch, self.weights, floor)
        self._bounds[batch] = np.minimum(self._bounds[batch], found)
        return found
