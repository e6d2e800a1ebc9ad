"""Residual sets: what is left of candidates' groups, stored on the driver.

With a node's residual set, its gain is counted again in a later round by adding up weights, without the graph. So one
Spark job serves many picks.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...groups import cache
from ...groups.source import Evaluation, Query
from ...kernels import residuals
from .method import Rivals

if TYPE_CHECKING:
    from .bounds import GainBounds

BYTES_PER_MEMBER = 4
BATCHES_IN_STORE = 4  # One batch may fill at most a quarter of the store, so that it does not evict all older sets.
ENDLESS_REUSE = 100  # A set that saves so many evaluations is always worth sending, if there is room for it.
RETURNS = 2  # A node that is evaluated for a second time is expected to come back so many times more.
EVEN_ODDS_ROUNDS = 100  # With so many rounds to come, a set is taken to have an even chance of one more use.


def with_room_for_sets(query: Query, rounds: int) -> Query:
    """The query, asking also for the residual sets that are worth keeping with so many rounds to come."""
    if rounds == 0:
        return query
    if not query.prunes:  # These groups will be computed to the end, which would be dear to repeat.
        return with_every_set(query)
    return with_every_set(query)._replace(reuse=rounds / (rounds + EVEN_ODDS_ROUNDS))


def with_every_set(query: Query) -> Query:
    return query._replace(room=cache.MOST_RESIDUAL_MEMBERS // BATCHES_IN_STORE, reuse=ENDLESS_REUSE)


class ResidualSets:
    """A stored set holds every member of the node's group whose weight is above 0, and perhaps others of it.

    Unless the set is flagged `exact`, it may also hold people outside the group, and then its weight is only a bound.
    All sets lie in one array. When that is full, the sets of the nodes with the lowest bounds are evicted.
    """

    worth_repeating = False

    def __init__(self, nodes: int, budget: cache.MemoryBudget) -> None:
        self.exact = np.zeros(nodes, bool)
        self._starts = np.zeros(nodes, np.uint32)
        self._lengths = np.zeros(nodes, np.uint32)  # A node without a set has the length 0.
        self._evaluated = np.zeros(nodes, bool)
        self._members = np.empty(0, np.uint32)
        self._used = 0
        self._memory = budget.reservation()

    def copy(self) -> "ResidualSets":
        """A copy, which is empty if the memory budget has no room for it."""
        twin = ResidualSets(len(self.exact), self._memory.budget)
        if self._used == 0 or self._used > twin._most_members:
            return twin
        twin.exact = self.exact.copy()
        twin._starts = self._starts.copy()
        twin._lengths = self._lengths.copy()
        twin._members = self._members[: self._used].copy()
        twin._used = self._used
        twin._memory.resize(twin._members.nbytes)
        return twin

    @property
    def stored(self) -> np.ndarray:
        """A flag for each node that has a set."""
        flags: np.ndarray = self._lengths > 0
        return flags

    def stored_of(self, nodes: np.ndarray) -> np.ndarray:
        """Those of these nodes that have a set."""
        return np.compress(self._lengths[nodes] > 0, nodes)

    def exact_set(self, node: int) -> np.ndarray | None:
        """The people whom picking this node would engage, and perhaps some of weight 0, if they are at hand."""
        if not self.exact[node]:
            return None
        start = int(self._starts[node])
        return self._members[start : start + int(self._lengths[node])]

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        """Recounting is always cheaper than evaluating."""
        return self.recount(gains, rivals.nodes, rivals.query) > 0

    def recount(self, gains: "GainBounds", nodes: np.ndarray, query: Query) -> int:
        """Lower these nodes' bounds to the weights of their sets, and return for how many that was done.

        Nodes whose bounds are below the query's heap of top gains, as that rises on the way, are skipped.
        """
        count: int = residuals.recount(
            nodes,
            self._starts,
            self._lengths,
            self.exact,
            self._members,
            gains.weights,
            query.top_gains.copy(),
            gains.bounds,
            gains.exact,
        )
        return count

    def for_batch(self, nodes: np.ndarray, query: Query) -> Query:
        """The query, with more use expected of the sets the more of these nodes have been evaluated before."""
        returning = float(self._evaluated[nodes].mean())
        self._evaluated[nodes] = True
        return query._replace(reuse=max(query.reuse, RETURNS * returning)) if query.room else query

    def add(self, evaluation: Evaluation, bounds: np.ndarray) -> None:
        """Store the sets that a task has sent. An exact set is never replaced."""
        sets = evaluation.residuals
        size = len(sets.targets)
        if size == 0 or not self._make_room(size, bounds):
            return
        lengths = sets.lengths
        rows = np.flatnonzero((lengths > 0) & ~self.exact[sets.nodes])
        nodes = sets.nodes[rows]
        self._members[self._used : self._used + size] = sets.targets
        self._starts[nodes] = self._used + sets.offsets[rows]
        self._lengths[nodes] = lengths[rows]
        self.exact[nodes] = evaluation.exact[rows]
        self._used += size

    @property
    def _most_members(self) -> int:
        return min(cache.MOST_RESIDUAL_MEMBERS, self._memory.limit // BYTES_PER_MEMBER)

    def _make_room(self, size: int, bounds: np.ndarray) -> bool:
        """Returns whether `size` more members fit, after evicting sets and closing the gaps between the others."""
        if self._used + size <= len(self._members):
            return True
        most = self._most_members
        if size > most:
            return False
        nodes = np.flatnonzero(self._lengths)
        if self._lengths.sum() + size > most * 3 // 4:
            # Evicting down to a half leaves room for many batches before the next compaction.
            nodes = nodes[np.argsort(-bounds[nodes], kind="stable")]
            staying = np.searchsorted(np.cumsum(self._lengths[nodes]), min(most // 2, most - size))
            nodes, evicted = np.split(nodes, [staying])
            self._lengths[evicted] = 0
            self.exact[evicted] = False
        needed = int(self._lengths.sum()) + size
        members = np.empty(min(most, 8 * needed), np.uint32)
        self._used = residuals.compact(nodes, self._starts, self._lengths, self._members, members)
        self._members = members
        self._memory.resize(members.nbytes)
        return True
