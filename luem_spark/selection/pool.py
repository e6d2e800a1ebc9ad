"""Promising groups in the driver's memory, on which prices are tuned and swaps are tried."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..graph.block import Block
from ..groups.seg import ARC_WORK, GROUP_WORK
from ..kernels import prices
from ..progress import NEVER, Deadline
from .allowance import Allowance
from .campaign import Pick
from .era import UNLIMITED, WORK_PER_SECOND, Search

BYTES_PER_MEMBER = 16  # in the pool, twice in its matrix, and once more while either is rebuilt
MOST_GROUPS = 1 << prices.ROW_BITS


def bytes_to_pool(picks: list[Pick]) -> int:
    return BYTES_PER_MEMBER * sum(pick.size for pick in picks)


class Descent(NamedTuple):
    """Worth is counted in `prices.UNIT`ths of a weight."""

    value: int  # no list of these rows engages more
    prices: np.ndarray  # by class
    worths: np.ndarray  # by row
    shares: np.ndarray  # how much of each row the relaxation takes


class Matrix:
    """Groups by classes of people: those who lie in the same groups count as one, with a size."""

    def __init__(self, table: Block, weights: np.ndarray) -> None:
        self.label, self._firsts = prices.classes_of(table.offsets, table.targets, len(weights))
        self.sizes = self.sums(weights)
        renumber = np.full(len(weights), -1, np.int32)
        renumber[self._firsts] = np.arange(len(self._firsts))
        self.rows = table.take(np.arange(len(table.nodes)), renumber)
        self.holders = Block(self._firsts, *prices.transposed(*self.rows.arrays[1:], len(self.sizes)))
        self._weights = weights

    def sums(self, weights: np.ndarray) -> np.ndarray:
        """Of each class."""
        sums = np.zeros(len(self._firsts), np.int64)
        np.add.at(sums, self.label, weights.astype(np.int64))
        return sums

    def by_class(self, values: np.ndarray) -> np.ndarray:
        means: np.ndarray = np.bincount(self.label, values * self._weights) / np.maximum(self.sizes, 1)
        return means.astype(np.float32)

    def held(self, rows: np.ndarray) -> np.ndarray:
        flags = np.zeros(len(self.sizes), bool)
        for row in rows.tolist():
            flags[self.rows.row(row)] = True
        return flags

    def engaged(self, rows: np.ndarray) -> int:
        return int(self.sizes @ self.held(rows))

    def descend(
        self, start: np.ndarray, left: Allowance, aim: float, enough: int, steps: int, status: np.ndarray | None = None
    ) -> Descent:
        """Lower the bound from these prices towards `aim`, until it proves `enough`. Free rows may use `left`."""
        status, moved = np.zeros(len(self.rows.nodes), np.uint8) if status is None else status, start.copy()
        arrays = *self.rows.arrays[1:], *self.holders.arrays[1:], self.sizes, status
        goals = float(prices.UNIT * aim), prices.UNIT * (enough + 1) - 1
        limits = None if left.plain else left.limits(len(status))
        value, worths, shares = prices.descend(*arrays, left.seats, limits, *goals, steps, moved)
        return Descent(value, moved, worths, shares)


class Pool:
    """Groups cut down to the people who count, by rising seed. Past its budget it drops the least wanted."""

    def __init__(self, start: Search, picks: list[Pick], memory: int) -> None:
        self._start, self.room = start, memory // BYTES_PER_MEMBER
        self._everybody = np.arange(start.groups.nodes, dtype=np.int32)
        self._counted = np.where(start.weights > 0, self._everybody, np.int32(-1))
        picks = sorted(picks, key=lambda pick: pick.node)
        groups = Block.of_rows(np.array([pick.node for pick in picks]), [pick.group.members for pick in picks])
        self.table = groups.take(np.arange(len(picks)), self._counted)
        self.work = 0

    def rows(self, nodes: Iterable[int]) -> np.ndarray:
        return np.searchsorted(self.table.nodes, list(nodes))

    def add(self, nodes: np.ndarray, needed: Iterable[int], deadline: Deadline = NEVER, work: int = UNLIMITED) -> int:
        """Store `needed`, and `nodes` (the best first) while room, time and work last. Returns how many are new."""
        groups, musts = self._start.groups, np.unique(np.array(list(needed), np.int64))
        wanted = _distinct(musts, nodes)
        missing, parts, size = wanted[~np.isin(wanted, self.table.nodes)], [self.table], 0
        while len(missing) and (missing[0] in musts or (size < self.room and work > 0 and not deadline.passed)):
            sums = GROUP_WORK * np.cumsum(groups.work[missing], dtype=np.int64)
            most = min(work, groups.most_work, GROUP_WORK * ARC_WORK * self.room, deadline.left * WORK_PER_SECOND)
            batch, missing = np.split(missing, [max(2, int(np.count_nonzero(sums <= max(most, groups.least_work))))])
            self.work, work = self.work + int(sums[len(batch) - 1]), work - int(sums[len(batch) - 1])
            parts.append(groups.table(batch).take(np.arange(len(batch)), self._counted))
            size += len(parts[-1].targets)
        if len(parts) == 1:
            return 0
        before, joined = self.table.nodes, Block.stack(parts)
        del parts
        by_node = np.argsort(joined.nodes)
        order = _distinct(wanted[np.isin(wanted, joined.nodes)], before)
        rows = by_node[np.searchsorted(joined.nodes, order, sorter=by_node)]
        fitting = max(len(musts), min(MOST_GROUPS, int(np.searchsorted(np.cumsum(joined.lengths[rows]), self.room))))
        self.table = joined.take(by_node[np.isin(by_node, rows[:fitting])], self._everybody)
        return len(np.setdiff1d(self.table.nodes, before))

    def keep_only(self, nodes: np.ndarray, needed: list[int], deadline: Deadline) -> bool:
        """Whether all of them fit, in time."""
        self.table = self.table.take(np.flatnonzero(np.isin(self.table.nodes, [*nodes, *needed])), self._everybody)
        self.add(nodes, needed, deadline)
        return bool(np.isin(nodes, self.table.nodes).all())

    def cover(self, nodes: Iterable[int]) -> np.ndarray:
        """How many of these groups hold each person."""
        return np.bincount(self.table.take(self.rows(nodes), self._everybody).targets, minlength=len(self._everybody))


def _distinct(*parts: np.ndarray) -> np.ndarray:
    """In the order of their first appearance."""
    joined = np.concatenate(parts, dtype=np.int64)
    return joined[np.sort(np.unique(joined, return_index=True)[1])]
