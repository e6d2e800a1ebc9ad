"""Groups from a core that fits one process: each task has all of it, and takes a share of the seeds."""

import functools

import numpy as np

from ..graph.block import Block, offsets_of
from ..kernels import gains
from . import balls
from .balls import LANES
from .replicas import JOB_WORK, THREAD_WORK, ReplicatedCore
from .seg import ARC_WORK, GROUP_WORK, MEMBER_WORK, SEED_WORK, SENT_BYTES, Ask, PackedGroup, Remainders, Rule
from .walks import TwoHops, walk_counts
from .whole import compute_the_picked_groups, list_groups, workspace

LANES_FROM = 8  # seeds
CROWD = 8  # seeds in one lane, at first


class _Candidates:
    """A task's seeds, best first. Each step takes those that may still reach the floor."""

    def __init__(self, core: Block, seeds: np.ndarray, work: np.ndarray, rule: Rule, weights: np.ndarray, ask: Ask):
        self._core, self._seeds, self._work, self._rule, self._weights = core, seeds, work, rule, weights
        self._weighted = np.flatnonzero(weights > 0).astype(np.uint32)
        self._ask = ask._replace(leaders=ask.leaders.copy())
        self._bounds, self._left = np.full(len(seeds), gains.NO_LIMIT), np.arange(len(seeds))
        self.found: list[Remainders] = []

    def screen_in_crowds(self) -> None:
        """Several seeds to a lane, for as long as that rules out a good part of them."""
        if len(self._left) <= LANES or not self._ask.selective or not self._worth_screening(deep=False):
            return
        order = self._left[balls.by_place(self._core, self._seeds[self._left])]
        # The first batch comes from all over, to stand for the rest.
        first = np.arange(len(order)) // 64 % -(-len(order) // (LANES * CROWD)) == 0
        order, crowd = np.concatenate([order[first], order[~first]]), CROWD
        while len(order) and crowd > 1:
            crowd = min(crowd, -(-len(order) // LANES))
            batch, order = np.split(order, [LANES * crowd])
            screened = self._screen(self._seeds[batch], self._work[batch], self._ask.about(batch), False, max(2, crowd))
            if screened is None:
                break
            self._bounds[batch] = screened.bounds
            self._keep(screened)
            passed = np.mean(screened.bounds >= self._ask.floors_of(batch))
            crowd = 2 * crowd if passed * crowd < 0.5 else crowd // 2 if passed > 0.4 else crowd
            crowd = crowd if passed < 0.8 else 0

    def screen(self, deep: bool) -> bool:
        """In lanes, as far as they share their work."""
        left, core, found = self._left, self._core, len(self.found)
        if not self._worth_screening(deep):
            return False
        ask = self._ask._replace(room=self._ask.room // (2 * len(left)))
        order = left[balls.by_place(core, self._seeds[left])] if len(left) > LANES else left
        for batch in np.array_split(order, -(-len(left) // LANES)):
            if screened := self._screen(self._seeds[batch], self._work[batch], ask.about(batch), deep):
                self._bounds[batch] = screened.bounds
                self._keep(screened)
        self._left = self._left[np.argsort(-self._bounds[self._left] / ask.floors_of(self._left), kind="stable")]
        return len(self.found) > found

    def settle(self, count: int | None = None) -> None:
        """The best `count`, one at a time."""
        core, ask, own = self._core, self._ask, self._left[:count]
        if not len(own):
            return
        seeds, bounds, members = self._seeds[own], self._bounds[own], np.empty(ask.room, np.uint32)
        longest = np.minimum(self._work[own] * (ask.reuse / MEMBER_WORK), 4 * ask.room // max(1, len(own)))
        asked = self._weighted, self._weights, ask.floors_of(own), ask.leaders, longest.astype(np.int64)
        exact, lengths = gains.residual_sets(
            *core.arrays[1:], *self._rule, seeds, bounds, *asked, *workspace(core), members
        )
        self._left, self._ask = self._left[len(own) :], ask._replace(floor=max([ask.floor, *ask.leaders[:1].tolist()]))
        self._keep(Remainders(Block(seeds, offsets_of(lengths), members[: lengths.sum()].copy()), bounds, exact))

    @functools.cached_property
    def _screen(self) -> balls.Screen:
        return balls.Screen(self._core, self._rule, self._weights, self._weighted)

    def _worth_screening(self, deep: bool) -> bool:
        least = 2 * (deep * balls.ARC_WORK * len(self._core.targets) + balls.ROW_WORK * len(self._core.nodes))
        selective = self._ask.selective or len(self._ask.leaders) > 0
        return selective and len(self._left) >= LANES_FROM and self._work[self._left].sum() >= least

    def _keep(self, found: Remainders) -> None:
        self.found.append(found)
        self._ask = self._ask._replace(room=self._ask.room - len(found.lists.targets))
        self._left = self._left[self._bounds[self._left] >= self._ask.floors_of(self._left)]


def compute_candidate_groups(
    core: Block, share: tuple[np.ndarray, np.ndarray, Ask], rule: Rule, weights: np.ndarray
) -> list[Remainders]:
    """`share` has the seeds, their work, and what is asked of them."""
    seeds, work, ask = share
    candidates = _Candidates(core, seeds, work, rule, weights, ask)
    if not ask.selective:
        candidates.settle(len(ask.leaders))  # without a floor, a screen rules out nobody
    candidates.screen_in_crowds()
    if candidates.screen(deep=False):
        candidates.settle(2)  # which may raise the floor
        candidates.screen(deep=True)
    candidates.settle()
    return candidates.found


class ReplicatedGroups:
    def __init__(self, core: ReplicatedCore, rule: Rule) -> None:
        self._core, self._rule, self._degree = core, rule, core.graph.degree
        self.nodes, self.arcs, self.remote = core.graph.nodes, core.graph.arcs, core.remote
        walks = self._degree * np.int64(8 if rule.r == 1 else 1)  # at one hop the work lies in the peeling
        for _ in range(min(rule.r, 8) - 1):
            walks = core.graph.friend_sums(self._capped(walks), "estimate the work of groups")
        self.work = self._capped(walks) * np.uint32(ARC_WORK) + np.uint32(SEED_WORK)
        self._friend_work = int(np.average(self.work, weights=self._degree))
        self._pass = balls.ARC_WORK * self.arcs * max(1, rule.r - 2) + balls.ROW_WORK * self.nodes
        self.least_work = core.near.slots * (JOB_WORK // 4 if core.remote else 16 * THREAD_WORK)
        self.most_bytes = 500_000_000 if core.here else SENT_BYTES
        self.most_work = 2 * core.slots * JOB_WORK
        self.bounds_work = rule.r * (2 * self.arcs + 20 * self.nodes + core.remote * self.least_work)

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core.graph, weights, self._rule.r)

    def bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        few = self._rule.r == 2 and not self.remote and 4 * int(self._degree[nodes].sum(dtype=np.int64)) < self.arcs
        fits = few and int(weights.sum(dtype=np.int64)) * int(self._degree[nodes].max()) < 2**62
        return self._two_hops.counts(nodes, weights) if fits else None

    def effort(self, seeds: np.ndarray) -> np.ndarray:
        passes = self._core.near.slots + np.arange(len(seeds)) // LANES
        return np.minimum(np.cumsum(self.work[seeds], dtype=np.int64), passes * self._pass)

    def whole_effort(self, seeds: np.ndarray) -> np.ndarray:
        return GROUP_WORK * np.cumsum(self.work[seeds], dtype=np.int64)

    def remainders(self, seeds: np.ndarray, weights: np.ndarray, ask: Ask) -> list[Remainders]:
        work = int(self.effort(seeds)[-1])
        replicas, hands = self._core.where(work), self._deal(np.arange(len(seeds)), work)
        ask = ask._replace(room=ask.room // len(hands))
        shares = [(seeds[hand], self.work[seeds[hand]], ask.about(hand)) for hand in hands]
        found = replicas.run(compute_candidate_groups, shares, self._rule, weights)
        return [part for parts in found for part in parts]

    def reach_effort(self, people: np.ndarray, with_friends: bool) -> int:
        widths = balls.lanes_of(self._degree[people], with_friends)
        passes = max(self._core.near.slots, -(-int(widths.sum()) // LANES))
        own = self.work[people].astype(np.int64) - SEED_WORK
        arcs = int(own.sum() + np.maximum(own, self._friend_work) @ (widths - 1)) // ARC_WORK
        work = (balls.ARC_WORK + balls.ROW_WORK // 2) * arcs + 2 * passes * self.nodes
        return self.least_work + min(work, passes * self._pass)

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        replicas = self._core.where(self.reach_effort(people, with_friends))
        shares = [people[first :: replicas.slots] for first in range(min(replicas.slots, len(people)))]
        totals = np.zeros(np.count_nonzero(asked), np.int64)
        for part in replicas.run(balls.count_who_is_reached, shares, self._rule, weights, with_friends, asked):
            totals += part
        return totals

    def table(self, seeds: np.ndarray) -> Block:
        # Listing them all is always a job for the executors.
        work = JOB_WORK * self._core.slots if len(seeds) > self.nodes // 2 else self._whole_work(seeds)
        return Block.stack(list(self._core.where(work).run(list_groups, self._by_work(seeds, work), self._rule)))

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        work = self._whole_work(seeds)
        found = self._core.where(work).run(compute_the_picked_groups, self._by_work(seeds, work), self._rule)
        return {seed: group for part in found for seed, group in part.items()}

    @functools.cached_property
    def _two_hops(self) -> TwoHops:
        return TwoHops(self._core)

    def _capped(self, walks: np.ndarray) -> np.ndarray:
        capped: np.ndarray = np.minimum(walks, min(self.arcs, 10**9)).astype(np.uint32)
        return capped

    def _whole_work(self, seeds: np.ndarray) -> int:
        return GROUP_WORK * int(self.work[seeds].sum())

    def _by_work(self, seeds: np.ndarray, work: int) -> list[np.ndarray]:
        return self._deal(seeds[np.argsort(~self.work[seeds], kind="stable")], work)

    def _deal(self, seeds: np.ndarray, work: int) -> list[np.ndarray]:
        """Deal seeds like cards, so that no task gets all the hubs."""
        count = self._core.where(work).slots if work >= THREAD_WORK or self.remote else 1
        return [seeds[first::count] for first in range(min(count, len(seeds)))]
