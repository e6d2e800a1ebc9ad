"""The source of groups for a core that stays in its blocks, because no process can hold it.

A batch of seeds is one bit-parallel multi-source BFS, with a lane for each seed. Every hop and every round of peeling
is a Spark job: the driver sends the lanes' bits, and each block returns its rows that changed. A lane is dropped as
soon as it cannot reach its threshold. A finished group does not depend on the weights, so it goes into the cache.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..graph.block import Block
from ..graph.graph import Graph
from ..graph.peeling import fringe_room, on_fringe
from ..kernels import multi_bfs
from .bitsets import BitSets, Frontier, Rows, from_rows, grow_balls, peel_groups
from .cache import GroupCache, MemoryBudget
from .costs import LANES, PartitionedCosts
from .seg import PackedGroup, Rule
from .source import Evaluation, GroupSource, Query
from .walks import walk_counts

# The bits travel with every job, so the rows of a core with more nodes than this have one word in place of eight.
WIDE_UP_TO_NODES = 500_000
# After so many rounds, peeling follows a long cascade that one task can finish sooner than a job for each step.
ROUNDS_BEFORE_FRINGE = 8
NO_MEMBERS = np.empty(0, np.uint32)


class PartitionedGroups(GroupSource):
    """Computes groups by jobs over all blocks of the core. `GroupSource` says what each method returns."""

    def __init__(self, core: Graph, rule: Rule, memory: MemoryBudget) -> None:
        self._core = core
        self._rule = rule
        self._lanes = LANES if core.nodes <= WIDE_UP_TO_NODES else 64
        self.nodes = core.nodes
        self.memory = memory
        self.cache = GroupCache(memory)
        self.costs = PartitionedCosts(core, self._lanes)

    def walk_bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core, weights, self._rule.r)

    def walk_bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> None:
        return None

    def evaluate(self, seeds: np.ndarray, weights: np.ndarray, query: Query) -> list[Evaluation]:
        thresholds = dict(zip(seeds.tolist(), query.thresholds(np.arange(len(seeds))).tolist(), strict=True))
        longest = 4 * query.room // len(seeds)  # Most sets are short, so each may take several times its share.
        cached = self._cached(seeds)
        evaluations = [_evaluated(cached, weights, longest)]
        for batch in self._batches(seeds, without=cached):
            inside = self._balls(batch)
            # Unused lanes are empty, so it does not matter that they repeat the thresholds of the others.
            lane_thresholds = np.resize([thresholds[seed] for seed in batch], 64 * len(inside.words))
            dropped = self._peel(inside, weights, lane_thresholds) if query.selective else self._peel(inside)
            evaluations.append(_bounded({seed: dropped[lane] for lane, seed in enumerate(batch) if lane in dropped}))
            evaluations.append(_evaluated(self._finish(batch, inside, dropped), weights, longest))
        return evaluations

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        """The trivial bound. The cost model never asks for a reverse search here."""
        return np.full(np.count_nonzero(asked), weights[people].sum(dtype=np.int64))

    def table(self, seeds: np.ndarray) -> Block:
        members = {seed: group.unpack().members for seed, group in self._groups(seeds)}
        return Block.of_rows(seeds, [members[seed] for seed in seeds.tolist()])

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        return dict(self._groups(seeds))

    def _groups(self, seeds: np.ndarray) -> Iterator[tuple[int, PackedGroup]]:
        cached = self._cached(seeds)
        yield from cached.items()
        for batch in self._batches(seeds, without=cached):
            inside = self._balls(batch)
            self._peel(inside)
            yield from self._finish(batch, inside, {}).items()

    def _cached(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        groups = {seed: self.cache.get(seed) for seed in seeds.tolist()}
        return {seed: group for seed, group in groups.items() if group is not None}

    def _batches(self, seeds: np.ndarray, without: dict[int, PackedGroup]) -> list[list[int]]:
        missing = [seed for seed in dict.fromkeys(seeds.tolist()) if seed not in without]
        return [missing[first : first + self._lanes] for first in range(0, len(missing), self._lanes)]

    def _planted(self, seeds: list[int]) -> np.ndarray:
        """Rows in which each lane holds only its seed."""
        words = 1 if len(seeds) <= 64 else LANES // 64
        return multi_bfs.set_sources(multi_bfs.empty_rows(self.nodes, words), np.array(seeds))

    def _hop(self, frontier: np.ndarray) -> np.ndarray:
        """Rows in which each lane holds the friends of its frontier. This is one job."""
        reached = self._core.blocks.stream(grow_balls, Frontier(BitSets(frontier)))
        return from_rows((self.nodes, frontier.shape[1]), reached).bits

    def _balls(self, seeds: list[int]) -> BitSets:
        inside = self._planted(seeds)
        frontier = inside
        for _ in range(self._rule.r):
            frontier = self._hop(frontier) & ~inside
            if not frontier.any():
                break
            inside |= frontier
        return BitSets(inside)

    def _peel(
        self, inside: BitSets, weights: np.ndarray | None = None, thresholds: np.ndarray | int = 0
    ) -> dict[int, int]:
        """Peel every lane to its k-core, in place.

        Given weights, a lane that falls below its threshold is emptied. Returns those lanes' last weights, by lane.
        """
        core = self._core
        k = self._rule.k
        dropped: dict[int, int] = {}
        for rounds_done in itertools.count():
            if weights is not None:
                bounds = inside.weigh(weights)
                for lane in np.flatnonzero(bounds < thresholds).tolist():
                    dropped.setdefault(lane, int(bounds[lane]))
                inside.bits &= multi_bfs.as_row(bounds >= thresholds)
            if not inside.bits.any():
                break
            if rounds_done >= ROUNDS_BEFORE_FRINGE:
                room = fringe_room(core)
                inside.update(on_fringe(core, core.degree, inside.occupied(), room, peel_groups, inside, k))
            if not inside.update(core.blocks.collect(peel_groups, inside, k)):
                break
        return dropped

    def _finish(self, seeds: list[int], peeled: BitSets, dropped: dict[int, int]) -> dict[int, PackedGroup]:
        """Cut peeled balls down to their seeds' components, and cache the groups of the lanes that were not dropped."""
        inside = peeled.bits
        reached, rings = self._search_from_seeds(seeds, inside)
        while self._rule.strict and not np.array_equal(reached, inside):
            inside = reached
            self._peel(BitSets(inside))
            reached, rings = self._search_from_seeds(seeds, inside)
        groups = {}
        for lane, seed in enumerate(seeds):
            if lane not in dropped:
                members = (multi_bfs.lane_members(nodes, bits, lane) for nodes, bits in rings)
                groups[seed] = PackedGroup(filter(len, members), self.nodes)
        self.cache.put(groups)
        return groups

    def _search_from_seeds(self, seeds: list[int], inside: np.ndarray) -> tuple[np.ndarray, list[Rows]]:
        """A BFS within `inside`, of at most r hops if the rule is strict. Returns all it reached, and that by hop."""
        reached = self._planted(seeds) & inside
        inside &= np.bitwise_or.reduce(reached[seeds], axis=0)  # A lane whose seed was peeled away is emptied.
        frontier = reached
        rings = []
        while frontier.any():
            rings.append(BitSets(frontier).occupied_rows())
            if np.array_equal(reached, inside) or (self._rule.strict and len(rings) > self._rule.r):
                break
            frontier = self._hop(frontier) & inside & ~reached
            reached |= frontier
        return reached, rings


def _evaluated(groups: dict[int, PackedGroup], weights: np.ndarray, longest: int) -> Evaluation:
    """The exact gains of these groups, with the residual sets that have at most `longest` members."""
    counts = weights > 0
    head_count = weights.max() <= 1
    gains = []
    residuals = []
    for group in groups.values():
        gain = group.weight(weights)
        short = gain <= longest or (not head_count and group.weight(counts) <= longest)
        members = group.unpack().members if short else NO_MEMBERS
        gains.append(gain)
        residuals.append(members[counts[members]])
    seeds = np.array(list(groups), np.int64)
    return Evaluation(Block.of_rows(seeds, residuals), np.array(gains, np.int64), np.ones(len(seeds), bool))


def _bounded(bounds: dict[int, int]) -> Evaluation:
    """The evaluation of seeds of which only these bounds are known."""
    seeds = np.array(list(bounds), np.int64)
    return Evaluation.without_sets(seeds, np.array(list(bounds.values()), np.int64), np.zeros(len(seeds), bool))
