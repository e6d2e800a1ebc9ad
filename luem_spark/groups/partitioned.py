"""Groups from a core that stays in its blocks. Each seed of a batch is one bit per node, and only those bits travel."""

from dataclasses import dataclass

import numpy as np

from ..graph.block import Block, offsets_of
from ..graph.build import Graph, in_node_order
from ..graph.peeling import fringe_room, on_fringe
from ..kernels import lanes
from .seg import Group, Rule
from .walks import walk_counts

CACHE_BYTES = 1 << 30
WIDE_UP_TO_NODES = 4_000_000  # beyond this a node gets one word, not eight
ROUNDS_BEFORE_FRINGE = 8


@dataclass
class _Batch:
    """Finished groups. Level h lists the nodes, and their bits, that lie h hops from a seed."""

    seeds: np.ndarray
    inside: np.ndarray
    levels: list[tuple[np.ndarray, np.ndarray]]

    @property
    def bytes(self) -> int:
        return self.inside.nbytes + sum(nodes.nbytes + bits.nbytes for nodes, bits in self.levels)

    def group(self, lane: int) -> Group:
        bit = np.uint64(1 << (lane & 63))
        found = [nodes[bits[:, lane >> 6] & bit != 0] for nodes, bits in self.levels]
        return Group(np.concatenate(found), np.repeat(np.arange(len(found), dtype=np.int32), list(map(len, found))))


def _spread(block: Block, inside: np.ndarray) -> tuple[int, np.ndarray]:
    grown = np.empty((len(block.nodes), inside.shape[1]), np.uint64)
    lanes.spread(*block.arrays, inside, grown, (0,) * inside.shape[1])
    return block.nodes[0], grown


def _prune(block: Block, inside: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    pruned = inside.copy()
    lanes.prune(*block.arrays, k, np.ones(len(inside), bool), pruned, (0,) * inside.shape[1])
    changed = block.nodes[(pruned[block.nodes] != inside[block.nodes]).any(axis=1)]
    return changed, pruned[changed]


class PartitionedGroups:
    def __init__(self, core: Graph, rule: Rule) -> None:
        self._core, self._rule = core, rule
        self.nodes, self.arcs = core.nodes, core.arcs
        self._words = (0,) * (8 if core.nodes <= WIDE_UP_TO_NODES else 1)
        self.first_batch = self.largest_batch = 64 * len(self._words)
        self._cache: list[_Batch] = []

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core, weights, self._rule.r)

    def gains(self, seeds: np.ndarray, weights: np.ndarray, floor: int) -> np.ndarray:
        gains = np.full(len(seeds), -1, np.int64)
        for batch in self._cache:
            known = np.flatnonzero(np.isin(seeds, batch.seeds))
            if len(known):
                gains[known] = self._weigh(batch.inside, weights)[np.searchsorted(batch.seeds, seeds[known])]
        for share in self._shares(np.flatnonzero(gains < 0)):
            share = share[np.argsort(seeds[share])]
            inside = self._balls(seeds[share])
            # Each step costs jobs, so stop as soon as no lane can reach the floor.
            if self._weigh(inside, weights).max() >= floor and self._peel(inside, weights, floor):
                inside = self._finish(seeds[share], inside).inside
            gains[share] = self._weigh(inside, weights)[: len(share)]
        return gains

    def table(self, seeds: np.ndarray) -> Block:
        members = []
        for share in self._shares(seeds):
            self._compute(share)
            members += [self.group(seed).members for seed in share]
        return Block(seeds, offsets_of(np.array(list(map(len, members)))), np.concatenate(members))

    def group(self, seed: int) -> Group:
        self._compute(np.array([seed]))
        batch = next(batch for batch in self._cache if seed in batch.seeds)
        return batch.group(int(np.searchsorted(batch.seeds, seed)))

    def _shares(self, seeds: np.ndarray) -> list[np.ndarray]:
        return [seeds[first : first + self.largest_batch] for first in range(0, len(seeds), self.largest_batch)]

    def _weigh(self, inside: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return lanes.lane_weights(inside, weights, self._words)

    def _compute(self, seeds: np.ndarray) -> None:
        if not all(any(seed in batch.seeds for batch in self._cache) for seed in seeds):
            seeds = np.unique(seeds)
            inside = self._balls(seeds)
            self._peel(inside)
            self._finish(seeds, inside)

    def _hop(self, inside: np.ndarray) -> np.ndarray:
        return in_node_order(self._core.blocks.collect(_spread, inside))

    def _balls(self, seeds: np.ndarray) -> np.ndarray:
        inside = lanes.seeded(seeds, self.nodes, len(self._words))
        for _ in range(self._rule.r):
            inside, before = self._hop(inside), inside
            if np.array_equal(inside, before):
                break
        return inside

    def _peel(self, inside: np.ndarray, weights: np.ndarray | None = None, floor: int = 0) -> bool:
        """Peel every lane in place. False if it gave up because no lane can reach the floor."""
        core, k, rounds = self._core, self._rule.k, 0
        while True:
            rounds += 1
            if rounds > ROUNDS_BEFORE_FRINGE:
                alive = lanes.occupied(inside, self._words)
                for nodes, bits in on_fringe(core, core.degree, alive, fringe_room(core), _prune, inside, k):
                    inside[nodes] = bits
            changes = core.blocks.collect(_prune, inside, k)
            if not any(len(nodes) for nodes, _ in changes):
                return True
            for nodes, bits in changes:
                inside[nodes] = bits
            if weights is not None and self._weigh(inside, weights).max() < floor:
                return False

    def _finish(self, seeds: np.ndarray, inside: np.ndarray) -> _Batch:
        """Cut peeled balls down to what their seeds reach, and remember the result."""
        while True:
            reached = lanes.seeded(seeds, self.nodes, len(self._words)) & inside
            inside = inside & np.bitwise_or.reduce(reached, axis=0)  # a lane dies with its seed
            fresh, levels = reached, []
            while True:
                nodes = np.flatnonzero(lanes.occupied(fresh, self._words)).astype(np.uint32)
                levels.append((nodes, fresh[nodes]))
                complete = np.array_equal(reached, inside)
                if complete or not len(nodes) or (self._rule.strict and len(levels) > self._rule.r):
                    break
                fresh = self._hop(fresh) & inside & ~reached
                reached = reached | fresh
            if complete or not self._rule.strict:
                break
            inside = reached
            self._peel(inside)
        self._cache.insert(0, _Batch(seeds, reached, levels))
        while len(self._cache) > 1 and sum(batch.bytes for batch in self._cache) > CACHE_BYTES:
            self._cache.pop()
        return self._cache[0]
