"""The questions that the lazy loop can answer. Each is a rule for how much a node must gain in order to matter.

| class | the question |
|---|---|
| `TopGains` | Which node gains most? For a proof: which b nodes? |
| `TopRatios` | Which node gains most for its cost? For the pool of a proof: which several? |
| `FirstToAdd` | Which is the first node of a ranking that adds anybody? |
| `Charges` | For a proof under a budget or other rows: on which gains does the linear relaxation depend? |
| `Fixed` | Which nodes reach these given thresholds? |
"""

import abc

import numpy as np

from ..groups.costs import UNLIMITED
from ..groups.source import Query, whole_thresholds
from .constraints import Constraints
from .gains.bounds import GainBounds
from .gains.residual import with_room_for_sets
from .ranking import best_nodes, best_positions

NO_NODES = np.empty(0, np.int64)


class Thresholds(abc.ABC):
    """A threshold for each node, which rises as exact gains are found. A node that gains less cannot matter.

    Every threshold is at least 1, since a node that adds nobody never matters.
    """

    winners = NO_NODES  # Where the question is for the best nodes, these are the best so far, in order.
    lowest = 1  # No node's threshold is below this.
    level = 0.0  # This says how good the answer so far is, and is 0 while there is none.
    missing = 0  # So many more exact gains are needed before the thresholds rule out anybody.
    have_enough = False  # The caller knows what it wanted to, even if rivals are left.

    @property
    def best(self) -> int | None:
        return int(self.winners[0]) if len(self.winners) else None

    @abc.abstractmethod
    def update(self, gains: GainBounds, nodes: np.ndarray) -> None:
        """Take account of the exact gains among these ascending nodes, which include all that could matter."""

    @abc.abstractmethod
    def of(self, nodes: np.ndarray) -> np.ndarray:
        """The least gain at which each of these nodes would matter."""

    def promise(self, gains: GainBounds, nodes: np.ndarray) -> np.ndarray:
        """Nodes with more promise are evaluated first. This affects only the speed."""
        return gains.promise(nodes)

    def query(self, nodes: np.ndarray, rounds: int = 0) -> Query:
        """What a task must find out about these nodes, with so many greedy rounds to follow."""
        return with_room_for_sets(Query(seed_thresholds=self.of(nodes)), rounds)

    def most_promising(self, gains: GainBounds, nodes: np.ndarray, count: int) -> np.ndarray:
        best: np.ndarray = nodes[best_positions(self.promise(gains, nodes), count)]
        return best


class TopGains(Thresholds):
    """Finds the `count` largest gains. The threshold is the least of the best `count` found so far.

    Ties go to the smallest id, so a node with a larger id than the last winner must gain 1 more than it. Without
    `break_ties` any of several equal nodes will do. Gains that add up to `enough` end the search.
    """

    def __init__(self, count: int, break_ties: bool = True, enough: int = UNLIMITED) -> None:
        self._count = count
        self._break_ties = break_ties
        self._enough = enough
        self._gains = NO_NODES
        self._engages_everybody = False
        self.missing = count

    def update(self, gains: GainBounds, nodes: np.ndarray) -> None:
        self.winners = best_nodes(gains.bounds, gains.exact_and_positive(nodes), self._count)
        self._gains = gains.bounds[self.winners]
        self.missing = self._count - len(self.winners)
        self.lowest = 1 if self.missing else int(self._gains[-1])
        self.level = float(self._gains.sum(dtype=np.float64))
        self.have_enough = self.level >= self._enough
        self._engages_everybody = not self.missing and bool(np.all(self._gains >= gains.within_reach(self.winners)))

    def of(self, nodes: np.ndarray) -> np.ndarray:
        if self.missing or not self._break_ties:
            return np.full(len(nodes), self._least_of_interest)
        return np.where(nodes < self.winners[-1], self.lowest, self.lowest + 1)

    def promise(self, gains: GainBounds, nodes: np.ndarray) -> np.ndarray:
        # Once some node engages everybody within its reach, only the id decides.
        return gains.bounds[nodes] if self._engages_everybody else gains.promise(nodes)

    def query(self, nodes: np.ndarray, rounds: int = 0) -> Query:
        """A task also finds the gains that only tie, since those nodes are likely to win the next rounds."""
        heap = np.ones(self._count, np.int64)
        heap[self.missing :] = self._gains[::-1]  # An ascending array is a min-heap.
        return with_room_for_sets(Query(self._least_of_interest, top_gains=heap), rounds)

    @property
    def _least_of_interest(self) -> int:
        return self.lowest if self.missing or self._break_ties else self.lowest + 1


class TopRatios(Thresholds):
    """Finds the `count` nodes with the highest gain for their cost. Ties go to the smallest id.

    A node's threshold is its own cost times the least of the best `count` ratios found so far.
    """

    def __init__(self, costs: np.ndarray, count: int) -> None:
        self._costs = costs
        self._count = count
        self._ratios = np.empty(0)
        self.missing = count

    def update(self, gains: GainBounds, nodes: np.ndarray) -> None:
        known = gains.exact_and_positive(nodes)
        ratios = gains.bounds[known] / self._costs[known]
        best = best_positions(ratios, self._count)
        self.winners = known[best]
        self._ratios = ratios[best]
        self.missing = self._count - len(best)
        self.level = 0.0 if self.missing else float(ratios[best[-1]])

    def of(self, nodes: np.ndarray) -> np.ndarray:
        if self.missing:
            return np.ones(len(nodes), np.int64)
        costs = self._costs[nodes]
        thresholds = whole_thresholds(self.level * costs)
        loses_the_tie = (nodes > self.winners[-1]) & (thresholds / costs <= self.level)
        thresholds[loses_the_tie] += 1
        return thresholds

    def promise(self, gains: GainBounds, nodes: np.ndarray) -> np.ndarray:
        ratios: np.ndarray = gains.promise(nodes) / self._costs[nodes]
        return ratios

    def query(self, nodes: np.ndarray, rounds: int = 0) -> Query:
        top_ratios = np.zeros(self._count)
        top_ratios[self.missing :] = self._ratios[::-1]
        query = Query(seed_thresholds=self.of(nodes), top_ratios=top_ratios, prices=self._costs[nodes])
        return with_room_for_sets(query, rounds)


class FirstToAdd(Thresholds):
    """Finds the node of highest score that adds somebody. No node that ranks below the best so far can matter."""

    def __init__(self, scores: np.ndarray) -> None:
        self._scores = scores

    def update(self, gains: GainBounds, nodes: np.ndarray) -> None:
        known = gains.exact_and_positive(nodes)
        if len(known):
            self.winners = best_nodes(self._scores, known, 1)
            self.level = 1.0

    def of(self, nodes: np.ndarray) -> np.ndarray:
        if self.best is None:
            return np.ones(len(nodes), np.int64)
        to_beat = self._scores[self.best]
        after_the_best = np.searchsorted(nodes, self.best, "right")
        thresholds = np.full(len(nodes), UNLIMITED)
        scores = self._scores[nodes]
        thresholds[:after_the_best][scores[:after_the_best] >= to_beat] = 1
        thresholds[after_the_best:][scores[after_the_best:] > to_beat] = 1
        return thresholds

    def promise(self, gains: GainBounds, nodes: np.ndarray) -> np.ndarray:
        scores: np.ndarray = self._scores[nodes]
        return scores


class Charges(Thresholds):
    """Finds the gains that the linear relaxation of the constraints would take, so that its value is tight.

    A node's threshold is its charge at the multipliers of the relaxation over the exact gains so far. One multiplier
    may fall as another rises, so unlike the other thresholds these can fall, and the caller must ask again until
    nothing changes. A relaxation that reaches `enough` ends the search.
    """

    def __init__(self, constraints: Constraints, enough: int = UNLIMITED) -> None:
        self._constraints = constraints
        self._enough = enough
        self._relaxation = constraints.restricted_to(NO_NODES).relax(NO_NODES)

    def update(self, gains: GainBounds, nodes: np.ndarray) -> None:
        known = gains.exact_and_positive(nodes)
        self._relaxation = self._constraints.restricted_to(known).relax(gains.bounds[known])
        self.level = self._relaxation.value
        self.have_enough = self.level >= self._enough

    def of(self, nodes: np.ndarray) -> np.ndarray:
        return whole_thresholds(self._constraints.charges(self._relaxation, nodes))

    def promise(self, gains: GainBounds, nodes: np.ndarray) -> np.ndarray:
        costs = self._constraints.normalised_costs
        return gains.promise(nodes) if costs is None else gains.promise(nodes) / costs[nodes]


class Fixed(Thresholds):
    """Finds the nodes that reach given thresholds. Having found `enough` of them ends the search."""

    def __init__(self, thresholds: np.ndarray, enough: int) -> None:
        self._thresholds = thresholds
        self._enough = enough

    def update(self, gains: GainBounds, nodes: np.ndarray) -> None:
        known = gains.exact_and_positive(nodes)
        self.have_enough = int(np.count_nonzero(gains.bounds[known] >= self._thresholds[known])) >= self._enough

    def of(self, nodes: np.ndarray) -> np.ndarray:
        thresholds: np.ndarray = self._thresholds[nodes]
        return thresholds
