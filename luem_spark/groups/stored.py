"""The source of groups for BA: a table of every eligible seed's group, in the driver's memory."""

import numpy as np

from ..graph.block import Block
from .costs import StoredCosts
from .seg import PackedGroup
from .source import Evaluation, GroupSource, Query


class StoredGroups(GroupSource):
    """Finds gains by adding up rows of the table. All other questions go to the source that computed the table."""

    def __init__(self, source: GroupSource, table: Block) -> None:
        self._source = source
        self._table = table
        self._row_of = np.zeros(source.nodes, np.int64)
        self._row_of[table.nodes] = np.arange(len(table.nodes))
        self._memory = source.memory.reservation()
        self._memory.resize(table.targets.nbytes)
        self.nodes = source.nodes
        self.memory = source.memory
        self.cache = source.cache
        self.costs = StoredCosts(source.costs, table)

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
        return self._source.walk_bounds(weights)

    def walk_bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> None:
        return None

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        return self._source.reached(people, weights, with_friends, asked)

    def table(self, seeds: np.ndarray) -> Block:
        return self._source.table(seeds)

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        return self._source.groups(seeds)
