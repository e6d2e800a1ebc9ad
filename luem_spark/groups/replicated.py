"""Groups from a core that fits one process: on threads here, and on executors when a batch is worth a job."""

import itertools
import threading
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..graph.block import Block, balanced_borders
from ..graph.build import Graph
from ..graph.ids import NodeIds
from ..graph.shards import LocalShards, Task, in_threads
from ..kernels import lanes, seg
from .seg import Group, Rule
from .walks import walk_counts

WORDS = (0,) * 8
LANES = 64 * len(WORDS)
# Work is counted in arcs visited, at a nanosecond or two each.
LANE_PASSES = 4  # one pass of all lanes costs about this many plain passes over the core
THREAD_WORK = 100_000
JOB_WORK = 1_000_000_000

_scratch = threading.local()


class Replicas(Protocol):
    """Copies of the core on executors."""

    @property
    def slots(self) -> int: ...

    def run(self, task: Task, batches: list[np.ndarray], *shared: Any) -> list[Any]:
        """task(core, batch, *shared) for each batch."""

    def release(self) -> None: ...


def _workspace(core: Block) -> tuple[np.ndarray, np.ndarray]:
    if getattr(_scratch, "nodes", None) != len(core.nodes):
        _scratch.nodes, _scratch.arrays = len(core.nodes), seg.workspace(len(core.nodes))
    return _scratch.arrays


def weigh_groups(core: Block, seeds: np.ndarray, rule: Rule, weights: np.ndarray, floor: int) -> np.ndarray:
    return seg.group_weights(core.offsets, core.targets, *rule, seeds, weights, floor, *_workspace(core))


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


@dataclass
class ReplicatedCore:
    whole: Block
    graph: Graph  # the same arrays, cut into a block per thread
    threads: int
    replicas: Replicas | None = None

    @staticmethod
    def of(whole: Block, ids: NodeIds, threads: int, replicas: Replicas | None = None) -> "ReplicatedCore":
        degree = whole.lengths.astype(np.int32)
        borders = balanced_borders(degree, threads if len(whole.targets) > 5 * THREAD_WORK else 1)
        blocks = [whole.rows(first, end) for first, end in itertools.pairwise(borders)]
        return ReplicatedCore(whole, Graph(LocalShards(blocks, threads), borders, degree, ids), threads, replicas)


class ReplicatedGroups:
    def __init__(self, core: ReplicatedCore, rule: Rule) -> None:
        self._core, self._rule = core, rule
        self.nodes, self.arcs = core.graph.nodes, core.graph.arcs
        self._slots = max(core.threads, core.replicas.slots if core.replicas else 1)
        self.first_batch = 2
        self.largest_batch = LANES * self._slots * max(1, 2 * JOB_WORK // (LANE_PASSES * self.arcs))
        self._work = core.graph.degree.astype(np.int64)
        for _ in range(min(rule.r, 8) - 1):
            self._work = np.minimum(core.graph.friend_sums(self._work.astype(np.uint32)), min(self.arcs, 2**32 - 1))

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core.graph, weights, self._rule.r)

    def gains(self, seeds: np.ndarray, weights: np.ndarray, floor: int) -> np.ndarray:
        gains = np.full(len(seeds), floor, np.int64)
        by_work = np.argsort(-self._work[seeds], kind="stable")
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
            found = self._run(weigh_groups, [seeds[share] for share in shares], work, weights, floor)
            gains[np.concatenate(shares)] = np.concatenate(found)
        return gains

    def table(self, seeds: np.ndarray) -> Block:
        # Listing a group costs several times its ball, and listing them all is always a job for the executors.
        work = JOB_WORK * self._slots if len(seeds) > self.nodes // 2 else 4 * int(self._work[seeds].sum())
        shares = self._deal(seeds[np.argsort(-self._work[seeds], kind="stable")], work)
        return Block.stack(self._run(list_groups, shares, work))

    def group(self, seed: int) -> Group:
        core, weights = self._core.whole, np.zeros(self.nodes, np.uint8)
        state, work = _workspace(core)
        size = seg.find_group(core.offsets, core.targets, *self._rule, int(seed), weights, 0, state, work)[1]
        return Group(work[seg.ORDER, :size].copy(), work[seg.HOPS, :size].astype(np.int32))

    def _deal(self, by_work: np.ndarray, work: int) -> list[np.ndarray]:
        """Deal seeds like cards, heaviest first, so that no task gets all the hubs."""
        count = 4 * self._slots if work >= JOB_WORK else self._core.threads if work >= THREAD_WORK else 1
        return [by_work[first::count] for first in range(min(count, len(by_work)))]

    def _run(self, task: Task, batches: list[np.ndarray], work: int, *shared: Any) -> list[Any]:
        core = self._core
        if core.replicas and len(batches) > 1 and work >= JOB_WORK * core.threads:
            return core.replicas.run(task, batches, self._rule, *shared)
        return in_threads(lambda batch: task(core.whole, batch, self._rule, *shared), batches, core.threads)
