"""Sources of groups that are a table in the driver's memory, with a row of members for each eligible seed."""

import numpy as np

from ..graph.block import Block
from .cache import GroupCache, MemoryBudget
from .costs import StoredCosts
from .seg import PackedGroup
from .source import Evaluation, GroupSource, Query


class SetSystem(GroupSource):
    """Sets that belong to no graph, as a forecast makes them. A gain is found by adding up a row of the table."""

    def __init__(self, table: Block, nodes: int, memory: MemoryBudget) -> None:
        self._table = table
        self._row_of = np.zeros(nodes, np.int64)
        self._row_of[table.nodes] = np.arange(len(table.nodes))
        self._memory = memory.reservation()
        self._memory.resize(table.targets.nbytes)
        self.nodes = nodes
        self.memory = memory
        self.cache = GroupCache(memory)
        self.costs = StoredCosts(table, nodes)

    def evaluate(self, seeds: np.ndarray, weights: np.ndarray, query: Query) -> list[Evaluation]:
        """Every gain exactly. The best seed's members come too, so that picking it needs no task."""
        gains = self._table.sums(weights, self._row_of[seeds])
        best = np.lexsort((seeds, -gains))[:1]
        best_set = Block.of_rows(seeds[best], [self._table.row(self._row_of[seeds[best[0]]])])
        return [
            Evaluation.without_sets(seeds, gains, np.ones(len(seeds), bool)),
            Evaluation(best_set, gains[best], np.ones(1, bool)),
        ]

    def walk_bounds(self, weights: np.ndarray) -> np.ndarray:
        """There is no graph to walk in, and the gains themselves are as cheap."""
        gains = np.zeros(self.nodes, np.int64)
        gains[self._table.nodes] = self._table.sums(weights)
        return gains

    def walk_bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> None:
        return None

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        """The trivial bound. The cost model never asks for a reverse search here."""
        return np.full(np.count_nonzero(asked), weights[people].sum(dtype=np.int64))

    def table(self, seeds: np.ndarray) -> Block:
        return Block.of_rows(seeds, [self._table.row(row) for row in self._row_of[seeds].tolist()])

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        return {seed: PackedGroup([self._table.row(self._row_of[seed])], self.nodes) for seed in seeds.tolist()}


class StoredGroups(SetSystem):
    """BA's table of all groups. Whatever needs the graph, such as a member's distance, goes to the table's source."""

    def __init__(self, source: GroupSource, table: Block) -> None:
        super().__init__(table, source.nodes, source.memory)
        self._source = source
        self.cache = source.cache
        self.costs = StoredCosts(table, source.nodes, source.costs)

    def walk_bounds(self, weights: np.ndarray) -> np.ndarray:
        return self._source.walk_bounds(weights)

    def table(self, seeds: np.ndarray) -> Block:
        return self._source.table(seeds)

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        return self._source.groups(seeds)
