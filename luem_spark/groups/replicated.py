"""The source of groups for a core that fits one process. This half runs on the driver, and deals out the seeds.

Every task has the whole core, which was sent once, so only the question and its answer travel. For `evaluate`, the
call of a greedy round, each task gets its share of the candidate seeds with their thresholds, and the current weight
of every node. It returns a gain or a bound for each of its seeds, and the residual sets that are worth keeping.
A round whose pick follows from stored residual sets makes no call at all.
"""

import functools

import numpy as np

from ..graph.block import Block
from . import costs
from .cache import GroupCache, MemoryBudget
from .components import Components, find_the_components
from .evaluation import Share, compute_candidate_groups
from .replicas import ReplicatedCore
from .reverse import count_who_is_reached
from .seg import PackedGroup, Rule
from .source import Evaluation, GroupSource, Query
from .walks import TwoHopWalks, saturated_walk_counts, walk_counts
from .whole import compute_the_picked_groups, list_groups

RESULT_BYTES_PER_MEMBER = 8  # A member of a residual set takes 4, and half of a result is left for the seeds' bounds.


class ReplicatedGroups(GroupSource):
    """Computes groups by tasks on whole copies of the core. `GroupSource` says what each method returns."""

    def __init__(self, core: ReplicatedCore, rule: Rule, memory: MemoryBudget) -> None:
        self._core = core
        self._rule = rule
        self.nodes = core.graph.nodes
        self.memory = memory
        self.cache = GroupCache(memory)
        self.costs = self._costs = costs.ReplicatedCosts(
            core.graph,
            rule.r,
            slots=core.usual.slots,
            all_slots=core.slots,
            remote=core.remote,
            in_process=core.in_process,
        )

    def walk_bounds(self, weights: np.ndarray) -> np.ndarray:
        return walk_counts(self._core.graph, weights, self._rule.r)

    def walk_bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        if self._rule.r != 2 or self._core.remote:
            return None
        degree = self._core.graph.degree[nodes]
        if 4 * int(degree.sum(dtype=np.int64)) >= self.costs.arcs:
            return None
        may_overflow = int(weights.sum(dtype=np.int64)) * int(degree.max()) >= 2**62
        return None if may_overflow else self._two_hop_walks.counts(nodes, weights)

    def saturated_walk_bounds(self, weights: np.ndarray, gain: int) -> np.ndarray | None:
        return saturated_walk_counts(self._core.graph, weights, self._rule.r, gain)

    def component_bounds(self, weights: np.ndarray) -> np.ndarray | None:
        return None if self._components is None else self._components.bounds(weights)

    def evaluate(self, seeds: np.ndarray, weights: np.ndarray, query: Query) -> list[Evaluation]:
        work = int(self.costs.evaluation(seeds)[-1])
        hands = self._deal(np.arange(len(seeds)), work)
        replicas = self._core.replicas_for(work)
        room = min(query.room, replicas.result_bytes // RESULT_BYTES_PER_MEMBER)
        query = query._replace(room=room // len(hands))
        shares = [self._share(seeds[hand], query.restricted_to(hand)) for hand in hands]
        results = replicas.run(compute_candidate_groups, shares, self._rule, weights)
        return [evaluation for evaluations in results for evaluation in evaluations]

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        work = int(self.costs.reverse_search(people, with_friends))
        replicas = self._core.replicas_for(work)
        hands = self._deal(people, work)
        totals = np.zeros(np.count_nonzero(asked), np.int64)
        for part in replicas.run(count_who_is_reached, hands, self._rule, weights, with_friends, asked):
            totals += part
        return totals

    def table(self, seeds: np.ndarray) -> Block:
        work = int(self.costs.whole_groups(seeds)[-1])
        if len(seeds) > self.nodes // 2:
            work = costs.UNLIMITED  # Listing nearly all groups, as BA does, is always a job for the executors.
        hands = self._deal(self._largest_first(seeds), work)
        return Block.stack(list(self._core.replicas_for(work).run(list_groups, hands, self._rule)))

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        work = int(self.costs.whole_groups(seeds)[-1])
        hands = self._deal(self._largest_first(seeds), work)
        results = self._core.replicas_for(work).run(compute_the_picked_groups, hands, self._rule)
        return {seed: group for groups in results for seed, group in groups.items()}

    @functools.cached_property
    def _two_hop_walks(self) -> TwoHopWalks:
        return TwoHopWalks(self._core)

    @functools.cached_property
    def _components(self) -> Components | None:
        labels = self._core.on_whole(find_the_components)
        return Components(labels) if labels.any() else None

    def _share(self, seeds: np.ndarray, query: Query) -> Share:
        return Share(seeds, self._costs.ball[seeds], self._costs.group(seeds), query)

    def _largest_first(self, seeds: np.ndarray) -> np.ndarray:
        return seeds[np.argsort(-self.costs.ball[seeds].astype(np.int64), kind="stable")]

    def _deal(self, seeds: np.ndarray, work: int) -> list[np.ndarray]:
        """Deal seeds to the tasks like cards, so that no task gets all the hubs."""
        worth_sharing = self._core.remote or work >= costs.THREAD_HANDOFF
        tasks = self._core.replicas_for(work).slots if worth_sharing else 1
        return [seeds[first::tasks] for first in range(min(tasks, len(seeds)))]
