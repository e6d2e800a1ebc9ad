"""Whole copies of a core, and running tasks on them: one copy in this process, one on each host, or both.

With a whole copy a task can search any seed's ball without talking to anybody. The copies on a cluster's hosts are
made by `engines.spark`, which implements `Replicas` for them.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..graph.block import Block, balanced_borders
from ..graph.build import BLOCK_ARCS
from ..graph.graph import Adjacency
from ..graph.node_table import LocalTable, NodeTable
from ..graph.packed import narrowed
from ..graph.shards import Items, Made, in_threads, named
from ..kernels import adjacency
from . import costs


class Replicas(Protocol):
    """Some place where tasks can read the whole core."""

    @property
    def slots(self) -> int:
        """How many tasks run at once."""

    @property
    def result_bytes(self) -> int:
        """How much the tasks of one call should return at most."""

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        """The results of task(core, batch, *shared) for each batch, in their order."""

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        """A table that these tasks can write and read, as for `Items`."""

    def release(self) -> None:
        """Free the copies."""


class OwnCopy:
    """The copy in this process, worked on by threads. It outlives `release`, for the results that need it."""

    result_bytes = costs.UNLIMITED

    def __init__(self, whole: Block, threads: int) -> None:
        self._whole = whole
        self.slots = threads

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        return iter(in_threads(lambda batch: task(self._whole, batch, *shared), list(batches), self.slots))

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        return LocalTable(int(borders[-1]), words)

    def release(self) -> None:
        pass


class OneBlock:
    """A core that is no larger than a block needs no copies: the task that holds the block does all the work."""

    slots = 1
    result_bytes = costs.BYTES_PER_JOB

    def __init__(self, blocks: Items[Block]) -> None:
        self._blocks = blocks

    def run(self, task: Callable[..., Made], batches: Sequence[object], *shared: object) -> Iterator[Made]:
        return iter(self._blocks.collect(named(task.__name__, _on_each_batch, task), batches, *shared)[0])

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        return self._blocks.new_table(borders, words)

    def release(self) -> None:
        pass


def _on_each_batch(task: Callable[..., Made], core: Block, batches: Sequence[object], *shared: object) -> list[Made]:
    return [task(core, batch, *shared) for batch in batches]


class ReplicatedCore:
    """A core and its copies. The `usual` copies take all ordinary work.

    Where those are the driver's own, the executors may have copies too, for work that is worth a Spark job.
    """

    def __init__(self, core: Adjacency, usual: Replicas, for_large_work: Replicas | None = None) -> None:
        self.usual = usual
        self._for_large_work = for_large_work
        self.remote = not isinstance(usual, OwnCopy)
        self.in_process = not self.remote and for_large_work is None
        worth_sharing = self.remote or costs.WALK_ARC * core.arcs > 10 * costs.THREAD_HANDOFF
        slots = usual.slots if worth_sharing else 1
        ranges_per_slot = max(1, math.ceil(core.arcs / (slots * BLOCK_ARCS)))
        borders = balanced_borders(core.degree, slots * ranges_per_slot)
        ranges = _RowRanges(usual, list(itertools.pairwise(borders.tolist())))
        self.graph = _CopiedGraph(ranges, borders, core.degree, core.ids, usual)

    @property
    def slots(self) -> int:
        """The most tasks that can run at once."""
        return max(self.usual.slots, self._for_large_work.slots if self._for_large_work else 1)

    def replicas_for(self, work: int) -> Replicas:
        if self._for_large_work and work >= costs.SPARK_JOB * self.usual.slots:
            return self._for_large_work
        return self.usual

    def on_whole(self, task: Callable[..., Made], argument: object = None) -> Made:
        """The result of task(core, argument)."""
        return next(self.usual.run(task, [argument]))

    def release(self) -> None:
        self.usual.release()
        if self._for_large_work:
            self._for_large_work.release()


@dataclass
class _CopiedGraph(Adjacency):
    """The copies, seen as a graph in blocks, for the algorithms that are written for blocks."""

    replicas: Replicas

    def friend_sums(self, values: np.ndarray, purpose: str = "sum over friends") -> np.ndarray:
        if self._worth_pushing(values):
            return next(self.replicas.run(named(purpose, _pushed_sums), [None], values)).astype(np.int64)
        return super().friend_sums(values, purpose)

    def _worth_pushing(self, values: np.ndarray) -> bool:
        """Once most values are 0, one task that starts from the others beats all tasks reading every row."""
        if values.dtype.kind != "u":
            return False
        if values.dtype != np.uint8 and 4 * np.count_nonzero(values) >= len(values):
            return False
        nodes = np.flatnonzero(values > 0)
        pushing = costs.PUSHED_ARC * int(self.degree[nodes].sum(dtype=np.int64))
        pulling = costs.WALK_ARC * self.arcs // self.replicas.slots
        fits_32_bits = values[nodes].sum(dtype=np.int64) < 2**32
        return bool(pushing < pulling and fits_32_bits)


def _pushed_sums(core: Block, _: None, values: np.ndarray) -> np.ndarray:
    return narrowed(adjacency.pushed_sums(core.offsets, core.targets, values))


class _RowRanges:
    """Ranges of a copy's rows, which stand in for blocks."""

    def __init__(self, replicas: Replicas, ranges: list[tuple[int, int]]) -> None:
        self._replicas = replicas
        self._ranges = ranges

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        return list(self.stream(task, *shared))

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        return self._replicas.run(named(task.__name__, _on_rows, task), self._ranges, *shared)

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        return self._replicas.new_table(borders, words)


def _on_rows(task: Callable[..., Made], core: Block, rows: tuple[int, int], *shared: object) -> Made:
    return task(core.rows(*rows), *shared)
