"""ERA's search, Algorithm 4 of the paper: compute a node's group only while its bound can beat the best so far.

The paper's bound, the effective r-neighbour size, is the ball or else the gain last computed. Here it is also cut
by the list of what was left of the group, by walks to people not yet engaged, and by those whom the node misses.
The last two cost much and serve all nodes, so each is used once computing groups would have cost as much.
Every algorithm, and the proof, finds its best nodes this way.
"""

import copy
from typing import NamedTuple

import numpy as np

from ..groups.seg import Ask, Groups, as_weights
from ..kernels import lists
from ..progress import NEVER, Deadline
from .missed import Missed
from .remainders import MOST_MEMBERS, Lists

UNLIMITED = 2**62
WORK_PER_SECOND = 10**9
ROOM = MOST_MEMBERS // 4  # for the lists of one batch
ALWAYS = 100  # a reuse at which every list is worth keeping
SPARED = 8  # of so many rounds to come, looking ahead spares about one its job
EXPLORED = 1024  # nodes at once
FRONT = 0.85  # nodes within this share of the best gain are likely to be asked about soon


class Best(NamedTuple):
    nodes: np.ndarray  # by falling gain, then by id
    gains: np.ndarray
    complete: bool


def ranked(scores: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
    """The best `count` of the ascending `nodes`, by falling score and then by id."""
    if count < len(nodes):
        own = scores[nodes]
        nodes = np.compress(own >= np.partition(own, -count)[-count], nodes)
    return nodes[np.argsort(-scores[nodes], kind="stable")[:count]]


def sum_of_largest(values: np.ndarray, count: int) -> int:
    """As a Python integer, which cannot overflow."""
    return sum((values if count >= len(values) else np.partition(values, -count)[-count:]).tolist()) if count else 0


class Search:
    """Keeps an upper bound on each node's gain. Weights only ever fall, so a bound once known stays true."""

    def __init__(self, groups: Groups, weights: np.ndarray, eligible: np.ndarray) -> None:
        self.groups, self.eligible = groups, eligible
        self.weights = as_weights(weights)
        self.total = int(self.weights.sum(dtype=np.int64))
        self._bounds = np.where(eligible, self.total, 0)
        self.settled = np.zeros(groups.nodes, bool)  # the bound is the gain
        self._lists = Lists(groups.nodes)
        self._walks, self._walks_hold = np.empty(0, np.int64), False
        self._missed = Missed(groups)
        self._inherited: tuple[np.ndarray, np.ndarray] | None = None  # bounds, and the weights that they hold for
        self.work = 0  # on groups, so far
        self._work_at_walks, self._work_at_missed = -UNLIMITED, 0
        self._front, self._front_floor = np.empty(0, np.int64), UNLIMITED  # every node whose bound reaches that

    def fork(self) -> "Search":
        twin = copy.copy(self)
        twin.weights, twin._bounds, twin.settled = self.weights.copy(), self._bounds.copy(), self.settled.copy()
        twin._lists, twin._missed = self._lists.fork(), copy.copy(self._missed)
        twin._missed.forget()
        return twin

    def reweighed(self, weights: np.ndarray, scale: int = 1) -> "Search":
        """A search under other weights. No gain exceeds `scale` times the old one by more than the weights do."""
        twin = Search(self.groups, weights, self.eligible)
        bounds, counted = self._inherited or (self.bounds, self.weights)
        twin._inherited = scale * bounds, counted if scale == 1 else as_weights(scale * counted.astype(np.int64))
        return twin

    def learn_from(self, heavier: "Search") -> None:
        """Bounds under weights that are nowhere less hold here too."""
        np.minimum(self._bounds, heavier.bounds, out=self._bounds)

    def begin(self) -> np.ndarray:
        """The bounds, with whatever is to be had before any group is computed. They fall in place."""
        if not len(self._walks):
            self.walks  # noqa: B018
        if self._inherited:
            (old, counted), self._inherited = self._inherited, None
            rise = as_weights(self.weights - np.minimum(self.weights, counted))
            np.minimum(self._bounds, old + self.groups.bounds(rise), out=self._bounds)
        return self._bounds

    @property
    def walks(self) -> np.ndarray:
        """Bounds that depend on the weights alone, not on what has been evaluated so far."""
        if not self._walks_hold:
            self._walks, self._walks_hold, self._work_at_walks = self.groups.bounds(self.weights), True, self.work
            np.minimum(self._bounds, self._walks, out=self._bounds)
        return self._walks

    @property
    def bounds(self) -> np.ndarray:
        return np.minimum(self._bounds, self.total, out=self._bounds)

    def remainder(self, node: int) -> np.ndarray | None:
        """The members of its group that carry weight, and perhaps some that no longer do, if they are at hand."""
        return self._lists[node] if self._lists.exact[node] else None

    def engage(self, members: np.ndarray) -> int:
        gain = int(self.weights[members].sum(dtype=np.int64))
        self.weights[members] = 0
        self.total -= gain
        self.settled[:] = False
        self._walks_hold = False
        self._missed.forget()
        return gain

    def best(
        self,
        count: int = 1,
        *,
        among: np.ndarray | None = None,
        floor: int = 1,
        deadline: Deadline = NEVER,
        work: int = UNLIMITED,
        enough: int = UNLIMITED,
        rounds: int = 0,
        ties: bool = True,
        insist: bool = False,
    ) -> Best:
        """The `count` nodes of highest gain, of those that reach `floor` and are `among` some ascending ones.

        Gives up after so much work, once the gains found add up to `enough`, or at the deadline; if told to `insist`,
        not empty-handed. With so many `rounds` to come it learns, at little cost, what they will ask. Without `ties`,
        any of equal nodes will do.
        """
        bounds, began, step, before = self.begin(), self.work, self.groups.least_work, 0.0
        field, may_sound = self._front if among is None else among, among is None and not self.groups.remote
        while True:
            leaders = np.full(min(count, len(bounds)), floor)
            nodes = ranked(bounds, self._recount(field, leaders), count)
            gains, bar = bounds[nodes], int(leaders[0])
            near = max(1, int(bar * FRONT))
            allowed = int(max(0, min(work - (self.work - began), deadline.left * WORK_PER_SECOND)))
            ask = Ask(bar, ROOM if rounds else 0, rounds / (rounds + 100), leaders)
            if may_sound and allowed and len(nodes) < count:
                may_sound = False
                if self._sound(ask, allowed):
                    continue
            if among is None and bar < self._front_floor:
                self._front, self._front_floor = field, _ = np.flatnonzero(bounds >= near), near
                continue
            last = len(bounds) if len(nodes) < count else int(nodes[-1]) * ties
            field, rivals = lists.sift(field, bounds, self.settled, near, bar, last)
            if among is None:
                self._front, self._front_floor = field, max(near, self._front_floor)
            obliged, found = insist and not len(nodes), gains.sum(dtype=np.float64)
            if not len(rivals) or not (allowed or obliged) or found >= enough:
                return Best(nodes, gains, not len(rivals))
            rising = found > before
            if self.bound_them_all(rivals, bar, self.work - began, rising, allowed):
                continue
            batch = self._most_promising(rivals, bar, step if obliged else min(step, allowed + self.groups.least_work))
            ask = ask._replace(floor=bar + (not last))
            if rounds and len(batch) == len(rivals) and self.groups.effort(batch)[-1] < self.groups.least_work:
                batch, ask = self._ahead(batch, field, rounds), Ask(1 if self.groups.remote else near, ROOM, ALWAYS)
            self.evaluate(batch, ask)
            # While the gains still rise, a small batch may spare a large one.
            step, before = min((4 if rising else 16) * step, self.groups.most_work), found

    def explore(self, known: np.ndarray, deadline: Deadline, handicaps: np.ndarray | None) -> None:
        """Tighten the bounds of the most promising nodes that are not `known`, and mark them. Those with lists are."""
        known |= self._lists.listed
        self.walks  # noqa: B018
        waiting = np.flatnonzero((self._bounds > 0) & ~known)
        promise = self.promise(waiting) if handicaps is None else self.promise(waiting) / handicaps[waiting]
        waiting = waiting[ranked(promise, np.flatnonzero(promise), 64 * EXPLORED)]
        while len(waiting):
            work = int(min(self.groups.most_work, max(self.groups.least_work, deadline.left * WORK_PER_SECOND)))
            batch = self._affordable(waiting[:EXPLORED], work)
            self.evaluate(batch, Ask(1, ROOM, ALWAYS, np.ones(1 + len(batch) // 64, np.int64)))
            known[batch], waiting = True, waiting[: 0 if deadline.passed else None][len(batch) :]

    def first_to_add(self, scores: np.ndarray, among: np.ndarray) -> int | None:
        """The node of highest score that adds somebody, `among` some ascending ones."""
        bounds, size, step = self._bounds, 64, self.groups.least_work
        while len(waiting := np.compress(bounds[among] > 0, among)) and self.total:
            batch = ranked(scores, waiting, size * (64 if self.groups.remote else 1))
            self.recount(batch)
            batch = batch[bounds[batch] > 0]
            if len(batch) and self.settled[batch[0]]:
                return int(batch[0])
            batch = self._affordable(batch[~self.settled[batch]], step)
            if len(batch) and not self._walk_if_due(int(self.groups.effort(batch)[-1])):
                self.evaluate(batch, Ask(1, ROOM, ALWAYS))
            size, step = min(4 * size, len(bounds)), min(4 * step, self.groups.most_work)
        return None

    @property
    def listed(self) -> np.ndarray:
        return self._lists.listed

    def unknown(self, nodes: np.ndarray) -> np.ndarray:
        """Those whose gains only the graph can tell."""
        return np.compress(~(self.settled[nodes] | self._lists.exact[nodes]) & (self._bounds[nodes] > 0), nodes)

    def recount(self, nodes: np.ndarray) -> None:
        """Lower these nodes' bounds to their lists' weights."""
        if len(nodes):
            self._recount(nodes, np.ones(len(nodes), np.int64))

    def _recount(self, nodes: np.ndarray, leaders: np.ndarray) -> np.ndarray:
        own = self.weights, self.total, leaders, self._bounds, self.settled
        led: np.ndarray = lists.recount(nodes, *self._lists.arrays, *own)
        return led

    def walk_from(self, nodes: np.ndarray) -> bool:
        """Renew these nodes' walks alone, if they are out of date and that is cheap."""
        if self._walks_hold or (walks := self.groups.bounds_of(nodes, self.weights)) is None:
            return False
        self._bounds[nodes] = np.minimum(self._bounds[nodes], walks)
        return True

    def _walk_if_due(self, pending: int) -> bool:
        if self._walks_hold or self.work - self._work_at_walks + pending < self.groups.bounds_work:
            return False
        return len(self.walks) > 0

    def bound_them_all(
        self, rivals: np.ndarray, bar: np.ndarray | int, spent: int, rising: bool, allowed: int, walked: bool = False
    ) -> bool:
        """Use a bound for all nodes, if that costs less than the groups which it may spare."""
        pending = int(self.groups.effort(rivals)[-1])
        if not walked and self._walk_if_due(min(pending, allowed)):
            return True
        # A poor first incumbent makes too many rivals, so some work goes into finding a better one first.
        since = self.work - self._work_at_missed
        budget = min(since + pending // 2, 2 * spent if rising or not spent else 16 * since, allowed)
        if effort := self._missed.lower(self._bounds, self.weights, self.total, int(np.min(bar)), budget):
            self._work_at_missed = self.work - int(effort) // 8
            left = np.compress(self._bounds[rivals] >= bar, rivals)
            self._missed.judge(helped=not len(left) or 2 * self.groups.effort(left)[-1] < pending)
        return effort > 0

    def _sound(self, ask: Ask, allowed: int) -> bool:
        """With no bar, everybody is a rival. So first settle a few nodes whose bounds are likely to be tight."""
        count, likely = len(ask.leaders), []
        for nodes in (np.flatnonzero(self._lists.listed), self._front):
            nodes = np.compress((self._bounds[nodes] >= ask.floor) & ~self.settled[nodes], nodes)
            likely.append(ranked(self._bounds, nodes, 2 * count))
        batch = np.concatenate([likely[0], likely[1][~np.isin(likely[1], likely[0])]])
        if len(batch) < count:
            return False
        self.evaluate(self._affordable(batch, min(allowed, self.groups.most_work)), ask)
        return True

    def promise(self, nodes: np.ndarray) -> np.ndarray:
        """Walks still tell apart the bounds that everybody left would fill."""
        own = self._bounds[nodes]
        return np.where(own >= self.total, np.maximum(self._walks[nodes], own), own)

    def _most_promising(self, nodes: np.ndarray, bar: int, work: int) -> np.ndarray:
        """Once some node engages everybody left, the id decides."""
        return self.best_batch(nodes, self._bounds[nodes] if bar >= self.total else self.promise(nodes), work)

    def best_batch(self, nodes: np.ndarray, promise: np.ndarray, work: int) -> np.ndarray:
        """Those of most promise that so much work pays for."""
        size = 1024
        while True:
            batch = self._affordable(nodes[ranked(promise, np.arange(len(nodes)), size)], work)
            if len(batch) < size:
                return batch
            size *= 16

    def _affordable(self, nodes: np.ndarray, work: int) -> np.ndarray:
        return nodes[: max(2, np.searchsorted(self.groups.effort(nodes), work, "right"))]

    def _ahead(self, batch: np.ndarray, field: np.ndarray, rounds: int) -> np.ndarray:
        """Fill a small batch with the nodes that come next. Executors work for no longer than the jobs it may spare."""
        waiting = self.unknown(np.flatnonzero(self._bounds > 0) if self.groups.remote else field)
        further = self._most_promising(waiting, 0, self.groups.least_work)
        if self.groups.remote:
            further = further[self.groups.whole_effort(further) <= self.groups.least_work * max(1, rounds // SPARED)]
        return np.union1d(batch, further)

    def evaluate(self, batch: np.ndarray, ask: Ask) -> None:
        self.work += max(self.groups.least_work, int(self.groups.effort(batch)[-1]))
        for found in self.groups.remainders(batch, self.weights, ask):
            nodes = found.lists.nodes
            self._bounds[nodes] = np.minimum(self._bounds[nodes], found.bounds)
            self.settled[nodes] |= found.exact
            self._lists.add(found.lists, found.exact, self._bounds)
