"""Groups from a core that fits one process: each task has all of it, and takes a share of the seeds."""

import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from ..graph.block import Block
from ..graph.shards import Made
from ..kernels import lanes, seg
from .replicas import JOB_WORK, THREAD_WORK, ReplicatedCore
from .seg import PackedGroup, Rule
from .walks import walk_counts

WORDS = (0,) * 8
LANES = 64 * len(WORDS)
LANE_PASSES = 4  # one pass of all lanes costs about this many plain passes over the core

_scratch = threading.local()


def _workspace(core: Block) -> tuple[np.ndarray, np.ndarray]:
    if getattr(_scratch, "nodes", None) != len(core.nodes):
        _scratch.nodes, _scratch.arrays = len(core.nodes), seg.workspace(len(core.nodes))
    return _scratch.arrays


def _packed(group: np.ndarray, nodes: int) -> PackedGroup:
    members, hops = group
    return PackedGroup(np.split(members, np.flatnonzero(hops[1:] != hops[:-1]) + 1), nodes)


def compute_candidate_groups(
    core: Block, seeds: np.ndarray, rule: Rule, weights: np.ndarray, floor: int
) -> tuple[np.ndarray, dict[int, PackedGroup]]:
    """Their weights, and the best one's group, which may well be picked."""
    found, best, group = seg.group_weights(core.offsets, core.targets, *rule, seeds, weights, floor, *_workspace(core))
    return found, {best: _packed(group, len(core.nodes))} if best >= 0 else {}


def list_groups(core: Block, seeds: np.ndarray, rule: Rule) -> Block:
    weights = np.zeros(len(core.nodes), np.uint8)
    return Block(seeds, *seg.group_members(core.offsets, core.targets, *rule, seeds, weights, *_workspace(core)))


def screen_groups(core: Block, seeds: np.ndarray, rule: Rule, weights: np.ndarray, floor: int) -> np.ndarray:
    """Upper bounds for up to LANES seeds at once: the ball's weight, less those who lack k friends in it."""
    inside = lanes.seeded(seeds, len(core.nodes), len(WORDS))
    grown = lanes.empty_rows(*inside.shape)
    for hop in range(rule.r):
        lanes.push(core.offsets, core.targets, inside, grown, WORDS)
        inside, grown = grown, inside
        if hop > 3 and np.array_equal(inside, grown):
            break
    bounds = lanes.lane_weights(inside, weights, WORDS)[: len(seeds)]
    if np.count_nonzero(bounds >= floor) > LANES // 32:
        lanes.prune(*core.arrays, rule.k, weights > 0, inside, WORDS)
        bounds = lanes.lane_weights(inside, weights, WORDS)[: len(seeds)]
    return bounds


def compute_a_picked_group(core: Block, seed: int, rule: Rule) -> PackedGroup:
    weights, (state, work) = np.zeros(len(core.nodes), np.uint8), _workspace(core)
    size = seg.find_group(core.offsets, core.targets, *rule, seed, weights, 0, state, work)[1]
    return _packed(work[seg.ORDER : seg.HOPS + 1, :size], len(core.nodes))


class ReplicatedGroups:
    def __init__(self, core: ReplicatedCore, rule: Rule) -> None:
        self._core, self._rule = core, rule
        self.nodes, self.arcs = core.graph.nodes, core.graph.arcs
        self._work = core.graph.degree.astype(np.uint32)  # of a seed: about the arcs in its ball
        for _ in range(min(rule.r, 8) - 1):
            walks = core.graph.friend_sums(self._work, "estimate the work of groups")
            self._work = np.minimum(walks, min(self.arcs, 2**32 - 1)).astype(np.uint32)
        self._leaders: deque[tuple[int, PackedGroup]] = deque(maxlen=8)  # of the last few batches
        self.largest_batch = LANES * core.slots * max(1, 2 * JOB_WORK // (LANE_PASSES * self.arcs))
        # Starting a job takes as long as each slot needs for so many seeds.
        self.first_batch = core.slots * min(1 + JOB_WORK // 200 // int(self._work.max()), 256) if core.remote else 2

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core.graph, weights, self._rule.r)

    def gains(self, seeds: np.ndarray, weights: np.ndarray, floor: int) -> np.ndarray:
        gains = np.full(len(seeds), floor, np.int64)
        by_work = self._by_work(seeds)
        batches = np.split(by_work, range(LANES, len(seeds), LANES))
        batches = [batch for batch in batches if self._work[seeds[batch]].sum() > LANE_PASSES * self.arcs]
        if batches and len(seeds) > LANES // 8 and floor > 1:
            work = LANE_PASSES * self.arcs * len(batches)
            screened = self._run(screen_groups, [seeds[batch] for batch in batches], work, weights, floor)
            gains[np.concatenate(batches)] = np.concatenate(screened)
        left = by_work[gains[by_work] >= floor]
        if len(left):
            work = int(self._work[seeds[left]].sum())
            shares = self._deal(left, work)
            found = self._run(compute_candidate_groups, [seeds[share] for share in shares], work, weights, floor)
            gains[np.concatenate(shares)] = np.concatenate([weighed for weighed, _ in found])
            leaders = {seed: group for _, best in found for seed, group in best.items()}
            if leaders:
                leader = max(leaders, key=lambda seed: (gains[seeds == seed][0], -seed))
                self._leaders.append((leader, leaders[leader]))
        return gains

    def table(self, seeds: np.ndarray) -> Block:
        # Listing a group costs several times its ball, and listing them all is always a job for the executors.
        work = JOB_WORK * self._core.slots if len(seeds) > self.nodes // 2 else 4 * int(self._work[seeds].sum())
        shares = self._deal(seeds[self._by_work(seeds)], work)
        return Block.stack(self._run(list_groups, shares, work))

    def group(self, seed: int) -> PackedGroup:
        return dict(self._leaders).get(seed) or next(
            self._core.near.run(compute_a_picked_group, [int(seed)], self._rule)
        )

    def _by_work(self, seeds: np.ndarray) -> np.ndarray:
        return np.argsort(~self._work[seeds], kind="stable")

    def _deal(self, by_work: np.ndarray, work: int) -> list[np.ndarray]:
        """Deal seeds like cards, heaviest first, so that no task gets all the hubs."""
        slots = self._core.where(work).slots
        count = 4 * slots if work >= JOB_WORK else slots if work >= THREAD_WORK or self._core.remote else 1
        return [by_work[first::count] for first in range(min(count, len(by_work)))]

    def _run(self, task: Callable[..., Made], batches: list[np.ndarray], work: int, *shared: object) -> list[Made]:
        replicas = self._core.where(work) if len(batches) > 1 else self._core.near
        return list(replicas.run(task, batches, self._rule, *shared))
